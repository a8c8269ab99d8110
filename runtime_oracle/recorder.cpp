#include "runtime_oracle/recorder.hpp"

#include <fmt/format.h>

#include <ranges>
#include <utility>

#include "model/vulkan/names.hpp"

namespace passproof::oracle {
namespace {

constexpr VkAccessFlags2 allAccesses = VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT;

VkImageSubresourceLayers layersOf(const Location& cell) {
  return {narrow(cell.aspects.bits), narrow(cell.mipLevels.begin), narrow(cell.elements.begin), 1};
}

bool suits(Layout layout, const Access& access, AspectMask one) {
  if (layout == Layout::General || layout == Layout::SharedPresent || layout == Layout::Preinitialized)
    return true;
  const bool source = layout == Layout::TransferSrc || layout == Layout::PresentSrc;
  if (access.role == Role::Presentation || access.type == access_type::transferRead) return source;
  if (access.type == access_type::transferWrite) return layout == Layout::TransferDst;
  if (access.stage == stage::colorAttachmentOutput)
    return canonicalLayout(layout, one) == canonicalLayout(Layout::ColorAttachment, one);
  if (access.type != access_type::shaderSampledRead) return layout == Layout::RenderingLocalRead;
  return layout == Layout::AttachmentFeedbackLoop || (isReadOnly(layout, one) && !source);
}

/// An image that is acquired before any other use comes from the presentation engine, in its layout. The
/// scenario's own layout is then that of another image of the swapchain.
Layout firstLayoutOf(const Plan& plan, ResourceId id, Layout given) {
  const auto first = std::ranges::find(plan.execution.accesses, id,
                                       [](const Access& access) { return access.location.resource; });
  const bool isPresented = plan.race != nullptr && first != plan.execution.accesses.end() &&
                           plan.execution.operations[first->operation].kind == Operation::Kind::Acquire;
  return isPresented && !suits(given, *first, aspect::color) ? Layout::PresentSrc : given;
}

}  // namespace

Recorder::Recorder(Rig& of, Style style)
    : rig(of),
      vk_(of.device.vk),
      plan_(of.plan),
      style_(style),
      owner_(of.device),
      commandPool_(owner_.make(vk_.CreateCommandPool, vk_.DestroyCommandPool,
                               VkCommandPoolCreateInfo{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0,
                                                       of.device.adapter.queueFamily})) {
  rig.device.connection.activity = {};
  setUp_ = begin();
  batches_.push_back({begin()});
  for (ResourceId id; id.index < plan_.resourceCount(); ++id.index) {
    const Object& object = rig[id];
    fullBarrier(setUp_);
    if (object.image == VK_NULL_HANDLE) {
      vk_.CmdFillBuffer(setUp_, object.buffer, 0, VK_WHOLE_SIZE, encode(initialTag, Encoding::Color));
      continue;
    }
    const Image& image = plan_.scenario.images[*plan_.resourceOf(id).image];
    Location whole{id, object.aspects, {0, image.mipLevels}, {0, image.layers()}};
    transition(setUp_, object, whole, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    fill(setUp_, object, whole, VK_IMAGE_LAYOUT_GENERAL, initialTag);
    for (const AspectMask one : object.aspects.each()) {
      if (style_ == Style::Stepwise || image.layout.of(one) == Layout::Undefined) continue;
      whole.aspects = one;
      const Layout layout = firstLayoutOf(plan_, id, image.layout.of(one));
      transition(setUp_, object, whole, VK_IMAGE_LAYOUT_GENERAL, rig.layout(layout, one));
      noteLayout(whole, layout);
    }
  }
}

VkCommandBuffer Recorder::begin() {
  const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr,
                                         commandPool_, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
  VkCommandBuffer buffer = VK_NULL_HANDLE;
  succeed(vk_.AllocateCommandBuffers(rig.device.handle, &info, &buffer), "vkAllocateCommandBuffers");
  const VkCommandBufferBeginInfo start{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  succeed(vk_.BeginCommandBuffer(buffer, &start), "vkBeginCommandBuffer");
  return buffer;
}

void Recorder::cut(std::function<void()> between) {
  batches_.back().then = std::move(between);
  batches_.push_back({begin()});
}

VkSemaphore Recorder::signal(StageMask stages, bool goesFirst) {
  VkSemaphore semaphore = owner_.make(vk_.CreateSemaphore, vk_.DestroySemaphore,
                                      VkSemaphoreCreateInfo{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO});
  batches_.back().signal = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, semaphore, 0, stages.bits};
  if (goesFirst) std::ranges::rotate(batches_, batches_.end() - 1);
  batches_.push_back({begin()});
  return semaphore;
}

void Recorder::wait(VkSemaphore semaphore, StageMask stages) {
  cut();
  batches_.back().wait = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, semaphore, 0,
                          memoryBarrierOf(rig.device, {.dstStageMask = stages}).dstStageMask};
}

void Recorder::finish() {
  rig.device.connection.activity = {};
  cut([this] { succeed(vk_.QueueWaitIdle(rig.device.queue), "vkQueueWaitIdle"); });
  fullBarrier();
  for (const auto& record : lastCommands_) record();
  for (std::uint32_t probe = 0; probe < rig.probes.size(); ++probe) {
    const Location& cell = rig.probes[probe].cell;
    if (rig.probes[probe].read) continue;
    if (layoutOf(cell) != Layout::General) {
      transition(commands(), rig[cell.resource], cell, rig.layout(layoutOf(cell), cell.aspects),
                 VK_IMAGE_LAYOUT_GENERAL);
      noteLayout(cell, Layout::General);
    }
    peek(probe, rig.extentOf(cell));
  }
  fullBarrier();
  fullBarrier(setUp_);
  succeed(vk_.EndCommandBuffer(setUp_), "vkEndCommandBuffer");
  for (const Batch& batch : batches_) succeed(vk_.EndCommandBuffer(batch.commands), "vkEndCommandBuffer");
}

Snapshot Recorder::run() {
  const auto submit = [&](const Batch& batch) {
    const VkCommandBufferSubmitInfo buffer{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                                           batch.commands};
    const VkSubmitInfo2 info{VK_STRUCTURE_TYPE_SUBMIT_INFO_2,        nullptr, 0,       batch.wait ? 1U : 0,
                             batch.wait ? &*batch.wait : nullptr,    1,       &buffer, batch.signal ? 1U : 0,
                             batch.signal ? &*batch.signal : nullptr};
    succeed(vk_.QueueSubmit2(rig.device.queue, 1, &info, VK_NULL_HANDLE), "vkQueueSubmit2");
    if (batch.then) batch.then();
  };
  std::ranges::fill(rig.probeBuffer.mapped, 0);
  submit({setUp_});
  succeed(vk_.QueueWaitIdle(rig.device.queue), "vkQueueWaitIdle");
  if (style_ == Style::Native) rig.device.connection.activity = {Activity::Kind::Submitting};
  for (const Batch& batch : batches_) submit(batch);
  rig.device.connection.activity = {};
  succeed(vk_.QueueWaitIdle(rig.device.queue), "vkQueueWaitIdle");
  return rig.snapshot();
}

void Recorder::fullBarrier(VkCommandBuffer into) const {
  const VkMemoryBarrier2 barrier{
      VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,      nullptr,    stage::allCommands.bits, allAccesses,
      (stage::allCommands | stage::host).bits, allAccesses};
  const VkDependencyInfo info{VK_STRUCTURE_TYPE_DEPENDENCY_INFO, nullptr, 0, 1, &barrier};
  vk_.CmdPipelineBarrier2(into, &info);
}

void Recorder::transition(VkCommandBuffer into, const Object& image, const Location& location,
                          VkImageLayout from, VkImageLayout to) const {
  const VkImageMemoryBarrier2 barrier{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2,
                                      nullptr,
                                      stage::allCommands.bits,
                                      allAccesses,
                                      stage::allCommands.bits,
                                      allAccesses,
                                      from,
                                      to,
                                      VK_QUEUE_FAMILY_IGNORED,
                                      VK_QUEUE_FAMILY_IGNORED,
                                      image.image,
                                      subresourcesOf(image, location)};
  const VkDependencyInfo info{.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                              .imageMemoryBarrierCount = 1,
                              .pImageMemoryBarriers = &barrier};
  vk_.CmdPipelineBarrier2(into, &info);
}

void Recorder::discard(const Location& location) const {
  transition(commands(), rig[location.resource], location, VK_IMAGE_LAYOUT_UNDEFINED,
             VK_IMAGE_LAYOUT_GENERAL);
}

void Recorder::fill(VkCommandBuffer into, const Object& image, const Location& location, VkImageLayout layout,
                    Tag tag) const {
  const VkClearValue value = clearValueOf(tag, image.aspects);
  const VkImageSubresourceRange range = subresourcesOf(image, location);
  if (image.aspects == aspect::color) {
    vk_.CmdClearColorImage(into, image.image, layout, &value.color, 1, &range);
  } else {
    vk_.CmdClearDepthStencilImage(into, image.image, layout, &value.depthStencil, 1, &range);
  }
}

VkImageSubresourceRange Recorder::subresourcesOf(const Object& image, Location location) {
  if (image.is3D) location.elements = Interval::only(0);
  return rangeOf(location);
}

void Recorder::noteLayout(Location location, Layout layout) {
  if (rig[location.resource].is3D) location.elements = {};
  layouts_.emplace_back(location, layout);
}

Layout Recorder::layoutOf(const Location& cell) const {
  for (const auto& [location, layout] : layouts_ | std::views::reverse) {
    if (location.contains(cell) && layout != Layout::Undefined) return layout;
  }
  return Layout::General;
}

VkImageLayout Recorder::layoutFor(AccessId id) const {
  const Location& cell = plan_[id].cell;
  const Access& access = plan_.execution.accesses[id];
  const Layout layout = layoutOf(cell);
  if (!suits(layout, access, cell.aspects)) {
    throw CannotRun(fmt::format("image \"{}\" is in {}, which does not allow {}",
                                plan_.resourceOf(cell.resource).name, nameOf(layout),
                                access.role == Role::Presentation ? "presentation" : nameOf(access.type)));
  }
  return rig.layout(layout, cell.aspects);
}

void Recorder::beginPass(Canvas& canvas, Rect area, std::uint32_t layers, const std::vector<Tag>& clears) {
  canvas.handle = renderPassFor(rig, *canvas.pass, canvas.attachments);
  std::vector<VkImageView> views;
  std::vector<VkClearValue> values;
  Rect size = rig.scaled({});
  for (const Location& attachment : canvas.attachments) {
    values.push_back(clearValueOf(clears.empty() ? 0 : clears[views.size()], attachment.aspects));
    views.push_back(rig.view(attachment));
    size = size & rig.extentOf(attachment);
  }
  const VkFramebufferCreateInfo framebuffer{VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                            nullptr,
                                            0,
                                            canvas.handle,
                                            countOf(views),
                                            views.data(),
                                            narrow(size.x.end),
                                            narrow(size.y.end),
                                            layers};
  const VkRenderPassBeginInfo info{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                   nullptr,
                                   canvas.handle,
                                   owner_.make(vk_.CreateFramebuffer, vk_.DestroyFramebuffer, framebuffer),
                                   toVulkan(area),
                                   countOf(values),
                                   values.data()};
  vk_.CmdBeginRenderPass(commands(), &info, VK_SUBPASS_CONTENTS_INLINE);
}

void Recorder::command(AccessId id, Rect scissor) {
  const Access& access = plan_.execution.accesses[id];
  const Location& cell = plan_[id].cell;
  if (access.stage == stage::computeShader) {
    Work work;
    addOperand(work, nullptr, id);
    dispatch(work, rig.extentOf(cell));
  } else if (access.stage.any(stage::copy | stage::clear | stage::blit | stage::resolve | stage::host |
                              stage::presentationEngine)) {
    rig[cell.resource].image == VK_NULL_HANDLE ? transferOnBuffer(id) : transferOnImage(id);
  } else {
    renderOnce(id, scissor);
  }
}

void Recorder::renderOnce(AccessId id, Rect scissor) {
  const Access& access = plan_.execution.accesses[id];
  const Location& cell = plan_[id].cell;
  SmallPass small;
  small.canvas.area = rig.extentOf(cell);
  scissor = scissor & small.canvas.area;
  if (scissor.x.empty()) return;
  const bool asAttachment = access.stage == stage::colorAttachmentOutput;
  if (asAttachment) {
    small.subpass().colorAttachments = {small.attach(rig, cell, static_cast<Layout>(layoutFor(id)))};
    AttachmentDescription& attachment = small.pass.attachments.front();
    attachment.loadOp.colorOrDepth = access.writes ? LoadOp::Clear : LoadOp::Load;
    attachment.storeOp.colorOrDepth = access.writes ? StoreOp::Store : StoreOp::None;
  }
  beginPass(small.canvas, scissor, 1, {plan_[id].tag});
  if (!asAttachment) draw(small.canvas, {id}, scissor);
  vk_.CmdEndRenderPass(commands());
}

void Recorder::transferOnBuffer(AccessId id) {
  const Access& access = plan_.execution.accesses[id];
  const Object& object = rig[plan_[id].cell.resource];
  const Words words = rig.wordsOf(plan_[id].cell);
  const std::uint32_t value = encode(plan_[id].tag, Encoding::Color);
  if (access.stage == stage::host) {
    const std::span<std::uint32_t> range = object.mapped.subspan(words.first, words.count);
    cut([this, id, range, value, writes = access.writes] {
      if (style_ == Style::Stepwise) succeed(vk_.QueueWaitIdle(rig.device.queue), "vkQueueWaitIdle");
      if (writes) return static_cast<void>(std::ranges::fill(range, value));
      std::ranges::copy(range, rig.probeBuffer.mapped.subspan(offsetOf(rig.probeOf(id)) / 4).begin());
    });
  } else if (!access.writes) {
    peek(rig.probeOf(id), {});
  } else if (access.stage == stage::clear) {
    vk_.CmdFillBuffer(commands(), object.buffer, words.offset(), words.bytes(), value);
  } else {
    const Object source = rig.hostBuffer(std::int64_t{words.count} * 4);
    std::ranges::fill(source.mapped, value);
    const VkBufferCopy region{0, words.offset(), words.bytes()};
    vk_.CmdCopyBuffer(commands(), source.buffer, object.buffer, 1, &region);
  }
}

VkBufferImageCopy Recorder::copyOf(const Location& cell, VkDeviceSize offset) const {
  const VkExtent2D extent = toVulkan(rig.extentOf(cell)).extent;
  VkBufferImageCopy region{offset, rig.plane.width, 0, layersOf(cell), {}, {extent.width, extent.height, 1}};
  if (rig[cell.resource].is3D)
    region.imageOffset.z =
        static_cast<std::int32_t>(std::exchange(region.imageSubresource.baseArrayLayer, 0));
  return region;
}

void Recorder::transferOnImage(AccessId id) {
  const Access& access = plan_.execution.accesses[id];
  const Location& cell = plan_[id].cell;
  const Object& object = rig[cell.resource];
  const VkImageLayout layout = layoutFor(id);
  if (access.stage == stage::clear) {
    fill(commands(), object, cell, layout, plan_[id].tag);
  } else if (access.stage.any(stage::blit | stage::resolve)) {
    throughScratchImage(id, layout);
  } else if (access.writes) {
    const Object source = rig.hostBuffer(std::int64_t{rig.planeSize()} * 4);
    std::ranges::fill(source.mapped, encode(plan_[id].tag, encodingOf(object.format, cell.aspects)));
    const VkBufferImageCopy region = copyOf(cell, 0);
    vk_.CmdCopyBufferToImage(commands(), source.buffer, object.image, layout, 1, &region);
  } else {
    if (object.samples != VK_SAMPLE_COUNT_1_BIT) throw CannotRun("a multisampled image cannot be presented");
    const VkBufferImageCopy region = copyOf(cell, offsetOf(rig.probeOf(id)));
    vk_.CmdCopyImageToBuffer(commands(), object.image, layout, rig.probeBuffer.buffer, 1, &region);
  }
}

/// A blit or a resolve has an image at its other end.
void Recorder::throughScratchImage(AccessId id, VkImageLayout layout) {
  const Access& access = plan_.execution.accesses[id];
  const Location& cell = plan_[id].cell;
  const Object& object = rig[cell.resource];
  const bool resolves = access.stage == stage::resolve;
  const VkExtent2D extent = toVulkan(rig.extentOf(cell)).extent;
  const Object scratch =
      rig.scratchImage(resolves ? object.format : VK_FORMAT_R8G8B8A8_UNORM, extent,
                       resolves && access.writes ? VK_SAMPLE_COUNT_4_BIT : VK_SAMPLE_COUNT_1_BIT);
  const Location only{.elements = Interval::only(0)};
  transition(setUp_, scratch, only, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
  fill(setUp_, scratch, only, VK_IMAGE_LAYOUT_GENERAL, plan_[id].tag);
  struct End {
    VkImage image;
    VkImageLayout layout;
    VkImageSubresourceLayers layers;
  };
  End from{scratch.image, VK_IMAGE_LAYOUT_GENERAL, layersOf(only)};
  End to{object.image, layout, layersOf(cell)};
  if (!access.writes) {
    std::swap(from, to);
    VkBufferImageCopy region = copyOf(cell, offsetOf(rig.probeOf(id)));
    region.imageSubresource = to.layers;
    lastCommands_.emplace_back([this, to, region] {
      vk_.CmdCopyImageToBuffer(commands(), to.image, to.layout, rig.probeBuffer.buffer, 1, &region);
    });
  }
  if (resolves) {
    const VkImageResolve region{from.layers, {}, to.layers, {}, {extent.width, extent.height, 1}};
    vk_.CmdResolveImage(commands(), from.image, from.layout, to.image, to.layout, 1, &region);
  } else {
    const VkOffset3D corner{static_cast<std::int32_t>(extent.width), static_cast<std::int32_t>(extent.height),
                            1};
    const VkImageBlit region{from.layers, {{}, corner}, to.layers, {{}, corner}};
    vk_.CmdBlitImage(commands(), from.image, from.layout, to.image, to.layout, 1, &region, VK_FILTER_NEAREST);
  }
}

SmallPass::SmallPass() {
  pass.subpasses.emplace_back();
  canvas.pass = &pass;
}

AttachmentReference SmallPass::attach(const Rig& rig, Location location, Layout layout) {
  const Object& image = rig[location.resource];
  location.aspects = image.aspects;
  const auto index = narrow(std::ranges::find(canvas.attachments, location) - canvas.attachments.begin());
  if (index == canvas.attachments.size()) {
    canvas.attachments.push_back(location);
    AttachmentDescription& description = pass.attachments.emplace_back();
    description.format = static_cast<Format>(image.format);
    description.samples = image.samples;
    description.initialLayout = description.finalLayout = {layout, layout};
    if (rig.plan.isAliased(location.resource)) description.flags = mayAlias;
  }
  return {index, {layout, layout}};
}

}  // namespace passproof::oracle
