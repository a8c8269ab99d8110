#version 450
// The test program's shaders. The build defines one of these names for each.

#if defined(read_buffer) || defined(write_buffer)
// Neither is decorated, so only the instructions tell the two apart.
layout(binding = 0) buffer Words { uint words[]; };
shared uint kept;
void main() {
#ifdef read_buffer
  kept = words[0];
#else
  words[0] = 1;
#endif
}

#elif defined(write_image)
layout(binding = 0, rgba8) uniform image2D target;
void main() { imageStore(target, ivec2(0), vec4(1)); }

#elif defined(write_texels)
layout(binding = 0, r32ui) uniform uimageBuffer target;
void main() { imageStore(target, 0, uvec4(1)); }

#elif defined(cover)
void main() { gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, gl_VertexIndex / 2 * 4 - 1, 0.5, 1); }

#elif defined(place)
layout(location = 0) in vec4 position;
void main() { gl_Position = position; }

#elif defined(paint)
layout(location = 0) out vec4 color;
void main() { color = vec4(1); }

#elif defined(look_up)
layout(binding = 0) uniform sampler2D source;
layout(location = 0) out vec4 color;
void main() { color = texture(source, gl_FragCoord.xy / 16); }
#endif
