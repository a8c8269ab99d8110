// Descriptor set layouts, sets, templates, and the commands that bind and push them.
#include <fmt/format.h>

#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

constexpr std::uint32_t mostBoundSets = 4096;
constexpr std::uint64_t unknownType = ~0ULL;

/// Which array of a write, or of a template's data, a descriptor type takes its elements from.
enum class Source : std::uint8_t { Images, Buffers, BufferViews, Structures, None };

struct TypeInfo {
  DescriptorKind kind;
  Source source;
};

TypeInfo infoOf(std::uint64_t type) {
  switch (type) {
    case VK_DESCRIPTOR_TYPE_SAMPLER: return {DescriptorKind::None, Source::Images};
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE: return {DescriptorKind::Sampled, Source::Images};
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE: return {DescriptorKind::Storage, Source::Images};
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT: return {DescriptorKind::InputAttachment, Source::Images};
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER: return {DescriptorKind::Sampled, Source::BufferViews};
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return {DescriptorKind::Storage, Source::BufferViews};
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC: return {DescriptorKind::Uniform, Source::Buffers};
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC: return {DescriptorKind::Storage, Source::Buffers};
    case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR:
      return {DescriptorKind::AccelerationStructure, Source::Structures};
    case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK: return {DescriptorKind::None, Source::None};
    default: throw Uncovered("this type of descriptor");
  }
}

Descriptor descriptorOf(Follower& follower, TypeInfo type, const Field& element) {
  if (type.kind == DescriptorKind::None) return {};
  Field handle = element;
  if (type.source == Source::Images || type.source == Source::Buffers)
    handle = element[type.source == Source::Images ? "imageView" : "buffer"];
  if (handle.handle() == 0) return {};
  if (type.source == Source::Images)
    return {follower.imageViews[handle], type.kind,
            element["imageLayout"].layoutIfKnown().value_or(Layout::Undefined)};
  if (type.source == Source::BufferViews) return {follower.bufferViews[handle], type.kind};
  if (type.source == Source::Structures) return {follower.structures[handle].view, type.kind};
  const ResourceRef buffer = follower.buffers[handle];
  return {{buffer, {.elements = bytesOf(*buffer, element["offset"].size(), element["range"].size())}},
          type.kind};
}

/// [descriptorsets-updates-consecutive] An update that is longer than its binding goes on in the next.
class Cursor {
 public:
  Cursor(const SetLayout& layout, std::uint32_t binding, std::uint32_t element)
      : layout_(&layout), binding_(layout.bindings.lower_bound(binding)), element_(element) {}

  std::pair<std::uint32_t, std::uint32_t> next() {
    for (; binding_ != layout_->bindings.end() && element_ >= binding_->second.count; ++binding_)
      element_ -= binding_->second.count;
    if (binding_ == layout_->bindings.end())
      throw Uncovered("an update beyond the end of its descriptor set");
    return {binding_->first, element_++};
  }

 private:
  const SetLayout* layout_;
  std::map<std::uint32_t, SetLayout::Binding>::const_iterator binding_;
  std::uint32_t element_;
};

void writeAll(Follower& follower, DescriptorSet& set, Cursor cursor, TypeInfo type,
              std::span<const Field> elements) {
  for (const Field& element : elements) {
    const auto [binding, index] = cursor.next();
    set.edit().write(binding, index, descriptorOf(follower, type, element));
  }
}

void applyWrite(Follower& follower, DescriptorSet& set, const SetLayout& layout, const Field& write) {
  static constexpr auto members =
      std::to_array<std::string_view>({"pImageInfo", "pBufferInfo", "pTexelBufferView"});
  const TypeInfo type = infoOf(write["descriptorType"].constant(unknownType));
  if (type.source == Source::None || (type.kind == DescriptorKind::None && !write["pImageInfo"].given()))
    return;
  const std::vector<Field> elements =
      type.source == Source::Structures
          ? write.extension("WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE")
                .list("pAccelerationStructures", "accelerationStructureCount")
          : write.list(members.at(static_cast<std::size_t>(type.source)), "descriptorCount");
  if (elements.size() < write["descriptorCount"].numberOr(0))
    throw Uncovered("a descriptor of an acceleration structure that the trace does not name");
  writeAll(follower, set, {layout, write["dstBinding"].uint32(), write["dstArrayElement"].uint32()}, type,
           elements);
}

/// GFXReconstruct packs a template's data into one array for each source, in the order of the entries.
void applyTemplate(Follower& follower, DescriptorSet& set, const SetLayout& layout,
                   const UpdateTemplate& update, const Field& data) {
  if (!data.given() || !data.json().starts_with('{'))
    throw Uncovered("template data that this version of GFXReconstruct does not write out");
  const std::array<std::vector<Field>, 4> arrays = {
      data["imageInfos"].elements(), data["bufferInfos"].elements(), data["bufferViews"].elements(),
      data["accelStructViews"].elements()};
  std::array<std::span<const Field>, 4> rest = {arrays[0], arrays[1], arrays[2], arrays[3]};
  for (const UpdateTemplate::Entry& entry : update.entries) {
    const TypeInfo type = infoOf(entry.type);
    if (type.source == Source::None) continue;
    std::span<const Field>& elements = rest.at(static_cast<std::size_t>(type.source));
    if (elements.size() < entry.count)
      throw Uncovered("template data with fewer descriptors than its template");
    writeAll(follower, set, {layout, entry.binding, entry.element}, type, elements.first(entry.count));
    elements = elements.subspan(entry.count);
  }
}

void applyCopy(Follower& follower, const Field& copy) {
  constexpr std::uint32_t longestCopy = 1U << 24U;
  const AllocatedSet& source = follower.sets[copy["srcSet"]];
  const AllocatedSet& target = follower.sets[copy["dstSet"]];
  const auto binding = source.layout->bindings.find(copy["srcBinding"].uint32());
  if (binding != source.layout->bindings.end() &&
      binding->second.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
    return;
  Cursor from(*source.layout, copy["srcBinding"].uint32(), copy["srcArrayElement"].uint32());
  Cursor to(*target.layout, copy["dstBinding"].uint32(), copy["dstArrayElement"].uint32());
  const std::uint32_t count = copy["descriptorCount"].uint32();
  if (count > longestCopy) throw Malformed(fmt::format("this copies more than {} descriptors", longestCopy));
  for (std::uint32_t done = 0; done < count; ++done) {
    const auto [srcBinding, srcElement] = from.next();
    const auto [dstBinding, dstElement] = to.next();
    Descriptor descriptor = source.set->contents().at(srcBinding, srcElement);
    if (descriptor.view.resource || target.set->contents().at(dstBinding, dstElement).view.resource)
      target.set->edit().write(dstBinding, dstElement, std::move(descriptor));
  }
}

void updateSets(Follower& follower, const Field& args) {
  for (const Field& write : args.list("pDescriptorWrites", "descriptorWriteCount")) {
    const AllocatedSet& target = follower.sets[write["dstSet"]];
    applyWrite(follower, *target.set, *target.layout, write);
  }
  for (const Field& copy : args.list("pDescriptorCopies", "descriptorCopyCount")) applyCopy(follower, copy);
}

void createSetLayout(Follower& follower, const Field& args) {
  SetLayout layout;
  for (const Field& one : args["pCreateInfo"].list("pBindings", "bindingCount")) {
    layout.bindings[one["binding"].uint32()] = {one["descriptorType"].constant(unknownType),
                                                one["descriptorCount"].uint32(),
                                                one["stageFlags"].constant()};
  }
  for (auto& [number, binding] : layout.bindings) {
    if (binding.type != VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC &&
        binding.type != VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC)
      continue;
    binding.dynamicOffsets = layout.dynamicOffsetCount;
    layout.dynamicOffsetCount += binding.count;
  }
  follower.setLayouts.add(follower.created(args["pSetLayout"]),
                          std::make_shared<const SetLayout>(std::move(layout)));
}

void createPipelineLayout(Follower& follower, const Field& args) {
  PipelineLayout layout;
  for (const Field& one : args["pCreateInfo"].list("pSetLayouts", "setLayoutCount"))
    layout.push_back(one.handle() == 0 ? nullptr : follower.setLayouts[one]);
  follower.pipelineLayouts.add(follower.created(args["pPipelineLayout"]), std::move(layout));
}

void allocateSets(Follower& follower, const Field& args) {
  const Field info = args["pAllocateInfo"];
  const std::vector<Field> layouts = info.list("pSetLayouts", "descriptorSetCount");
  const std::vector<Field> handles = args["pDescriptorSets"].elements();
  Pool* pool = follower.descriptorPools.find(info["descriptorPool"].handle());
  if (pool == nullptr) pool = &follower.descriptorPools.add(info["descriptorPool"].handle(), {});
  for (std::size_t index = 0; index < std::min(layouts.size(), handles.size()); ++index) {
    // A digest holds a set's contents and not its handle, so the handle may come again.
    follower.sets.add(handles[index].handle(),
                      {std::make_shared<DescriptorSet>(), follower.setLayouts[layouts[index]]});
    pool->members.insert(handles[index].handle());
  }
}

void freeSets(Follower& follower, const Field& args) {
  for (const Field& one : args.list("pDescriptorSets", "descriptorSetCount")) {
    follower.sets.erase(one.handle());
    if (Pool* pool = follower.descriptorPools.find(args["descriptorPool"].handle()))
      pool->members.erase(one.handle());
  }
}

void resetPool(Follower& follower, const Field& args) {
  if (const Pool* pool = follower.descriptorPools.find(args["descriptorPool"].handle())) {
    for (const Handle member : pool->members) follower.sets.erase(member);
  }
  follower.descriptorPools.erase(args["descriptorPool"].handle());
}

void createTemplate(Follower& follower, const Field& args) {
  const Field info = args["pCreateInfo"];
  UpdateTemplate update;
  for (const Field& one : info.list("pDescriptorUpdateEntries", "descriptorUpdateEntryCount")) {
    update.entries.push_back({one["dstBinding"].uint32(), one["dstArrayElement"].uint32(),
                              one["descriptorCount"].uint32(), one["descriptorType"].constant(unknownType)});
  }
  const std::string type = info["templateType"].spelling();
  if (type == "1" || type.find("PUSH") != std::string::npos)
    update.bindPoint = bindPointOf(info["pipelineBindPoint"]);
  if (Device& device = follower.deviceOf(args); update.bindPoint && !device.pushTemplate)
    device.pushTemplate = follower.origin();
  follower.templates.add(follower.created(args["pDescriptorUpdateTemplate"]), std::move(update));
}

void bindSets(Follower& follower, CommandBuffer& buffer, const Field& info) {
  Recording& recording = *buffer.recording;
  auto offset = static_cast<std::uint32_t>(recording.dynamicOffsets.size());
  for (const Field& one : info.list("pDynamicOffsets", "dynamicOffsetCount"))
    recording.digest.add({recording.dynamicOffsets.emplace_back(one.uint32())});
  const std::vector<BindPoint> points = bindPointsOf(info);
  std::uint64_t number = info["firstSet"].uint32();
  for (const Field& handle : info.list("pDescriptorSets", "descriptorSetCount")) {
    Bindings::Set bound;
    if (handle.handle() != 0) {
      const AllocatedSet& set = follower.sets[handle];
      bound = {buffer.indexIn(recording.sets, set.set), offset, set.layout->dynamicOffsetCount};
      if (bound.offsetCount > recording.dynamicOffsets.size() - offset)
        throw Uncovered("a dynamic buffer that is bound with no offset");
      offset += bound.offsetCount;
    }
    for (const BindPoint point : points) {
      slotOf(buffer.at(point), number) = bound;
      buffer.at(point).pushedWith.erase(number);
      recording.digest.add(
          {static_cast<std::uint64_t>(point), number, bound.set, bound.firstOffset, bound.offsetCount});
    }
    ++number;
  }
}

/// A push changes a copy of what the slot holds, since earlier commands keep the old descriptors.
template <class Update>
void push(Follower& follower, CommandBuffer& buffer, BindPoint point, const Field& info, Update update) {
  const PipelineLayout& layout = follower.pipelineLayouts[info["layout"]];
  const std::uint32_t number = info["set"].uint32();
  if (number >= layout.size() || !layout[number])
    throw Uncovered("a push to a set that its layout does not have");
  auto& sets = buffer.recording->sets;
  Bindings::Set& slot = slotOf(buffer.at(point), number);
  // [descriptors-push-descriptors] Only those that were pushed with the same set layout stay.
  const auto earlier = std::exchange(buffer.at(point).pushedWith[number], layout[number]);
  const auto set = slot.set != Bindings::noSet && earlier && earlier->bindings == layout[number]->bindings
                       ? std::make_shared<DescriptorSet>(*sets[slot.set])
                       : std::make_shared<DescriptorSet>();
  update(*set, *layout[number]);
  slot = {static_cast<std::uint32_t>(sets.size())};
  sets.push_back(set);
}

void pushWrites(Follower& follower, CommandBuffer& buffer, const Field& info) {
  for (const BindPoint point : bindPointsOf(info)) {
    push(follower, buffer, point, info, [&](DescriptorSet& set, const SetLayout& layout) {
      for (const Field& write : info.list("pDescriptorWrites", "descriptorWriteCount"))
        applyWrite(follower, set, layout, write);
    });
  }
}

void pushTemplate(Follower& follower, CommandBuffer& buffer, const Field& info) {
  buffer.device->pushesByTemplate = true;
  const UpdateTemplate& update = follower.templates[info["descriptorUpdateTemplate"]];
  if (!update.bindPoint) throw Uncovered("a template that pushes to this kind of pipeline");
  push(follower, buffer, *update.bindPoint, info, [&](DescriptorSet& set, const SetLayout& layout) {
    applyTemplate(follower, set, layout, update, info["pData"]);
  });
}

}  // namespace

std::vector<BindPoint> bindPointsOf(const Field& info) {
  if (const Field point = info["pipelineBindPoint"]; point.given()) {
    const std::optional<BindPoint> one = bindPointOf(point);
    return one ? std::vector{*one} : std::vector<BindPoint>{};
  }
  std::vector<BindPoint> points;
  const std::uint64_t stages = info["stageFlags"].constant();
  if ((stages &
       (VK_SHADER_STAGE_ALL_GRAPHICS | VK_SHADER_STAGE_TASK_BIT_EXT | VK_SHADER_STAGE_MESH_BIT_EXT)) != 0)
    points.push_back(BindPoint::Graphics);
  if ((stages & VK_SHADER_STAGE_COMPUTE_BIT) != 0) points.push_back(BindPoint::Compute);
  if ((stages & rayTracingStages) != 0) points.push_back(BindPoint::RayTracing);
  return points;
}

Bindings::Set& slotOf(Bound& bound, std::uint64_t number) {
  if (number >= mostBoundSets)
    throw Malformed(fmt::format("the set number {} is not below {}", number, mostBoundSets));
  bound.sets.resize(std::max<std::size_t>(bound.sets.size(), number + 1));
  bound.bindings.reset();
  return bound.sets[number];
}

void addDescriptorHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkCreateDescriptorSetLayout"] = createSetLayout;
  calls["vkDestroyDescriptorSetLayout"] = [](Follower& follower, const Field& args) {
    follower.setLayouts.erase(args["descriptorSetLayout"].handle());
  };
  calls["vkCreatePipelineLayout"] = createPipelineLayout;
  calls["vkDestroyPipelineLayout"] = [](Follower& follower, const Field& args) {
    follower.pipelineLayouts.erase(args["pipelineLayout"].handle());
  };
  calls["vkAllocateDescriptorSets"] = allocateSets;
  calls["vkFreeDescriptorSets"] = freeSets;
  calls["vkResetDescriptorPool"] = calls["vkDestroyDescriptorPool"] = resetPool;
  calls["vkUpdateDescriptorSets"] = updateSets;
  calls["vkCreateDescriptorUpdateTemplate"] = createTemplate;
  calls["vkDestroyDescriptorUpdateTemplate"] = [](Follower& follower, const Field& args) {
    follower.templates.erase(args["descriptorUpdateTemplate"].handle());
  };
  calls["vkUpdateDescriptorSetWithTemplate"] = [](Follower& follower, const Field& args) {
    const AllocatedSet& target = follower.sets[args["descriptorSet"]];
    applyTemplate(follower, *target.set, *target.layout, follower.templates[args["descriptorUpdateTemplate"]],
                  args["pData"]);
  };
  auto& commands = handlers.commands;
  commands["vkCmdBindDescriptorSets"] = bindSets;
  commands["vkCmdBindDescriptorSets2"] = [](Follower& follower, CommandBuffer& buffer, const Field& args) {
    bindSets(follower, buffer, args["pBindDescriptorSetsInfo"]);
  };
  commands["vkCmdPushDescriptorSet"] = pushWrites;
  commands["vkCmdPushDescriptorSet2"] = [](Follower& follower, CommandBuffer& buffer, const Field& args) {
    pushWrites(follower, buffer, args["pPushDescriptorSetInfo"]);
  };
  commands["vkCmdPushDescriptorSetWithTemplate"] = pushTemplate;
  commands["vkCmdPushDescriptorSetWithTemplate2"] = [](Follower& follower, CommandBuffer& buffer,
                                                       const Field& args) {
    pushTemplate(follower, buffer, args["pPushDescriptorSetWithTemplateInfo"]);
  };
}

}  // namespace passproof::trace
