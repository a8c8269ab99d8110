// A scenario's commands as Vulkan calls, one for one.
#include <map>
#include <utility>

#include "model/accesses/builder.hpp"
#include "runtime_oracle/runs.hpp"

namespace passproof::oracle {
namespace {

RenderPass withFullDependencies(RenderPass pass) {
  constexpr AccessMask all = access_type::memoryRead | access_type::memoryWrite;
  const auto stagesOf = [](SubpassIndex side) {
    return side == subpassExternal ? stage::allCommands : stage::allGraphics;
  };
  const auto order = [&](SubpassIndex src, SubpassIndex dst) {
    pass.dependencies.push_back({src, dst, {stagesOf(src), all, stagesOf(dst), all}});
  };
  for (SubpassIndex subpass = 0; subpass < pass.subpasses.size(); ++subpass) {
    order(subpassExternal, subpass);
    order(subpass, subpassExternal);
    if (subpass > 0) order(subpass - 1, subpass);
  }
  return pass;
}

/// Names the layouts of depth and stencil by the one layout that Vulkan declares equivalent to the two.
bool combineLayouts(RenderPass& pass) {
  bool changed = false;
  const auto combine = [&](AttachmentIndex attachment, PerAspect<Layout>& given) {
    if (attachment == attachmentUnused || given.colorOrDepth == given.stencil ||
        aspectsOf(pass.attachments[attachment].format) != aspect::depthStencil)
      return;
    for (const Layout both :
         {Layout::DepthStencilAttachment, Layout::DepthStencilReadOnly,
          Layout::DepthReadOnlyStencilAttachment, Layout::DepthAttachmentStencilReadOnly}) {
      const auto isSame = [&](AspectMask one) {
        return canonicalLayout(both, one) == canonicalLayout(given.of(one), one);
      };
      if (!isSame(aspect::depth) || !isSame(aspect::stencil)) continue;
      given = {both, both};
      changed = true;
    }
  };
  for (AttachmentIndex index = 0; index < pass.attachments.size(); ++index) {
    combine(index, pass.attachments[index].initialLayout);
    combine(index, pass.attachments[index].finalLayout);
  }
  for (SubpassDescription& subpass : pass.subpasses) {
    for (AttachmentReference& input : subpass.inputAttachments) combine(input.attachment, input.layout);
    for (AttachmentReference* one : {&subpass.depthStencilAttachment, &subpass.depthStencilResolveAttachment})
      combine(one->attachment, one->layout);
  }
  return changed;
}

/// The layer finds the transitions of a pass in the depth layouts alone.
std::optional<InstanceId> instanceWithRacingStencilTransition(const Plan& plan) {
  for (const AccessId id : {plan.race->pairs.front().second, plan.race->pairs.front().first}) {
    const Access& access = plan.execution.accesses[id];
    if (access.role == Role::AutomaticTransition && access.location.aspects == aspect::stencil)
      return access.inPass->instance;
  }
  return std::nullopt;
}

/// Whether the race is with a presentation whose stand-in could still copy the image after all other work.
bool racesWithLatePresentation(const Plan& plan) {
  const Access& read = plan.execution.accesses[plan.race->pairs.front().first];
  if (plan.execution.operations[read.operation].kind != Operation::Kind::Present) return false;
  Layout last = Layout::PresentSrc;
  for (const Access& access : plan.execution.accesses) {
    if (access.isTransition() && access.location.resource == read.location.resource)
      last = plan.execution.operations[access.operation].newLayout;
  }
  return last == Layout::PresentSrc || last == Layout::TransferSrc || last == Layout::General;
}

class NativeRun {
 public:
  NativeRun(Recorder& recorder, Calls calls)
      : recorder_(recorder), rig_(recorder.rig), plan_(rig_.plan), vk_(rig_.device.vk), calls_(calls) {
    for (ResourceId id{plan_.execution.resources.size()}; id.index-- > 0;) {
      const Resource& resource = plan_.execution.resources[id];
      if (resource.event) continue;
      (resource.image ? images_
                      : buffers_)[{resource.image.value_or(resource.buffer.value_or(0)), resource.copy}]
          .push_back(id);
    }
  }

  void record() {
    for (const char* feature : {"maintenance7", "maintenance9"}) {
      if (plan_.race == nullptr && plan_.scenario.feature(feature) == true)
        throw CannotRun(std::string("the proof may rest on ") + feature +
                        ", which `confirm` does not enable");
    }
    if (plan_.scenario.queues.size() > 1) rig_.standIns.insert("one queue stands in for all");
    std::uint32_t frames = 1;
    for (const Operation& operation : plan_.execution.operations)
      frames = std::max(frames, operation.frame + 1);
    for (frame_ = 0; frame_ < frames; ++frame_) {
      for (index_ = frame_ == 0 ? 0 : plan_.scenario.frameBegin(); index_ < plan_.scenario.commands.size();
           ++index_) {
        rig_.device.connection.activity = {Activity::Kind::Recorder, index_};
        if (calls_ == Calls::WithFullBarriers && !inInstance_) recorder_.fullBarrier();
        waitOnHost();
        const Command& command = plan_.scenario.commands[index_];
        std::visit([this](const auto& action) { this->add(action); }, command.action);
        if (command.as<Present>() == nullptr && command.as<Acquire>() == nullptr) signalSemaphores();
      }
    }
    for (const auto& [semaphores, read] : lastPresentations_) present(semaphores, read);
  }

 private:
  [[nodiscard]] VkCommandBuffer commands() const { return recorder_.commands(); }

  /// For an image or a buffer and one of its copies, the resources that acquires give it, last first.
  using Incarnations = std::map<std::pair<std::uint32_t, std::uint32_t>, std::vector<ResourceId>>;

  [[nodiscard]] std::uint32_t copyOf(bool perFrame) const {
    return perFrame ? frame_ % plan_.scenario.framesInFlight : 0;
  }
  [[nodiscard]] ResourceId imageAt(ImageIndex image) const {
    return images_.at({image, copyOf(plan_.scenario.images[image].perFrame)}).back();
  }
  [[nodiscard]] ResourceId bufferAt(BufferIndex buffer) const {
    return buffers_.at({buffer, copyOf(plan_.scenario.buffers[buffer].perFrame)}).back();
  }

  /// The dependencies of one kind whose signal, or else whose wait, is at the current command.
  [[nodiscard]] std::vector<const Dependency*> dependenciesHere(Sync::Kind kind, bool ofSignal) const {
    const Tick now = Tick{frame_} * std::ssize(plan_.scenario.commands) + index_;
    std::vector<const Dependency*> found;
    for (const Dependency& one : plan_.execution.dependencies) {
      const Tick tick = ofSignal ? one.first.ticks.end : one.second.ticks.begin;
      if (plan_.execution.syncs[one.sync].kind == kind && tick / static_cast<Tick>(Phase::Count) == now)
        found.push_back(&one);
    }
    return found;
  }

  /// Each signal and wait that the execution joins get a binary semaphore of their own.
  void signalSemaphores(bool goesFirst = false) {
    for (const Dependency* one : dependenciesHere(Sync::Kind::Semaphore, true)) {
      const StageMask given = plan_.execution.syncs[one->sync].masks.srcStageMask;
      const StageMask stages = given == stage::presentationEngine ? stage::copy : given;
      semaphores_[one] =
          recorder_.signal({memoryBarrierOf(rig_.device, {.srcStageMask = stages}).srcStageMask},
                           std::exchange(goesFirst, false));
    }
  }

  void waitForSemaphores() {
    for (const Dependency* one : dependenciesHere(Sync::Kind::Semaphore, false))
      recorder_.wait(semaphores_.at(one), plan_.execution.syncs[one->sync].masks.dstStageMask);
  }

  void waitOnHost() {
    const std::vector<const Dependency*> waits = dependenciesHere(Sync::Kind::HostWait, false);
    if (waits.empty()) return;
    if (plan_.scenario.commands[index_].as<WaitIdle>() == nullptr)
      rig_.standIns.insert("vkQueueWaitIdle stands in for the host's waits");
    waitForIdle();
  }

  void waitForIdle() {
    recorder_.cut(
        [&device = rig_.device] { succeed(device.vk.QueueWaitIdle(device.queue), "vkQueueWaitIdle"); });
  }

  [[nodiscard]] Location locate(const ImageRange& range) const {
    return {imageAt(range.image), range.aspects, range.mipLevels, range.layers};
  }

  /// What the plan has the current command do.
  [[nodiscard]] std::vector<AccessId> accesses() const {
    std::vector<AccessId> result = plan_.made;
    std::erase_if(result, [&](AccessId id) {
      const Operation& operation = plan_.execution.operations[plan_.execution.accesses[id].operation];
      return operation.command != index_ || operation.frame != frame_;
    });
    return result;
  }

  [[nodiscard]] std::vector<Tag> clearTags() const {
    std::vector<Tag> tags(canvas_.attachments.size());
    for (const AccessId id : plan_.made) {
      const Access& access = plan_.execution.accesses[id];
      if (access.role == Role::Load && access.inPass->instance == instance_)
        tags[access.inPass->attachment] = std::max(tags[access.inPass->attachment], plan_[id].tag);
    }
    return tags;
  }

  void open() {
    instance_ = {instancesBegun_++};
    inInstance_ = true;
    const Instance& instance = plan_.execution.instances[instance_];
    canvas_ = {&instance.pass(), 0, {}, renderAreaOf(rig_, instance)};
    ViewMask views = 0;
    for (const SubpassDescription& subpass : instance.pass().subpasses) views |= subpass.viewMask;
    std::optional<std::int64_t> layers;
    for (const ImageRange& range : instance.attachments) {
      Location& view = canvas_.attachments.emplace_back(locate(range));
      view.aspects = rig_[view.resource].aspects;
      layers = std::min(layers.value_or(view.elements.size()), view.elements.size());
    }
    if (views != 0 && layers && *layers < 32 && views >> *layers != 0)
      throw CannotRun("an attachment has fewer layers than the pass has views");
    layers_ = views != 0 ? 1 : narrow(layers.value_or(1));
  }

  void noteLayouts(AttachmentIndex attachment, PerAspect<Layout> layouts) {
    Location location = canvas_.attachments[attachment];
    for (const AspectMask one : canvas_.attachments[attachment].aspects.each()) {
      location.aspects = one;
      recorder_.noteLayout(location, layouts.of(one));
    }
  }

  void enterSubpass() {
    for (const AttachmentReference* reference : referencesOf(canvas_.subpass()))
      noteLayouts(reference->attachment, reference->layout);
  }

  void add(const BeginRenderPass& /*begin*/) {
    open();
    if (calls_ == Calls::WithFullBarriers) {
      rewritten_ = withFullDependencies(*canvas_.pass);
      canvas_.pass = &rewritten_;
    } else if (calls_ == Calls::ForTheLayer && instanceWithRacingStencilTransition(plan_) == instance_) {
      rewritten_ = *canvas_.pass;
      canvas_.pass = &rewritten_;
      if (combineLayouts(rewritten_))
        rig_.standIns.insert(
            "under the layer, equivalent combined layouts stand in for those of depth and stencil");
    }
    recorder_.beginPass(canvas_, canvas_.area, layers_, clearTags());
    enterSubpass();
  }

  void add(const NextSubpass& /*next*/) {
    vk_.CmdNextSubpass(commands(), VK_SUBPASS_CONTENTS_INLINE);
    ++canvas_.index;
    enterSubpass();
  }

  void add(const EndRenderPass& /*end*/) {
    vk_.CmdEndRenderPass(commands());
    inInstance_ = false;
    for (AttachmentIndex index = 0; index < canvas_.attachments.size(); ++index)
      noteLayouts(index, canvas_.pass->attachments[index].finalLayout);
  }

  VkRenderingAttachmentInfo attachmentInfo(const RenderingAttachment& given, AspectMask one,
                                           const AttachmentReference& reference,
                                           const AttachmentReference& resolve) {
    VkRenderingAttachmentInfo info{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO};
    if (!given.imageView) return info;
    need(given.loadOp != LoadOp::None || rig_.device.features.loadOpNone, "LOAD_OP_NONE");
    info.imageView = rig_.view(canvas_.attachments[reference.attachment]);
    info.imageLayout = rig_.layout(given.imageLayout, one);
    info.loadOp = static_cast<VkAttachmentLoadOp>(given.loadOp);
    info.storeOp = static_cast<VkAttachmentStoreOp>(given.storeOp);
    info.clearValue = clearValueOf(clearTags()[reference.attachment], one);
    if (given.resolveMode.empty() || !resolve.used()) return info;
    // Every colour image here has a format that averages.
    info.resolveMode = one == aspect::color ? VK_RESOLVE_MODE_AVERAGE_BIT
                                            : static_cast<VkResolveModeFlagBits>(given.resolveMode.bits);
    info.resolveImageView = rig_.view(canvas_.attachments[resolve.attachment]);
    info.resolveImageLayout = rig_.layout(given.resolveImageLayout, one);
    return info;
  }

  void add(const BeginRendering& begin) {
    const RenderingFlags flags = begin.flags & (rendering_flag::suspending | rendering_flag::resuming);
    if (!flags.any(rendering_flag::resuming)) open();
    requireSupport(rig_, *canvas_.pass, true);
    const SubpassDescription& subpass = canvas_.subpass();
    std::vector<VkRenderingAttachmentInfo> colors;
    for (std::size_t slot = 0; slot < begin.colorAttachments.size(); ++slot) {
      colors.push_back(attachmentInfo(begin.colorAttachments[slot], aspect::color,
                                      subpass.colorAttachments[slot], subpass.resolveAttachments[slot]));
    }
    const auto [depth, stencil] = PerAspect<VkRenderingAttachmentInfo>{
        attachmentInfo(begin.depthAttachment, aspect::depth, subpass.depthStencilAttachment,
                       subpass.depthStencilResolveAttachment),
        attachmentInfo(begin.stencilAttachment, aspect::stencil, subpass.depthStencilAttachment,
                       subpass.depthStencilResolveAttachment)};
    const VkRenderingInfo info{VK_STRUCTURE_TYPE_RENDERING_INFO,
                               nullptr,
                               narrow(flags.bits),
                               toVulkan(canvas_.area),
                               layers_,
                               begin.viewMask,
                               countOf(colors),
                               colors.data(),
                               begin.depthAttachment.imageView ? &depth : nullptr,
                               begin.stencilAttachment.imageView ? &stencil : nullptr};
    vk_.CmdBeginRendering(commands(), &info);
  }

  void add(const EndRendering& /*end*/) {
    vk_.CmdEndRendering(commands());
    inInstance_ = plan_.execution.instances[instance_].end() != index_;
  }

  void add(const Draw& /*draw*/) {
    if (const std::vector<AccessId> made = accesses(); !made.empty())
      recorder_.draw(canvas_, made, canvas_.area);
  }

  void add(const ClearAttachments& clear) {
    const std::vector<AccessId> made = accesses();
    if (made.empty()) return;
    std::vector<VkClearAttachment> attachments;
    const SubpassDescription& subpass = canvas_.subpass();
    for (const ClearAttachment& one : clear.attachments) {
      const bool color = one.aspectMask == aspect::color;
      if (color && subpass.colorAttachments.empty()) continue;
      const AttachmentReference& target =
          color ? subpass.colorAttachments[one.colorAttachment] : subpass.depthStencilAttachment;
      if (!target.used()) continue;
      const AspectMask aspects =
          one.aspectMask & target.aspectMask & canvas_.attachments[target.attachment].aspects;
      if (aspects.empty()) continue;
      attachments.push_back(
          {narrow(aspects.bits), one.colorAttachment, clearValueOf(plan_[made.front()].tag, aspects)});
    }
    std::vector<VkClearRect> rects;
    for (const ClearRect& given : clear.rects.empty() ? std::vector<ClearRect>(1) : clear.rects) {
      const Rect rect = rig_.scaled(given.rect) & canvas_.area;
      const Interval layers = subpass.viewMask != 0 ? Interval::only(0) : given.layers & Interval{0, layers_};
      if (rect.overlaps(rect) && !layers.empty())
        rects.push_back({toVulkan(rect), narrow(layers.begin), narrow(layers.size())});
    }
    if (!rects.empty())
      vk_.CmdClearAttachments(commands(), countOf(attachments), attachments.data(), countOf(rects),
                              rects.data());
  }

  /// On one queue, the release makes the transition of an ownership transfer, and both halves are barriers.
  Barrier withoutOwnership(Barrier barrier) {
    if (barrier.ownership == Ownership::Kept) return barrier;
    rig_.standIns.insert("a barrier stands in for each half of an ownership transfer");
    const auto release = std::ranges::find(released_, barrier.resource);
    if (barrier.ownership == Ownership::Release) {
      released_.push_back(barrier.resource);
      barrier.masks = {barrier.masks.srcStageMask, barrier.masks.srcAccessMask, stage::allCommands, {}};
      return barrier;
    }
    barrier.masks = {stage::allCommands, {}, barrier.masks.dstStageMask, barrier.masks.dstAccessMask};
    if (release == released_.end()) return barrier;
    released_.erase(release);
    barrier.oldLayout = barrier.newLayout;
    return barrier;
  }

  void add(const PipelineBarrier& command) {
    if (command.setsEvent) return;
    if (command.events && inInstance_)
      throw CannotRun("`confirm` waits for no event inside a render pass instance");
    if (command.events) rig_.standIns.insert("a barrier at the wait stands in for each event");
    need(!command.dependencyFlags.any(dependency_flag::feedbackLoop) ||
             rig_.device.features.feedbackLoopLayout,
         "attachmentFeedbackLoopLayout");
    std::vector<VkMemoryBarrier2> memory;
    std::vector<VkBufferMemoryBarrier2> buffers;
    std::vector<VkImageMemoryBarrier2> images;
    for (const Barrier& given : command.barriers) {
      const Barrier barrier = withoutOwnership(given);
      const VkMemoryBarrier2 masks = memoryBarrierOf(rig_.device, barrier.masks);
      if (!barrier.resource) {
        memory.push_back(masks);
      } else if (const auto* range = std::get_if<BufferRange>(&*barrier.resource)) {
        const Object& buffer = rig_[bufferAt(range->buffer)];
        const Interval bytes = range->bytes & Interval{0, buffer.size};
        if (bytes.empty()) throw CannotRun("a barrier lies outside its buffer; give the buffer a size");
        buffers.push_back({VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2, nullptr, masks.srcStageMask,
                           masks.srcAccessMask, masks.dstStageMask, masks.dstAccessMask,
                           VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, buffer.buffer,
                           static_cast<VkDeviceSize>(bytes.begin), static_cast<VkDeviceSize>(bytes.size())});
      } else {
        const Location location = locate(std::get<ImageRange>(*barrier.resource));
        // A barrier without a transition may leave both layouts out.
        const bool omitted = barrier.newLayout == Layout::Undefined;
        const Layout to = omitted ? recorder_.layoutOf(location) : barrier.newLayout;
        images.push_back({VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2, nullptr, masks.srcStageMask,
                          masks.srcAccessMask, masks.dstStageMask, masks.dstAccessMask,
                          rig_.layout(omitted ? to : barrier.oldLayout, location.aspects),
                          rig_.layout(to, location.aspects), VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED,
                          rig_[location.resource].image,
                          Recorder::subresourcesOf(rig_[location.resource], location)});
        if (barrier.oldLayout != barrier.newLayout) recorder_.noteLayout(location, to);
      }
    }
    const VkDependencyInfo info{
        VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
        nullptr,
        narrow(command.dependencyFlags
                   .without(dependency_flag::ownershipUsesAllStages | dependency_flag::asymmetricEvent)
                   .bits),
        countOf(memory),
        memory.data(),
        countOf(buffers),
        buffers.data(),
        countOf(images),
        images.data()};
    vk_.CmdPipelineBarrier2(commands(), &info);
  }

  void add(const ResourceAccess& /*access*/) {
    for (const AccessId id : accesses()) {
      if (calls_ == Calls::WithFullBarriers && plan_.execution.accesses[id].stage == stage::host)
        waitForIdle();
      recorder_.command(id, {});
    }
  }

  // The stand-in shares the queue, where its semaphores would order other work too. So it reads a new
  // image before all work, and a presented one after all work unless that uses the memory again.
  void add(const Acquire& acquire) {
    std::vector<ResourceId>& toCome =
        images_.at({acquire.image, copyOf(plan_.scenario.images[acquire.image].perFrame)});
    if (acquire.followsPresent && toCome.size() > 1) toCome.pop_back();
    recorder_.cut();
    standInForPresentation(accesses());
    signalSemaphores(acquire.followsPresent && !plan_.isAliased(toCome.back()));
    waitForSemaphores();
  }

  void add(const Wait& /*wait*/) { waitForSemaphores(); }

  void add(const Present& presented) {
    signalSemaphores();
    std::vector<VkSemaphore> semaphores;
    for (const Dependency* one : dependenciesHere(Sync::Kind::Semaphore, false))
      semaphores.push_back(semaphores_.at(one));
    const std::vector<AccessId> read = accesses();
    const auto usesItAgain = [&](AccessId id) {
      return !read.empty() && id > read.back() &&
             plan_.memoryOf(plan_[id].cell.resource) == plan_.memoryOf(imageAt(presented.image));
    };
    if (calls_ == Calls::ForTheLayer && racesWithLatePresentation(plan_) &&
        std::ranges::count(read, plan_.race->pairs.front().first) != 0) {
      rig_.standIns.insert("under the layer, the copy that stands in for presentation is submitted last");
    } else if (std::ranges::any_of(plan_.made, usesItAgain)) {
      return present(semaphores, read);
    }
    lastPresentations_.emplace_back(semaphores, read);
  }

  void present(const std::vector<VkSemaphore>& semaphores, const std::vector<AccessId>& read) {
    for (VkSemaphore semaphore : semaphores) recorder_.wait(semaphore, stage::copy);
    standInForPresentation(read);
    recorder_.cut();
  }

  void standInForPresentation(const std::vector<AccessId>& read) {
    rig_.standIns.insert("a copy and a semaphore stand in for the presentation engine");
    for (const AccessId id : read) recorder_.command(id, {});
  }

  void add(const Work& /*work*/) { add(ResourceAccess{}); }
  template <class Other>
  static void add(const Other& /*action*/) {}

  Recorder& recorder_;
  Rig& rig_;
  const Plan& plan_;
  const Functions& vk_;
  Calls calls_;
  std::vector<std::pair<std::vector<VkSemaphore>, std::vector<AccessId>>> lastPresentations_;
  Incarnations images_;
  Incarnations buffers_;
  std::map<const Dependency*, VkSemaphore> semaphores_;
  std::vector<std::optional<ResourceRange>> released_;
  std::uint32_t frame_ = 0;
  CommandIndex index_ = 0;
  std::uint32_t instancesBegun_ = 0;
  InstanceId instance_;
  bool inInstance_ = false;
  RenderPass rewritten_;
  Canvas canvas_;
  std::uint32_t layers_ = 1;
};

}  // namespace

Rect renderAreaOf(const Rig& rig, const Instance& instance) {
  Rect area = rig.scaled(instance.renderArea);
  for (const ImageRange& range : instance.attachments)
    area = area & rig.extentOf({{range.image}, range.aspects, range.mipLevels, range.layers});
  if (!area.overlaps(area)) throw CannotRun("a render area is empty");
  return area;
}

bool hasFormForTheLayer(const Plan& plan) {
  return plan.race != nullptr &&
         (instanceWithRacingStencilTransition(plan) || racesWithLatePresentation(plan));
}

void recordNatively(Recorder& recorder, Calls calls) {
  NativeRun(recorder, calls).record();
  recorder.finish();
}

}  // namespace passproof::oracle
