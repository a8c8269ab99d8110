set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
set(tables enums formats blocks device vendors)
list(TRANSFORM tables REPLACE "(.+)" "${generated}/vulkan_\\1.inc")
add_custom_command(
  OUTPUT ${tables}
  COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/tools/generate_registry.py ${VULKAN_REGISTRY} ${generated}
  DEPENDS ${PROJECT_SOURCE_DIR}/tools/generate_registry.py ${VULKAN_REGISTRY}
  COMMENT "Reading the Vulkan registry"
  VERBATIM)

file(GLOB books CONFIGURE_DEPENDS rulebook/*.hpp)
set(catalog ${generated}/rule_names.inc ${generated}/rules.inc ${generated}/chapters.inc)
add_custom_command(
  OUTPUT ${catalog}
  COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/tools/generate_rules.py ${generated}
  DEPENDS ${PROJECT_SOURCE_DIR}/tools/generate_rules.py ${books}
  COMMENT "Reading the rules"
  VERBATIM)

passproof_layer(model GENERATED ${tables} ${catalog})
target_include_directories(passproof_model PUBLIC $<BUILD_INTERFACE:${generated}>)
target_include_directories(passproof_model SYSTEM PUBLIC ${VULKAN_INCLUDE_DIR})
