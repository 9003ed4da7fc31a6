# OpenMP's threads where the compiler has what the library needs, and else the library's own. Only
# this one unit sees OpenMP, so the choice cannot change a result.

include(CheckCXXSourceCompiles)

# MSVC's OpenMP 2.0 lacks the first function, and GCC before 9 the second.
function(heston_rg_check_openmp)
  set(CMAKE_REQUIRED_LIBRARIES OpenMP::OpenMP_CXX)
  check_cxx_source_compiles("#include <omp.h>
int main() { return omp_get_active_level() + omp_pause_resource_all(omp_pause_soft); }"
                            HESTON_RG_OPENMP_WORKS)
endfunction()

set(heston_rg_uses_openmp OFF)
if(HESTON_RG_OPENMP)
  find_package(OpenMP QUIET COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    heston_rg_check_openmp()
    if(HESTON_RG_OPENMP_WORKS)
      set(heston_rg_uses_openmp ON)
    endif()
  endif()
endif()

add_library(heston_rg_team OBJECT)
set_target_properties(heston_rg_team PROPERTIES UNITY_BUILD OFF)
target_link_libraries(heston_rg_team PRIVATE heston_rg_internals)
target_include_directories(heston_rg_team PRIVATE cpp/include)
target_sources(heston_rg PRIVATE $<TARGET_OBJECTS:heston_rg_team>)
if(heston_rg_uses_openmp)
  message(STATUS "heston-rg runs on OpenMP's threads")
  target_sources(heston_rg_team PRIVATE cpp/execution/openmp_team.cpp)
  target_link_libraries(heston_rg_team PRIVATE OpenMP::OpenMP_CXX)
  target_link_libraries(heston_rg INTERFACE $<LINK_ONLY:OpenMP::OpenMP_CXX>)
else()
  message(STATUS "heston-rg runs on its own threads, without OpenMP")
  target_sources(heston_rg_team PRIVATE cpp/execution/own_team.cpp)
endif()
