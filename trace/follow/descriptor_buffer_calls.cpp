// The calls of VK_EXT_descriptor_buffer.
#include <charconv>

#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

DescriptorBuffers& descriptorBuffersOf(Follower& follower, const Field& args) {
  return follower.descriptorBuffers[&follower.deviceOf(args)];
}

std::string bytesInHex(const Field& field) {
  const std::string_view digits = field.text();
  std::string bytes(digits.size() / 2, '\0');
  for (std::size_t index = 0; index < digits.size(); index += 2) {
    const std::string_view pair = digits.substr(index, 2);
    unsigned char value = 0;
    if (pair.size() != 2 || std::from_chars(pair.data(), std::to_address(pair.end()), value, 16).ptr !=
                                std::to_address(pair.end()))
      throw Malformed("expected pairs of hexadecimal digits for the bytes of descriptors");
    bytes[index / 2] = static_cast<char>(value);
  }
  return bytes;
}

/// From a VkDescriptorDataEXT.
Descriptor descriptorIn(Follower& follower, const Device& device, std::uint64_t type, const Field& data) {
  using Kind = DescriptorKind;
  const auto ofImage = [&](std::string_view member, Kind kind) -> Descriptor {
    const Field info = data[member];
    if (!info.given() || info["imageView"].handle() == 0) return {};
    return {follower.imageViews[info["imageView"]], kind,
            info["imageLayout"].layoutIfKnown().value_or(Layout::Undefined)};
  };
  const auto ofBuffer = [&](std::string_view member, Kind kind) -> Descriptor {
    const Field info = data[member];
    if (!info.given() || info["address"].number() == 0) return {};
    return {follower.addressesOf(device).at(info["address"].number(), info["range"].size()), kind};
  };
  if (type == VK_DESCRIPTOR_TYPE_SAMPLER) return {};
  if (!data.given() || !data.json().starts_with('{'))
    throw Uncovered("a descriptor whose resource the trace does not give");
  switch (type) {
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER: return ofImage("pCombinedImageSampler", Kind::Sampled);
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE: return ofImage("pSampledImage", Kind::Sampled);
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE: return ofImage("pStorageImage", Kind::Storage);
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT: return ofImage("pInputAttachmentImage", Kind::InputAttachment);
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER: return ofBuffer("pUniformTexelBuffer", Kind::Sampled);
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return ofBuffer("pStorageTexelBuffer", Kind::Storage);
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER: return ofBuffer("pUniformBuffer", Kind::Uniform);
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER: return ofBuffer("pStorageBuffer", Kind::Storage);
    case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR: {
      const std::uint64_t address = data["accelerationStructure"].number();
      if (address == 0) return {};
      return {follower.structures.at(follower.structuresByAddress[address]).view,
              Kind::AccelerationStructure};
    }
    default: throw Uncovered("this type of descriptor in a descriptor buffer");
  }
}

void getDescriptor(Follower& follower, const Field& args) {
  const Field info = args["pDescriptorInfo"];
  const std::uint64_t type = info["type"].constant(~0ULL);
  const Descriptor descriptor = descriptorIn(follower, follower.deviceOf(args), type, info["data"]);
  // Another tool's trace may give the pointer, and not the bytes.
  const bool hasBytes = follower.facts.isCapture && args["pDescriptor"].given();
  const std::string bytes = hasBytes ? bytesInHex(args["pDescriptor"]) : "";
  descriptorBuffersOf(follower, args)
      .addDescriptor(type, args["dataSize"].given() ? args["dataSize"].size() : 0, bytes, descriptor);
}

void bindDescriptorBuffers(Follower& follower, CommandBuffer& buffer, const Field& args) {
  buffer.descriptorBuffers.clear();
  for (const Field& info : args.list("pBindingInfos", "bufferCount"))
    buffer.descriptorBuffers.push_back(
        follower.addressesOf(*buffer.device).at(info["address"].number(), largestSize));
}

void setBufferOffsets(Follower& follower, CommandBuffer& buffer, const Field& info) {
  const PipelineLayout& layout = follower.pipelineLayouts[info["layout"]];
  const std::vector<Field> indices = info.list("pBufferIndices", "setCount");
  const std::vector<Field> offsets = info.list("pOffsets", "setCount");
  for (std::size_t index = 0; index < std::min(indices.size(), offsets.size()); ++index) {
    const std::uint64_t number = info["firstSet"].uint32() + index;
    if (indices[index].uint32() >= buffer.descriptorBuffers.size())
      throw Uncovered("an offset in a descriptor buffer that is not bound");
    if (number >= layout.size() || !layout[number])
      throw Uncovered("a descriptor buffer's offset for a set that its layout does not have");
    View place = buffer.descriptorBuffers[indices[index].uint32()];
    place.part.elements.begin += offsets[index].size();
    const auto set = std::make_shared<BufferSet>(BufferSet{std::move(place), layout[number]});
    const std::uint32_t own = buffer.indexIn(buffer.recording->sets, set->contents);
    buffer.bufferSets.emplace(own, set);
    for (const BindPoint point : bindPointsOf(info)) {
      slotOf(buffer.at(point), number) = {own};
      buffer.at(point).pushedWith.erase(number);
    }
  }
}

void bindEmbeddedSamplers(Follower& /*follower*/, CommandBuffer& buffer, const Field& info) {
  for (const BindPoint point : bindPointsOf(info)) slotOf(buffer.at(point), info["set"].uint32()) = {};
}

BufferSet* bufferSetOf(const CommandBuffer& buffer, const Bound& bound, const BindingUse& use) {
  if (use.set >= bound.sets.size()) return nullptr;
  const auto found = buffer.bufferSets.find(bound.sets[use.set].set);
  return found != buffer.bufferSets.end() && found->second->layout->bindings.contains(use.binding)
             ? found->second.get()
             : nullptr;
}

BindingUse asGuess(BindingUse use, std::uint32_t binding) {
  use.binding = binding;
  use.isArray = true;
  use.element.reset();
  use.pick = Guess::Descriptor;
  return use;
}

}  // namespace

std::vector<BindingUse> throughDescriptorBuffers(Follower& follower, const CommandBuffer& buffer,
                                                 const Bound& bound, const std::vector<BindingUse>& uses) {
  using Role = BufferSet::Role;
  std::vector<BindingUse> result;
  for (BindingUse use : uses) {
    if (BufferSet* set = bufferSetOf(buffer, bound, use)) {
      result.push_back(asGuess(use, set->numberOf(use.binding, Role::Guessed)));
      use.binding = set->numberOf(use.binding, Role::Known);
    } else if (use.set < bound.sets.size() && buffer.bufferSets.contains(bound.sets[use.set].set)) {
      follower.notModelled("a shader that uses a binding which its descriptor buffer's layout does not have");
      continue;
    }
    result.push_back(std::move(use));
  }
  if (!bound.pipeline) return result;
  // [vkCmdSetDescriptorBufferOffsetsEXT] Any descriptor that a shader names may be read, used or not.
  for (const BindingUse& named : bound.pipeline->descriptors) {
    BufferSet* set = bufferSetOf(buffer, bound, named);
    if (set == nullptr) continue;
    const BindingUse read{.set = named.set,
                          .binding = set->numberOf(named.binding, Role::Read),
                          .stage = named.stage,
                          .writes = false,
                          .isArray = named.isArray,
                          .assumed = named.assumed,
                          .readType = access_type::descriptorBufferRead,
                          .variable = named.variable};
    result.push_back(read);
    result.push_back(asGuess(read, set->numberOf(named.binding, Role::GuessedRead)));
  }
  return result;
}

Run submittedRun(Follower& follower, const CommandBuffer& buffer) {
  const auto found = follower.descriptorBuffers.find(buffer.device);
  if (found == follower.descriptorBuffers.end() && buffer.bufferSets.empty() && buffer.executedSets.empty())
    return runOf(buffer.recording, follower.place.index);
  DescriptorBuffers& state = follower.descriptorBuffers[buffer.device];
  const auto fill = [&](BufferSet& set) {
    follower.assume(
        "A descriptor buffer holds only descriptors that were made before the work was submitted, "
        "and neither the host nor later work changes one before the work has used it.");
    if (!state.fill(set))
      follower.notModelled("a descriptor buffer whose descriptors the trace does not make");
  };
  while (true) {
    for (const auto& [index, set] : buffer.bufferSets) fill(*set);
    for (const std::shared_ptr<BufferSet>& set : buffer.executedSets) fill(*set);
    Run run = runOf(buffer.recording, follower.place.index);
    if (!state.forgetWrittenBy(run)) return run;
  }
}

void followDescriptorBytes(Follower& follower, const Field& entry) {
  const auto* buffer = follower.buffers.find(entry["buffer"].handle());
  if (buffer == nullptr) return;
  DescriptorBuffers& state = descriptorBuffersOf(follower, entry);
  state.see(*buffer, {entry["offset"].size(), entry["offset"].size() + entry["size"].size()});
  for (const Field& run : entry["runs"].elements())
    state.change(**buffer, run["offset"].size(), bytesInHex(run["bytes"]));
}

void addDescriptorBufferHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkGetDescriptor"] = getDescriptor;
  calls["vkGetDescriptorSetLayoutSize"] = [](Follower& follower, const Field& args) {
    descriptorBuffersOf(follower, args)
        .setSize(follower.setLayouts[args["layout"]], args["pLayoutSizeInBytes"].size());
  };
  calls["vkGetDescriptorSetLayoutBindingOffset"] = [](Follower& follower, const Field& args) {
    descriptorBuffersOf(follower, args)
        .setOffset(follower.setLayouts[args["layout"]], args["binding"].uint32(), args["pOffset"].size());
  };
  auto& commands = handlers.commands;
  commands["vkCmdBindDescriptorBuffers"] = bindDescriptorBuffers;
  commands["vkCmdSetDescriptorBufferOffsets"] = setBufferOffsets;
  commands["vkCmdSetDescriptorBufferOffsets2"] = [](Follower& follower, CommandBuffer& buffer,
                                                    const Field& args) {
    setBufferOffsets(follower, buffer, args["pSetDescriptorBufferOffsetsInfo"]);
  };
  commands["vkCmdBindDescriptorBufferEmbeddedSamplers"] = bindEmbeddedSamplers;
  commands["vkCmdBindDescriptorBufferEmbeddedSamplers2"] = [](Follower& follower, CommandBuffer& buffer,
                                                              const Field& args) {
    bindEmbeddedSamplers(follower, buffer, args["pBindDescriptorBufferEmbeddedSamplersInfo"]);
  };
}

}  // namespace passproof::trace
