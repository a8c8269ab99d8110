// Load, store and resolve operations.
#include <set>
#include <span>

#include "model/lowering/instance.hpp"

namespace passproof {
namespace {

using Site = InstanceContext::Site;

/// The subpasses that use one view of an attachment, for the purpose of loading and storing it.
std::vector<SubpassIndex> usersOfView(const InstanceContext& context, AttachmentIndex attachment,
                                      std::uint32_t view) {
  std::vector<SubpassIndex> result;
  if (!context.pass().attachments[attachment].hasLoadAndStore) return result;
  for (const AttachmentUse& use : context.uses(attachment)) {
    // [VkFragmentShadingRateAttachmentInfoKHR] Their load and store operations are ignored.
    if ((use.shadingRate || use.densityMap) && (use.rendered | use.input | use.resolvedInto).empty())
      continue;
    const ViewMask views = context.pass().subpasses[use.subpass].viewMask;
    const bool otherViewsOnly = views != 0 && (views >> view & 1U) == 0;
    if (!context.rules().holds(Rule::PerViewLoadAndStore, otherViewsOnly)) result.push_back(use.subpass);
  }
  return result;
}

/// [renderpass-load-operations], [renderpass-store-operations], [renderpass-resolve-operations]
/// Adds the accesses of one operation, with all that its writes may rewrite.
void addWithSideEffects(InstanceContext& context, std::vector<Access> accesses) {
  const RuleSet& rules = context.rules();
  AspectMask written;
  for (Access& access : accesses) {
    if (!access.writes) continue;
    written |= access.location.aspects;
    const bool keepsToArea =
        rules.holds(Rule::FeedbackLoopKeepsToRenderArea, access.inPass.value().feedbackLoop);
    access.rewritesSubresource = rules.holds(Rule::WholeSubresource, !keepsToArea);
  }
  for (const Access& access : accesses) {
    std::optional<Access> other = context.onOtherAspect(access);
    if (other && rules.holds(Rule::OtherAspectOfLoadStoreResolve, written != aspect::depthStencil))
      context.add(std::move(*other));
  }
  for (const Access& access : accesses) {
    if (!access.rewritesSubresource || rules.has(Rule::OwnSlices)) continue;
    const Interval own = context.instance().attachments[access.inPass.value().attachment].layers;
    for (const Interval slices : context.builder().otherSlices(access.location.resource, own)) {
      Access other = access;
      other.location.layers = slices;
      context.add(std::move(other));
    }
  }
  for (Access& access : accesses) context.add(std::move(access));
}

/// Calls `visit(site, attachment)` for each view and attachment that is loaded or stored here.
template <class Visitor>
void forEachEnd(InstanceContext& context, SubpassIndex subpass, Operation::Kind kind, Visitor visit) {
  const bool load = kind == Operation::Kind::Load;
  const CommandIndex command = context.instance().boundaries[load ? subpass : subpass + 1];
  const Tick tick = context.builder().tick(command, load ? Phase::Opening : Phase::Closing);
  for (AttachmentIndex attachment = 0; attachment < context.pass().attachments.size(); ++attachment) {
    if (useIn(context.uses(attachment), subpass) == nullptr) continue;
    std::optional<OperationId> operation;
    for (const std::uint32_t view : viewsOf(context.pass().subpasses[subpass].viewMask)) {
      const std::vector<SubpassIndex> users = usersOfView(context, attachment, view);
      if (users.empty() || (load ? users.front() : users.back()) != subpass) continue;
      if (!operation)
        operation = context.builder().operation(kind, command, context.pass().attachments[attachment].origin);
      visit(Site{*operation, tick, subpass, view}, attachment);
    }
  }
}

void addResolve(InstanceContext& context, SubpassIndex subpass, const AttachmentReference& source,
                const AttachmentReference& target, AspectMask aspects) {
  const CommandIndex command = context.instance().boundaries[subpass + 1];
  const OperationId operation = context.builder().operation(Operation::Kind::Resolve, command, target.origin);
  const bool inPlace = source.attachment == target.attachment;
  for (const std::uint32_t view : viewsOf(context.pass().subpasses[subpass].viewMask)) {
    const Site site{operation, context.builder().tick(command, Phase::Closing), subpass, view};
    std::vector<Access> accesses;
    for (const AspectMask one : aspects.each()) {
      if (!inPlace) {
        accesses.push_back(context.attachmentAccess(site, Role::Resolve, source.attachment, one,
                                                    stage::colorAttachmentOutput,
                                                    access_type::colorAttachmentRead));
      }
      accesses.push_back(context.attachmentAccess(site, inPlace ? Role::ResolveInPlace : Role::Resolve,
                                                  target.attachment, one, stage::colorAttachmentOutput,
                                                  access_type::colorAttachmentWrite));
    }
    addWithSideEffects(context, std::move(accesses));
  }
}

// [renderpass-resolve-operations]
void addResolves(InstanceContext& context, SubpassIndex index) {
  const SubpassDescription& subpass = context.pass().subpasses[index];
  for (std::size_t slot = 0; slot < subpass.resolveAttachments.size(); ++slot) {
    if (subpass.resolveAttachments[slot].used())
      addResolve(context, index, subpass.colorAttachments[slot], subpass.resolveAttachments[slot],
                 aspect::color);
  }
  const AspectMask aspects = resolvedDepthStencil(context.pass(), subpass);
  if (!aspects.empty())
    addResolve(context, index, subpass.depthStencilAttachment, subpass.depthStencilResolveAttachment,
               aspects);
}

// [multisampled-render-to-single-sampled] An implementation may resolve at any subpass boundary.
void addResolvesInPlace(InstanceContext& context, SubpassIndex subpass) {
  for (AttachmentIndex attachment = 0; attachment < context.pass().attachments.size(); ++attachment) {
    const AttachmentUse* use = useIn(context.uses(attachment), subpass);
    if (use == nullptr || use->writable().empty() || context.pass().attachments[attachment].samples != 1)
      continue;
    const AttachmentReference reference{.attachment = attachment, .origin = use->origin};
    addResolve(context, subpass, reference, reference, use->writable());
  }
}

}  // namespace

// [renderpass-load-operations]
void addLoads(InstanceContext& context, SubpassIndex subpass) {
  if (!context.rules().has(Rule::LoadOperation)) return;
  forEachEnd(context, subpass, Operation::Kind::Load, [&](const Site& site, AttachmentIndex attachment) {
    const AttachmentDescription& description = context.pass().attachments[attachment];
    std::vector<Access> accesses;
    for (const AspectMask one : aspectsOf(description.format).each()) {
      const LoadOp op = description.loadOp.of(one);
      if (op == LoadOp::None) continue;
      const bool color = one == aspect::color;
      const AccessMask read =
          color ? access_type::colorAttachmentRead : access_type::depthStencilAttachmentRead;
      const AccessMask write =
          color ? access_type::colorAttachmentWrite : access_type::depthStencilAttachmentWrite;
      accesses.push_back(context.attachmentAccess(
          site, Role::Load, attachment, one, color ? stage::colorAttachmentOutput : stage::earlyFragmentTests,
          op == LoadOp::Load ? read : write));
    }
    addWithSideEffects(context, std::move(accesses));
  });
}

void addResolvesAndStores(InstanceContext& context, SubpassIndex subpass) {
  const RuleSet& rules = context.rules();
  if (rules.has(Rule::ResolveOperation)) addResolves(context, subpass);
  if (rules.holds(Rule::RenderToSingleSampled,
                  context.pass().subpasses[subpass].renderToSingleSampled.has_value())) {
    addResolvesInPlace(context, subpass);
  }
  if (!rules.has(Rule::StoreOperation)) return;
  // [renderpass-store-operations]
  forEachEnd(context, subpass, Operation::Kind::Store, [&](const Site& site, AttachmentIndex attachment) {
    const AttachmentDescription& description = context.pass().attachments[attachment];
    std::vector<Access> accesses;
    for (const AspectMask one : aspectsOf(description.format).each()) {
      if (rules.holds(Rule::StoreOpNone, description.storeOp.of(one) == StoreOp::None,
                      !context.wasWritten(attachment, one, site.view)))
        continue;
      const bool color = one == aspect::color;
      accesses.push_back(context.attachmentAccess(
          site, Role::Store, attachment, one, color ? stage::colorAttachmentOutput : stage::lateFragmentTests,
          color ? access_type::colorAttachmentWrite : access_type::depthStencilAttachmentWrite));
      accesses.back().possible = description.storeOp.of(one) == StoreOp::None;
    }
    addWithSideEffects(context, std::move(accesses));
  });
}

// So that a draw that reads less never adds a race.
void addUnmadeReads(InstanceContext& context, AccessId first) {
  auto& accesses = context.builder().program().accesses;
  const std::span<Access> own(accesses.begin() + first.index, accesses.end());
  if (std::ranges::none_of(own, &Access::isReadingLoad)) return;
  std::set<std::tuple<AttachmentIndex, std::uint64_t, SubpassIndex, std::uint64_t>> made;
  for (const Access& read : own) {
    if (!read.writes && (read.role == Role::InputRead || read.role == Role::FixedFunction))
      made.emplace(read.inPass->attachment, read.location.aspects.bits, read.inPass->subpass,
                   read.stage.bits);
  }
  for (Access& load : own) {
    if (!load.isReadingLoad()) continue;
    const AspectMask one = load.location.aspects;
    for (const AttachmentUse& use : context.uses(load.inPass->attachment)) {
      const ViewMask views = context.pass().subpasses[use.subpass].viewMask;
      if (views != 0 && (views & load.at.views) == 0) continue;
      StageMask stages = use.input.any(one) ? stage::fragmentShader : stage::none;
      // What waits for a test or a blend of the load's own subpass waits for the load.
      if (use.rendered.any(one) && use.subpass != load.inPass->subpass)
        stages |= one == aspect::color ? stage::colorAttachmentOutput : stage::fragmentTests;
      for (const StageMask at : stages.each()) {
        if (made.contains({load.inPass->attachment, one.bits, use.subpass, at.bits}))
          stages = stages.without(at);
      }
      if (!stages.empty()) load.unmadeReads.push_back({context.scopeOf(use.subpass).ticks.begin + 1, stages});
    }
  }
}

}  // namespace passproof
