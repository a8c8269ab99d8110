passproof_layer(runtime_oracle
  USES model checker
  SOURCES
    confirm.cpp
    device.cpp
    differences.cpp
    experiment.cpp
    native_run.cpp
    pipelines.cpp
    plan.cpp
    recording.cpp
    render_passes.cpp
    rig.cpp
    schedules.cpp
    shader_work.cpp
    shaders.cpp
    stepwise_run.cpp
    worker.cpp)
target_link_libraries(passproof_runtime_oracle PRIVATE glslang::SPIRV glslang::glslang
                      glslang::glslang-default-resource-limits PNG::PNG ${CMAKE_DL_LIBS})
# Vulkan's structures are written as in C, where a member that is left out is zero.
target_compile_options(passproof_runtime_oracle PRIVATE -Wno-missing-field-initializers)
