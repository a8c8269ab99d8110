find_package(spirv_cross_core CONFIG REQUIRED)

set(tables ${CMAKE_CURRENT_BINARY_DIR}/tables.cpp)
set(tools ${PROJECT_SOURCE_DIR}/tools)
add_custom_command(
  OUTPUT ${tables}
  COMMAND Python3::Interpreter -B ${tools}/generate_capture.py ${VULKAN_REGISTRY}
          ${CMAKE_CURRENT_SOURCE_DIR}/newer_vulkan.txt ${tables}
  DEPENDS ${tools}/generate_capture.py ${tools}/vulkan_api.py ${tools}/generate_registry.py newer_vulkan.txt
          ${tools}/generate_support.py ${PROJECT_SOURCE_DIR}/trace/vulkan_support.tsv ${VULKAN_REGISTRY}
  COMMENT "Generating the capture layer's tables"
  VERBATIM)

passproof_layer(capture GENERATED ${tables})
target_include_directories(passproof_capture SYSTEM PUBLIC ${VULKAN_INCLUDE_DIR})
target_compile_definitions(passproof_capture PRIVATE SPV_ENABLE_UTILITY_CODE)
target_link_libraries(passproof_capture PRIVATE spirv-cross-core Threads::Threads)

add_library(VkLayer_passproof_capture MODULE main.cpp)
passproof_configure(VkLayer_passproof_capture)
target_link_libraries(VkLayer_passproof_capture PRIVATE passproof_capture ${CMAKE_DL_LIBS})
# The loader unloads a layer with each instance, but the trace belongs to the process.
target_link_options(VkLayer_passproof_capture PRIVATE LINKER:-z,nodelete LINKER:--as-needed LINKER:--gc-sections
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
# A program may already have loaded a C++ library that is older than the compiler's.
include(CheckLinkerFlag)
check_linker_flag(CXX -static-libstdc++ PASSPROOF_HAS_STATIC_LIBSTDCXX)
if(PASSPROOF_HAS_STATIC_LIBSTDCXX)
  target_link_options(VkLayer_passproof_capture PRIVATE -static-libstdc++)
endif()
set_target_properties(passproof_capture VkLayer_passproof_capture PROPERTIES POSITION_INDEPENDENT_CODE ON
                      CXX_VISIBILITY_PRESET hidden)

# `passproof run` looks for the layer at these two places, relative to the program.
set(built ${PROJECT_BINARY_DIR}/bin/layer)
set(installed ${CMAKE_INSTALL_LIBDIR}/passproof)
file(RELATIVE_PATH from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/passproof)
target_compile_definitions(passproof_capture INTERFACE PASSPROOF_INSTALLED_LAYER="${from_program}")
set_target_properties(VkLayer_passproof_capture PROPERTIES LIBRARY_OUTPUT_DIRECTORY $<1:${built}>)
configure_file(VkLayer_passproof_capture.json ${built}/VkLayer_passproof_capture.json COPYONLY)
install(TARGETS VkLayer_passproof_capture LIBRARY DESTINATION ${installed})
install(FILES VkLayer_passproof_capture.json DESTINATION ${installed})
