find_program(GLSLANG_PROGRAM glslangValidator REQUIRED)
find_library(VULKAN_LOADER vulkan REQUIRED)

add_executable(vulkan_program rig.cpp)

# vulkan_cases(CPP GLSL SHADERS name.stage... [FLAGS flag...]): each shader is the GLSL file with its name defined.
function(vulkan_cases source glsl)
  cmake_parse_arguments(PARSE_ARGV 2 given "" "" "SHADERS;FLAGS")
  target_sources(vulkan_program PRIVATE ${source})
  foreach(shader ${given_SHADERS})
    string(REPLACE "." ";" parts ${shader})
    list(POP_FRONT parts name stage)
    add_custom_command(
      OUTPUT ${name}.spv
      COMMAND ${GLSLANG_PROGRAM} --quiet -V ${given_FLAGS} -S ${stage} -D${name} -o ${name}.spv
              ${CMAKE_CURRENT_SOURCE_DIR}/${glsl}
      DEPENDS ${glsl}
      VERBATIM)
    target_sources(vulkan_program PRIVATE ${name}.spv)
  endforeach()
endfunction()

vulkan_cases("features.cpp;behaviours.cpp" shaders.glsl SHADERS read_buffer.comp write_buffer.comp write_image.comp
             write_texels.comp cover.vert place.vert paint.frag look_up.frag)
vulkan_cases(guesses.cpp guesses.glsl SHADERS through_address.comp write_if_chosen.comp write_chosen_word.comp
             write_in_block.comp pick_texture.comp FLAGS --target-env vulkan1.2)
vulkan_cases(rays.cpp rays.glsl SHADERS trace_ray.rgen query_ray.comp query_address.comp FLAGS --target-env vulkan1.2)
target_sources(vulkan_program PRIVATE host_copies.cpp)
vulkan_cases(drawing.cpp drawing.glsl SHADERS add_interlocked.frag add_too_late.frag fetch_own.frag
             fetch_neighbour.frag capture.vert)
vulkan_cases(host_writes.cpp host_writes.glsl SHADERS read_camera.comp read_any_slot.comp count_up.comp)

passproof_configure(vulkan_program)
target_include_directories(vulkan_program SYSTEM PRIVATE ${VULKAN_INCLUDE_DIR})
target_link_libraries(vulkan_program PRIVATE ${VULKAN_LOADER} Threads::Threads)
target_compile_definitions(vulkan_program PRIVATE PASSPROOF_SHADERS="${CMAKE_CURRENT_BINARY_DIR}")
target_compile_options(vulkan_program PRIVATE -O0 -Wno-missing-field-initializers)

passproof_test(layer SOURCES layer_test.cpp LIBRARIES passproof_capture)
add_executable(reflect_shader reflect_shader.cpp)
passproof_configure(reflect_shader)
target_link_libraries(reflect_shader PRIVATE passproof_capture)
passproof_script_test(narrowing narrowing_test.py)
passproof_script_test(capture capture_test.py)
passproof_script_test(run run_test.py)
passproof_script_test(run_loader loader_test.py)
passproof_script_test(run_features features_test.py)
passproof_script_test(run_rays rays_test.py)
passproof_script_test(run_host_copies host_copies_test.py)
passproof_script_test(run_drawing drawing_test.py)
passproof_script_test(run_guesses guesses_test.py)

# engine_part(NAME [FLAG...]): sources.cpp as a user would build it, whatever this build's flags are.
cmake_path(GET VULKAN_LOADER PARENT_PATH loader_folder)
function(engine_part name)
  add_custom_command(
    OUTPUT ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/${name}
    COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 -g -O2 -fomit-frame-pointer -pthread ${ARGN} -I${VULKAN_INCLUDE_DIR}
            ${CMAKE_CURRENT_SOURCE_DIR}/sources.cpp ${VULKAN_LOADER} -ldl -Wl,--build-id,-rpath,${loader_folder} -o
            ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/${name}
    DEPENDS sources.cpp
    VERBATIM)
  target_sources(engine_parts PRIVATE ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/${name})
endfunction()
add_custom_target(engine_parts ALL)
engine_part(small_engine)
engine_part(plug_in_1.so -shared -fPIC -DPLUGIN=1)
engine_part(plug_in_2.so -shared -fPIC -DPLUGIN=2)
passproof_script_test(run_host_writes host_writes_test.py)
passproof_script_test(run_sources sources_test.py)
