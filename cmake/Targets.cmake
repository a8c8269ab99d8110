# passproof_group_sources(TARGET): compiles the sources of each folder as one, since most of the cost of a small
# source is its headers. So a name that is local to a file must differ from those of its neighbours.
function(passproof_group_sources target)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "\\.cpp$")
  list(LENGTH sources count)
  if(count LESS 2)
    return()
  endif()
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME folder)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC takes a source that is included for a header.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

# passproof_configure(TARGET): the warnings, the include path and the grouping that every target shares.
function(passproof_configure target)
  if(PASSPROOF_UNITY)
    # At the end of the folder, the target has all its sources.
    cmake_language(EVAL CODE "cmake_language(DEFER CALL passproof_group_sources ${target})")
  endif()
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_link_libraries(${target} PRIVATE fmt::fmt)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W4 /utf-8 $<$<BOOL:${PASSPROOF_WERROR}>:/WX>)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wconversion -Wshadow
                                             $<$<BOOL:${PASSPROOF_WERROR}>:-Werror>)
  endif()
endfunction()

# passproof_share_headers(TARGET): takes the common headers from one precompiled file, to keep the first build short.
# Every target then needs the same options, which they have where the shared library is built.
function(passproof_share_headers target)
  if(NOT (PASSPROOF_UNITY AND PASSPROOF_LIBRARY AND PROJECT_IS_TOP_LEVEL AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU"))
    return()
  endif()
  if(NOT TARGET passproof_headers)
    file(CONFIGURE OUTPUT headers.cpp CONTENT "")
    add_library(passproof_headers OBJECT ${CMAKE_CURRENT_BINARY_DIR}/headers.cpp)
    passproof_configure(passproof_headers)
    target_precompile_headers(passproof_headers PRIVATE <algorithm> <array> <bit> <chrono> <functional> <map> <memory>
                              <optional> <set> <span> <string> <unordered_map> <variant> <vector> <fmt/format.h>
                              <fmt/ranges.h>)
  endif()
  target_precompile_headers(${target} REUSE_FROM passproof_headers)
  # GCC otherwise spends a tenth of its time collecting its own garbage.
  target_compile_options(${target} PRIVATE --param=ggc-min-heapsize=524288)
endfunction()

# passproof_hot_sources(SOURCE...): these see every byte of a long input. The presets keep the first build short
# with -O1, which is too little for them.
function(passproof_hot_sources)
  if(CMAKE_CXX_FLAGS_RELEASE MATCHES "-O1")
    set_source_files_properties(${ARGN} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>
                                                   SKIP_PRECOMPILE_HEADERS ON)
  endif()
endfunction()

# passproof_layer(NAME [USES ...] [GENERATED ...] [WITHOUT ...]): the library passproof_NAME, from every source
# under the current folder but a main.cpp and those named under WITHOUT.
# Data flows one way, so including a header of a folder that is not under USES stops the build.
function(passproof_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "GENERATED;USES;WITHOUT")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(TRANSFORM layer_WITHOUT PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
  list(REMOVE_ITEM sources ${layer_WITHOUT})
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(passproof_${name} STATIC ${sources} ${layer_GENERATED})
  passproof_configure(passproof_${name})
  passproof_share_headers(passproof_${name})
  foreach(used IN LISTS layer_USES)
    target_link_libraries(passproof_${name} PUBLIC $<TARGET_NAME_IF_EXISTS:passproof_${used}>)
  endforeach()

  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/*.cpp ${CMAKE_CURRENT_SOURCE_DIR}/*.hpp)
  string(JOIN "|" allowed ${name} ${layer_USES})
  add_custom_command(
    OUTPUT includes.stamp
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR} -DALLOWED=${allowed} -P
            ${PROJECT_SOURCE_DIR}/cmake/CheckIncludes.cmake
    COMMAND ${CMAKE_COMMAND} -E touch includes.stamp
    DEPENDS ${files}
    COMMENT "Checking the includes of ${name}"
    VERBATIM)
  add_custom_target(passproof_${name}_includes ALL DEPENDS includes.stamp)
endfunction()

# passproof_add_folders(PATTERN): adds each folder that matches and has a CMakeLists.txt.
macro(passproof_add_folders pattern)
  file(GLOB lists CONFIGURE_DEPENDS ${pattern}/CMakeLists.txt)
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory(${folder})
  endforeach()
endmacro()
