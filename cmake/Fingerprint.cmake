# Tasks carry a hash of the library's sources, so that a worker built from others refuses them.

file(GLOB_RECURSE hashed CONFIGURE_DEPENDS cpp/*.cpp cpp/*.hpp)
list(FILTER hashed EXCLUDE REGEX "/cpp/tests/[^/]*$")
set(fingerprint ${PROJECT_BINARY_DIR}/fingerprint.cpp)
add_custom_command(
  OUTPUT ${fingerprint}
  COMMAND ${CMAKE_COMMAND} -DSOURCES=${PROJECT_SOURCE_DIR}/cpp -DOUTPUT=${fingerprint}
          -P ${CMAKE_CURRENT_LIST_DIR}/HashSources.cmake
  DEPENDS ${hashed} ${CMAKE_CURRENT_LIST_DIR}/HashSources.cmake
  VERBATIM)
target_sources(heston_rg PRIVATE ${fingerprint})
