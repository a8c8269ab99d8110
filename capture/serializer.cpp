#include "capture/serializer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "capture/conditions.hpp"
#include "capture/creation.hpp"
#include "capture/json_text.hpp"

namespace passproof::capture {
namespace {

const void* advance(const void* address, std::size_t bytes) {
  return static_cast<const std::byte*>(address) + bytes;
}

std::uint64_t loadUnsigned(const void* address, std::size_t size) {
  switch (size) {
    case 1: return load<std::uint8_t>(address);
    case 2: return load<std::uint16_t>(address);
    case 4: return load<std::uint32_t>(address);
    default: return load<std::uint64_t>(address);
  }
}

VkObjectType objectTypeOf(VkDebugReportObjectTypeEXT type) {
  // The two enums agree on the objects of Vulkan 1.0.
  if (type <= VK_DEBUG_REPORT_OBJECT_TYPE_COMMAND_POOL_EXT) return static_cast<VkObjectType>(type);
  return type == VK_DEBUG_REPORT_OBJECT_TYPE_SWAPCHAIN_KHR_EXT ? VK_OBJECT_TYPE_SWAPCHAIN_KHR
                                                               : VK_OBJECT_TYPE_UNKNOWN;
}

/// The start of VkShaderCreateInfoEXT, which Vulkan-Headers 1.3.239 lacks.
struct ShaderCreateInfo {
  static constexpr std::int32_t type = 1000482002;
  static constexpr std::int32_t spirv = 1;
  VkStructureType sType;
  const void* pNext;
  VkFlags flags;
  VkShaderStageFlagBits stage;
  VkShaderStageFlags nextStage;
  std::int32_t codeType;
  std::size_t codeSize;
  const std::uint32_t* pCode;
  const char* pName;
  std::uint32_t setLayoutCount;
  const VkDescriptorSetLayout* pSetLayouts;
  std::uint32_t pushConstantRangeCount;
  const VkPushConstantRange* pPushConstantRanges;
  const VkSpecializationInfo* pSpecializationInfo;
};

class Serializer {
 public:
  Serializer(std::string& text, Dispatch& dispatch, bool hasOutputs)
      : text_(text), dispatch_(dispatch), hasOutputs_(hasOutputs) {}

  void structure(const Scope& scope) {
    text_ += '{';
    for (const Member& each : schema.membersOf(scope.structure)) {
      key(each.name);
      member(each, scope);
    }
    if (scope.structure.structureType == VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO)
      shaderUse(scope.as<VkPipelineShaderStageCreateInfo>());
    if (scope.structure.structureType == ShaderCreateInfo::type) shaderUse(scope.as<ShaderCreateInfo>());
    text_ += '}';
  }

 private:
  void separate() {
    if (text_.back() != '{' && text_.back() != '[') text_ += ',';
  }

  void key(std::string_view name) {
    separate();
    text_ += '"';
    text_ += name;
    text_ += '"';
    text_ += ':';
  }

  void null() { text_ += "null"; }

  void member(const Member& member, const Scope& scope) {
    const bool isOutput =
        member.role == Role::Output || member.role == Role::Created || member.role == Role::Retrieved;
    if ((isOutput && !hasOutputs_) ||
        (member.condition != Condition::Always && !holds(member.condition, scope, dispatch_.deviceObjects))) {
      text_ += member.shape == Shape::Value ? "0" : "null";
      return;
    }
    const void* place = advance(scope.address, member.offset);
    if (member.shape == Shape::Value) return value(member, place, scope, 0);
    if (member.shape == Shape::Fixed) return array(member, place, member.count, member.size, scope);
    const void* target = load<const void*>(place);
    if (target == nullptr) return null();
    if (member.shape == Shape::Pointer) return value(member, target, scope, 0);
    const auto count = member.shape == Shape::CountedElsewhere
                           ? load<std::uint32_t>(load<const void*>(scope.address, member.count), member.extra)
                           : load<std::uint32_t>(scope.address, member.count);
    if (member.shape == Shape::Pointers || member.shape == Shape::PerGeometry)
      return pointers(member, {static_cast<const void* const*>(target), count}, scope);
    const std::size_t stride =
        member.shape == Shape::Strided ? load<std::uint32_t>(scope.address, member.extra) : member.size;
    array(member, target, count, stride, scope);
  }

  void pointers(const Member& member, std::span<const void* const> targets, const Scope& scope) {
    if (targets.empty()) return null();
    text_ += '[';
    for (std::size_t index = 0; index < targets.size(); ++index) {
      separate();
      if (targets[index] == nullptr) {
        null();
      } else if (member.shape == Shape::Pointers) {
        value(member, targets[index], scope, index);
      } else {
        const auto* builds =
            load<const VkAccelerationStructureBuildGeometryInfoKHR*>(scope.address, member.extra);
        array(member, targets[index], builds[index].geometryCount, member.size, scope);
      }
    }
    text_ += ']';
  }

  /// An object that has only the member which counts.
  void selected(const Scope& scope, std::int32_t selector) {
    text_ += '{';
    for (const Member& each : schema.membersOf(scope.structure)) {
      if (each.selection != selector) continue;
      key(each.name);
      member(each, scope);
    }
    text_ += '}';
  }

  void bytes(std::span<const std::uint8_t> values) {
    constexpr std::string_view digits = "0123456789abcdef";
    text_ += '"';
    for (const std::size_t byte : values) {
      text_ += digits[byte / digits.size()];
      text_ += digits[byte % digits.size()];
    }
    text_ += '"';
  }

  void array(const Member& member, const void* first, std::size_t count, std::size_t stride,
             const Scope& scope) {
    if (count == 0) return null();
    text_ += '[';
    for (std::size_t index = 0; index < count; ++index) {
      separate();
      value(member, advance(first, index * stride), scope, index);
    }
    text_ += ']';
  }

  void value(const Member& member, const void* address, const Scope& scope, std::size_t index) {
    switch (member.kind) {
      case Kind::Unsigned: return appendNumber(text_, loadUnsigned(address, member.size));
      case Kind::Signed:
        return appendNumber(text_,
                            member.size == 4 ? load<std::int32_t>(address) : load<std::int64_t>(address));
      case Kind::Float: return real(load<float>(address));
      case Kind::Bool: text_ += load<VkBool32>(address) != VK_FALSE ? "true" : "false"; return;
      case Kind::Enum: return appendEnum(text_, schema.enums[member.type], load<std::int32_t>(address));
      case Kind::Structure: return structure({schema.structures[member.type], address, &scope});
      case Kind::Union:
        return selected({schema.structures[member.type], address, &scope},
                        load<std::int32_t>(scope.address, member.extra));
      case Kind::Bytes:
        return bytes({load<const std::uint8_t*>(address), load<std::size_t>(scope.address, member.extra)});
      case Kind::Handle:
        return appendNumber(text_,
                            idOf({static_cast<VkObjectType>(member.type), loadUnsigned(address, member.size)},
                                 member.role, scope, index));
      case Kind::Chain: return chain(load<const void*>(address), scope);
      case Kind::Text: {
        const char* string = load<const char*>(address);
        return string == nullptr ? null() : appendString(text_, string);
      }
      case Kind::Characters: {
        const auto* characters = static_cast<const char*>(address);
        return appendString(text_, {characters, strnlen(characters, member.size)});
      }
      case Kind::AnyHandle:
        return handle({load<VkObjectType>(scope.address, member.extra), load<std::uint64_t>(address)});
      case Kind::MarkedHandle:
        return handle({objectTypeOf(load<VkDebugReportObjectTypeEXT>(scope.address, member.extra)),
                       load<std::uint64_t>(address)});
      case Kind::TemplateData:
        return templateData(load<VkDescriptorUpdateTemplate>(scope.address, member.extra),
                            load<const void*>(address), scope);
    }
  }

  /// JSON has no infinity and no NaN.
  void real(float number) {
    constexpr float largest = std::numeric_limits<float>::max();
    appendNumber(text_, std::isnan(number) ? 0.0F : std::clamp(number, -largest, largest));
  }

  void handle(Handle handle) { appendNumber(text_, dispatch_.objectsOf(handle.type).find(handle)); }

  ObjectId idOf(Handle handle, Role role, const Scope& scope, std::size_t index) {
    Objects& objects = dispatch_.objectsOf(handle.type);
    if (handle.value == 0) return 0;
    switch (role) {
      case Role::Created: return objects.create(handle, creationOf(handle.type, scope, index, objects));
      case Role::Retrieved:
        return objects.retrieve(handle, creationOf(handle.type, scope, index, objects).owner);
      case Role::Destroyed: return objects.destroy(handle);
      case Role::Emptied: return objects.reset(handle);
      default: return objects.find(handle);
    }
  }

  void chain(const void* next, const Scope& scope) {
    if (next == nullptr) return null();
    const auto type = load<std::int32_t>(next);
    const void* rest = load<const void*>(next, offsetof(VkBaseInStructure, pNext));
    if (type == VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO ||
        type == VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO)
      return chain(rest, scope);
    const auto link = std::ranges::lower_bound(schema.links, type, {}, &Link::structureType);
    if (link != schema.links.end() && link->structureType == type)
      return structure({schema.structures[link->structure], next, &scope});
    text_ += R"({"sType":)";
    appendNumber(text_, type);
    key("pNext");
    chain(rest, scope);
    text_ += '}';
  }

  void shaderUse(const std::vector<EntryPoint>& entryPoints, VkShaderStageFlags stage, const char* name) {
    for (const EntryPoint& entry : entryPoints) {
      if (entry.stage != stage || name == nullptr || entry.name != name) continue;
      key("passproofShader");
      text_ += entry.use;
      return;
    }
  }

  void shaderUse(const ShaderCreateInfo& shader) {
    if (shader.codeType == ShaderCreateInfo::spirv)
      shaderUse(reflect({shader.pCode, shader.codeSize / sizeof(std::uint32_t)}, shader.pSpecializationInfo),
                shader.stage, shader.pName);
  }

  void shaderUse(const VkPipelineShaderStageCreateInfo& stage) {
    const auto write = [&](const std::vector<EntryPoint>& entryPoints) {
      shaderUse(entryPoints, stage.stage, stage.pName);
    };
    if (stage.module != VK_NULL_HANDLE) {
      const auto facts =
          dispatch_.deviceObjects.factsOf(handleOf(VK_OBJECT_TYPE_SHADER_MODULE, stage.module));
      if (facts->code.empty() || stage.pSpecializationInfo == nullptr) return write(facts->entryPoints);
      write(reflect(facts->code, stage.pSpecializationInfo));
    } else if (const auto* module = findInChain<VkShaderModuleCreateInfo>(
                   stage.pNext, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO)) {
      write(reflect(codeOf(*module), stage.pSpecializationInfo));
    }
  }

  /// One array for each form of descriptor, in the order of the template's entries.
  void templateData(VkDescriptorUpdateTemplate updateTemplate, const void* data, const Scope& scope) {
    const auto facts =
        dispatch_.deviceObjects.factsOf(handleOf(VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE, updateTemplate));
    const auto list = [&](std::string_view name, DescriptorForm form, bool evenIfEmpty) {
      const std::size_t start = text_.size();
      key(name);
      text_ += '[';
      for (const VkDescriptorUpdateTemplateEntry& entry : facts->templateEntries) {
        if (formOf(entry.descriptorType) != form) continue;
        for (std::size_t index = 0; index < entry.descriptorCount; ++index) {
          separate();
          descriptor(entry.descriptorType, advance(data, entry.offset + index * entry.stride), scope);
        }
      }
      if (text_.back() == '[' && !evenIfEmpty) return text_.resize(start);
      text_ += ']';
    };
    text_ += '{';
    list("imageInfos", DescriptorForm::Image, true);
    list("bufferInfos", DescriptorForm::Buffer, true);
    list("bufferViews", DescriptorForm::TexelBuffer, false);
    list("accelStructViews", DescriptorForm::AccelerationStructure, false);
    text_ += '}';
  }

  void descriptor(VkDescriptorType type, const void* address, const Scope& scope) {
    switch (formOf(type)) {
      case DescriptorForm::Image: {
        // A lone sampler may be immutable, and then its data need not exist.
        auto info = type == VK_DESCRIPTOR_TYPE_SAMPLER ? VkDescriptorImageInfo{}
                                                       : load<VkDescriptorImageInfo>(address);
        if (!hasSampler(type)) info.sampler = VK_NULL_HANDLE;
        return structure({schema.structures[schema.descriptorImageInfo], &info, &scope});
      }
      case DescriptorForm::Buffer:
        return structure({schema.structures[schema.descriptorBufferInfo], address, &scope});
      case DescriptorForm::TexelBuffer:
        return handle({VK_OBJECT_TYPE_BUFFER_VIEW, load<std::uint64_t>(address)});
      default: return handle({VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR, load<std::uint64_t>(address)});
    }
  }

  std::string& text_;
  Dispatch& dispatch_;
  bool hasOutputs_;
};

}  // namespace

void appendEnum(std::string& text, const Enum& type, std::int32_t value) {
  const auto enumerants = schema.enumerants.subspan(type.firstEnumerant, type.enumerantCount);
  const auto found = std::ranges::lower_bound(enumerants, value, {}, &Enumerant::value);
  if (found == enumerants.end() || found->value != value) return appendNumber(text, value);
  text += '"';
  text += found->name;
  text += '"';
}

void appendArguments(std::string& text, const Command& command, const void* arguments, bool hasOutputs,
                     Dispatch& dispatch) {
  Serializer(text, dispatch, hasOutputs)
      .structure({schema.structures[command.parameters], arguments, nullptr});
}

}  // namespace passproof::capture
