# What find_package(heston_rg) needs.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/heston_rg)
set(config_file ${PROJECT_BINARY_DIR}/heston_rgConfig.cmake)
configure_file(cmake/heston_rgConfig.cmake.in ${config_file} @ONLY)
set(version_file ${PROJECT_BINARY_DIR}/heston_rgConfigVersion.cmake)
write_basic_package_version_file(${version_file} COMPATIBILITY SameMinorVersion)

install(TARGETS heston_rg EXPORT heston_rgTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY cpp/include/ TYPE INCLUDE)
install(EXPORT heston_rgTargets NAMESPACE heston_rg:: DESTINATION ${package_dir})
install(FILES ${config_file} ${version_file} DESTINATION ${package_dir})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY licenses DESTINATION ${CMAKE_INSTALL_DOCDIR})
