// Each case of the corpus, rebuilt as Vulkan's structures, must get from the library what its file gets.
#include "tests/support/corpus.hpp"

#include <catch2/catch.hpp>
#include <passproof/passproof.hpp>
#include <span>

namespace passproof::test {
namespace {

template <class To, class From>
To to(From value) {
  if constexpr (requires { value.bits; }) {
    return static_cast<To>(value.bits);
  } else {
    return static_cast<To>(value);
  }
}

std::uint32_t u32(auto value) { return to<std::uint32_t>(value); }
VkImageLayout vk(Layout layout) { return to<VkImageLayout>(layout); }

VkRect2D vk(const Rect& rect) {
  const auto length = [](Interval side) { return u32(std::min<std::int64_t>(side.size(), 1 << 30)); };
  return {{to<std::int32_t>(rect.x.begin), to<std::int32_t>(rect.y.begin)}, {length(rect.x), length(rect.y)}};
}

VkImageSubresourceRange vk(const ImageRange& range) {
  return {u32(range.aspects), u32(range.mipLevels.begin), u32(range.mipLevels.size()),
          u32(range.layers.begin), u32(range.layers.size())};
}

class Rebuilder {
 public:
  VkRenderPassCreateInfo2 pass(const RenderPass& pass) {
    VkRenderPassCreateInfo2 info{VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2,
                                 nullptr,
                                 u32(pass.flags),
                                 u32(pass.attachments.size()),
                                 each(pass.attachments),
                                 u32(pass.subpasses.size()),
                                 each(pass.subpasses),
                                 u32(pass.dependencies.size()),
                                 each(pass.dependencies),
                                 u32(pass.correlatedViewMasks.size()),
                                 pass.correlatedViewMasks.data()};
    if (const AttachmentReference& map = pass.fragmentDensityMapAttachment; map.used()) {
      chain(info, VkRenderPassFragmentDensityMapCreateInfoEXT{
                      VK_STRUCTURE_TYPE_RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO_EXT,
                      nullptr,
                      {map.attachment, vk(map.layout.colorOrDepth)}});
    }
    return info;
  }

  /// `pass` must need nothing of the second version.
  VkRenderPassCreateInfo firstVersion(const RenderPass& pass) {
    const VkRenderPassCreateInfo2 info = this->pass(pass);
    const auto references = [&](std::uint32_t count, const VkAttachmentReference2* items) {
      auto& list = *keep(std::vector<VkAttachmentReference>());
      for (const auto& one : std::span(items, items == nullptr ? 0 : count))
        list.push_back({one.attachment, one.layout});
      return list.data();
    };
    auto& attachments = *keep(std::vector<VkAttachmentDescription>());
    auto& subpasses = *keep(std::vector<VkSubpassDescription>());
    auto& dependencies = *keep(std::vector<VkSubpassDependency>());
    auto& masks = *keep(std::vector<std::uint32_t>());
    auto& offsets = *keep(std::vector<std::int32_t>());
    auto& aspects = *keep(std::vector<VkInputAttachmentAspectReference>());
    for (const auto& one : std::span(info.pAttachments, info.attachmentCount)) {
      attachments.push_back({one.flags, one.format, one.samples, one.loadOp, one.storeOp, one.stencilLoadOp,
                             one.stencilStoreOp, one.initialLayout, one.finalLayout});
    }
    for (const auto& one : std::span(info.pSubpasses, info.subpassCount)) {
      for (std::uint32_t input = 0; input < one.inputAttachmentCount; ++input)
        aspects.push_back({u32(subpasses.size()), input, one.pInputAttachments[input].aspectMask});
      subpasses.push_back({one.flags, one.pipelineBindPoint, one.inputAttachmentCount,
                           references(one.inputAttachmentCount, one.pInputAttachments),
                           one.colorAttachmentCount,
                           references(one.colorAttachmentCount, one.pColorAttachments),
                           references(one.colorAttachmentCount, one.pResolveAttachments),
                           references(1, one.pDepthStencilAttachment), one.preserveAttachmentCount,
                           one.pPreserveAttachments});
      masks.push_back(one.viewMask);
    }
    for (const SubpassDependency& one : pass.dependencies) {
      dependencies.push_back({one.srcSubpass, one.dstSubpass, u32(one.masks.srcStageMask),
                              u32(one.masks.dstStageMask), u32(one.masks.srcAccessMask),
                              u32(one.masks.dstAccessMask), u32(one.dependencyFlags)});
      offsets.push_back(one.viewOffset);
    }
    VkRenderPassCreateInfo first{VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                 info.pNext,
                                 info.flags,
                                 info.attachmentCount,
                                 attachments.data(),
                                 info.subpassCount,
                                 subpasses.data(),
                                 info.dependencyCount,
                                 dependencies.data()};
    chain(first, VkRenderPassMultiviewCreateInfo{VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO, nullptr,
                                                 info.subpassCount, masks.data(), info.dependencyCount,
                                                 offsets.data(), info.correlatedViewMaskCount,
                                                 info.pCorrelatedViewMasks});
    chain(first, VkRenderPassInputAttachmentAspectCreateInfo{
                     VK_STRUCTURE_TYPE_RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO, nullptr,
                     u32(aspects.size()), aspects.data()});
    return first;
  }

  const v1::Scenario& scenario(const Scenario& scenario) {
    for (const Image& one : scenario.images) {
      VkImageCreateInfo info{VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                             nullptr,
                             u32(one.flags),
                             one.is3D ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
                             to<VkFormat>(one.format),
                             {one.width, one.height, one.depth},
                             one.mipLevels,
                             one.arrayLayers,
                             to<VkSampleCountFlagBits>(one.samples)};
      info.initialLayout = vk(one.layout.colorOrDepth);
      images_.push_back(built_.createImage(one.name, info, storage(one)));
    }
    for (const Buffer& one : scenario.buffers) {
      const VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0,
                                    to<VkDeviceSize>(one.size.value_or(Interval{}.end))};
      buffers_.push_back(built_.createBuffer(one.name, info, storage(one)));
    }
    for (const Queue& one : scenario.queues)
      queues_.emplace(firstQueue << queues_.size(), built_.queue(one.name, one.family));
    for (ObjectIndex index = 0; index < scenario.objects.size(); ++index) {
      const SyncObject& one = scenario.objects[index];
      if (one.kind == SyncObject::Kind::Fence) {
        fences_[index] = built_.fence(one.name);
      } else if (one.kind == SyncObject::Kind::Event) {
        events_[index] = built_.event(one.name);
      } else {
        semaphores_[index] =
            one.perImage ? built_.semaphorePerImage(one.name) : built_.semaphore(one.name, one.perFrame);
      }
    }
    for (const RenderPass& one : scenario.renderPasses)
      passes_.push_back(built_.renderPass(one.name, pass(one)));
    for (const auto& [name, value] : scenario.device) built_.feature(name, value);
    for (std::span<const Command> rest = scenario.commands; !rest.empty(); rest = rest.subspan(1)) {
      queue_ = queues_[rest.front().queue];
      vulkanName_ = rest.front().vulkanName;
      if (!inSubmit_) beginList(rest);
      std::visit([&](const auto& action) { record(action); }, rest.front().action);
    }
    if (scenario.framesInFlight != 0) built_.framesInFlight(scenario.framesInFlight);
    return built_.repeat(scenario.repeat);
  }

 private:
  static v1::Storage storage(const auto& resource) {
    v1::Storage result{.memory = resource.memory, .perFrame = resource.perFrame};
    if (resource.placement) result.memoryOffset = resource.placement->begin;
    return result;
  }

  /// Opens the setup or the submission that the first of these commands stands in.
  void beginList(std::span<const Command> rest) {
    const Command& first = rest.front();
    first.inSetup ? built_.beginSetup() : built_.endSetup();
    const auto end =
        std::ranges::find_if(rest, [](const Command& one) { return one.as<Signal>() != nullptr; });
    inSubmit_ = end != rest.end() && first.origin.path.starts_with(end->origin.path);
    if (!inSubmit_) return;
    VkFence fence{};
    const auto infos = [&](std::span<const SyncOperation> operations) {
      std::vector<VkSemaphoreSubmitInfo> all;
      for (const SyncOperation& one : operations) {
        if (fences_.contains(one.object)) {
          fence = fences_[one.object];
        } else {
          all.push_back({VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, semaphores_.at(one.object),
                         one.value, one.stageMask.bits});
        }
      }
      return all;
    };
    const auto waits =
        infos(first.as<Wait>() != nullptr ? first.operations() : std::span<const SyncOperation>());
    const auto signals = infos(end->operations());
    built_.beginSubmit2(queue_,
                        {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, u32(waits.size()), waits.data(), 0,
                         nullptr, u32(signals.size()), signals.data()},
                        fence);
  }

  template <class Item>
  Item* keep(Item item) {
    const auto kept = std::make_shared<Item>(std::move(item));
    kept_.push_back(kept);
    return kept.get();
  }

  void chain(auto& owner, auto extension) {
    extension.pNext = const_cast<void*>(owner.pNext);
    owner.pNext = keep(extension);
  }

  VkAttachmentDescription2 convert(const AttachmentDescription& one) {
    VkAttachmentDescription2 result{VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2,
                                    nullptr,
                                    u32(one.flags),
                                    to<VkFormat>(one.format),
                                    to<VkSampleCountFlagBits>(one.samples),
                                    to<VkAttachmentLoadOp>(one.loadOp.colorOrDepth),
                                    to<VkAttachmentStoreOp>(one.storeOp.colorOrDepth),
                                    to<VkAttachmentLoadOp>(one.loadOp.stencil),
                                    to<VkAttachmentStoreOp>(one.storeOp.stencil),
                                    vk(one.initialLayout.colorOrDepth),
                                    vk(one.finalLayout.colorOrDepth)};
    chain(result, VkAttachmentDescriptionStencilLayout{
                      VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT, nullptr,
                      vk(one.initialLayout.stencil), vk(one.finalLayout.stencil)});
    return result;
  }

  VkAttachmentReference2 convert(const AttachmentReference& one) {
    VkAttachmentReference2 result{VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, nullptr, one.attachment,
                                  vk(one.layout.colorOrDepth), u32(one.aspectMask)};
    chain(result, VkAttachmentReferenceStencilLayout{VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_STENCIL_LAYOUT,
                                                     nullptr, vk(one.layout.stencil)});
    return result;
  }

  VkSubpassDependency2 convert(const SubpassDependency& one) {
    VkSubpassDependency2 result{VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2, nullptr, one.srcSubpass,
                                one.dstSubpass};
    result.dependencyFlags = u32(one.dependencyFlags);
    result.viewOffset = one.viewOffset;
    chain(result, withMasks<VkMemoryBarrier2>(VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, one.masks));
    return result;
  }

  VkSubpassDescription2 convert(const SubpassDescription& one) {
    auto& preserved = *keep(std::vector<std::uint32_t>());
    for (const AttachmentReference& reference : one.preserveAttachments)
      preserved.push_back(reference.attachment);
    VkSubpassDescription2 result{VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2,
                                 nullptr,
                                 u32(one.flags),
                                 VK_PIPELINE_BIND_POINT_GRAPHICS,
                                 one.viewMask,
                                 u32(one.inputAttachments.size()),
                                 each(one.inputAttachments),
                                 u32(one.colorAttachments.size()),
                                 each(one.colorAttachments),
                                 each(one.resolveAttachments),
                                 keep(convert(one.depthStencilAttachment)),
                                 u32(preserved.size()),
                                 preserved.data()};
    chain(result, VkSubpassDescriptionDepthStencilResolve{
                      VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE, nullptr,
                      to<VkResolveModeFlagBits>(one.depthStencilResolveMode.colorOrDepth),
                      to<VkResolveModeFlagBits>(one.depthStencilResolveMode.stencil),
                      keep(convert(one.depthStencilResolveAttachment))});
    chain(result,
          VkFragmentShadingRateAttachmentInfoKHR{VK_STRUCTURE_TYPE_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR,
                                                 nullptr,
                                                 keep(convert(one.fragmentShadingRateAttachment)),
                                                 {one.shadingRateTexelWidth, one.shadingRateTexelHeight}});
    chain(result, singleSampled(one.renderToSingleSampled));
    return result;
  }

  template <class Item>
  auto each(const std::vector<Item>& items) -> decltype(convert(items[0]))* {
    auto& list = *keep(std::vector<decltype(convert(items[0]))>());
    for (const Item& item : items) list.push_back(convert(item));
    return list.data();
  }

  static VkMultisampledRenderToSingleSampledInfoEXT singleSampled(std::optional<std::uint32_t> samples) {
    return {VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT, nullptr,
            u32(samples.has_value()), to<VkSampleCountFlagBits>(samples.value_or(1))};
  }

  template <class Structure>
  static Structure withMasks(VkStructureType type, const Masks& masks) {
    return {type,
            nullptr,
            masks.srcStageMask.bits,
            masks.srcAccessMask.bits,
            masks.dstStageMask.bits,
            masks.dstAccessMask.bits};
  }

  VkImageView view(const std::optional<ImageRange>& range) {
    return range ? built_.imageView(images_.at(range->image), vk(*range)) : VK_NULL_HANDLE;
  }

  void setBytes(auto& target, const BufferRange& range) {
    target.buffer = buffers_.at(range.buffer);
    target.offset = to<VkDeviceSize>(range.bytes.begin);
    target.size = to<VkDeviceSize>(range.bytes.size());
  }

  v1::Access access(const ResourceAccess& one) {
    v1::Access result{.stage = one.stages.bits,
                      .access = one.types.bits,
                      .atomic = one.atomic,
                      .ownRegion = one.ownRegion,
                      .area = area(one.area),
                      .guess = std::string(nameOf(one.guess)),
                      .outsideInterlock = one.outsideInterlock};
    if (one.bindingOffset) result.bindingOffset = to<VkDeviceSize>(*one.bindingOffset);
    if (const auto* image = std::get_if<ImageRange>(&one.resource)) result.imageView = view(*image);
    if (const auto* buffer = std::get_if<BufferRange>(&one.resource)) setBytes(result, *buffer);
    return result;
  }

  v1::Access commandAccess(const ResourceAccess& one) {
    v1::Access result = access(one);
    result.possible = one.possible;
    return result;
  }

  /// The reader puts the read of an indirect command's parameters last.
  static v1::Access takeParameters(std::vector<v1::Access>& accesses) {
    v1::Access parameters = accesses.back();
    accesses.pop_back();
    return parameters;
  }

  static std::vector<std::uint32_t> slotsExcept(std::uint32_t leftOut) {
    std::vector<std::uint32_t> slots;
    for (std::uint32_t slot = 0; leftOut != 0 && slot < 32; ++slot) {
      if (((leftOut >> slot) & 1U) == 0) slots.push_back(slot);
    }
    return slots;
  }

  VkRenderingAttachmentInfo attachment(const RenderingAttachment& one) {
    struct FeedbackLoopInfo {
      std::uint32_t sType;
      const void* pNext;
      VkBool32 feedbackLoopEnable;
    };
    VkRenderingAttachmentInfo result{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                     nullptr,
                                     view(one.imageView),
                                     vk(one.imageLayout),
                                     to<VkResolveModeFlagBits>(one.resolveMode),
                                     view(one.resolveImageView),
                                     vk(one.resolveImageLayout),
                                     to<VkAttachmentLoadOp>(one.loadOp),
                                     to<VkAttachmentStoreOp>(one.storeOp)};
    chain(result,
          FeedbackLoopInfo{newer::structureAttachmentFeedbackLoopInfo, nullptr, u32(one.feedbackLoopEnable)});
    return result;
  }

  void record(const BeginRenderPass& begin) {
    std::vector<VkImageView> views;
    views.reserve(begin.attachments.size());
    for (const ImageRange& range : begin.attachments) views.push_back(view(range));
    built_.beginRenderPass(passes_.at(begin.renderPass), views, area(begin.renderArea), begin.layers);
  }

  static std::optional<VkRect2D> area(const Rect& rect) {
    return rect == Rect{} ? std::nullopt : std::optional(vk(rect));
  }

  void record(const BeginRendering& begin) {
    std::vector<VkRenderingAttachmentInfo> colors;
    colors.reserve(begin.colorAttachments.size());
    for (const RenderingAttachment& one : begin.colorAttachments) colors.push_back(attachment(one));
    VkRenderingInfo info{VK_STRUCTURE_TYPE_RENDERING_INFO,
                         nullptr,
                         u32(begin.flags),
                         vk(begin.renderArea),
                         begin.layerCount.value_or(VK_REMAINING_ARRAY_LAYERS),
                         begin.viewMask,
                         u32(colors.size()),
                         colors.data(),
                         keep(attachment(begin.depthAttachment)),
                         keep(attachment(begin.stencilAttachment))};
    const RenderingAttachment& rate = begin.fragmentShadingRateAttachment;
    const RenderingAttachment& density = begin.fragmentDensityMapAttachment;
    chain(info, VkRenderingFragmentShadingRateAttachmentInfoKHR{
                    VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR, nullptr,
                    view(rate.imageView), vk(rate.imageLayout)});
    chain(info, VkRenderingFragmentDensityMapAttachmentInfoEXT{
                    VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO_EXT, nullptr,
                    view(density.imageView), vk(density.imageLayout)});
    chain(info, singleSampled(begin.renderToSingleSampled));
    built_.beginRendering(info);
  }

  void record(const Draw& one) {
    v1::Draw draw{{},
                  one.colorWrite,
                  one.blend,
                  one.depthTest,
                  one.depthWrite,
                  one.stencilTest,
                  one.stencilWrite,
                  one.readsInputs,
                  one.overlap,
                  u32(one.rasterizationOrder),
                  u32(one.feedbackLoop),
                  to<v1::Interlock>(one.interlock)};
    for (const ResourceAccess& made : one.accesses) draw.accesses.push_back(access(made));
    for (const ImageRange& input : one.inputs.value_or(std::vector<ImageRange>{}))
      draw.inputAttachments.push_back(view(input));
    draw.colorWriteAttachments = slotsExcept(one.unwrittenColors);
    draw.advancedBlend = one.advancedBlend;
    draw.activation = one.activation;
    draw.rasterizationSamples = static_cast<VkSampleCountFlagBits>(one.rasterizationSamples);
    draw.blendAttachments = slotsExcept(one.unblendedColors);
    if (vulkanName_ != "vkCmdDrawIndirect") {
      built_.draw(draw);
      return;
    }
    // Two draws, of which the second ends where the read does.
    const v1::Access read = takeParameters(draw.accesses);
    const VkDeviceSize stride = std::clamp<VkDeviceSize>(read.size, sizeof(VkDrawIndirectCommand), ~0U) -
                                sizeof(VkDrawIndirectCommand);
    built_.drawIndirect(read.buffer, read.offset, 2, u32(stride), draw);
  }

  void record(const ClearAttachments& clear) {
    std::vector<VkClearAttachment> attachments;
    std::vector<VkClearRect> rects;
    attachments.reserve(clear.attachments.size());
    rects.reserve(clear.rects.size());
    for (const ClearAttachment& one : clear.attachments)
      attachments.push_back({u32(one.aspectMask), one.colorAttachment});
    for (const ClearRect& one : clear.rects)
      rects.push_back(
          {vk(one.rect), u32(one.layers.begin), u32(std::min<std::int64_t>(one.layers.size(), ~0U))});
    built_.clearAttachments(attachments, rects);
  }

  void record(const PipelineBarrier& command) {
    std::vector<VkMemoryBarrier2> memory;
    std::vector<VkBufferMemoryBarrier2> buffers;
    std::vector<VkImageMemoryBarrier2> images;
    for (const Barrier& one : command.barriers) {
      if (!one.resource) {
        memory.push_back(withMasks<VkMemoryBarrier2>(VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, one.masks));
      } else if (const auto* range = std::get_if<ImageRange>(&*one.resource)) {
        auto& barrier = images.emplace_back(
            withMasks<VkImageMemoryBarrier2>(VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2, one.masks));
        barrier.oldLayout = vk(one.oldLayout);
        barrier.newLayout = vk(one.newLayout);
        barrier.image = images_.at(range->image);
        setFamilies(barrier, one);
        barrier.subresourceRange = vk(*range);
      } else {
        setBytes(buffers.emplace_back(
                     withMasks<VkBufferMemoryBarrier2>(VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2, one.masks)),
                 std::get<BufferRange>(*one.resource));
        setFamilies(buffers.back(), one);
      }
    }
    const VkDependencyInfo info{VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                nullptr,
                                u32(command.dependencyFlags),
                                u32(memory.size()),
                                memory.data(),
                                u32(buffers.size()),
                                buffers.data(),
                                u32(images.size()),
                                images.data()};
    if (command.setsEvent) {
      built_.setEvent2(events_.at(*command.setsEvent), info);
    } else if (command.events) {
      built_.waitEvents2({events_.at(command.events->at(0))}, {info});
    } else {
      built_.pipelineBarrier(info);
    }
  }

  static void setFamilies(auto& target, const Barrier& barrier) {
    target.srcQueueFamilyIndex = barrier.srcQueueFamilyIndex;
    target.dstQueueFamilyIndex = barrier.dstQueueFamilyIndex;
  }

  void record(const Work& work) {
    std::vector<v1::Access> accesses;
    accesses.reserve(work.accesses.size());
    for (const ResourceAccess& one : work.accesses) accesses.push_back(commandAccess(one));
    if (vulkanName_ == "vkCmdDispatchIndirect") {
      const v1::Access read = takeParameters(accesses);
      built_.dispatchIndirect(read.buffer, read.offset, accesses);
    } else {
      vulkanName_ == "vkCmdDispatch" ? built_.dispatch(accesses) : built_.accesses(accesses);
    }
  }

  void record(const Acquire& one) {
    VkImage image = images_.at(one.image);
    if (one.signals.empty()) {
      const VkPipelineStageFlags2 stages = one.waitDstStageMask.bits;
      one.followsPresent ? built_.acquire(image, stages) : built_.reacquire(image, stages);
    } else {
      VkSemaphore semaphore = semaphores_.at(one.signals.front().object);
      one.followsPresent ? built_.acquireNextImage(image, semaphore)
                         : built_.reacquireNextImage(image, semaphore);
    }
  }

  void record(const Present& one) {
    if (one.waits) {
      std::vector<VkSemaphore> waits;
      waits.reserve(one.waits->size());
      for (const SyncOperation& wait : *one.waits) waits.push_back(semaphores_.at(wait.object));
      built_.queuePresent(queue_, images_.at(one.image), waits);
    } else {
      built_.present(images_.at(one.image));
    }
  }

  void record(const ResetFences& reset) { built_.resetFences({fences_.at(reset.fences.at(0))}); }

  void record(const HostWait& wait) {
    if (wait.operations.size() == 1 && events_.contains(wait.operations.front().object)) {
      built_.getEventStatus(events_.at(wait.operations.front().object));
      return;
    }
    std::vector<VkFence> fences;
    fences.reserve(wait.operations.size());
    for (const SyncOperation& one : wait.operations) fences.push_back(fences_.at(one.object));
    vulkanName_ == "vkGetFenceStatus" ? built_.getFenceStatus(fences.at(0)) : built_.waitForFences(fences);
  }

  void record(const Signal& /*command*/) {
    built_.endSubmit();
    inSubmit_ = false;
  }

  void record(const WaitIdle& wait) {
    wait.queues == allQueues ? built_.waitIdle() : built_.queueWaitIdle(queues_.at(wait.queues));
  }
  void record(const HostSignal& one) {
    built_.signalSemaphore(semaphores_.at(one.operation.object), one.operation.value);
  }
  void record(const SetEvent& one) { built_.setEvent(events_.at(one.event), u32(one.stageMask)); }
  void record(const ResetEvent& one) { built_.resetEvent(events_.at(one.event), one.stageMask.bits); }
  void record(const ResourceAccess& one) {
    if (!one.frees) {
      built_.access(commandAccess(one));
    } else if (const auto* range = std::get_if<ImageRange>(&one.resource)) {
      built_.freeImageMemory(images_.at(range->image));
    } else {
      built_.freeBufferMemory(buffers_.at(std::get<BufferRange>(one.resource).buffer));
    }
  }
  void record(const NextSubpass& /*command*/) { built_.nextSubpass(); }
  void record(const EndRenderPass& /*command*/) { built_.endRenderPass(); }
  void record(const EndRendering& /*command*/) { built_.endRendering(); }
  static void record(const Wait& /*command*/) {}

  std::vector<std::shared_ptr<void>> kept_;
  v1::Scenario built_;
  std::vector<VkImage> images_;
  std::vector<VkBuffer> buffers_;
  std::vector<VkRenderPass> passes_;
  std::map<QueueMask, VkQueue> queues_;
  std::map<ObjectIndex, VkSemaphore> semaphores_;
  std::map<ObjectIndex, VkFence> fences_;
  std::map<ObjectIndex, VkEvent> events_;
  VkQueue queue_{};
  std::string_view vulkanName_;
  bool inSubmit_ = false;
};

void requireAsExpected(const Case& one, const v1::Result& result) {
  INFO(one.name << "\n" << result.report);
  static const std::map<v1::Verdict, std::string> verdicts = {{v1::Verdict::RaceFree, "race-free"},
                                                              {v1::Verdict::Race, "race"},
                                                              {v1::Verdict::Invalid, "invalid"},
                                                              {v1::Verdict::Unknown, "unknown"}};
  std::set<std::string> causes;
  for (const v1::Race& race : result.races) causes.insert(race.rule);
  CHECK(verdicts.at(result.verdict) == one.verdict);
  CHECK(causes == one.causes);
}

}  // namespace

TEST_CASE("the corpus as Vulkan's structures") {
  std::map<std::string, int> counts;
  for (const Case& one : corpus()) {
    const Scenario& scenario = one.input.scenario;
    // The reader drops what it cannot take, and a pass on its own has no device here.
    if (!one.input.errors.empty() || !one.input.notModelled.empty() ||
        (scenario.bare && !scenario.device.empty()))
      continue;
    Rebuilder rebuilder;
    if (!scenario.bare) {
      ++counts["scenarios"];
      requireAsExpected(one, v1::check(rebuilder.scenario(scenario)));
      continue;
    }
    const RenderPass& pass = scenario.renderPasses.at(0);
    ++counts["passes"];
    requireAsExpected(one, v1::check(rebuilder.pass(pass)));
    const auto isFirstGeneration = [](const SubpassDependency& dependency) {
      return firstGeneration(dependency.masks) == dependency.masks;
    };
    if (pass.version2 || !std::ranges::all_of(pass.dependencies, isFirstGeneration)) continue;
    ++counts["passes of the first version"];
    const VkRenderPassCreateInfo first = rebuilder.firstVersion(pass);
    requireAsExpected(one, v1::check(first));
    if (one.verdict != "race" || !pass.multiview()) continue;
    // Their view offsets are in the pNext chain, which must grow with the dependencies.
    ++counts["multiview repairs"];
    const v1::PassRevision repair = v1::fix(first);
    CHECK(v1::check(repair.createInfo).raceFree());
  }
  CHECK(counts["scenarios"] > 100);
  CHECK(counts["passes"] > 40);
  CHECK(counts["passes of the first version"] > 40);
  CHECK(counts["multiview repairs"] > 0);
}

}  // namespace passproof::test
