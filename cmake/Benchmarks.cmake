# Each bench/NAME.cpp becomes the program bench/NAME in the build folder. The scalar_*.cpp units
# are the yardsticks: they get plain -O2 and none of the project's flags.

file(GLOB programs CONFIGURE_DEPENDS bench/*.cpp)
file(GLOB yardsticks CONFIGURE_DEPENDS bench/scalar_*.cpp)
if(yardsticks)
  list(REMOVE_ITEM programs ${yardsticks})
  add_library(heston_rg_yardsticks STATIC ${yardsticks})
  target_include_directories(heston_rg_yardsticks PRIVATE cpp cpp/include)
  target_compile_options(heston_rg_yardsticks PRIVATE -O2)
endif()

foreach(source ${programs})
  cmake_path(GET source STEM name)
  add_executable(bench_${name} ${source})
  set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY bench)
  target_link_libraries(bench_${name} PRIVATE heston_rg heston_rg_internals
                                              $<TARGET_NAME_IF_EXISTS:heston_rg_yardsticks>)
endforeach()
