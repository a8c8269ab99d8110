// The valid-usage rules of commands that bear on synchronization, layouts and attachments.
#include <fmt/format.h>

#include <array>
#include <bit>

#include "checker/usage/checks.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

using enum Layout;

struct AccessRule {
  AccessMask type;
  std::string_view number;
};

// synchronization2 has one VUID for each access type.
constexpr auto accessRules = std::to_array<AccessRule>({
    {access_type::indirectCommandRead, "03900"},
    {access_type::indexRead, "03901"},
    {access_type::vertexAttributeRead, "03902"},
    {access_type::inputAttachmentRead, "03903"},
    {access_type::uniformRead, "03904"},
    {access_type::shaderSampledRead, "03905"},
    {access_type::shaderStorageRead, "03906"},
    {access_type::shaderStorageWrite, "03907"},
    {access_type::shaderRead, "07454"},
    {access_type::shaderWrite, "03909"},
    {access_type::colorAttachmentRead, "03910"},
    {access_type::colorAttachmentWrite, "03911"},
    {access_type::depthStencilAttachmentRead, "03912"},
    {access_type::depthStencilAttachmentWrite, "03913"},
    {access_type::transferRead, "03914"},
    {access_type::transferWrite, "03915"},
    {access_type::hostRead, "03916"},
    {access_type::hostWrite, "03917"},
    {access_type::conditionalRenderingRead, "03918"},
    {access_type::fragmentDensityMapRead, "03919"},
    {access_type::transformFeedbackWrite, "03920"},
    {access_type::transformFeedbackCounterRead, "04747"},
    {access_type::transformFeedbackCounterWrite, "03922"},
    {access_type::fragmentShadingRateAttachmentRead, "03923"},
    {access_type::colorAttachmentReadNoncoherent, "03926"},
    {access_type::accelerationStructureRead, "03927"},
    {access_type::accelerationStructureWrite, "03928"},
    {access_type::shaderBindingTableRead, "07272"},
    {access_type::descriptorBufferRead, "08118"},
});

const ImageRange* imageOf(const Barrier& barrier) {
  return barrier.resource ? std::get_if<ImageRange>(&*barrier.resource) : nullptr;
}

/// Whether each synchronization and access scope of `outer` includes that of `inner`.
bool includesScopes(const Masks& outer, const Masks& inner) {
  const auto includesAccesses = [](StageMask outerStages, AccessMask outerTypes, StageMask stages,
                                   AccessMask types) {
    return std::ranges::all_of(accessesWithin(namedStages()(stages) & graphicsStages(), types),
                               [&](const StageAccess& access) {
                                 return namedStages()(outerStages).any(access.stage) &&
                                        namedAccessTypes()(outerTypes).any(access.type);
                               });
  };
  return firstSynchronizationScope()(outer.srcStageMask)
             .all(firstSynchronizationScope()(inner.srcStageMask) & graphicsStages()) &&
         secondSynchronizationScope()(outer.dstStageMask)
             .all(secondSynchronizationScope()(inner.dstStageMask) & graphicsStages()) &&
         includesAccesses(outer.srcStageMask, outer.srcAccessMask, inner.srcStageMask, inner.srcAccessMask) &&
         includesAccesses(outer.dstStageMask, outer.dstAccessMask, inner.dstStageMask, inner.dstAccessMask);
}

class CommandUsage {
 public:
  CommandUsage(const Scenario& scenario, Diagnostics& warnings) : scenario_(scenario), warnings_(warnings) {}

  void run(const Outline& outline) {
    for (const Instance& instance : outline.instances) checkAttachments(instance);
    outline.forEachCommand(
        scenario_, [&](const Command& command, const Instance* instance, SubpassIndex subpass) {
          instance_ = instance;
          subpass_ = subpass;
          if (const auto* begin = command.as<BeginRendering>()) checkRendering(*begin, command.origin);
          if (const auto* access = command.as<ResourceAccess>()) checkAtomic(*access);
          if (const auto* work = command.as<Work>(); work != nullptr && !command.call)
            checkWork(*work, command.origin);
          if (const auto* draw = command.as<Draw>()) checkDraw(*draw, command.origin);
          if (const auto* clear = command.as<ClearAttachments>()) checkClear(*clear, command.origin);
          if (const auto* barrier = command.as<PipelineBarrier>()) checkBarriers(*barrier, command.origin);
          if (const auto* acquire = command.as<Acquire>()) {
            warn(acquire->waitDstStageMask.any(stage::host), command.origin,
                 "VkSubmitInfo-pWaitDstStageMask-00078", "a semaphore wait cannot name the HOST stage");
          }
          for (const SyncOperation& one : command.operations()) {
            warn(one.stageMask.any(stage::host) && !one.hasStageMask2 && !command.call, one.origin,
                 "VkSubmitInfo-pWaitDstStageMask-00078", "a semaphore wait cannot name the HOST stage");
          }
        });
  }

 private:
  bool warn(bool broken, const Origin& origin, std::string_view id, std::string_view message) {
    return broken &&
           warnIf(true, warnings_, origin, id.empty() ? "" : "VUID-" + std::string(id), std::string(message));
  }
  [[nodiscard]] const SubpassDescription& subpass() const { return instance_->pass().subpasses[subpass_]; }

  /// The rules do not set the parts of one transfer against each other. Valid usage forbids this instead.
  void checkWork(const Work& work, const Origin& origin) {
    const auto overlap = [](const ResourceAccess& one, const ResourceAccess& other) {
      const auto* left = std::get_if<ImageRange>(&one.resource);
      const auto* right = std::get_if<ImageRange>(&other.resource);
      if (left != nullptr && right != nullptr) {
        return left->image == right->image && left->aspects.any(right->aspects) &&
               one.area.overlaps(other.area) && left->mipLevels.overlaps(right->mipLevels) &&
               left->layers.overlaps(right->layers);
      }
      const auto* from = std::get_if<BufferRange>(&one.resource);
      const auto* to = std::get_if<BufferRange>(&other.resource);
      return from != nullptr && to != nullptr && from->buffer == to->buffer &&
             from->bytes.overlaps(to->bytes);
    };
    // A blit's source has a margin that it may not read.
    const auto isExact = [](const ResourceAccess& one) {
      return !one.possible &&
             (one.stages != stage::blit || one.types == access_type::transferWrite || one.area == Rect{});
    };
    constexpr std::size_t mostCompared = 256;
    for (const ResourceAccess& write : work.accesses) {
      checkAtomic(write);
      if (write.types != access_type::transferWrite || write.stages == stage::clear || !isExact(write) ||
          work.accesses.size() > mostCompared)
        continue;
      warn(std::ranges::any_of(work.accesses,
                               [&](const ResourceAccess& other) {
                                 return &other != &write && isExact(other) && overlap(other, write);
                               }),
           origin, "", "a destination overlaps a source or another destination, so the result is undefined");
    }
  }

  /// How the current subpass uses the attachment, if any, that shares subresources with a range.
  [[nodiscard]] const AttachmentUse* useOf(const ImageRange& range) const {
    for (AttachmentIndex index = 0; index < instance_->attachments.size(); ++index) {
      const ImageRange& view = instance_->attachments[index];
      const AttachmentUse* use = useIn(instance_->info->uses[index], subpass_);
      if (use != nullptr && view.image == range.image && sharesMemory(scenario_, view, range)) return use;
    }
    return nullptr;
  }

  void checkAttachments(const Instance& instance) {
    const Origin& origin = scenario_.commands[instance.begin()].origin;
    const RenderPass& pass = instance.pass();
    for (AttachmentIndex index = 0; index < instance.attachments.size(); ++index) {
      const ImageRange& view = instance.attachments[index];
      const Image& image = scenario_.images[view.image];
      const AttachmentDescription& description = pass.attachments[index];
      const AttachmentUses& uses = instance.info->uses[index];
      if (image.format != description.format && image.format != Format::Undefined &&
          !image.flags.any(mutableFormat)) {
        warn(true, origin, "VkFramebufferCreateInfo-pAttachments-00880",
             fmt::format("image \"{}\" is {}, but {} is {}", image.name, nameOf(image.format),
                         attachmentLabel(pass, index), nameOf(description.format)));
      }
      if (image.samples != description.samples) {
        warn(true, origin, "VkFramebufferCreateInfo-pAttachments-00881",
             fmt::format("image \"{}\" has {} samples, but {} has {}", image.name, image.samples,
                         attachmentLabel(pass, index), description.samples));
      }
      if (uses.empty() || uses.front().shadingRate || uses.front().densityMap) continue;
      const Rect extent = image.extentOf(view.mipLevels.begin);
      const auto exceeds = [](Interval area, Interval size) {
        return area.end != Interval{}.end && !size.contains(area);
      };
      const bool tooWide = exceeds(instance.renderArea.x, extent.x);
      const std::string_view ofPass =
          tooWide ? "VkRenderPassBeginInfo-pNext-02852" : "VkRenderPassBeginInfo-pNext-02853";
      const std::string_view ofRendering =
          tooWide ? "VkRenderingInfo-pNext-06079" : "VkRenderingInfo-pNext-06080";
      if (tooWide || exceeds(instance.renderArea.y, extent.y)) {
        warn(true, origin, std::string(instance.renderPass ? ofPass : ofRendering),
             fmt::format("the render area reaches past image \"{}\", whose extent is {} by {}", image.name,
                         extent.x.end, extent.y.end));
      }
      for (AttachmentIndex other = 0; other < index; ++other) {
        if (!instance.info->uses[other].empty() && sharesMemory(scenario_, view, instance.attachments[other]))
          checkAliases(instance, other, index, origin);
      }
    }
  }

  // [renderpass-aliasing]
  void checkAliases(const Instance& instance, AttachmentIndex earlier, AttachmentIndex later,
                    const Origin& origin) {
    const RenderPass& pass = instance.pass();
    const auto& uses = instance.info->uses;
    if (uses[later].front().subpass < uses[earlier].front().subpass) std::swap(earlier, later);
    const std::string both =
        fmt::format("{} and {} share memory", attachmentLabel(pass, earlier), attachmentLabel(pass, later));
    warn(instance.renderPass &&
             !(pass.attachments[earlier].flags & pass.attachments[later].flags).any(mayAlias),
         origin, "VkRenderPassCreateInfo2-attachment-03050", both + ", so both need the MAY_ALIAS flag");
    const bool together = std::ranges::any_of(
        uses[later], [&](const AttachmentUse& use) { return useIn(uses[earlier], use.subpass) != nullptr; });
    if (warn(together, origin, "", both + ", so one subpass cannot use both")) return;
    warn(uses[earlier].back().subpass > uses[later].front().subpass, origin, "",
         both + ", so the first cannot be used again after the second");
    warn(pass.attachments[later].initialLayout.colorOrDepth != Undefined, origin, "",
         both + ", so the initialLayout of the second must be UNDEFINED");
  }

  void checkRenderingAttachment(const RenderingAttachment& attachment, std::string_view role,
                                const std::vector<ForbiddenLayouts>& rules, bool singleSampledToo) {
    if (!attachment.imageView) return;
    const std::string what = fmt::format("the layout of a {} attachment", role);
    checkLayout(attachment.imageLayout,
                {{"imageView-06135",
                  {Undefined, ShaderReadOnly, TransferSrc, TransferDst, Preinitialized, ZeroInitialized}},
                 {"imageView-06140", {FragmentDensityMap}},
                 {"imageView-06143", {FragmentShadingRateAttachment}},
                 {"imageView-06145", {PresentSrc}}},
                "VkRenderingAttachmentInfo", what, attachment.origin, warnings_);
    checkLayout(attachment.imageLayout, rules, "VkRenderingInfo", what, attachment.origin, warnings_);
    if (attachment.resolveMode.empty() || !attachment.resolveImageView) return;
    checkLayout(attachment.resolveImageLayout,
                {{"imageView-06136",
                  {Undefined, DepthStencilReadOnly, ShaderReadOnly, TransferSrc, TransferDst, Preinitialized,
                   ZeroInitialized}},
                 {"imageView-06137", {DepthReadOnly, StencilReadOnly}},
                 {"imageView-06142", {ReadOnly}},
                 {"imageView-06146", {PresentSrc}}},
                "VkRenderingAttachmentInfo", "the layout of a resolve image", attachment.origin, warnings_);
    const Image& source = scenario_.images[attachment.imageView->image];
    const Image& target = scenario_.images[attachment.resolveImageView->image];
    warn(source.samples == 1, attachment.origin,
         singleSampledToo ? "VkRenderingAttachmentInfo-imageView-06863"
                          : "VkRenderingAttachmentInfo-imageView-06861",
         "this resolves an image that has one sample into another");
    warn(target.samples != 1, attachment.origin, "VkRenderingAttachmentInfo-imageView-06864",
         "a resolve image must have one sample");
    warn(target.format != source.format && !(source.flags | target.flags).any(mutableFormat),
         attachment.origin, "VkRenderingAttachmentInfo-imageView-06865",
         "a resolve image must have the format of its source");
  }

  void checkRendering(const BeginRendering& begin, const Origin& origin) {
    const bool singleSampledToo = begin.renderToSingleSampled.has_value();
    for (const RenderingAttachment& color : begin.colorAttachments) {
      checkRenderingAttachment(
          color, "colour",
          {{"colorAttachmentCount-06090", {DepthStencilAttachment, DepthStencilReadOnly}},
           {"colorAttachmentCount-06096", {DepthReadOnlyStencilAttachment, DepthAttachmentStencilReadOnly}},
           {"colorAttachmentCount-06100",
            {DepthAttachment, DepthReadOnly, StencilAttachment, StencilReadOnly}}},
          singleSampledToo);
    }
    checkRenderingAttachment(begin.depthAttachment, "depth",
                             {{"pDepthAttachment-06092", {ColorAttachment}},
                              {"pDepthAttachment-07732", {StencilAttachment, StencilReadOnly}}},
                             singleSampledToo);
    checkRenderingAttachment(begin.stencilAttachment, "stencil",
                             {{"pStencilAttachment-06094", {ColorAttachment}},
                              {"pStencilAttachment-07734", {DepthAttachment, DepthReadOnly}}},
                             singleSampledToo);
    const auto requireLayout = [&](const RenderingAttachment& attachment, Layout own, const std::string& id) {
      warn(attachment.imageView && attachment.imageLayout != General && attachment.imageLayout != own,
           attachment.origin, id, fmt::format("this attachment must be in GENERAL or {}", nameOf(own)));
    };
    requireLayout(begin.fragmentShadingRateAttachment, FragmentShadingRateAttachment,
                  "VkRenderingFragmentShadingRateAttachmentInfoKHR-imageView-06147");
    requireLayout(begin.fragmentDensityMapAttachment, FragmentDensityMap,
                  "VkRenderingFragmentDensityMapAttachmentInfoEXT-imageView-06157");

    // [renderpass-suspension]
    const auto operations = [](const BeginRendering& piece) {
      std::vector<RenderingAttachment> all = piece.colorAttachments;
      all.insert(all.end(), {piece.depthAttachment, piece.stencilAttachment});
      std::vector<std::pair<LoadOp, StoreOp>> result;
      for (const RenderingAttachment& attachment : all) {
        if (attachment.imageView) result.emplace_back(attachment.loadOp, attachment.storeOp);
      }
      return result;
    };
    const auto* first = scenario_.commands[instance_->begin()].as<BeginRendering>();
    warn(operations(begin) != operations(*first), origin, "",
         "a resuming instance must repeat the load and store operations of the suspended one");
  }

  void checkAtomic(const ResourceAccess& access) {
    warn(access.atomic && !access.isAtomic(namedAccessTypes()(access.types)), access.origin, "",
         R"(only a shader's storage access can be atomic, so "atomic" is ignored)");
  }

  void checkDraw(const Draw& draw, const Origin& origin) {
    for (const AspectMask one :
         draw.rasterizationOrder.without(rasterizationOrderAspects(subpass().flags)).each()) {
      const PerAspect<std::string_view> depthOrStencil{"09528", "09529"};
      warn(
          instance_->renderPass.has_value(), origin,
          fmt::format("VkGraphicsPipelineCreateInfo-renderPass-{}",
                      one == aspect::color ? "09527" : depthOrStencil.of(one)),
          fmt::format("the pipeline's rasterization-order flag for {} needs the matching flag on the subpass",
                      aspectWord(one)));
    }
    for (const ImageRange& input : draw.inputs.value_or(std::vector<ImageRange>{})) {
      const AttachmentUse* use = useOf(input);
      warn(!scenario_.isRecorded() && (use == nullptr || !use->input.any(input.aspects)), origin, "",
           fmt::format(R"("{}" is no input attachment here, so readsInputs does not read it)",
                       scenario_.images[input.image].name));
    }
    for (const ResourceAccess& access : draw.accesses) {
      checkAtomic(access);
      const auto* range = std::get_if<ImageRange>(&access.resource);
      const AttachmentUse* use = range == nullptr ? nullptr : useOf(*range);
      // A tile image read goes through the attachment.
      if (use == nullptr || access_type::ofAttachments.all(access.types)) continue;
      if (isOfResource(access.guess)) continue;
      const std::string& name = scenario_.images[range->image].name;
      if (warn(isWrite(namedAccessTypes()(access.types)), access.origin, "vkCmdDraw-None-06537",
               fmt::format("\"{}\" is an attachment, and may be written only as one", name)))
        continue;
      for (const AspectMask one :
           (range->aspects & use->writable()).without(use->feedbackLoop & draw.feedbackLoop).each()) {
        const PerAspect<std::string_view> depthOrStencil{"10796", "10797"};
        warn(true, access.origin,
             fmt::format("vkCmdDraw-None-{}", one == aspect::color ? "10795" : depthOrStencil.of(one)),
             fmt::format("\"{}\" is read while it is a writable attachment, which needs the feedback-loop "
                         "layout and a pipeline flag or dynamic state that declares the loop",
                         name));
      }
    }
  }

  void checkClear(const ClearAttachments& clear, const Origin& origin) {
    const auto outside = [&](const ClearRect& one) {
      return one.rect != Rect{} && !instance_->renderArea.contains(one.rect);
    };
    warn(std::ranges::any_of(clear.rects, outside), origin, "vkCmdClearAttachments-pRects-00016",
         "a rectangle reaches outside the render area");
  }

  void checkBarriers(const PipelineBarrier& command, const Origin& origin) {
    for (const Barrier& barrier : command.barriers) {
      call_ = barrier.isFirstGeneration() ? "vkCmdPipelineBarrier-" : "vkCmdPipelineBarrier2-";
      checkAccessMasks(barrier);
      if (const ImageRange* range = imageOf(barrier)) checkTransition(barrier, *range);
      if (instance_ != nullptr && !command.events)
        checkInsideInstance(barrier, command.dependencyFlags, origin);
      warn(instance_ == nullptr && command.dependencyFlags.any(dependency_flag::viewLocal), origin,
           call_ + "dependencyFlags-01186", "a barrier outside a render pass instance cannot be VIEW_LOCAL");
    }
  }

  void checkAccessMasks(const Barrier& barrier) {
    std::string_view kind = "Memory";
    std::array<std::string_view, 2> firstGeneration = {"srcAccessMask-02815", "dstAccessMask-02816"};
    if (imageOf(barrier) != nullptr) {
      kind = "ImageMemory";
      firstGeneration = {"pImageMemoryBarriers-02819", "pImageMemoryBarriers-02820"};
    } else if (barrier.resource) {
      kind = "BufferMemory";
      firstGeneration = {"pBufferMemoryBarriers-02817", "pBufferMemoryBarriers-02818"};
    }
    const Masks& masks = barrier.masks;
    for (const bool src : {true, false}) {
      const std::string_view side = src ? "src" : "dst";
      const AccessMask types = src ? unsupportedTypes(masks.srcStageMask, masks.srcAccessMask)
                                   : unsupportedTypes(masks.dstStageMask, masks.dstAccessMask);
      for (const AccessRule& rule : accessRules) {
        if (!types.any(rule.type)) continue;
        warn(true, barrier.origin,
             barrier.isFirstGeneration()
                 ? call_ + std::string(firstGeneration.at(src ? 0 : 1))
                 : fmt::format("Vk{}Barrier2-{}AccessMask-{}", kind, side, rule.number),
             fmt::format(
                 "no stage in {0}StageMask makes the access {1}, so that part of {0}AccessMask does nothing",
                 side, nameOf(rule.type)));
      }
    }
  }

  void checkTransition(const Barrier& barrier, const ImageRange& range) {
    const std::string structure =
        barrier.isFirstGeneration() ? "VkImageMemoryBarrier" : "VkImageMemoryBarrier2";
    warn(range.aspects != scenario_.wholeImage(range.image).aspects &&
             scenario_.feature("separateDepthStencilLayouts") == false,
         barrier.origin, structure + "-image-03320",
         "without separateDepthStencilLayouts, a barrier must include both depth and stencil");
    if (barrier.oldLayout == barrier.newLayout) return;
    checkLayout(barrier.newLayout, {{"newLayout-01198", {Undefined, Preinitialized, ZeroInitialized}}},
                structure, "a new layout", barrier.origin, warnings_);
    std::vector<ForbiddenLayouts> rules;
    if (range.aspects.any(aspect::depth))
      rules.push_back({"aspectMask-08702", {StencilAttachment, StencilReadOnly}});
    if (range.aspects.any(aspect::stencil))
      rules.push_back({"aspectMask-08703", {DepthAttachment, DepthReadOnly}});
    for (const Layout layout : {barrier.oldLayout, barrier.newLayout})
      checkLayout(layout, rules, structure, "a layout of " + nameOf(range.aspects), barrier.origin,
                  warnings_);
  }

  void checkInsideInstance(const Barrier& barrier, DependencyFlags flags, const Origin& command) {
    const Origin& origin = barrier.origin;
    const StageMask src = namedStages()(barrier.masks.srcStageMask);
    const StageMask dst = namedStages()(barrier.masks.dstStageMask);
    const bool fromFramebuffer = src.any(stage::framebufferSpace);
    warn(fromFramebuffer && !flags.any(dependency_flag::byRegion), command, call_ + "dependencyFlags-07891",
         "inside a render pass instance, a barrier from a framebuffer-space stage must be BY_REGION");
    warn(std::popcount(subpass().viewMask) > 1 && !flags.any(dependency_flag::viewLocal), command,
         call_ + "None-07893", "in a subpass with several views, a barrier must be VIEW_LOCAL");
    const ImageRange* image = imageOf(barrier);
    warn(image != nullptr && barrier.oldLayout != barrier.newLayout, origin, call_ + "oldLayout-01181",
         "a barrier inside a render pass instance cannot change a layout");
    const AttachmentUse* use = image == nullptr ? nullptr : useOf(*image);
    if (!instance_->renderPass) {
      warn(!stage::framebufferSpace.all(src | dst), origin, call_ + "srcStageMask-09556",
           "inside dynamic rendering, a barrier can name only framebuffer-space stages");
      warn(use != nullptr && use->layout.colorOrDepth != RenderingLocalRead &&
               use->layout.colorOrDepth != General,
           origin, call_ + "image-09555",
           "inside dynamic rendering, a barrier's attachment must be in RENDERING_LOCAL_READ or GENERAL");
      warn(scenario_.feature("dynamicRenderingLocalRead") == false, command, call_ + "None-09553",
           "a barrier inside dynamic rendering needs dynamicRenderingLocalRead");
      return;
    }
    warn(fromFramebuffer && !stage::framebufferSpace.all(dst), origin, call_ + "None-07890",
         "inside a subpass, a barrier from a framebuffer-space stage can lead only to such stages");
    warn(!graphicsStages().all(src | dst), origin, call_ + "None-07892",
         "inside a subpass, a barrier can name only graphics stages");
    warn(barrier.resource && image == nullptr, origin, call_ + "bufferMemoryBarrierCount-01178",
         "a subpass cannot hold a buffer barrier");
    warn(image != nullptr &&
             (use == nullptr || use->rendered.empty() || (use->input | use->feedbackLoop).empty()),
         origin, call_ + "image-04073",
         "inside a subpass, a barrier's image must be an attachment that the subpass both reads and renders "
         "to");
    warn(!selfDependencyPermits(instance_->pass(), subpass_, barrier.masks, flags), origin,
         call_ + "None-07889",
         fmt::format("no self-dependency of {} includes this barrier's scopes and flags",
                     subpassLabel(instance_->pass(), subpass_)));
  }

  const Scenario& scenario_;
  Diagnostics& warnings_;
  const Instance* instance_ = nullptr;
  SubpassIndex subpass_ = 0;
  std::string call_;  ///< How the VUIDs of the current barrier's command start.
};

}  // namespace

bool selfDependencyPermits(const RenderPass& pass, SubpassIndex subpass, const Masks& masks,
                           DependencyFlags flags) {
  return std::ranges::any_of(pass.dependencies, [&](const SubpassDependency& self) {
    return self.srcSubpass == subpass && self.dstSubpass == subpass &&
           flags.all(self.dependencyFlags & (dependency_flag::byRegion | dependency_flag::viewLocal)) &&
           includesScopes(self.masks, masks);
  });
}

void checkCommands(const Scenario& scenario, const Outline& outline, Diagnostics& warnings) {
  CommandUsage(scenario, warnings).run(outline);
}

}  // namespace passproof
