# One kernel source, compiled once per instruction set and precision; cpp/simd/dispatch.cpp picks at
# run time.

include(CheckCXXSourceCompiles)

function(heston_rg_add_kernel_unit target double_target)
  set(objects heston_rg_kernels_${target})
  add_library(${objects} OBJECT cpp/simd/kernels.cpp)
  set_target_properties(${objects} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(${objects} PRIVATE cpp cpp/include)
  target_compile_definitions(${objects} PRIVATE HESTON_RG_TARGET=${target}
                                                HESTON_RG_DOUBLE_TARGET=${double_target})
  target_compile_options(${objects} PRIVATE ${ARGN} ${heston_rg_kernel_flags})
  target_link_libraries(${objects} PRIVATE heston_rg_options)
  target_sources(heston_rg PRIVATE $<TARGET_OBJECTS:${objects}>)
endfunction()

function(heston_rg_add_kernels target)
  heston_rg_add_kernel_unit(${target} ${target} ${ARGN})
  heston_rg_add_kernel_unit(${target}_single ${target} -DHESTON_RG_SINGLE ${ARGN})
endfunction()

# The compiler is asked, since CMAKE_SYSTEM_PROCESSOR names the host in some cross builds. A
# universal build for macOS is neither, and its baseline takes SSE2 or NEON.
function(heston_rg_check_processor result condition)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  check_cxx_source_compiles("#if !(${condition})\n#error\n#endif\n" ${result})
endfunction()
heston_rg_check_processor(HESTON_RG_IS_X86_64 "defined(__x86_64__) || defined(_M_X64)")
heston_rg_check_processor(HESTON_RG_IS_ARM64 "defined(__aarch64__) || defined(_M_ARM64)")

if(HESTON_RG_IS_ARM64)
  heston_rg_add_kernels(baseline -DHESTON_RG_PORTABLE)
  heston_rg_add_kernels(neon)
  target_compile_definitions(heston_rg PRIVATE HESTON_RG_ARM_TARGETS)
else()
  heston_rg_add_kernels(baseline)
endif()

if(HESTON_RG_IS_X86_64)
  target_sources(heston_rg PRIVATE cpp/simd/x86_features.cpp)
  if(MSVC)
    set(avx2_flags /arch:AVX2)
    set(avx512_flags /arch:AVX512)
  else()
    set(avx2_flags -mavx2 -mfma)
    set(avx512_flags -mavx512f -mavx512dq -mavx512cd -mavx512bw -mavx512vl -mfma
                     -mprefer-vector-width=512)
  endif()
  if(WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC does not align Windows' stack for these registers (its bug 54412).
    list(APPEND heston_rg_kernel_flags -Wa,-muse-unaligned-vector-move)
  endif()
  heston_rg_add_kernels(avx2 ${avx2_flags})
  heston_rg_add_kernels(avx512 ${avx512_flags})
  target_compile_definitions(heston_rg PRIVATE HESTON_RG_X86_TARGETS)
endif()
