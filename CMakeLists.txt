cmake_minimum_required(VERSION 3.25)
project(passproof VERSION 0.1.0 LANGUAGES CXX DESCRIPTION "Proves Vulkan render passes free of data races")

option(PASSPROOF_TESTS "Build the tests and benchmarks" OFF)
option(PASSPROOF_WERROR "Treat compiler warnings as errors" OFF)
# A compiler cache does better with single files.
include(CMakeDependentOption)
cmake_dependent_option(PASSPROOF_UNITY "Compile sources in groups" ON "NOT CMAKE_CXX_COMPILER_LAUNCHER" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

add_subdirectory(model)
add_subdirectory(smt)
add_subdirectory(checker)
add_subdirectory(runtime_oracle)
add_subdirectory(formats)
passproof_add_folders(capture)
add_subdirectory(cli)

if(PASSPROOF_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
