#version 460
// The shaders of guesses.cpp. The build defines one of these names for each.
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_samplerless_texture_functions : require
shared uint kept;

#if defined(through_address)
layout(constant_id = 0) const uint writes = 0;
layout(buffer_reference) buffer Far { uint word; };
layout(binding = 0) uniform Pointer { Far far; };
void main() {
  if (writes != 0) far.word = 1;
  else kept = far.word;
}

#elif defined(write_if_chosen)
layout(constant_id = 0) const uint mode = 1;
layout(binding = 0) buffer Words { uint words[]; } results;
void write() { results.words[gl_GlobalInvocationID.x] = 1; }
void main() {
  if (mode == 1) write();
}

#elif defined(write_chosen_word)
layout(constant_id = 0) const uint index = 0;
layout(binding = 0) buffer Words { uint words[]; };
void main() { words[index] = 1; }

#elif defined(write_in_block)
layout(constant_id = 0) const uint count = 2;
layout(binding = 0) buffer Words { uint words[count]; };
void main() { words[gl_GlobalInvocationID.x] = 1; }

#elif defined(pick_texture)
layout(binding = 0) uniform texture2D textures[2];
layout(constant_id = 0) const uint byGroup = 0;
void main() {
  uint group = gl_WorkGroupID.z;
  if (byGroup != 0) kept = uint(texelFetch(textures[group], ivec2(0), 0).x);
  else kept = uint(texelFetch(textures[gl_NumWorkGroups.x], ivec2(0), 0).x);
}
#endif
