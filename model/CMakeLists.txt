set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
set(tables enums formats device vendors)
list(TRANSFORM tables REPLACE "(.+)" "${generated}/vulkan_\\1.inc")
add_custom_command(
  OUTPUT ${tables}
  COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/tools/generate_registry.py ${VULKAN_REGISTRY} ${generated}
  DEPENDS ${PROJECT_SOURCE_DIR}/tools/generate_registry.py ${VULKAN_REGISTRY}
  COMMENT "Reading the Vulkan registry"
  VERBATIM)

passproof_layer(model
  SOURCES
    ${tables}
    bare_pass.cpp
    compatibility.cpp
    describe.cpp
    dynamic_rendering.cpp
    lowering/builder.cpp
    lowering/draws.cpp
    lowering/instance.cpp
    lowering/load_store.cpp
    lowering/lower.cpp
    lowering/transitions.cpp
    names.cpp
    outline.cpp
    pipeline.cpp
    render_pass.cpp
    rules/catalog.cpp
    rules/conflicts.cpp
    rules/implicit_order.cpp
    rules/third_access.cpp
    scenario.cpp
    slices.cpp
    usage/command_usage.cpp
    usage/contents.cpp
    usage/coverage.cpp
    usage/layouts.cpp
    usage/meaning.cpp
    usage/render_pass_usage.cpp
    usage/warnings.cpp
    vulkan_types.cpp)
target_include_directories(passproof_model PRIVATE ${generated})
target_include_directories(passproof_model SYSTEM PUBLIC ${VULKAN_INCLUDE_DIR})
