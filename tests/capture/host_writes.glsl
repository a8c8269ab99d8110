#version 450
// The shaders of host_writes.cpp. The build defines one of these names for each.

shared vec4 kept;

#if defined(read_camera)
layout(binding = 0) uniform Camera { mat4 view; };
void main() { kept = view * vec4(1); }

#elif defined(read_any_slot)
layout(binding = 0) buffer Slots { vec4 slots[]; };
void main() { kept = slots[gl_WorkGroupID.x]; }

#elif defined(count_up)
layout(binding = 0) buffer Counters { uint counters[]; };
void main() { counters[gl_WorkGroupID.x] += 1; }
#endif
