# An installed copy of each dependency is preferred; otherwise it comes from a Python package.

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
  file(TO_CMAKE_PATH "${folder}" folder)
  set(${result} "${folder}" PARENT_SCOPE)
endfunction()

heston_rg_find_on_python_path(site cmeel.prefix/include/eigen3)
# Eigen's packages accept only their own major version, and those before 3.4.1 no range.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET NO_MODULE HINTS "${site}/cmeel.prefix")
  if(NOT Eigen3_FOUND OR Eigen3_VERSION VERSION_LESS 3.4 OR Eigen3_VERSION VERSION_GREATER_EQUAL 6)
    message(FATAL_ERROR "Eigen 3.4 or 5 was not found: install it and set Eigen3_DIR, or run "
                        "pip install cmeel-eigen==3.4.1")
  endif()
endif()

if(HESTON_RG_PYTHON)
  heston_rg_find_on_python_path(site pybind11/share/cmake)
  find_package(pybind11 3 REQUIRED CONFIG HINTS "${site}/pybind11")
endif()

if(HESTON_RG_TESTS)
  find_path(HESTON_RG_DOCTEST_DIR doctest/doctest.h DOC "The folder that holds doctest/doctest.h")
  if(NOT HESTON_RG_DOCTEST_DIR)
    message(WARNING "The C++ tests are left out, since doctest was not found. Install its package, "
                    "or set HESTON_RG_DOCTEST_DIR to the folder that holds doctest/doctest.h")
  endif()
endif()
