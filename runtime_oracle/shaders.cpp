#include "runtime_oracle/shaders.hpp"

#include <fmt/format.h>
#include <glslang/Include/glslang_c_interface.h>
#include <glslang/Public/resource_limits_c.h>

#include <bit>
#include <memory>

namespace passproof::oracle {
namespace {

using Kind = Operand::Kind;

constexpr std::string_view preamble = R"(#version 450
#extension GL_EXT_multiview : enable
#extension GL_EXT_samplerless_texture_functions : enable
#extension GL_ARB_fragment_shader_interlock : enable
layout(push_constant) uniform Constants {
  uint firstTag, secondTag, delay, zero, planeWidth, planeSize;
  int mirror, x, y, width, height;
} c;
)";

constexpr std::string_view delay = R"(
  uint noise = uint(own.x);
  for (uint turn = 0; turn < c.delay; ++turn) noise = (noise ^ noise >> 7) * 1664525u + turn;
  own.x += int(noise & c.zero);
  uint tag = (fragment == 0 ? c.firstTag : c.secondTag) + (noise & c.zero);
  float value = float(tag) / 255.0;
)";

/// The triangle that the vertex shader gives an instance.
constexpr std::string_view meshTriangle = R"(  SetMeshOutputsEXT(3, 1);
  for (int corner = 0; corner < 3; ++corner) {
    gl_MeshVerticesEXT[corner].gl_Position =
        vec4(corner == 1 + fragment ? 3 : -1, corner == 2 - fragment ? 3 : -1, value, 1);
    passed[corner] = fragment;
  }
  gl_PrimitiveTriangleIndicesEXT[0] = uvec3(0, 1, 2);
)";

std::string declaration(const Operand& one) {
  const char* integer = one.aspect == aspect::stencil ? "u" : "";
  const char* samples = one.multisampled ? "MS" : "";
  const char* direction = one.atomic ? "" : one.writes ? "writeonly" : "readonly";
  switch (one.kind) {
    case Kind::Input:
      return fmt::format(
          "layout(binding = {0}, input_attachment_index = {1}) uniform {2}subpassInput{3} r{0};\n",
          one.binding, one.inputIndex, integer, samples);
    case Kind::Sampled:
      return fmt::format("layout(binding = {0}) uniform {1}texture2D{2} r{0};\n", one.binding, integer,
                         samples);
    case Kind::Image:
      return fmt::format("layout(binding = {0}, rgba8) coherent {1} uniform image2D{2} r{0};\n", one.binding,
                         direction, samples);
    case Kind::Uniform:
      return fmt::format("layout(binding = {0}) uniform B{0} {{ uvec4 r{0}[{1}]; }};\n", one.binding,
                         (one.words.first + one.words.count + 3) / 4);
    case Kind::Buffer:
      return fmt::format("layout(binding = {0}) coherent {1} buffer B{0} {{ uint r{0}[]; }};\n", one.binding,
                         direction);
    case Kind::Index: return {};
    case Kind::Attribute: return "layout(location = 0) in uint fetched;\n";
    case Kind::Capture: break;
  }
  return "layout(location = 1, xfb_buffer = 0, xfb_offset = 0) flat out uint captured;\n";
}

std::string keep(const Operand& one, const std::string& seen) {
  return fmt::format("probes[{}u * c.planeSize + uint(own.y) * c.planeWidth + uint(own.x)] = {};", one.probe,
                     seen);
}

std::string keepTexel(const Operand& one, const std::string& texel) {
  if (one.aspect == aspect::stencil) return keep(one, texel + ".r * 0x01010101u");
  return keep(one, fmt::format("packUnorm4x8({}{})", texel, one.aspect == aspect::depth ? ".rrrr" : ""));
}

/// The access to the pixel `at`.
std::string statement(const Operand& one) {
  const std::string name = fmt::format("r{}", one.binding);
  const char* sample = one.multisampled ? ", 0" : "";
  switch (one.kind) {
    case Kind::Input: return keepTexel(one, fmt::format("subpassLoad({}{})", name, sample));
    case Kind::Sampled:
      return fmt::format("if (all(lessThan(at, textureSize({}{})))) {}", name, one.multisampled ? "" : ", 0",
                         keepTexel(one, fmt::format("texelFetch({}, at, 0)", name)));
    case Kind::Image:
      return fmt::format("if (all(lessThan(at, imageSize({})))) {}", name,
                         one.writes ? fmt::format("imageStore({}, at{}, vec4(value));", name, sample)
                                    : keepTexel(one, fmt::format("imageLoad({}, at{})", name, sample)));
    case Kind::Attribute: return keep(one, "fetched");
    case Kind::Index: return "own.y = 0; " + keep(one, "uint(gl_VertexIndex) * 0x10001u");
    case Kind::Capture: return "captured = tag * 0x01010101u;";
    case Kind::Uniform:
    case Kind::Buffer: break;
  }
  const std::string word = name + (one.kind == Kind::Uniform ? "[word / 4][word % 4]" : "[word]");
  const std::string write =
      one.atomic ? (one.commutes ? "atomicMax(" : "atomicExchange(") + word + ", tag * 0x01010101u);"
                 : word + " = tag * 0x01010101u;";
  return fmt::format("int word = {} + at.x * {} + at.y; if (at.y < {} && word < {}) {}", one.words.first,
                     wordsPerColumn, wordsPerColumn, one.words.first + one.words.count,
                     one.writes ? write : keep(one, word));
}

/// The access, for its own fragment and view only.
std::string guardedStatement(const Operand& one) {
  return fmt::format("  if (fragment == {}{}) {{ ivec2 at = {}; {} }}\n", one.secondFragment ? 1 : 0,
                     one.view ? fmt::format(" && gl_ViewIndex == {}", *one.view) : "",
                     one.mirrored ? "ivec2(c.mirror - own.x, own.y)" : "own", statement(one));
}

}  // namespace

StageMask Shading::stages() const {
  StageMask all;
  for (const Operand& operand : operands) all |= operand.stage;
  return all;
}

VkShaderStageFlagBits shaderStageOf(StageMask stage) {
  if (stage == stage::taskShader) return VK_SHADER_STAGE_TASK_BIT_EXT;
  if (stage == stage::meshShader) return VK_SHADER_STAGE_MESH_BIT_EXT;
  if (stage == stage::vertexShader) return VK_SHADER_STAGE_VERTEX_BIT;
  if (stage == stage::tessellationControlShader) return VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
  if (stage == stage::tessellationEvaluationShader) return VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT;
  if (stage == stage::geometryShader) return VK_SHADER_STAGE_GEOMETRY_BIT;
  return stage == stage::fragmentShader ? VK_SHADER_STAGE_FRAGMENT_BIT : VK_SHADER_STAGE_COMPUTE_BIT;
}

std::string shaderSource(const Shading& shading, StageMask stage) {
  std::set<std::string> declarations;
  std::string accesses;
  for (const Operand& one : shading.operands) {
    if (one.stage != stage) continue;
    declarations.insert(declaration(one));
    if (!one.writes) declarations.insert("layout(binding = 0) writeonly buffer Probes { uint probes[]; };\n");
    accesses += guardedStatement(one);
  }
  std::string start;
  if (stage.any(optionalShaderStages)) {
    // These emit nothing that could be rasterized.
    start = "  int fragment = 0; ivec2 own = ivec2(0);";
    if (stage == stage::tessellationControlShader) {
      declarations.insert("layout(vertices = 1) out;\n");
      accesses += "  gl_TessLevelInner = float[](1, 1); gl_TessLevelOuter = float[](1, 1, 1, 1);\n";
    } else {
      declarations.insert(stage == stage::geometryShader
                              ? "layout(triangles) in; layout(points, max_vertices = 1) out;\n"
                              : "layout(triangles) in;\n");
      declarations.insert("layout(location = 0) flat out int passed;\n");
      accesses += "  passed = 0; gl_Position = vec4(0, 0, 0, 1);\n";
    }
  } else if (stage == stage::taskShader) {
    declarations.insert("#extension GL_EXT_mesh_shader : require\n");
    start = "  int fragment = 0; ivec2 own = ivec2(0);";
    accesses += "  EmitMeshTasksEXT(c.width, 1, 1);\n";
  } else if (stage == stage::meshShader) {
    declarations.insert({"#extension GL_EXT_mesh_shader : require\n",
                         "layout(triangles, max_vertices = 3, max_primitives = 1) out;\n",
                         "layout(location = 0) flat out int passed[];\n"});
    start = "  int fragment = c.x + int(gl_WorkGroupID.x); ivec2 own = ivec2(0);";
    accesses += meshTriangle;
  } else if (stage == stage::computeShader) {
    declarations.insert(fmt::format("layout(local_size_x = {0}, local_size_y = {0}) in;\n", workgroupSide));
    start =
        "  if (any(greaterThanEqual(ivec2(gl_GlobalInvocationID), ivec2(c.width, c.height)))) return;\n"
        "  int fragment = 0; ivec2 own = ivec2(gl_GlobalInvocationID) + ivec2(c.x, c.y);";
  } else if (stage == stage::vertexShader) {
    declarations.insert("layout(location = 0) flat out int fragment;\n");
    start = "  fragment = gl_InstanceIndex; ivec2 own = ivec2(0, gl_VertexIndex);";
    // The first triangle shows its back and the second its front, for a stencil reference of its own.
    accesses +=
        "  gl_Position = vec4(gl_VertexIndex == 1 + fragment ? 3 : -1, gl_VertexIndex == 2 - fragment ? 3 : "
        "-1,"
        " value, 1);\n";
  } else {
    declarations.insert("layout(location = 0) flat in int fragment;\n");
    start = "  ivec2 own = ivec2(gl_FragCoord.xy);";
    // Clipping may cut the triangle in two, so that a multisampled pixel gets two fragments.
    if (!accesses.empty()) accesses = "  if ((gl_SampleMaskIn[0] & 1) != 0) {\n" + accesses + "  }\n";
    if (shading.interlock != Interlock::None) {
      declarations.insert("layout(pixel_interlock_ordered) in;\n");
      accesses = "  beginInvocationInterlockARB();\n" + accesses + "  endInvocationInterlockARB();\n";
    }
    if (shading.earlyTests) declarations.insert("layout(early_fragment_tests) in;\n");
    if (shading.discardsFirstFragment) accesses += "  if (fragment == 0) discard;\n";
    if (shading.lateTests) accesses += "  gl_FragDepth = value;\n";
    for (const std::uint32_t output : shading.outputs) {
      declarations.insert(fmt::format("layout(location = {0}) out vec4 color{0};\n", output));
      accesses += fmt::format("  color{} = vec4(1, 1, 1, value);\n", output);
    }
  }
  std::string source(preamble);
  for (const std::string& line : declarations) source += line;
  return fmt::format("{}void main() {{\n{}{}{}}}\n", source, start, delay, accesses);
}

std::vector<std::uint32_t> compile(const std::string& source, StageMask stage) {
  [[maybe_unused]] static const int initialized = glslang_initialize_process();
  glslang_input_t input{};
  input.language = GLSLANG_SOURCE_GLSL;
  // glslang numbers the older stages in the order of Vulkan's bits.
  input.stage = static_cast<glslang_stage_t>(std::countr_zero(narrow(+shaderStageOf(stage))));
  input.client = GLSLANG_CLIENT_VULKAN;
  input.client_version = GLSLANG_TARGET_VULKAN_1_1;
  input.target_language = GLSLANG_TARGET_SPV;
  input.target_language_version = GLSLANG_TARGET_SPV_1_3;
  if (stage.any(meshStages)) {
    input.stage = stage == stage::taskShader ? GLSLANG_STAGE_TASK : GLSLANG_STAGE_MESH;
    input.client_version = GLSLANG_TARGET_VULKAN_1_2;
    input.target_language_version = GLSLANG_TARGET_SPV_1_4;
  }
  input.code = source.c_str();
  input.default_profile = GLSLANG_NO_PROFILE;
  input.resource = glslang_default_resource();
  const std::unique_ptr<glslang_shader_t, void (*)(glslang_shader_t*)> shader(glslang_shader_create(&input),
                                                                              glslang_shader_delete);
  const std::unique_ptr<glslang_program_t, void (*)(glslang_program_t*)> program(glslang_program_create(),
                                                                                 glslang_program_delete);
  if (glslang_shader_preprocess(shader.get(), &input) == 0 || glslang_shader_parse(shader.get(), &input) == 0)
    throw CannotRun(
        fmt::format("its shader does not compile: {}", glslang_shader_get_info_log(shader.get())));
  glslang_program_add_shader(program.get(), shader.get());
  if (glslang_program_link(program.get(), GLSLANG_MSG_SPV_RULES_BIT | GLSLANG_MSG_VULKAN_RULES_BIT) == 0)
    throw CannotRun(fmt::format("its shader does not link: {}", glslang_program_get_info_log(program.get())));
  glslang_program_SPIRV_generate(program.get(), input.stage);
  std::vector<std::uint32_t> words(glslang_program_SPIRV_get_size(program.get()));
  glslang_program_SPIRV_get(program.get(), words.data());
  return words;
}

}  // namespace passproof::oracle
