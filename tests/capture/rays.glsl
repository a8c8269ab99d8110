#version 460
// The shaders of the ray tracing cases. The build defines one of these names for each.

#if defined(trace_ray)
#extension GL_EXT_ray_tracing : require
layout(binding = 0) uniform accelerationStructureEXT scene;
layout(location = 0) rayPayloadEXT uint payload;
void main() { traceRayEXT(scene, gl_RayFlagsOpaqueEXT, 0xFF, 0, 0, 0, vec3(0), 0.1, vec3(0, 0, 1), 10, 0); }

#else
#extension GL_EXT_ray_query : require
#ifdef query_address
#extension GL_EXT_ray_tracing : require
layout(push_constant) uniform Constants { uvec2 address; };
#define scene accelerationStructureEXT(address)
#else
layout(binding = 0) uniform accelerationStructureEXT scene;
#endif
void main() {
  rayQueryEXT query;
  rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xFF, vec3(0), 0.1, vec3(0, 0, 1), 10);
  rayQueryProceedEXT(query);
}
#endif
