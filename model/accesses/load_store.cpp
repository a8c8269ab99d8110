// Load, store and resolve operations.
#include <set>
#include <span>

#include "model/accesses/instance.hpp"
#include "model/rulebook/loads_and_stores.hpp"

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
    if (LoadStoreRules(context.rules()).PerViewLoadAndStore(context.pass().subpasses[use.subpass], view))
      result.push_back(use.subpass);
  }
  return result;
}

/// Adds the accesses of one operation, with all that its writes may rewrite.
void addWithSideEffects(InstanceContext& context, std::vector<Access> accesses) {
  const LoadStoreRules rules(context.rules());
  AspectMask written;
  for (Access& access : accesses) {
    if (access.writes) written |= access.location.aspects;
    access.rewritesSubresource = rules.WholeSubresource(access);
  }
  for (const Access& access : accesses) {
    std::optional<Access> other = context.onOtherAspect(access);
    if (other && rules.OtherAspectOfLoadStoreResolve(written)) context.add(std::move(*other));
  }
  for (const Access& access : accesses) {
    if (!access.rewritesSubresource || rules.OwnSlices(*context.builder().imageOf(access.location.resource)))
      continue;
    const Interval own = context.instance().attachments[access.inPass.value().attachment].layers;
    for (const Interval slices : context.builder().otherSlices(access.location.resource, own)) {
      Access other = access;
      other.location.elements = slices;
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
      const auto add = [&](AttachmentIndex attachment, LoadStoreRules::End end) {
        if (const MaybeAccess how = LoadStoreRules(context.rules()).ResolveOperation(one, end))
          accesses.push_back(context.attachmentAccess(site, inPlace ? Role::ResolveInPlace : Role::Resolve,
                                                      attachment, one, *how));
      };
      if (!inPlace) add(source.attachment, LoadStoreRules::End::Source);
      add(target.attachment, LoadStoreRules::End::Target);
    }
    addWithSideEffects(context, std::move(accesses));
  }
}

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

void addResolvesInPlace(InstanceContext& context, SubpassIndex subpass) {
  for (AttachmentIndex attachment = 0; attachment < context.pass().attachments.size(); ++attachment) {
    const AttachmentUse* use = useIn(context.uses(attachment), subpass);
    if (use == nullptr) continue;
    const AspectMask aspects = LoadStoreRules(context.rules())
                                   .RenderToSingleSampled(context.pass().subpasses[subpass],
                                                          context.pass().attachments[attachment], *use);
    if (aspects.empty()) continue;
    const AttachmentReference reference{.attachment = attachment, .origin = use->origin};
    addResolve(context, subpass, reference, reference, aspects);
  }
}

/// Where a draw of that subpass could read what the load has read.
StageMask stagesOfReaders(const RenderPass& pass, const AttachmentUse& use, const Access& load) {
  const ViewMask views = pass.subpasses[use.subpass].viewMask;
  if (views != 0 && (views & load.at.views) == 0) return stage::none;
  const AspectMask one = load.location.aspects;
  const StageMask stages = use.input.any(one) ? stage::fragmentShader : stage::none;
  // What waits for a test or a blend of the load's own subpass waits for the load.
  if (!use.rendered.any(one) || use.subpass == load.inPass->subpass) return stages;
  return stages | (one == aspect::color ? stage::colorAttachmentOutput : stage::fragmentTests);
}

}  // namespace

void addLoads(InstanceContext& context, SubpassIndex subpass) {
  const LoadStoreRules rules(context.rules());
  forEachEnd(context, subpass, Operation::Kind::Load, [&](const Site& site, AttachmentIndex attachment) {
    const AttachmentDescription& description = context.pass().attachments[attachment];
    std::vector<Access> accesses;
    for (const AspectMask one : aspectsOf(description.format).each()) {
      if (const MaybeAccess how = rules.LoadOperation(one, description.loadOp.of(one)))
        accesses.push_back(context.attachmentAccess(site, Role::Load, attachment, one, *how));
    }
    addWithSideEffects(context, std::move(accesses));
  });
}

void addResolvesAndStores(InstanceContext& context, SubpassIndex subpass) {
  const LoadStoreRules rules(context.rules());
  addResolves(context, subpass);
  addResolvesInPlace(context, subpass);
  forEachEnd(context, subpass, Operation::Kind::Store, [&](const Site& site, AttachmentIndex attachment) {
    const AttachmentDescription& description = context.pass().attachments[attachment];
    std::vector<Access> accesses;
    for (const AspectMask one : aspectsOf(description.format).each()) {
      const StoreOp op = description.storeOp.of(one);
      const MaybeAccess how = rules.StoreOperation(one, op);
      if (!how || rules.StoreOpNone(op, context.wasWritten(attachment, one, site.view))) continue;
      accesses.push_back(context.attachmentAccess(site, Role::Store, attachment, one, *how));
      accesses.back().possible = !LoadStoreRules::storeIsCertain(op);
    }
    addWithSideEffects(context, std::move(accesses));
  });
}

// So that a draw that reads less never adds a race.
void addUnmadeReads(InstanceContext& context, AccessId first) {
  auto& accesses = context.builder().execution().accesses;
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
      StageMask stages = stagesOfReaders(context.pass(), use, load);
      for (const StageMask at : stages.each()) {
        if (made.contains({load.inPass->attachment, one.bits, use.subpass, at.bits}))
          stages = stages.without(at);
      }
      if (!stages.empty()) load.unmadeReads.push_back({context.scopeOf(use.subpass).ticks.begin + 1, stages});
    }
  }
}

}  // namespace passproof
