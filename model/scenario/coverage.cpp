#include "model/scenario/coverage.hpp"

#include <fmt/format.h>

#include <set>

#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

// Besides the flags that the rules use, these include the ones with no bearing on order.
constexpr DependencyFlags knownDependencyFlags =
    dependency_flag::byRegion | dependency_flag::viewLocal | dependency_flag::deviceGroup |
    dependency_flag::feedbackLoop | dependency_flag::ownershipUsesAllStages |
    dependency_flag::asymmetricEvent;
constexpr AttachmentFlags knownAttachmentFlags =
    mayAlias | AttachmentFlags{newer::attachmentResolveSkipTransferFunction |
                               newer::attachmentResolveEnableTransferFunction};
constexpr SubpassFlags knownSubpassFlags =
    subpass_flag::fragmentRegion | subpass_flag::shaderResolve | subpass_flag::rasterizationOrderColor |
    subpass_flag::rasterizationOrderDepth | subpass_flag::rasterizationOrderStencil |
    SubpassFlags{VK_SUBPASS_DESCRIPTION_ENABLE_LEGACY_DITHERING_BIT_EXT};
constexpr RenderingFlags knownRenderingFlags =
    rendering_flag::suspending | rendering_flag::resuming | rendering_flag::fragmentRegion |
    RenderingFlags{VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT |
                   VK_RENDERING_ENABLE_LEGACY_DITHERING_BIT_EXT} |
    RenderingFlags{newer::renderingContentsInline | newer::renderingLocalReadConcurrentAccessControl};
constexpr ResolveMode knownResolveModes{VK_RESOLVE_MODE_SAMPLE_ZERO_BIT | VK_RESOLVE_MODE_AVERAGE_BIT |
                                        VK_RESOLVE_MODE_MIN_BIT | VK_RESOLVE_MODE_MAX_BIT};
constexpr ImageFlags sparseImageFlags{VK_IMAGE_CREATE_SPARSE_ALIASED_BIT};

class Coverage {
 public:
  Diagnostics run(const Scenario& scenario) {
    isTrace_ = scenario.isRecorded();
    for (const RenderPass& pass : scenario.renderPasses) check(pass);
    // A bare pass's images repeat its attachments.
    for (const Image& image : scenario.bare ? std::vector<Image>{} : scenario.images) {
      value("format", EnumType::Format, image.format, image.origin);
      flags("image flag", image.flags & sparseImageFlags, {}, image.origin);
    }
    for (const Command& command : scenario.commands) {
      check(command);
      if (scenario.bare ||
          (command.as<BeginRenderPass>() == nullptr && command.as<BeginRendering>() == nullptr))
        continue;
      command.forEachRange([&](const ResourceRange& view) {
        if (!aspect::all.all(std::get<ImageRange>(view).aspects))
          report("an attachment of a multi-planar image", command.origin);
      });
    }
    return std::move(found_);
  }

 private:
  void report(const std::string& what, const Origin& origin) {
    Diagnostic diagnostic = notModelled(what, origin);
    if (found_.empty() || found_.back() != diagnostic) found_.push_back(std::move(diagnostic));
  }

  template <EnumType Type>
  void flags(std::string_view kind, Flags<Type> given, Flags<Type> known, const Origin& origin) {
    if (!known.all(given)) report(fmt::format("the {} {}", kind, nameOf(given.without(known))), origin);
  }

  template <class Enum>
  void value(std::string_view kind, EnumType type, Enum given, const Origin& origin) {
    if (!hasName(type, static_cast<std::uint64_t>(given)))
      report(fmt::format("the {} {}", kind, nameOf(given)), origin);
  }

  void layouts(PerAspect<Layout> given, const Origin& origin) {
    value("layout", EnumType::Layout, given.colorOrDepth, origin);
    value("layout", EnumType::Layout, given.stencil, origin);
  }

  void masks(const Masks& given, const Origin& origin) {
    flags("stage", given.srcStageMask | given.dstStageMask, modelledStages(), origin);
    flags("access type", given.srcAccessMask | given.dstAccessMask, modelledAccessTypes(), origin);
  }

  void check(const RenderPass& pass) {
    flags("render pass flag", pass.flags, RenderPassFlags{VK_RENDER_PASS_CREATE_TRANSFORM_BIT_QCOM},
          pass.origin);
    for (const AttachmentDescription& attachment : pass.attachments) {
      flags("attachment flag", attachment.flags, knownAttachmentFlags, attachment.origin);
      value("format", EnumType::Format, attachment.format, attachment.origin);
      for (const AspectMask one : aspectsOf(attachment.format).each()) {
        value("load operation", EnumType::LoadOp, attachment.loadOp.of(one), attachment.origin);
        value("store operation", EnumType::StoreOp, attachment.storeOp.of(one), attachment.origin);
      }
      layouts(attachment.initialLayout, attachment.origin);
      layouts(attachment.finalLayout, attachment.origin);
    }
    for (const SubpassDescription& subpass : pass.subpasses) {
      flags("subpass flag", subpass.flags, knownSubpassFlags, subpass.origin);
      flags("resolve mode",
            subpass.depthStencilResolveMode.colorOrDepth | subpass.depthStencilResolveMode.stencil,
            knownResolveModes, subpass.origin);
      for (const AttachmentReference* reference : referencesOf(subpass))
        layouts(reference->layout, reference->origin);
    }
    for (const SubpassDependency& dependency : pass.dependencies) {
      masks(dependency.masks, dependency.masksOrigin);
      flags("dependency flag", dependency.dependencyFlags, knownDependencyFlags, dependency.origin);
    }
  }

  /// In a trace, a command that works at any other stage is named itself.
  void scopes(const Masks& given, const Origin& origin) {
    if (!isTrace_) masks(given, origin);
  }

  void check(const ResourceAccess& access) {
    masks({access.stages, access.types, {}, {}}, access.origin);
    // A mask may name these, but their work lies inside an instance, with an order of its own.
    flags("work at the stage", access.stages & stage::subpassShader, {}, access.origin);
    flags("work with the access type",
          access.types & (access_type::shaderTileAttachmentRead | access_type::shaderTileAttachmentWrite), {},
          access.origin);
  }

  void check(const RenderingAttachment& attachment) {
    if (!attachment.imageView) return;
    flags("resolve mode", attachment.resolveMode, knownResolveModes, attachment.origin);
    value("load operation", EnumType::LoadOp, attachment.loadOp, attachment.origin);
    value("store operation", EnumType::StoreOp, attachment.storeOp, attachment.origin);
    layouts({attachment.imageLayout, attachment.resolveImageLayout}, attachment.origin);
  }

  void check(const Command& command) {
    for (const ResourceAccess& access : command.accesses()) check(access);
    if (const auto* acquire = command.as<Acquire>())
      scopes({acquire->waitDstStageMask, {}, {}, {}}, command.origin);
    for (const SyncOperation& one : command.operations()) scopes({one.stageMask, {}, {}, {}}, one.origin);
    if (const auto* set = command.as<SetEvent>()) scopes({set->stageMask, {}, {}, {}}, command.origin);
    if (const auto* reset = command.as<ResetEvent>()) scopes({reset->stageMask, {}, {}, {}}, command.origin);
    if (const auto* draw = command.as<Draw>()) {
      for (const ResourceAccess& access : draw->accesses) {
        // Tile image reads have an order of their own, and a draw states its blending by its members.
        flags("draw's own use of the access type",
              access.types & (access_type::ofAttachments | access_type::colorAttachmentReadNoncoherent), {},
              access.origin);
      }
    }
    if (const auto* barrier = command.as<PipelineBarrier>()) {
      flags("dependency flag", barrier->dependencyFlags, knownDependencyFlags, command.origin);
      for (const Barrier& one : barrier->barriers) {
        scopes(one.masks, one.origin);
        layouts({one.oldLayout, one.newLayout}, one.origin);
      }
    }
    if (const auto* begin = command.as<BeginRendering>()) {
      flags("rendering flag", begin->flags, knownRenderingFlags, command.origin);
      for (const RenderingAttachment& color : begin->colorAttachments) check(color);
      check(begin->depthAttachment);
      check(begin->stencilAttachment);
    }
  }

  bool isTrace_ = false;
  Diagnostics found_;
};

class Assumptions {
 public:
  std::vector<std::string> run(const Scenario& scenario, const Outline& outline) {
    if (scenario.bare) {
      add("The work before and after the pass is synchronized with it.");
      add("Draws touch the attachments only as attachments, and share no other resource.");
    } else if (!scenario.isRecorded() && !scenario.commands.empty()) {
      add("All work before the first command is complete and visible, and the commands list every access.");
      if (std::ranges::count(scenario.objects, SyncObject::Kind::Fence, &SyncObject::kind) != 0)
        add("Each fence is reset before it is submitted again.");
      if (!scenario.objects.empty()) forSemaphores(scenario);
    }
    std::vector<bool> begun(scenario.renderPasses.size());
    for (const Instance& instance : outline.instances) {
      if (instance.renderPass) begun[*instance.renderPass] = true;
      for (AttachmentIndex index = 0; index < instance.attachments.size(); ++index) {
        for (const AttachmentUse& use : instance.info->uses[index])
          forUse(scenario, instance.pass(), index, use);
      }
    }
    for (const Command& command : scenario.commands) {
      if (command.as<Acquire>() != nullptr && !scenario.isRecorded())
        add("Each acquire gives an image that no earlier command touches.");
      for (const ResourceAccess& access : command.accesses()) forAccess(access);
      if (const auto* begin = command.as<BeginRendering>(); begin != nullptr && !scenario.isRecorded())
        forRendering(*begin);
      if (const auto* draw = command.as<Draw>()) forDraw(*draw);
    }
    for (PassIndex index = 0; index < begun.size(); ++index) {
      if (!begun[index])
        add(fmt::format("Render pass \"{}\" is never begun, so it is not checked.",
                        scenario.renderPasses[index].name));
    }
    return std::move(list_);
  }

 private:
  void add(std::string_view text) {
    if (known_.contains(text)) return;
    known_.emplace(text);
    list_.emplace_back(text);
  }

  void forSemaphores(const Scenario& scenario) {
    std::set<ObjectIndex> signalled;
    for (const Command& command : scenario.commands) {
      if (const auto* present = command.as<Present>(); present != nullptr && !present->waits)
        add("A present that lists no pWaitSemaphores waits for all earlier work of its queue.");
      for (const SyncOperation& one : command.operations()) {
        const SyncObject& object = scenario.objects[one.object];
        if (scenario.repeat && object.kind == SyncObject::Kind::TimelineSemaphore)
          add("A timeline's values count from the start of each frame.");
        if (command.as<Wait>() == nullptr) {
          signalled.insert(one.object);
        } else if (object.kind == SyncObject::Kind::BinarySemaphore && !signalled.contains(one.object)) {
          add(fmt::format(
              R"(No frame waits for "{}" until an earlier one has signalled it; that wait would never end.)",
              object.name));
        }
      }
    }
  }

  void forRendering(const BeginRendering& begin) {
    const auto mayBeRead = [](const RenderingAttachment& one) {
      return one.imageView && one.imageLayout == Layout::General && !one.isInput;
    };
    if (std::ranges::any_of(begin.colorAttachments, mayBeRead) || mayBeRead(begin.depthAttachment) ||
        mayBeRead(begin.stencilAttachment))
      add("No draw reads an attachment in GENERAL as an input attachment, unless the input says so.");
  }

  void forUse(const Scenario& scenario, const RenderPass& pass, AttachmentIndex index,
              const AttachmentUse& use) {
    const SubpassDescription& subpass = pass.subpasses[use.subpass];
    if (use.densityMap)
      add("The fragment density map is read on the device; a read by the host during recording is not "
          "checked.");
    if (!use.input.empty() && pass.attachments[index].samples > 1 &&
        rasterizationSamples(pass, subpass) > 1 && !subpass.flags.any(subpass_flag::fragmentRegion)) {
      add("A multisampled fragment reads only the samples of an input attachment that it covers.");
    }
    if (!scenario.bare) {
      if (!use.feedbackLoop.empty() && !scenario.isRecorded())
        add("Pipelines declare their feedback loops, unless a draw's \"feedbackLoop\" says otherwise.");
      return;
    }
    if (pass.attachments[index].flags.any(mayAlias))
      add("MAY_ALIAS attachments share memory only as the rules of aliasing permit.");
    if (const std::optional<FeedbackRemedy> remedy = feedbackRemedy(pass, use)) {
      std::string_view how = "no two of its fragments cover one sample";
      if (remedy->selfDependency) how = "its draws use the self-dependency";
      if (remedy->rasterizationOrder)
        how = remedy->selfDependency ? "its draws use the self-dependency or the rasterization-order flag"
                                     : "its draws use the rasterization-order flag";
      add(fmt::format("Where {} reads and writes {}, {}.", subpassLabel(pass, use.subpass),
                      attachmentLabel(pass, index), how));
    }
  }

  void forAccess(const ResourceAccess& access) {
    if (access.isAtomic(namedAccessTypes()(access.types)))
      add("Atomic accesses through one resource do not conflict.");
    if (access.stages.any(stage::host))
      add("The commands after a host access are submitted after it, and non-coherent memory is flushed and "
          "invalidated.");
  }

  void forDraw(const Draw& draw) {
    if (draw.interlock != Interlock::None) add("Accesses inside an interlock are coherent.");
    for (const ResourceAccess& access : draw.accesses) {
      const AccessMask types = namedAccessTypes()(access.types);
      if (types.any(access_type::shaderStorageWrite))
        add("Races among one draw's own non-local shader accesses belong to the shader memory model, and are "
            "not judged.");
      if (access.types.any(access_type::transformFeedbackWrite) && draw.activation == 0) {
        add("The draws of a subpass share one transform feedback activation, unless a counter access parts "
            "them.");
      }
    }
  }

  std::vector<std::string> list_;
  std::set<std::string, std::less<>> known_;
};

}  // namespace

Diagnostics notModelled(const Scenario& scenario) { return Coverage().run(scenario); }

Diagnostic notModelled(const std::string& what, const Origin& origin) {
  return {"not-modelled", "the model does not cover " + what, origin};
}

std::vector<std::string> assumptionsOf(const Scenario& scenario, const Outline& outline) {
  return Assumptions().run(scenario, outline);
}

std::optional<FeedbackRemedy> feedbackRemedy(const RenderPass& pass, const AttachmentUse& use) {
  // A write to one aspect reaches the other unless that is read-only.
  AspectMask read;
  for (const AspectMask one : use.input.each()) {
    if (!use.writable().empty() && (one == aspect::color || !use.isReadOnly(one))) read |= one;
  }
  if (read.empty()) return std::nullopt;
  const bool color = read == aspect::color;
  const auto coversLoop = [&](const SubpassDependency& dependency) {
    const Masks& masks = dependency.masks;
    return dependency.srcSubpass == use.subpass && dependency.dstSubpass == use.subpass &&
           namedStages()(masks.srcStageMask)
               .any(color ? stage::colorAttachmentOutput : stage::fragmentTests) &&
           namedAccessTypes()(masks.srcAccessMask)
               .any(color ? access_type::colorAttachmentWrite : access_type::depthStencilAttachmentWrite) &&
           namedStages()(masks.dstStageMask).any(stage::fragmentShader) &&
           namedAccessTypes()(masks.dstAccessMask).any(access_type::inputAttachmentRead);
  };
  return FeedbackRemedy{std::ranges::any_of(pass.dependencies, coversLoop),
                        rasterizationOrderAspects(pass.subpasses[use.subpass].flags).all(read)};
}

}  // namespace passproof
