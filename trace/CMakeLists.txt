set(tables ${CMAKE_CURRENT_BINARY_DIR}/support_tables.cpp)
set(tools ${PROJECT_SOURCE_DIR}/tools)
add_custom_command(
  OUTPUT ${tables}
  COMMAND Python3::Interpreter -B ${tools}/generate_support.py ${VULKAN_REGISTRY} ${tables}
  DEPENDS ${tools}/generate_support.py ${tools}/vulkan_api.py ${tools}/generate_registry.py vulkan_support.tsv
          ${PROJECT_SOURCE_DIR}/capture/newer_vulkan.txt ${VULKAN_REGISTRY}
  COMMENT "Generating the trace reader's tables"
  VERBATIM)

passproof_layer(trace GENERATED ${tables} USES model checker formats)
target_link_libraries(passproof_trace PRIVATE Boost::headers nlohmann_json::nlohmann_json simdjson::simdjson passproof_xxhash)
passproof_hot_sources(decode/field.cpp decode/support.cpp stretches/digest.cpp)
