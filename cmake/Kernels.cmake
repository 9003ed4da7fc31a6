# One kernel source, compiled once per instruction set and precision; cpp/simd/dispatch.cpp picks at
# run time.

function(heston_rg_add_kernel_unit target double_target)
  set(objects heston_rg_kernels_${target})
  add_library(${objects} OBJECT cpp/simd/kernels.cpp)
  target_include_directories(${objects} PRIVATE cpp cpp/include)
  target_include_directories(${objects} SYSTEM PRIVATE ${HESTON_RG_XSIMD_DIR})
  # xsimd's namespace is renamed, so that neither a caller nor another target shares its functions.
  target_compile_definitions(${objects} PRIVATE HESTON_RG_TARGET=${target}
                                                HESTON_RG_DOUBLE_TARGET=${double_target}
                                                xsimd=heston_rg_xsimd_${target})
  target_compile_options(${objects} PRIVATE ${ARGN})
  if(HESTON_RG_SANITIZE)
    # Tracking scopes would put every vector temporary in memory, and take minutes to compile.
    target_compile_options(${objects} PRIVATE -O1 -fno-sanitize-address-use-after-scope)
  else()
    target_compile_options(${objects} PRIVATE -O3)
  endif()
  target_link_libraries(${objects} PRIVATE heston_rg_options)
  target_sources(heston_rg PRIVATE $<TARGET_OBJECTS:${objects}>)
endfunction()

function(heston_rg_add_kernels target)
  heston_rg_add_kernel_unit(${target} ${target} ${ARGN})
  heston_rg_add_kernel_unit(${target}_single ${target} -DHESTON_RG_SINGLE ${ARGN})
endfunction()

heston_rg_add_kernels(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  heston_rg_add_kernels(avx2 -mavx2 -mfma)
  heston_rg_add_kernels(avx512 -mavx512f -mavx512dq -mavx512cd -mavx512bw -mavx512vl -mfma
                        -mprefer-vector-width=512)
  target_compile_definitions(heston_rg_internals INTERFACE HESTON_RG_X86_TARGETS)
endif()
