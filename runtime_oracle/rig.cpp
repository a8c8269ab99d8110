#include "runtime_oracle/rig.hpp"

#include <fmt/format.h>

#include <bit>
#include <cmath>
#include <numeric>

#include "model/vulkan/names.hpp"
#include "runtime_oracle/regions.hpp"

namespace passproof::oracle {
namespace {

constexpr std::int64_t defaultBufferSize = 1 << 16;
constexpr std::int64_t mostBytes = std::int64_t{1} << 29;
constexpr std::uint32_t everyByte = 0x01010101;
constexpr float tagRange = 255;

/// The formats that can hold a tag and blend it exactly, the scenario's own first.
std::vector<VkFormat> candidatesFor(Format given, bool plainBytes, bool storage) {
  const auto own = static_cast<VkFormat>(given);
  const AspectMask aspects = aspectsOf(given);
  if (aspects == aspect::depth) return {own, VK_FORMAT_D32_SFLOAT, VK_FORMAT_D16_UNORM};
  if (aspects != aspect::color) return {own, VK_FORMAT_D32_SFLOAT_S8_UINT, VK_FORMAT_D24_UNORM_S8_UINT};
  const bool wide = own == VK_FORMAT_R16G16B16A16_SFLOAT || own == VK_FORMAT_R32G32B32A32_SFLOAT ||
                    own == VK_FORMAT_R16G16B16A16_UNORM;
  if (!storage && (own == VK_FORMAT_B8G8R8A8_UNORM || (wide && !plainBytes)))
    return {own, VK_FORMAT_R8G8B8A8_UNORM};
  return {VK_FORMAT_R8G8B8A8_UNORM};
}

bool usesFeedbackLoopLayout(const Plan& plan) {
  const auto isIt = [](Layout layout) { return layout == Layout::AttachmentFeedbackLoop; };
  return std::ranges::any_of(plan.execution.operations, isIt, &Operation::newLayout) ||
         std::ranges::any_of(plan.scenario.images, [&](const Image& image) {
           return isIt(image.layout.colorOrDepth) || isIt(image.layout.stencil);
         });
}

/// The scenario can shrink by a factor of this and keep its shape, with two columns to spare.
std::int64_t commonUnitOf(const Plan& plan) {
  std::int64_t unit = 0;
  const auto add = [&](Rect rect) {
    for (const std::int64_t edge : {rect.x.begin, rect.x.end, rect.y.begin, rect.y.end})
      unit = edge == Interval{}.end ? unit : std::gcd(unit, edge);
  };
  for (const Image& image : plan.scenario.images) add(image.extentOf(image.mipLevels - 1));
  for (const Instance& instance : plan.execution.instances) add(instance.renderArea);
  for (const Access& access : plan.execution.accesses) add(access.area);
  return unit % 2 == 0 && unit != 0 ? unit / 2 : 1;
}

bool isCopied(const Access& access) { return access.stage.any(stage::copy | stage::presentationEngine); }

std::uint32_t decode(std::span<const std::uint32_t> plane, std::size_t index, Encoding encoding) {
  const auto ofDepth = [](float depth) {
    return depth >= 0 && depth <= 1 ? narrow(std::lround(depth * tagRange)) * everyByte : 0;
  };
  switch (encoding) {
    case Encoding::Color: break;
    case Encoding::Depth16:
      return ofDepth(static_cast<float>(plane[index / 2] >> index % 2 * 16 & 0xffffU) / 0xffff);
    case Encoding::Depth24: return ofDepth(static_cast<float>(plane[index] & 0xffffffU) / 0xffffff);
    case Encoding::Depth32: return ofDepth(std::bit_cast<float>(plane[index]));
    case Encoding::Stencil: return (plane[index / 4] >> index % 4 * 8 & 0xffU) * everyByte;
  }
  return plane[index];
}

}  // namespace

Encoding encodingOf(VkFormat format, AspectMask one) {
  if (one != aspect::depth) return one == aspect::color ? Encoding::Color : Encoding::Stencil;
  if (format == VK_FORMAT_D16_UNORM || format == VK_FORMAT_D16_UNORM_S8_UINT) return Encoding::Depth16;
  return format == VK_FORMAT_D32_SFLOAT || format == VK_FORMAT_D32_SFLOAT_S8_UINT ? Encoding::Depth32
                                                                                  : Encoding::Depth24;
}

std::uint32_t encode(Tag tag, Encoding encoding) {
  // Repeating the byte gives the same fraction in every normalized format.
  return encoding == Encoding::Depth32 ? std::bit_cast<std::uint32_t>(static_cast<float>(tag) / tagRange)
                                       : tag * everyByte;
}

VkClearValue clearValueOf(Tag tag, AspectMask aspects) {
  const float value = static_cast<float>(tag) / tagRange;
  if (aspects == aspect::color) return {.color = {{value, value, value, value}}};
  return {.depthStencil = {value, tag}};
}

VkRect2D toVulkan(Rect rect) {
  return {{static_cast<std::int32_t>(rect.x.begin), static_cast<std::int32_t>(rect.y.begin)},
          {narrow(rect.x.size()), narrow(rect.y.size())}};
}

VkImageSubresourceRange rangeOf(const Location& location) {
  return {narrow(location.aspects.bits), narrow(location.mipLevels.begin), narrow(location.mipLevels.size()),
          narrow(location.elements.begin), narrow(location.elements.size())};
}

std::string debugName(ResourceId id) { return fmt::format("resource#{}#", id.index); }

Owner::~Owner() {
  device_.vk.QueueWaitIdle(device_.queue);
  for (; !cleanups_.empty(); cleanups_.pop_back()) cleanups_.back()();
}

Rig::Rig(Device& on, const Plan& of, std::uint32_t side)
    : device(on), plan(of), owner_(on), objects_(of.resourceCount()) {
  for (const Image& image : plan.scenario.images)
    plane = {std::max(plane.width, image.width), std::max(plane.height, image.height)};
  const std::uint32_t longest = std::max(plane.width, plane.height);
  scale_ = std::max(1U, side / longest);
  const std::int64_t unit = commonUnitOf(plan);
  while (unit % (2 * divisor_) == 0 && longest / (2 * divisor_) >= side) divisor_ *= 2;
  plane = {std::max(wordsPerColumn, narrow(lengthOf(plane.width))),
           std::max(wordsPerColumn, narrow(lengthOf(plane.height)))};
  need(plane.width <= device.limits().maxFramebufferWidth &&
           plane.height <= device.limits().maxFramebufferHeight,
       fmt::format("framebuffers of {} by {}", plane.width, plane.height));

  std::map<std::uint32_t, std::vector<Object*>> memories;
  std::set<std::uint32_t> mapped;
  for (const Access& access : plan.execution.accesses) {
    if (access.stage == stage::host && plan.execution.resources[access.location.resource].buffer)
      mapped.insert(plan.memoryOf(access.location.resource));
  }
  for (ResourceId id; id.index < objects_.size(); ++id.index) {
    const Resource& resource = plan.resourceOf(id);
    if (resource.image) {
      addImage(id, plan.scenario.images[*resource.image]);
    } else {
      // An event's state gets a buffer that nothing touches.
      const auto size = resource.buffer ? plan.scenario.buffers[*resource.buffer].size : std::nullopt;
      objects_[id.index] = unboundBuffer(size.value_or(defaultBufferSize));
      name(VK_OBJECT_TYPE_BUFFER, objects_[id.index].buffer, id);
    }
    memories[plan.memoryOf(id)].push_back(&objects_[id.index]);
  }
  const Object* shifted = aliasToShift();
  for (const auto& [memory, sharing] : memories) bind(sharing, mapped.contains(memory), shifted);
  addProbes();
}

/// Two like images at one offset agree on where each pixel lies, which would make BY_REGION enough.
const Object* Rig::aliasToShift() {
  if (plan.race == nullptr || !partsRegions(*plan.race)) return nullptr;
  const ResourceId first = plan.race->pairs.front().firstCell.resource;
  const ResourceId second = plan.race->pairs.front().secondCell.resource;
  if (first == second || (*this)[first].image == VK_NULL_HANDLE || (*this)[second].image == VK_NULL_HANDLE)
    return nullptr;
  standIns.insert(fmt::format(R"("{}" starts further into the memory that they share than "{}")",
                              plan.resourceOf(second).name, plan.resourceOf(first).name));
  return &(*this)[second];
}

void Rig::addImage(ResourceId id, const Image& image) {
  const AspectMask aspects = aspectsOf(image.format);
  bool storage = false;
  bool asStorage = false;
  bool plainBytes = false;
  for (const Access& access : plan.execution.accesses) {
    // An image and its resolve target must keep one format, so a stand-in for one is a stand-in for all.
    const std::optional<ImageIndex> other = plan.execution.resources[access.location.resource].image;
    if (!other || plan.scenario.images[*other].format != image.format) continue;
    const bool stores = aspects == aspect::color &&
                        access.type.any(access_type::shaderStorageRead | access_type::shaderStorageWrite);
    storage |= stores && other == plan.resourceOf(id).image;
    asStorage |= stores;
    plainBytes |= isCopied(access) || access.stage == stage::resolve;
  }
  VkImageCreateInfo info{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                         .imageType = VK_IMAGE_TYPE_2D,
                         .extent = {narrow(lengthOf(image.width)), narrow(lengthOf(image.height)), 1},
                         .mipLevels = image.mipLevels,
                         .arrayLayers = image.arrayLayers,
                         .samples = static_cast<VkSampleCountFlagBits>(image.samples),
                         .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                  VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT};
  info.usage |= aspects == aspect::color ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT
                                         : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
  if (storage) info.usage |= VK_IMAGE_USAGE_STORAGE_BIT;
  if (image.is3D) {
    need(device.features.viewsOfSlices, "sampler2DViewOf3D");
    info.flags = VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT | VK_IMAGE_CREATE_2D_VIEW_COMPATIBLE_BIT_EXT;
    info.imageType = VK_IMAGE_TYPE_3D;
    info.extent.depth = image.depth;
  }
  if (device.features.feedbackLoopLayout && usesFeedbackLoopLayout(plan))
    info.usage |= VK_IMAGE_USAGE_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT;
  if (id.index >= plan.execution.resources.size()) {
    info.samples = VK_SAMPLE_COUNT_4_BIT;
    info.usage &= ~narrow(+VK_IMAGE_USAGE_STORAGE_BIT);
    standIns.insert(
        fmt::format("an image with 4 samples stands in for the implicit one of \"{}\"", image.name));
  } else if ((device.limits().framebufferColorSampleCounts & device.limits().framebufferDepthSampleCounts &
              image.samples) == 0) {
    info.samples = VK_SAMPLE_COUNT_4_BIT;
    standIns.insert(fmt::format("4 samples stand in for {}", image.samples));
  }
  for (const VkFormat format : candidatesFor(image.format, plainBytes, asStorage)) {
    VkFormatProperties features;
    device.vk.GetPhysicalDeviceFormatProperties(device.adapter.handle, format, &features);
    VkImageFormatProperties most;
    if ((aspects == aspect::color &&
         (features.optimalTilingFeatures & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT) == 0) ||
        device.vk.GetPhysicalDeviceImageFormatProperties(device.adapter.handle, format, info.imageType,
                                                         info.tiling, info.usage, info.flags,
                                                         &most) != VK_SUCCESS ||
        (most.sampleCounts & info.samples) == 0 || most.maxArrayLayers < info.arrayLayers ||
        most.maxMipLevels < info.mipLevels || most.maxExtent.width < info.extent.width ||
        most.maxExtent.height < info.extent.height || most.maxExtent.depth < info.extent.depth)
      continue;
    info.format = format;
    break;
  }
  need(info.format != VK_FORMAT_UNDEFINED,
       fmt::format("a format that can stand for image \"{}\"", image.name));
  if (image.mipLevels > narrow(std::bit_width(std::max(info.extent.width, info.extent.height))))
    throw CannotRun(fmt::format("image \"{}\" has more mip levels than its extent allows", image.name));
  const auto used = static_cast<Format>(info.format);
  if (used != image.format)
    standIns.insert(fmt::format("{} stands in for {}", nameOf(used), nameOf(image.format)));
  objects_[id.index] = {owner_.make(device.vk.CreateImage, device.vk.DestroyImage, info),
                        info.format,
                        aspectsOf(used),
                        info.samples,
                        {info.extent.width, info.extent.height},
                        image.is3D};
  name(VK_OBJECT_TYPE_IMAGE, objects_[id.index].image, id);
}

Object Rig::unboundBuffer(std::int64_t size) {
  if (size > mostBytes) throw CannotRun("it needs a buffer of more than 512 MiB");
  size = std::max<std::int64_t>(4, (size + 3) / 4 * 4);
  VkBufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                          .size = static_cast<VkDeviceSize>(size),
                          .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                                   VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                   VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
                                   VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT};
  if (device.features.conditionalRendering) info.usage |= VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT;
  if (device.features.transformFeedback) {
    info.usage |= VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT |
                  VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT;
  }
  return {.buffer = owner_.make(device.vk.CreateBuffer, device.vk.DestroyBuffer, info), .size = size};
}

void Rig::bind(const std::vector<Object*>& sharing, bool hostVisible, const Object* shifted) {
  const Functions& vk = device.vk;
  VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO};
  std::uint32_t types = ~0U;
  VkDeviceSize shift = 0;
  for (const Object* object : sharing) {
    VkMemoryRequirements needs;
    if (object->image != VK_NULL_HANDLE) {
      vk.GetImageMemoryRequirements(device.handle, object->image, &needs);
    } else {
      vk.GetBufferMemoryRequirements(device.handle, object->buffer, &needs);
    }
    if (object == shifted) {
      // Half a row, if the image lies in rows.
      const VkDeviceSize rows = object->extent.height;
      const VkDeviceSize half = std::bit_floor(needs.size / rows) / 2;
      shift = std::max(half / needs.alignment, VkDeviceSize{1}) * needs.alignment;
      needs.size += shift;
    }
    info.allocationSize = std::max(info.allocationSize, needs.size);
    types &= needs.memoryTypeBits;
  }
  if (info.allocationSize > mostBytes) throw CannotRun("it needs an image of more than 512 MiB");
  info.memoryTypeIndex =
      hostVisible ? device.memoryType(
                        types, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT,
                        VK_MEMORY_PROPERTY_HOST_CACHED_BIT)
                  : device.memoryType(types, 0, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
  VkDeviceMemory memory = owner_.make(vk.AllocateMemory, vk.FreeMemory, info);
  void* address = nullptr;
  if (hostVisible) succeed(vk.MapMemory(device.handle, memory, 0, VK_WHOLE_SIZE, 0, &address), "vkMapMemory");
  for (Object* object : sharing) {
    succeed(object->image != VK_NULL_HANDLE
                ? vk.BindImageMemory(device.handle, object->image, memory, object == shifted ? shift : 0)
                : vk.BindBufferMemory(device.handle, object->buffer, memory, 0),
            "binding memory");
    if (hostVisible) object->mapped = {static_cast<std::uint32_t*>(address), narrow(object->size / 4)};
  }
}

Object Rig::hostBuffer(std::int64_t size) {
  Object object = unboundBuffer(size);
  bind({&object}, true);
  return object;
}

Object Rig::scratchImage(VkFormat format, VkExtent2D extent, VkSampleCountFlagBits samples) {
  const VkImageCreateInfo info{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                               .imageType = VK_IMAGE_TYPE_2D,
                               .format = format,
                               .extent = {extent.width, extent.height, 1},
                               .mipLevels = 1,
                               .arrayLayers = 1,
                               .samples = samples,
                               .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                        VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
  Object object{owner_.make(device.vk.CreateImage, device.vk.DestroyImage, info), format, aspect::color,
                samples, extent};
  bind({&object}, false);
  return object;
}

void Rig::name(VkObjectType type, const void* handle, ResourceId id) const {
  if (device.connection.layerVersion.empty()) return;
  const std::string text = debugName(id);
  const VkDebugUtilsObjectNameInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, nullptr, type,
                                           std::bit_cast<std::uintptr_t>(handle), text.c_str()};
  device.vk.SetDebugUtilsObjectNameEXT(device.handle, &info);
}

void Rig::addProbes() {
  // Every plane then starts at an offset that any device can bind.
  plane.width = (plane.width + wordsPerColumn - 1) / wordsPerColumn * wordsPerColumn;
  for (const AccessId id : plan.made) {
    const Access& access = plan.execution.accesses[id];
    if (access.writes) continue;
    const Location& cell = plan[id].cell;
    probes.push_back(
        {id, cell, plan[id].sees,
         isCopied(access) ? encodingOf((*this)[cell.resource].format, cell.aspects) : Encoding::Color});
  }
  for (const auto& [cell, defined] : plan.finalCells) probes.push_back({std::nullopt, cell, defined});
  probeBuffer = hostBuffer(std::int64_t{planeSize()} * countOf(probes) * 4);
}

VkImageView Rig::view(const Location& location) {
  for (const auto& [known, view] : views_) {
    if (known == location) return view;
  }
  const Object& object = (*this)[location.resource];
  const VkImageViewCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
      .image = object.image,
      .viewType = location.elements.size() > 1 ? VK_IMAGE_VIEW_TYPE_2D_ARRAY : VK_IMAGE_VIEW_TYPE_2D,
      .format = object.format,
      .subresourceRange = rangeOf(location)};
  views_.emplace_back(location, owner_.make(device.vk.CreateImageView, device.vk.DestroyImageView, info));
  name(VK_OBJECT_TYPE_IMAGE_VIEW, views_.back().second, location.resource);
  return views_.back().second;
}

VkImageLayout Rig::layout(Layout given, AspectMask aspects) const {
  switch (given) {
    // The stand-in for the presentation engine is a copy.
    case Layout::PresentSrc: return VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    case Layout::SharedPresent:
    case Layout::Preinitialized: return VK_IMAGE_LAYOUT_GENERAL;
    case Layout::RenderingLocalRead: need(device.features.localRead, "dynamicRenderingLocalRead"); break;
    case Layout::AttachmentFeedbackLoop:
      need(device.features.feedbackLoopLayout, "attachmentFeedbackLoopLayout");
      break;
    case Layout::DepthAttachment:
    case Layout::StencilAttachment:
      return aspects == aspect::stencil ? VK_IMAGE_LAYOUT_STENCIL_ATTACHMENT_OPTIMAL
                                        : VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL;
    case Layout::DepthReadOnly:
    case Layout::StencilReadOnly:
      return aspects == aspect::stencil ? VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL
                                        : VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL;
    case Layout::DepthReadOnlyStencilAttachment:
    case Layout::DepthAttachmentStencilReadOnly:
    case Layout::ReadOnly:
    case Layout::Attachment: break;
    default:
      if (given > Layout::Preinitialized)
        throw CannotRun("`confirm` does not use the layout " + nameOf(given));
  }
  return static_cast<VkImageLayout>(given);
}

Rect Rig::scaled(Rect rect) const {
  const auto along = [&](Interval interval, std::int64_t most) {
    return Interval{lengthOf(std::min(interval.begin, most * divisor_)),
                    lengthOf(std::min(interval.end, most * divisor_))} &
           Interval{0, most};
  };
  return {along(rect.x, plane.width), along(rect.y, plane.height)};
}

Rect Rig::extentOf(const Location& cell) const {
  const Object& object = (*this)[cell.resource];
  if (object.image == VK_NULL_HANDLE) return scaled({});
  return {{0, std::max(1U, object.extent.width >> cell.mipLevels.begin)},
          {0, std::max(1U, object.extent.height >> cell.mipLevels.begin)}};
}

Words Rig::wordsOf(const Location& cell) const {
  const std::int64_t first = (cell.elements.begin + 3) / 4;
  const std::int64_t end = std::min(cell.elements.end, (*this)[cell.resource].size) / 4;
  if (end <= first) throw CannotRun("`confirm` does not touch a buffer range that holds no whole word");
  return {narrow(first),
          narrow(std::min<std::int64_t>(end - first, std::int64_t{plane.width} * wordsPerColumn))};
}

std::uint32_t Rig::probeOf(AccessId read) const {
  return narrow(std::ranges::find(probes, read, &Probe::read) - probes.begin());
}

Snapshot Rig::snapshot() const {
  Snapshot words(probeBuffer.mapped.begin(), probeBuffer.mapped.end());
  for (std::size_t probe = 0; probe < probes.size(); ++probe) {
    if (probes[probe].encoding == Encoding::Color) continue;
    const auto raw = probeBuffer.mapped.subspan(probe * planeSize());
    for (std::size_t index = 0; index < planeSize(); ++index)
      words[probe * planeSize() + index] = decode(raw, index, probes[probe].encoding);
  }
  return words;
}

}  // namespace passproof::oracle
