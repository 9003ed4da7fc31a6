# One program, built without Eigen and then with it under several flags. All must print the same.
cmake_minimum_required(VERSION 3.24)
project(eigen_caller LANGUAGES CXX)

include(CheckCXXSourceRuns)
find_package(heston_rg 0.1 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
enable_testing()

add_library(prices OBJECT prices.cpp)
target_link_libraries(prices PUBLIC heston_rg::heston_rg)
add_executable(alone)
target_link_libraries(alone PRIVATE prices)

function(add_caller name)
  add_executable(${name} own_algebra.cpp)
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(${name} PRIVATE prices Eigen3::Eigen)
  add_test(NAME ${name} COMMAND sh -ec "a=$(./alone); b=$(./${name}); test \"$a\" = \"$b\"")
endfunction()

# Without optimisation, the caller offers the linker a copy of every inline function that it uses.
add_caller(unoptimised -O0 -ffast-math -DEIGEN_DONT_VECTORIZE)

check_cxx_source_runs(
  "int main() { return !(__builtin_cpu_supports(\"avx2\") && __builtin_cpu_supports(\"fma\")); }"
  has_avx2)
if(has_avx2)
  add_caller(avx2 -O2 -mavx2 -mfma)
endif()
