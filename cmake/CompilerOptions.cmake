include(CheckCXXCompilerFlag)

# Flags of every unit of the project.
add_library(heston_rg_options INTERFACE)
target_compile_options(heston_rg_options INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wconversion)
if(HESTON_RG_WERROR)
  target_compile_options(heston_rg_options INTERFACE -Werror)
endif()

# Square roots that vectorise, and complex products without a library call.
foreach(flag -fno-math-errno -fcx-limited-range)
  string(MAKE_C_IDENTIFIER "HESTON_RG_HAS${flag}" supported)
  check_cxx_compiler_flag(${flag} ${supported})
  if(${supported})
    target_compile_options(heston_rg_options INTERFACE ${flag})
  endif()
endforeach()

if(HESTON_RG_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(heston_rg_options INTERFACE ${sanitizers} -fno-omit-frame-pointer)
  target_compile_definitions(heston_rg_options INTERFACE _GLIBCXX_ASSERTIONS)
  target_link_options(heston_rg_options INTERFACE ${sanitizers})
endif()

# What the library, its tests and its benchmarks see, and its users do not.
add_library(heston_rg_internals INTERFACE)
target_include_directories(heston_rg_internals INTERFACE ${PROJECT_SOURCE_DIR}/cpp)
target_compile_definitions(heston_rg_internals INTERFACE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
# Renames Eigen's namespace. The linker keeps one copy of each inline function, and a caller's
# Eigen, of another version or with other flags, aligns, frees and rounds in its own way.
target_compile_definitions(heston_rg_internals INTERFACE Eigen=heston_rg_eigen)
target_link_libraries(heston_rg_internals INTERFACE heston_rg_options Eigen3::Eigen
                                                    OpenMP::OpenMP_CXX Threads::Threads)
