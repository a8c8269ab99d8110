#version 450
// The shaders of drawing.cpp. The build defines one of these names for each.

#if defined(add_interlocked) || defined(add_too_late)
#extension GL_ARB_fragment_shader_interlock : require
layout(pixel_interlock_ordered) in;
layout(binding = 0, rgba8) coherent uniform image2D sums;
void main() {
  const ivec2 pixel = ivec2(gl_FragCoord.xy);
  beginInvocationInterlockARB();
  const vec4 sum = imageLoad(sums, pixel) + 0.25;
#ifdef add_interlocked
  imageStore(sums, pixel, sum);
  endInvocationInterlockARB();
#else
  endInvocationInterlockARB();
  imageStore(sums, pixel, sum);
#endif
}

#elif defined(fetch_own) || defined(fetch_neighbour)
layout(binding = 0) uniform sampler2D source;
layout(location = 0) out vec4 color;
#ifdef fetch_own
void main() { color = texelFetch(source, ivec2(gl_FragCoord.xy), 0) + 0.25; }
#else
void main() { color = texelFetch(source, ivec2(gl_FragCoord.xy) + ivec2(1, 0), 0) + 0.25; }
#endif

#elif defined(capture)
layout(location = 0, xfb_buffer = 0, xfb_offset = 0, xfb_stride = 16) out vec4 captured;
void main() { gl_Position = captured = vec4(gl_VertexIndex); }
#endif
