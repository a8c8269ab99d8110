passproof_layer(runtime_oracle USES model checker)
target_link_libraries(passproof_runtime_oracle PRIVATE glslang::SPIRV glslang::glslang
                      glslang::glslang-default-resource-limits PNG::PNG ${CMAKE_DL_LIBS})
# Vulkan's structures are written as in C, where a member that is left out is zero.
target_compile_options(passproof_runtime_oracle PRIVATE -Wno-missing-field-initializers)
