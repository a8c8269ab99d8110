find_package(Boost 1.74 CONFIG QUIET)
if(NOT TARGET Boost::headers)
  # Some distributions have the headers apart from Boost's CMake package.
  find_path(Boost_INCLUDE_DIR boost/graph/adjacency_list.hpp HINTS ${BOOST_ROOT} ENV BOOST_ROOT
            PATH_SUFFIXES include . REQUIRED)
  add_library(Boost::headers INTERFACE IMPORTED)
  target_include_directories(Boost::headers INTERFACE ${Boost_INCLUDE_DIR})
endif()
find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
find_package(Threads REQUIRED)
find_package(simdjson REQUIRED)
find_package(ZLIB REQUIRED)
find_package(LibLZMA REQUIRED)

# Not every system's Zstandard has a CMake package.
find_path(ZSTD_INCLUDE_DIR zstd.h REQUIRED)
find_library(ZSTD_LIBRARY zstd REQUIRED)

# Only the headers and the registry: nothing links the Vulkan loader.
find_path(VULKAN_INCLUDE_DIR vulkan/vulkan_core.h HINTS ENV VULKAN_SDK PATH_SUFFIXES include REQUIRED)
find_file(VULKAN_REGISTRY vk.xml HINTS ${VULKAN_INCLUDE_DIR}/.. PATH_SUFFIXES share/vulkan/registry registry REQUIRED)

# Debian's Z3 has no CMake package.
find_path(Z3_INCLUDE_DIR z3++.h PATH_SUFFIXES z3 REQUIRED)
find_library(Z3_LIBRARY NAMES z3 libz3 REQUIRED)

# Used as a header alone: define XXH_INLINE_ALL before including it.
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)
add_library(passproof_xxhash INTERFACE IMPORTED)
target_include_directories(passproof_xxhash INTERFACE ${XXHASH_INCLUDE_DIR})

if(PASSPROOF_PROGRAM)
  find_package(CLI11 REQUIRED)
endif()
if(PASSPROOF_PROGRAM AND NOT PASSPROOF_CHECKER_ONLY)
  find_package(PNG 1.6 REQUIRED)
  find_package(SPIRV-Tools QUIET) # Debian's glslang needs these two, and does not ask for them.
  find_package(SPIRV-Tools-opt QUIET)
  find_package(glslang CONFIG REQUIRED)
  find_path(EDITLINE_INCLUDE_DIR editline/readline.h REQUIRED)
  find_library(EDITLINE_LIBRARY edit REQUIRED)
  find_package(httplib CONFIG QUIET)
  if(NOT TARGET httplib::httplib)
    # Debian's is a library with no CMake package, and its users must define the macros that it was built with.
    find_package(PkgConfig REQUIRED)
    pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)
    add_library(httplib::httplib ALIAS PkgConfig::HTTPLIB)
  endif()
  # Without these, `run` names a call by its module and offset alone.
  find_path(LIBDW_INCLUDE_DIR elfutils/libdw.h)
  find_library(LIBDW_LIBRARY dw)
  find_library(LIBELF_LIBRARY elf)
endif()
