// The order of the remedies, and those that mend or add dependencies and barriers.
#include "checker/repair/remedies.hpp"

#include <array>
#include <ranges>

#include "checker/repair/remedy.hpp"
#include "checker/repair/slots.hpp"
#include "checker/usage/checks.hpp"
#include "model/order/conflicts.hpp"
#include "model/order/race.hpp"
#include "model/vulkan/texel_block.hpp"

namespace passproof {
namespace {

/// What the program has is mended before anything is added, and what stalls the device comes last.
constexpr std::array remediesInOrder = {&Remedy::copyPerFrame,
                                        &Remedy::mendOneLink,
                                        &Remedy::mendSemaphore,
                                        &Remedy::raiseValue,
                                        &Remedy::mendEvent,
                                        &Remedy::moveBarrier,
                                        &Remedy::extendBarrier,
                                        &Remedy::setInitialLayout,
                                        &Remedy::addWait,
                                        &Remedy::addLink,
                                        &Remedy::addSemaphore,
                                        &Remedy::mendTwoLinks,
                                        &Remedy::mendWithAllCommands,
                                        &Remedy::addLinkAfterAllCommands,
                                        &Remedy::storeNothing,
                                        &Remedy::changePipeline,
                                        &Remedy::waitOnHost,
                                        &Remedy::makeVisibleToHost,
                                        &Remedy::restructure};

bool isChanged(const NearestChain::Step& step) { return step.missing != Masks{} || !step.excess.empty(); }

Masks joined(const Masks& one, const Masks& other) {
  return {one.srcStageMask | other.srcStageMask, one.srcAccessMask | other.srcAccessMask,
          one.dstStageMask | other.dstStageMask, one.dstAccessMask | other.dstAccessMask};
}

/// [renderpass-subpass] Each attachment, with the subpasses that lie on a path between two of its uses and do
/// not keep it.
std::set<std::pair<AttachmentIndex, SubpassIndex>> unpreservedIn(const PassInfo& info) {
  const std::size_t count = info.pass.subpasses.size();
  std::set<std::pair<AttachmentIndex, SubpassIndex>> found;
  for (AttachmentIndex attachment = 0; attachment < info.uses.size(); ++attachment) {
    std::vector<bool> used(count);
    for (const AttachmentUse& use : info.uses[attachment]) used[use.subpass] = true;
    std::vector<bool> after = used;
    std::vector<bool> before = used;
    for (std::size_t early = 0, late = count; late-- > 0; ++early) {
      for (const SubpassIndex next : info.successors[early]) after[next] = after[next] || after[early];
      for (const SubpassIndex next : info.successors[late]) before[late] = before[late] || before[next];
    }
    for (SubpassIndex subpass = 0; subpass < count; ++subpass) {
      if (after[subpass] && before[subpass] && !used[subpass] &&
          !info.pass.subpasses[subpass].preserves(attachment))
        found.emplace(attachment, subpass);
    }
  }
  return found;
}

}  // namespace

void preserveAcross(const Scenario& scenario, std::vector<Change>& changes) {
  std::map<PassIndex, RenderPass> passes;
  for (const Change& change : changes) {
    if (change.kind != Change::Kind::AddDependency || change.srcSubpass >= change.dstSubpass ||
        change.dstSubpass == subpassExternal)
      continue;
    passes.try_emplace(change.owner, scenario.renderPasses[change.owner])
        .first->second.dependencies.push_back({change.srcSubpass, change.dstSubpass});
  }
  for (auto& [index, pass] : passes) {
    const auto known = unpreservedIn(PassInfo(scenario.renderPasses[index]));
    for (const auto& [attachment, subpass] : unpreservedIn(PassInfo(std::move(pass)))) {
      if (!known.contains({attachment, subpass}))
        merge(changes,
              {.kind = Change::Kind::Preserve, .owner = index, .item = attachment, .dstSubpass = subpass});
    }
  }
}

// So that thousands of races take little longer to cure than to find, only the first get the widest search.
std::vector<Change> Remedies::next(const PairToOrder& pair, std::size_t& rank) {
  constexpr std::size_t mostWideSearches = 400;
  constexpr std::size_t fewCandidates = 8;
  Remedy remedy(subject_, engine_, relevance_, pair,
                ++searches_ <= mostWideSearches ? usualCandidates : fewCandidates);
  if (remedy.isHopeless()) rank = std::max(rank, remediesInOrder.size() - 1);
  while (rank < remediesInOrder.size()) {
    std::vector<Change> changes = (remedy.*remediesInOrder.at(rank++))();
    if (!changes.empty()) return changes;
  }
  return {};
}

const Instance* Remedies::instanceAround(CommandIndex command) const {
  // Each frame repeats the instances of the first.
  const auto& all = subject_.execution.instances;
  const auto found =
      subject_.scenario.repeat
          ? std::ranges::find_if(all, [&](const Instance& one) { return one.end() >= command; })
          : std::ranges::lower_bound(all, command, {}, &Instance::end);
  return found != all.end() && found->begin() < command ? &*found : nullptr;
}

void Remedies::permitBarriers(std::vector<Change>& cure) const {
  const Scenario& scenario = subject_.scenario;
  for (const Change& change : std::vector(cure)) {
    const bool isNew = change.kind == Change::Kind::AddBarrier;
    const Instance* instance = (isNew && !change.after) || change.kind == Change::Kind::WidenBarrier
                                   ? instanceAround(change.owner)
                                   : nullptr;
    if (instance == nullptr || !instance->renderPass) continue;
    const auto* old = isNew ? nullptr : scenario.commands[change.owner].as<PipelineBarrier>();
    const Masks masks = isNew ? change.masks : joined(change.masks, old->barriers[change.item].masks);
    const DependencyFlags flags = isNew ? change.flags : old->dependencyFlags;
    const auto subpass = static_cast<SubpassIndex>(
        std::ranges::lower_bound(instance->boundaries, change.owner) - instance->boundaries.begin() - 1);
    const RenderPass& pass = instance->pass();
    if (selfDependencyPermits(pass, subpass, masks, flags)) continue;
    const auto own = std::ranges::find_if(pass.dependencies, [&](const SubpassDependency& one) {
      return one.srcSubpass == subpass && one.dstSubpass == subpass && one.dependencyFlags == flags;
    });
    Change permit{.kind = Change::Kind::WidenDependency,
                  .owner = *instance->renderPass,
                  .masks = firstGeneration(masks)};
    if (own != pass.dependencies.end()) {
      permit.item = static_cast<std::uint32_t>(own - pass.dependencies.begin());
    } else {
      permit.kind = Change::Kind::AddDependency;
      permit.srcSubpass = permit.dstSubpass = subpass;
      permit.flags = flags;
      permit.advice = ", which permits the barrier";
    }
    merge(cure, permit);
  }
}

Remedy::Remedy(const Subject& subject, GraphEngine& engine, Relevance& relevance, const PairToOrder& pair,
               std::size_t candidates)
    : scenario_(subject.scenario),
      execution_(subject.execution),
      rules_(subject.rules),
      engine_(engine),
      relevance_(relevance),
      pair_(pair),
      a_(*pair.first().access),
      b_(*pair.second().access),
      sides_(pair),
      oneRegion_(inOneRegion(rules_, a_, b_)),
      candidates_(candidates) {}

std::vector<DependencyId> Remedy::dependenciesBetween() const {
  const auto half = static_cast<std::uint32_t>(candidates_ * 8);
  const auto [first, last] = firstLinkCandidates(execution_, a_, b_.at.tick);
  std::vector<DependencyId> found;
  for (DependencyId id = first; id < last; ++id.index) {
    if (id.index - first.index == half) id.index = std::max(id.index, last.index - half);
    found.push_back(id);
  }
  return found;
}

// What the program has.

NearestChain Remedy::chainToMend(bool withAllCommands) {
  const ChainToMend limits{[&](DependencyId id) { return relevance_.isMeantFor(id, pair_, sides_); },
                           withAllCommands, sides_.target.stages() | sides_.source.stages()};
  return nearestChain(engine_, pair_.first(), pair_.second(), candidates_, &limits);
}

Remedy::Changes Remedy::mendOneLink() {
  if (!chain_) chain_ = chainToMend(false);
  return std::ranges::count_if(chain_->steps, isChanged) == 1 ? mend(*chain_) : Changes{};
}

Remedy::Changes Remedy::mendTwoLinks() {
  if (!chain_) chain_ = chainToMend(false);
  return std::ranges::count_if(chain_->steps, isChanged) > 1 ? mend(*chain_) : Changes{};
}

Remedy::Changes Remedy::mendWithAllCommands() { return mend(chainToMend(true)); }

// The side that is changed gets all the accesses that stand with the racing one.
Remedy::Changes Remedy::mend(const NearestChain& chain) {
  Changes changes;
  for (const NearestChain::Step& step : chain.steps) {
    const Masks& missing = step.missing;
    const bool source = &step == &chain.steps.front() && !a_.isTransition() &&
                        (!missing.srcStageMask.empty() || !missing.srcAccessMask.empty());
    const bool target = &step == &chain.steps.back() && !b_.isTransition() &&
                        (!missing.dstStageMask.empty() || !missing.dstAccessMask.empty());
    const Masks more =
        lackingIn(step.dependency, source ? sides_.source : RaceSide{}, target ? sides_.target : RaceSide{});
    if (!widen(changes, step.dependency, joined(missing, more), step.excess)) return {};
  }
  return changes;
}

Masks Remedy::lackingIn(DependencyId id, const RaceSide& source, const RaceSide& target) const {
  const Sync& sync = syncOf(id);
  const auto lacking = [&](const RaceSide& side, StageMask written, const Expansion& scope) {
    const StageMask named = sync.kind == Sync::Kind::Semaphore ? scope(written) : namedStages()(written);
    StageMask stages = side.named.without(named);
    for (const StageMask one : side.ordered.each()) {
      if (!scope(written | stages).any(namedStages()(one))) stages |= one;
    }
    return stages;
  };
  return {lacking(source, sync.masks.srcStageMask, firstSynchronizationScope()),
          source.types.without(namedAccessTypes()(sync.masks.srcAccessMask)),
          lacking(target, sync.masks.dstStageMask, secondSynchronizationScope()),
          target.types.without(namedAccessTypes()(sync.masks.dstAccessMask))};
}

bool Remedy::widen(Changes& changes, DependencyId id, Masks more, DependencyFlags excess) const {
  if (more == Masks{} && excess.empty()) return true;
  const Sync& sync = syncOf(id);
  if (sync.kind == Sync::Kind::Semaphore) {
    const auto add = [&](Member member, Change::Kind kind, const Masks& masks) {
      if (masks == Masks{}) return true;
      const std::optional<Slot> slot = slotOf(scenario_, sync, member);
      if (!slot || (scenario_.isRecorded() && scenario_.commands[slot->owner].as<Acquire>() != nullptr))
        return false;
      const std::optional<Masks> spelled =
          spelledFor(scenario_, masks, submitsInFirstGeneration(scenario_.commands[slot->owner], slot->item));
      if (spelled)
        changes.push_back({.kind = kind, .owner = slot->owner, .item = slot->item, .masks = *spelled});
      return spelled.has_value();
    };
    return add(Member::SrcStageMask, Change::Kind::WidenSignal, {.srcStageMask = more.srcStageMask}) &&
           add(Member::DstStageMask, Change::Kind::WidenWait, {.dstStageMask = more.dstStageMask});
  }
  if (sync.kind != Sync::Kind::Barrier && sync.kind != Sync::Kind::SubpassDependency) return false;
  const bool isBarrier = sync.kind == Sync::Kind::Barrier;
  // A barrier in a subpass keeps its flags, and the stages that go with them.
  if (isBarrier && execution_.dependencies[id].first.inSubpass &&
      (!excess.empty() || (sync.flags.any(dependency_flag::byRegion) &&
                           !stage::framebufferSpace.all(more.srcStageMask | more.dstStageMask))))
    return false;
  const Slot slot{sync.kind, sync.owner, sync.item, Member::SrcStageMask};
  if ((!more.srcStageMask.empty() && !slotOf(scenario_, sync, Member::SrcStageMask)) ||
      (!more.dstStageMask.empty() && !slotOf(scenario_, sync, Member::DstStageMask)))
    return false;
  const bool old = isFirstGeneration(scenario_, slot);
  const std::optional<Masks> spelled = spelledFor(scenario_, more, old);
  if (!spelled) return false;
  changes.push_back({.kind = isBarrier ? Change::Kind::WidenBarrier : Change::Kind::WidenDependency,
                     .owner = sync.owner,
                     .item = sync.item,
                     .masks = *spelled,
                     .flags = excess,
                     .firstGeneration = old});
  return true;
}

// A trace does not show all that a barrier's own range is for, so there it is only extended.
Remedy::Changes Remedy::moveBarrier() { return scenario_.isRecorded() ? Changes{} : retarget(false); }

Remedy::Changes Remedy::extendBarrier() { return retarget(true); }

Remedy::Changes Remedy::retarget(bool keepsOldRange) {
  const Location& cell = pair_.first().cell;
  const Resource& resource = execution_.resources[cell.resource];
  if (!a_.writes || a_.isTransition() || b_.isTransition() || cell.resource != b_.location.resource)
    return {};
  const Interval elements = a_.location.elements & b_.location.elements;
  ResourceRange wanted = BufferRange{resource.buffer.value_or(0), elements};
  if (resource.image) {
    const ImageRange whole = scenario_.wholeImage(*resource.image);
    wanted = ImageRange{whole.image, aspectsNamed(scenario_.images[whole.image].format, whole.aspects),
                        a_.location.mipLevels & b_.location.mipLevels,
                        scenario_.images[whole.image].is3D ? whole.layers : elements};
  }
  const std::vector<DependencyId> between = dependenciesBetween();
  for (const DependencyId id : std::views::reverse(between)) {
    const Dependency& dependency = execution_.dependencies[id];
    if (!dependency.range || dependency.range->contains(cell) || !dependency.first.contains(a_.at) ||
        !dependency.second.contains(b_.at))
      continue;
    const Sync& sync = syncOf(id);
    const Barrier& barrier = scenario_.commands[sync.owner].as<PipelineBarrier>()->barriers[sync.item];
    const ResourceRange& old = barrier.resource.value();
    const Masks lacking = lackingIn(id, sides_.source, sides_.target);
    const bool namesBoth = namedStages()(sync.masks.srcStageMask).any(a_.stage) &&
                           namedStages()(sync.masks.dstStageMask).any(b_.stage);
    const bool idle = !relevance_.followsWrite(dependency);
    const bool fits =
        ofOneResource(old, wanted)
            ? namesBoth && (resource.image || idle || dependency.range->elements.overlaps(elements))
            : !keepsOldRange && old.index() == wanted.index() && !barrier.writes() && lacking == Masks{} &&
                  !relevance_.isUsed(dependency.range->resource, a_) && b_.role != Role::Load;
    // Only a scenario's layouts are followed in a trial.
    if (!fits || barrier.ownership != Ownership::Kept || (barrier.writes() && scenario_.isRecorded()))
      continue;
    Changes changes = {{.kind = Change::Kind::RetargetBarrier,
                        .owner = sync.owner,
                        .item = sync.item,
                        .range = keepsOldRange ? hullOf(old, wanted) : wanted}};
    if (widen(changes, id, lacking)) return changes;
  }
  return {};
}

Remedy::Changes Remedy::mendEvent() {
  // A reset that follows what the last wait holds back needs no barrier, which would stall all work.
  for (const Hook& hook : a_.beforeVisibilityOf) {
    if (b_.role != Role::EventReset || b_.stage == stage::host ||
        !execution_.dependencies[hook.dependency].second.contains(b_.at))
      continue;
    const StageMask held = syncOf(hook.dependency).masks.dstStageMask.without(stage::host | stage::topOfPipe);
    if (!held.empty())
      return {{.kind = Change::Kind::WidenSignal, .owner = operation(b_).command, .masks = {held}}};
  }
  // [vkCmdWaitEvents] Its srcStageMask is that of the sets, so both gain the stage.
  for (const DependencyId id : dependenciesBetween()) {
    const Dependency& wait = execution_.dependencies[id];
    const Sync& sync = syncOf(id);
    const auto* command =
        sync.kind == Sync::Kind::Barrier ? scenario_.commands[sync.owner].as<PipelineBarrier>() : nullptr;
    if (command == nullptr || !command->events || a_.isTransition() || !wait.first.contains(a_.at) ||
        !wait.second.contains(b_.at) || !relevance_.isMeantFor(id, pair_, sides_))
      continue;
    for (CommandIndex index = sync.owner; index-- > operation(a_).command;) {
      const auto* set = scenario_.commands[index].as<SetEvent>();
      if (set == nullptr || std::ranges::count(*command->events, set->event) == 0) continue;
      const std::optional<Masks> more = spelledFor(
          scenario_, lackingIn(id, sides_.source, b_.isTransition() ? RaceSide{} : sides_.target), true);
      if (!more || more->srcStageMask.empty()) break;
      return {{.kind = Change::Kind::WidenSignal, .owner = index, .masks = {more->srcStageMask}},
              {.kind = Change::Kind::WidenBarrier, .owner = sync.owner, .item = sync.item, .masks = *more}};
    }
  }
  return {};
}

// A barrier has brought the image to the subpass's layout already, so the pass need not. A trace's stretch
// does not show every instance of the pass.
Remedy::Changes Remedy::setInitialLayout() {
  if (!operation(b_).leavesInitialLayout() || scenario_.isRecorded()) return {};
  // Stencil may have an initial layout of its own.
  if (instanceOf(b_).pass().version2 && aspectsOf(descriptionOf(b_).format).any(aspect::stencil)) return {};
  const Access& last = *pair_.slice->touches[pair_.pair.second - 1].access;
  if (last.role != Role::BarrierTransition || operation(last).newLayout != operation(b_).newLayout) return {};
  const Layout layout = operation(b_).newLayout;
  Changes changes = {{.kind = Change::Kind::SetInitialLayout,
                      .owner = instanceOf(b_).renderPass.value(),
                      .item = b_.inPass.value().attachment,
                      .advice = ", the layout that the barrier before the pass leaves it in",
                      .layout = {layout, layout}}};
  const DependencyId barrier = last.beforeVisibilityOf.front().dependency;
  return widen(changes, barrier, lackingIn(barrier, {}, sides_.target)) ? changes : Changes{};
}

// What it lacks.

StageMask Remedy::arrivalStage() const {
  for (const Hook& hook : b_.afterAvailabilityOf) {
    const Sync& sync = syncOf(hook.dependency);
    const StageMask awaited = workStagesOf(sync.masks.srcStageMask);
    if (sync.kind != Sync::Kind::Implicit && !awaited.empty())
      return stageToChainAt(awaited, sides_.target.stages());
  }
  StageMask stages = workStagesOf(sides_.target.stages());
  if (stages.empty() && b_.role == Role::BarrierTransition)
    stages = workStagesOf(syncOf(b_.afterAvailabilityOf.front().dependency).masks.dstStageMask);
  if (stages.empty()) stages = workStagesOf(sides_.source.stages());
  return stages.empty() ? stage::allCommands : stageToChainAt(stages, {});
}

std::optional<RaceSide> Remedy::heldBy(Changes& changes, DependencyId id) const {
  const StageMask arrival = arrivalStage();
  const StageMask held = stageToChainAt(syncOf(id).masks.dstStageMask, arrival);
  if (!held.empty()) return RaceSide{held};
  return widen(changes, id, {.dstStageMask = arrival}) ? std::optional(RaceSide{arrival}) : std::nullopt;
}

std::optional<RaceSide> Remedy::departure(Changes& changes) const {
  if (!a_.isTransition()) return sides_.source;
  for (const Hook& hook : a_.beforeVisibilityOf) {
    if (syncOf(hook.dependency).kind != Sync::Kind::Implicit &&
        execution_.dependencies[hook.dependency].second.includesAllLater())
      return heldBy(changes, hook.dependency);
  }
  if (!operation(a_).entersFinalLayout()) return std::nullopt;
  const StageMask arrival = arrivalStage();
  if (!addDependency(changes, a_, operation(a_).from, subpassExternal, {.dstStageMask = arrival}))
    return std::nullopt;
  return RaceSide{arrival};
}

bool Remedy::arrive(Changes& changes, const RaceSide& source) const {
  for (const Hook& hook : b_.afterAvailabilityOf) {
    const Sync& sync = syncOf(hook.dependency);
    const Dependency& own = execution_.dependencies[hook.dependency];
    if (sync.kind == Sync::Kind::Implicit || sync.kind == Sync::Kind::Event ||
        !own.first.includesAllEarlier())
      continue;
    if (source.types.empty() || !own.range || own.range->contains(pair_.first().cell))
      return widen(changes, hook.dependency, lackingIn(hook.dependency, source, {}));
    // An image barrier does not make the writes to an alias available.
    const StageMask arrival = arrivalStage();
    return addBarrier(changes, beginOf(b_), {source.stages(), source.types, arrival, {}}) &&
           widen(changes, hook.dependency, lackingIn(hook.dependency, {arrival}, {}));
  }
  const Masks masks{source.stages(), source.types, sides_.target.stages(), sides_.target.types};
  if (operation(b_).leavesInitialLayout())
    return addDependency(changes, b_, subpassExternal, operation(b_).to, masks);
  if (b_.isTransition()) return false;
  if (scenario_.bare)
    return b_.inPass && addDependency(changes, b_, subpassExternal, b_.inPass->subpass, masks);
  return addBarrier(changes, beginOf(b_), masks);
}

Remedy::Changes Remedy::addLink() {
  if (needsSemaphore() || b_.stage == stage::host) return {};
  if (inOneInstance(a_, b_)) return addLinkInInstance(false);
  Changes changes;
  // A dependency to EXTERNAL has the final transition in it, and needs no ALL_COMMANDS for that.
  const auto isWritten = [&](const Hook& hook) {
    return syncOf(hook.dependency).kind != Sync::Kind::Implicit;
  };
  if (operation(a_).entersFinalLayout() && !b_.isTransition() &&
      std::ranges::none_of(a_.beforeVisibilityOf, isWritten)) {
    addDependency(changes, a_, operation(a_).from, subpassExternal,
                  {.dstStageMask = sides_.target.stages(), .dstAccessMask = sides_.target.types});
    return changes;
  }
  const std::optional<RaceSide> source = departure(changes);
  return source && arrive(changes, *source) ? changes : Changes{};
}

Remedy::Changes Remedy::addLinkAfterAllCommands() {
  if (inOneInstance(a_, b_))
    return a_.isTransition() && b_.isTransition() ? addLinkInInstance(true) : Changes{};
  if (needsSemaphore() || b_.stage == stage::host || scenario_.bare) return {};
  Masks masks = sides_.masks();
  if (a_.isTransition()) masks = {stage::allCommands, {}, masks.dstStageMask, masks.dstAccessMask};
  if (b_.isTransition()) masks = {masks.srcStageMask, masks.srcAccessMask, stage::allCommands, {}};
  Changes changes;
  addBarrier(changes, beginOf(b_), masks);
  return changes;
}

Remedy::Changes Remedy::addLinkInInstance(bool withAllStages) {
  const Operation& first = operation(a_);
  const Operation& second = operation(b_);
  SubpassIndex src = a_.role == Role::AutomaticTransition ? first.from : a_.inPass.value().subpass;
  SubpassIndex dst = b_.role == Role::AutomaticTransition ? second.to : b_.inPass.value().subpass;
  if (src == dst && src != subpassExternal) return addBarrierInSubpass();
  Masks masks = sides_.masks();
  // A transition is tied only to the subpasses beside it, so a chain from farther off must go through them.
  if (a_.role == Role::AutomaticTransition && b_.role == Role::AutomaticTransition) {
    if (first.to == subpassExternal || second.from == subpassExternal || first.to > second.from) return {};
    src = first.to < second.from ? first.to : second.from;
    dst = first.to < second.from ? second.from : second.to;
    const auto stagesIn = [&](SubpassIndex subpass) {
      StageMask stages;
      for (const Touch& one : pair_.slice->touches) {
        if (inOneInstance(*one.access, b_) && !one->isTransition() && one->inPass->subpass == subpass)
          stages |= one->stage;
      }
      return stages.empty() || withAllStages ? stage::allGraphics : stages;
    };
    masks = {stagesIn(src), {}, stagesIn(dst), {}};
  } else if (b_.role == Role::AutomaticTransition && hasOtherLayout(a_, b_, second.from)) {
    dst = second.from;
  } else if (a_.role == Role::AutomaticTransition && hasOtherLayout(b_, a_, first.to)) {
    src = first.to;
  }
  if (src == subpassExternal) masks = {stage::topOfPipe, {}, masks.dstStageMask, masks.dstAccessMask};
  if (dst == subpassExternal) masks = {masks.srcStageMask, masks.srcAccessMask, stage::bottomOfPipe, {}};
  Changes changes;
  if (instanceOf(b_).renderPass) addDependency(changes, b_, src, dst, masks);
  return changes;
}

/// `access` is to the attachment of `transition`, in another layout than the one it has in `subpass`.
bool Remedy::hasOtherLayout(const Access& access, const Access& transition, SubpassIndex subpass) const {
  const InPass within = access.inPass.value();
  if (within.attachment == attachmentUnused || within.attachment != transition.inPass.value().attachment)
    return false;
  const AttachmentUses& uses = instanceOf(access).info->uses[within.attachment];
  const auto* own = useIn(uses, within.subpass);
  const auto* other = useIn(uses, subpass);
  return own != nullptr && other != nullptr && own->layout != other->layout;
}

Remedy::Changes Remedy::addBarrierInSubpass() const {
  const Instance& instance = instanceOf(b_);
  const bool framebufferSource = stage::framebufferSpace.any(a_.stage);
  const bool fits = a_.at.views == b_.at.views && (oneRegion_ || (!framebufferSource && instance.renderPass));
  if (!fits || scenario_.bare || operation(a_).command == operation(b_).command) return {};
  Masks masks = sides_.masks();
  // [VUID-vkCmdPipelineBarrier-srcStageMask-09556] and its kin.
  if (framebufferSource) {
    masks.srcStageMask = masks.srcStageMask & stage::framebufferSpace;
    masks.dstStageMask = masks.dstStageMask & stage::framebufferSpace;
  } else {
    masks.srcStageMask = masks.srcStageMask.without(stage::framebufferSpace);
  }
  masks.srcAccessMask =
      masks.srcAccessMask.without(unsupportedTypes(masks.srcStageMask, masks.srcAccessMask));
  masks.dstAccessMask =
      masks.dstAccessMask.without(unsupportedTypes(masks.dstStageMask, masks.dstAccessMask));
  Changes changes;
  addBarrier(changes, operation(b_).command, masks,
             (instance.pass().multiview() ? dependency_flag::viewLocal : DependencyFlags{}) |
                 (framebufferSource ? dependency_flag::byRegion : DependencyFlags{}));
  return changes;
}

bool Remedy::addBarrier(Changes& changes, CommandIndex command, const Masks& masks,
                        DependencyFlags flags) const {
  if (masks.srcStageMask.empty() || masks.dstStageMask.empty()) return false;
  // Some stages, which only synchronization2 has, show that the program has it.
  const bool old = barriersAreFirstGeneration(scenario_, command) && spelledFor(scenario_, masks, true);
  changes.push_back({.kind = Change::Kind::AddBarrier,
                     .owner = command,
                     .masks = spelledFor(scenario_, masks, old).value(),
                     .flags = flags,
                     .firstGeneration = old});
  return true;
}

bool Remedy::addDependency(Changes& changes, const Access& inside, SubpassIndex src, SubpassIndex dst,
                           Masks masks) const {
  const bool external = src == subpassExternal || dst == subpassExternal;
  // The side of a transition may be that of work outside the pass.
  const auto keepToGraphics = [](SubpassIndex side, StageMask& stages, AccessMask& types) {
    if (side == subpassExternal || stages == stage::allGraphics) return;
    stages = stages & graphicsStages();
    types = types.without(unsupportedTypes(stages, types));
  };
  keepToGraphics(src, masks.srcStageMask, masks.srcAccessMask);
  keepToGraphics(dst, masks.dstStageMask, masks.dstAccessMask);
  if (external) takeOverImplicit(inside, src, dst, masks);
  // Without synchronization2 a stage mask may not be empty.
  if (masks.srcStageMask.empty()) masks.srcStageMask = stage::topOfPipe;
  if (masks.dstStageMask.empty()) masks.dstStageMask = stage::bottomOfPipe;
  const std::optional<Masks> spelled = spelledFor(scenario_, masks, true);
  if (!spelled) return false;
  changes.push_back({.kind = Change::Kind::AddDependency,
                     .owner = instanceOf(inside).renderPass.value(),
                     .srcSubpass = src,
                     .dstSubpass = dst,
                     .masks = *spelled,
                     .flags = !external && oneRegion_ ? dependency_flag::byRegion : DependencyFlags{},
                     .firstGeneration = true});
  return true;
}

/// The first external dependency of a subpass replaces the implicit one, and must do its work too.
void Remedy::takeOverImplicit(const Access& inside, SubpassIndex src, SubpassIndex dst, Masks& masks) const {
  const bool incoming = src == subpassExternal;
  const SubpassIndex subpass = incoming ? dst : src;
  const Instance& instance = instanceOf(inside);
  if (instance.pass().hasDependency(src, dst)) return;
  const auto ticksBefore = [&](const Access& access) {
    return access.at.tick < inside.at.tick && !inOneInstance(access, inside);
  };
  auto access = std::ranges::partition_point(execution_.accesses, ticksBefore);
  for (; access != execution_.accesses.end() && inOneInstance(*access, inside); ++access) {
    const InPass within = access->inPass.value();
    if (within.subpass != subpass || within.attachment == attachmentUnused || access->isTransition() ||
        (incoming ? within.firstUse : within.lastUse) != subpass)
      continue;
    const AttachmentDescription& attachment = instance.pass().attachments[within.attachment];
    if (useIn(instance.info->uses[within.attachment], subpass)->layout ==
        (incoming ? attachment.initialLayout : attachment.finalLayout))
      continue;
    (incoming ? masks.dstStageMask : masks.srcStageMask) |= access->stage;
    if (incoming || access->writes) (incoming ? masks.dstAccessMask : masks.srcAccessMask) |= access->type;
  }
}

}  // namespace passproof
