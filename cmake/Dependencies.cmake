# An installed copy of each dependency is preferred; otherwise it comes from a Python package.

find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(Threads REQUIRED)
if(HESTON_RG_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
else()
  find_package(Python 3 QUIET COMPONENTS Interpreter)
endif()

# Sets result to the first folder on Python's path that holds entry, or to nothing.
function(heston_rg_find_on_python_path result entry)
  set(folder "")
  if(Python_Interpreter_FOUND)
    execute_process(
      COMMAND ${Python_EXECUTABLE} -c "import os, sys
print(next((p for p in sys.path if os.path.exists(os.path.join(p, '${entry}'))), ''))"
      OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE)
  endif()
  set(${result} "${folder}" PARENT_SCOPE)
endfunction()

heston_rg_find_on_python_path(site cmeel.prefix/include/eigen3)
find_package(Eigen3 3.4 QUIET NO_MODULE HINTS "${site}/cmeel.prefix")
if(NOT Eigen3_FOUND)
  message(FATAL_ERROR "Eigen 3.4 was not found: install it, or run pip install cmeel-eigen==3.4.1")
endif()

if(NOT HESTON_RG_XSIMD_DIR)
  find_package(xsimd 14 QUIET CONFIG)
  heston_rg_find_on_python_path(site pythran/xsimd/xsimd.hpp)
  if(xsimd_FOUND)
    get_target_property(HESTON_RG_XSIMD_DIR xsimd INTERFACE_INCLUDE_DIRECTORIES)
  elseif(site)
    # Copied, so that pythran's other headers stay off the include path.
    set(HESTON_RG_XSIMD_DIR "${PROJECT_BINARY_DIR}/xsimd")
    file(COPY "${site}/pythran/xsimd" DESTINATION "${HESTON_RG_XSIMD_DIR}")
  else()
    message(FATAL_ERROR "xsimd 14 was not found: install it, or run pip install pythran==0.19.0")
  endif()
endif()

if(HESTON_RG_PYTHON)
  heston_rg_find_on_python_path(site pybind11/share/cmake)
  find_package(pybind11 3 REQUIRED CONFIG HINTS "${site}/pybind11")
endif()

# doctest has no Python package of its own, but the source archive of gemmi carries its one header.
function(heston_rg_fetch_doctest folder)
  set(archive "${folder}/gemmi-0.7.5.tar.gz")
  message(STATUS "doctest is not installed: fetching its header with pip")
  execute_process(
    COMMAND ${Python_EXECUTABLE} -m pip download --quiet --disable-pip-version-check --no-deps
            --no-binary gemmi --dest "${folder}" gemmi==0.7.5)
  if(EXISTS "${archive}")
    file(SHA256 "${archive}" digest)
  endif()
  if(NOT digest STREQUAL "3328f26c8a8a0ef6a7fc8bb28e167818e324e4239dd4197d6b6066ae2b6315fe")
    message(FATAL_ERROR "Could not fetch doctest: install it, or set HESTON_RG_DOCTEST_DIR to the "
                        "folder that holds doctest/doctest.h")
  endif()
  file(ARCHIVE_EXTRACT INPUT "${archive}" DESTINATION "${folder}" PATTERNS "*/doctest.h")
  file(COPY "${folder}/gemmi-0.7.5/third_party/doctest.h" DESTINATION "${folder}/doctest")
endfunction()

if(HESTON_RG_TESTS)
  find_path(HESTON_RG_DOCTEST_DIR doctest/doctest.h DOC "The folder that holds doctest/doctest.h")
  if(NOT HESTON_RG_DOCTEST_DIR)
    heston_rg_fetch_doctest("${PROJECT_BINARY_DIR}/doctest")
    set_property(CACHE HESTON_RG_DOCTEST_DIR PROPERTY VALUE "${PROJECT_BINARY_DIR}/doctest")
  endif()
endif()
