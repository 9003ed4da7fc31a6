include(CheckCXXCompilerFlag)

# Flags of every unit of the project, and the further ones of the kernels.
add_library(heston_rg_options INTERFACE)
set(heston_rg_kernel_flags "")
if(MSVC)
  target_compile_options(heston_rg_options INTERFACE /W3 /permissive- /Zc:preprocessor
                                                     /utf-8 /bigobj
                                                     $<$<BOOL:${HESTON_RG_WERROR}>:/WX>)
  target_compile_definitions(heston_rg_options INTERFACE _CRT_SECURE_NO_WARNINGS)
else()
  target_compile_options(heston_rg_options INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
                                                     $<$<BOOL:${HESTON_RG_WERROR}>:-Werror>)
  # Clang's -Wconversion includes changes of sign, which GCC's does not.
  foreach(flag -Wno-sign-conversion
               # Square roots that vectorise, and complex products without a library call.
               -fno-math-errno -fcx-limited-range)
    string(MAKE_C_IDENTIFIER "HESTON_RG_HAS${flag}" supported)
    check_cxx_compiler_flag(${flag} ${supported})
    if(${supported})
      target_compile_options(heston_rg_options INTERFACE ${flag})
    endif()
  endforeach()
  set(heston_rg_kernel_flags -O3 -ffp-contract=fast)
endif()
if(WIN32)
  target_compile_definitions(heston_rg_options INTERFACE NOMINMAX)
endif()

if(HESTON_RG_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(heston_rg_options INTERFACE ${sanitizers} -fno-omit-frame-pointer)
  target_compile_definitions(heston_rg_options INTERFACE _GLIBCXX_ASSERTIONS HESTON_RG_SANITIZE)
  target_link_options(heston_rg_options INTERFACE ${sanitizers})
  # Tracking scopes would put every vector temporary in memory, and take minutes to compile.
  set(heston_rg_kernel_flags -O1 -fno-sanitize-address-use-after-scope)
endif()

# What the library, its tests and its benchmarks see, and its users do not.
add_library(heston_rg_internals INTERFACE)
target_include_directories(heston_rg_internals INTERFACE ${PROJECT_SOURCE_DIR}/cpp)
target_compile_definitions(heston_rg_internals INTERFACE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
# Renames Eigen's namespace. The linker keeps one copy of each inline function, and a caller's
# Eigen, of another version or with other flags, aligns, frees and rounds in its own way.
target_compile_definitions(heston_rg_internals INTERFACE Eigen=heston_rg_eigen)
if(NOT MSVC)
  # Outside the kernels, one formula must round alike wherever it is inlined, on ARM as on x86.
  target_compile_options(heston_rg_internals INTERFACE -ffp-contract=off)
endif()
target_link_libraries(heston_rg_internals INTERFACE heston_rg_options Eigen3::Eigen Threads::Threads)
