// Vulkan's commands and structures as tables. tools/generate_capture.py fills them from vk.xml.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace passproof::capture {

enum class Kind : std::uint8_t {
  Unsigned,
  Signed,
  Float,
  Bool,
  Enum,       ///< `type` indexes the enums.
  Structure,  ///< `type` indexes the structures.
  Union,      ///< Likewise. Its selector is at offset `extra`.
  Handle,     ///< `type` is a VkObjectType.
  Chain,
  Text,
  Characters,
  Bytes,         ///< Their number is at offset `extra`. They are written in hexadecimal.
  AnyHandle,     ///< Its VkObjectType is at offset `extra`.
  MarkedHandle,  ///< Its VkDebugReportObjectTypeEXT is at offset `extra`.
  TemplateData,  ///< Its template is at offset `extra`.
};

enum class Shape : std::uint8_t {
  Value,
  Fixed,        ///< `count` values in place.
  Pointer,      ///< To one value.
  Counted,      ///< The length is at offset `count`.
  Strided,      ///< Likewise, and the stride is at offset `extra`.
  Pointers,     ///< Counted, and each points to one value.
  PerGeometry,  ///< Counted, and each points to a value for each geometry of its build. The builds are at
                ///< offset `extra`.
  CountedElsewhere,  ///< The length is `extra` bytes after where the pointer at offset `count` points.
};

/// What a command does with a parameter.
enum class Role : std::uint8_t { Input, Output, Created, Retrieved, Destroyed, Emptied };

/// When a member has a meaning. At other times it may hold anything.
enum class Condition : std::uint8_t {
  Always,
  ConcurrentBuffer,
  ConcurrentImage,
  ConcurrentSwapchain,
  FramebufferWithImages,
  Resolves,
  SamplerBinding,
  ImageWrite,
  BufferWrite,
  TexelBufferWrite,
  DescriptorWithSampler,
  DescriptorWithView,
  Secondary,
  ContinuesRenderPass,
  RenderingOutput,
  RenderingInput,
  // The rest occur only within a graphics pipeline.
  Stages,
  VertexInput,
  InputAssembly,
  Tessellation,
  ViewportState,
  Rasterization,
  Multisample,
  DepthStencil,
  ColorBlend,
  StaticViewports,
  StaticScissors,
  StaticBlending,
  StaticColorWrites,
};

struct Member {
  std::string_view name;
  Kind kind;
  std::uint32_t type;
  std::uint16_t size;  ///< Of one element.
  std::uint16_t offset;
  Shape shape;
  std::uint16_t count;
  std::uint16_t extra;
  Condition condition;
  Role role;
  std::int32_t selection;  ///< In a union, the value of the selector for which this member counts.
};

/// A structure, or the parameters of a command.
struct Structure {
  std::uint16_t firstMember;
  std::uint16_t memberCount;
  std::int32_t structureType;  ///< 0 if it has none.
};

/// A structure that may be in a pNext chain.
struct Link {
  std::int32_t structureType;
  std::uint16_t structure;
};

struct Enumerant {
  std::int32_t value;
  std::string_view name;
};

struct Enum {
  std::uint16_t firstEnumerant;
  std::uint16_t enumerantCount;
};

/// When a call is recorded. All but the first two are also written to the file at once.
enum class Moment : std::uint8_t {
  Before,     ///< So a handle is forgotten before the driver can give its value to another thread.
  After,      ///< It has results.
  Signal,     ///< Before, since another thread may observe its effect before it returns.
  Wait,       ///< After. Polls that repeat one another are recorded once.
  Milestone,  ///< After.
};

enum class Returns : std::uint8_t { None, Result, Number };

struct Command {
  std::string_view name;  ///< Followed by a null character.
  std::uint16_t parameters;
  Moment moment;
  Returns returns;
  bool isDeviceLevel;
  PFN_vkVoidFunction entry;
};

struct Schema {
  std::span<const Member> members;
  std::span<const Structure> structures;
  std::span<const Link> links;                  ///< By structure type.
  std::span<const Enumerant> enumerants;        ///< By value within each enum.
  std::span<const Enum> enums;                  ///< VkResult is first.
  std::span<const Command> commands;            ///< By name.
  std::span<const std::string_view> questions;  ///< Commands that only ask, and have no bearing. By name.
  std::uint16_t descriptorImageInfo;
  std::uint16_t descriptorBufferInfo;

  [[nodiscard]] std::span<const Member> membersOf(const Structure& structure) const {
    return members.subspan(structure.firstMember, structure.memberCount);
  }
};

extern const Schema schema;

}  // namespace passproof::capture
