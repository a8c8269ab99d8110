passproof_layer(library USES model smt checker formats)
target_include_directories(passproof_library PUBLIC include)
target_compile_definitions(passproof_library PUBLIC PASSPROOF_BUILDING_LIBRARY)
if(NOT PASSPROOF_LIBRARY)
  return()
endif()

# A shared library hides Z3, fmt and all the rest from its users, who may have other versions of their own.
add_library(passproof_shared SHARED $<TARGET_OBJECTS:passproof_library>)
add_library(passproof::passproof ALIAS passproof_shared)
target_link_libraries(passproof_shared PRIVATE passproof_formats fmt::fmt)
target_compile_features(passproof_shared INTERFACE cxx_std_17)
target_include_directories(passproof_shared SYSTEM INTERFACE $<BUILD_INTERFACE:${VULKAN_INCLUDE_DIR}>)
target_sources(passproof_shared INTERFACE FILE_SET HEADERS BASE_DIRS include FILES include/passproof/passproof.hpp)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_link_options(passproof_shared PRIVATE LINKER:--exclude-libs,ALL LINKER:--no-undefined)
endif()
# Structures may grow in a minor version, which keeps sources working but not binaries.
set_target_properties(passproof_shared PROPERTIES
  OUTPUT_NAME passproof
  EXPORT_NAME passproof
  LINKER_LANGUAGE CXX
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/passproof)
install(TARGETS passproof_shared EXPORT passproof FILE_SET HEADERS INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT passproof NAMESPACE passproof:: FILE passproofTargets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(passproofConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_SOURCE_DIR}/packaging/passproofConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/passproofConfigVersion.cmake DESTINATION ${package_folder})
