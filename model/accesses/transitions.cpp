// Subpass dependencies, the three implicit ones, and automatic layout transitions
// [renderpass-implicit-dependencies], [renderpass-layout-transitions].
#include <fmt/format.h>

#include <array>
#include <bit>
#include <span>

#include "model/accesses/instance.hpp"
#include "model/rulebook/words.hpp"

namespace passproof {
namespace {

// An implicit dependency serves one attachment, and only if that has a transition. Each of these
// therefore has NONE on the transition's side, where nothing else can chain to it; the one between
// read-only layouts is cut in two for that.
constexpr std::uint32_t incoming = 0;
constexpr std::uint32_t outgoing = 1;
constexpr std::uint32_t outOfReadOnly = 2;
constexpr std::uint32_t intoReadOnly = 3;
constexpr std::array implicitNames = {
    "the implicit dependency from EXTERNAL", "the implicit dependency to EXTERNAL",
    "the implicit dependency out of a read-only layout", "the implicit dependency into a read-only layout"};

}  // namespace

Transitions::Transitions(InstanceContext& context) : context_(&context), rules_(context.rules()) {
  addDependencies();
  for (AttachmentIndex attachment = 0; attachment < context.pass().attachments.size(); ++attachment) {
    for (const AspectMask one : aspectsOf(context.pass().attachments[attachment].format).each())
      plan(attachment, one);
  }
  // An earlier alias leaves for its final layout first.
  std::ranges::stable_sort(pending_[subpassExternal], {}, [](const Pending& pending) {
    return pending.subpasses.from.empty() ? 0 : pending.subpasses.from.back();
  });
}

Scope Transitions::before() const {
  return Scope::before(context_->builder().tick(context_->instance().begin(), Phase::FirstScopeEnd));
}

Scope Transitions::after() const {
  return Scope::from(context_->builder().tick(context_->instance().end(), Phase::SecondScopeBegin));
}

// [VkSubpassDependency]
void Transitions::addDependencies() {
  const RenderPass& pass = context_->pass();
  const auto viewsOfSide = [&](SubpassIndex side) {
    return side == subpassExternal ? 0 : pass.subpasses[side].viewMask;
  };
  occurrences_.resize(pass.dependencies.size());
  for (std::uint32_t index = 0; index < pass.dependencies.size(); ++index) {
    const SubpassDependency& dependency = pass.dependencies[index];
    const SubpassIndex src = dependency.srcSubpass;
    const SubpassIndex dst = dependency.dstSubpass;
    // A self-dependency only permits a barrier.
    if (src == dst) continue;
    const std::string name = dependency.origin.path.empty()
                                 ? fmt::format("dependency {} of {}", index, pass.name)
                                 : dependency.origin.path;
    const SyncId sync = context_->builder().sync({Sync::Kind::SubpassDependency, name, dependency.masks,
                                                  dependency.dependencyFlags,
                                                  context_->instance().renderPass.value(), index});
    occurrences_[index] =
        context_->builder().addForViews({sync, src == subpassExternal ? before() : context_->scopeOf(src),
                                         dst == subpassExternal ? after() : context_->scopeOf(dst)},
                                        viewsOfSide(src), viewsOfSide(dst), dependency.viewOffset);
  }
}

void Transitions::plan(AttachmentIndex attachment, AspectMask one) {
  const AttachmentDescription& description = context_->pass().attachments[attachment];
  const AttachmentUses& uses = context_->uses(attachment);
  if (uses.empty() && !rules_.UnusedAttachmentTransition(uses)) return;
  std::vector<Run> runs = {{description.initialLayout.of(one), {}}};
  for (const AttachmentUse& use : uses) {
    if (runs.size() == 1 || !rules_.SharedTransition(runs.back().layout, use.layout.of(one)))
      runs.push_back({use.layout.of(one), {}});
    runs.back().subpasses.push_back(use.subpass);
  }
  runs.push_back({description.finalLayout.of(one), {}});
  for (std::size_t next = 1; next < runs.size(); ++next) {
    const Run& to = runs[next];
    const Run& from = runs[next - 1];
    if (!rules_.AutomaticTransition(from.layout, to.layout)) continue;
    Pending pending{attachment, one, from.layout, to.layout, {from.subpasses, to.subpasses}};
    const bool followsSubpasses = !from.subpasses.empty() || description.flags.any(mayAlias);
    if (followsSubpasses && !to.subpasses.empty()) findPaths(pending.subpasses);
    pending_[to.subpasses.empty() ? subpassExternal : to.subpasses.front()].push_back(std::move(pending));
  }
}

void Transitions::addInto(SubpassIndex subpass) {
  Builder& builder = context_->builder();
  const CommandIndex command =
      subpass == subpassExternal ? context_->instance().end() : context_->instance().boundaries[subpass];
  const Pending* previous = nullptr;
  OperationId id;
  for (const Pending& pending : pending_[subpass]) {
    // Depth and stencil change layout in one operation.
    if (previous == nullptr || previous->attachment != pending.attachment ||
        previous->subpasses.from != pending.subpasses.from) {
      id = builder.operation(Operation::Kind::AutomaticTransition, command,
                             context_->pass().attachments[pending.attachment].origin);
      Operation& operation = builder.execution().operations[id];
      operation.oldLayout = pending.from;
      operation.newLayout = pending.to;
      operation.from = pending.subpasses.from.empty() ? subpassExternal : pending.subpasses.from.back();
      operation.to = subpass;
    }
    add(pending, id, builder.tick(command, Phase::Action));
    previous = &pending;
  }
}

template <class Selector>
void Transitions::hook(std::vector<Hook>& hooks, Selector selects, std::optional<ChoiceId> ifAliased) const {
  context_->builder().spend(occurrences_.size());
  for (std::size_t index = 0; index < occurrences_.size(); ++index) {
    if (!selects(context_->pass().dependencies[index])) continue;
    for (const DependencyId id : occurrences_[index]) hooks.push_back({id, ifAliased});
  }
}

void Transitions::add(const Pending& pending, OperationId operation, Tick tick) {
  Access transition{
      .role = Role::AutomaticTransition,
      .operation = operation,
      .at = {tick},
      .location = context_->builder().locate(context_->instance().attachments[pending.attachment]),
      .stage = stage::layoutTransition,
      .writes = true,
      .pixel = Pixel{context_->instance().attachments[pending.attachment].layers.begin},
      .inPass = context_->inPass(subpassExternal, pending.attachment)};
  transition.location.aspects = pending.aspect;
  transition.possible = mayBeOneLayout(pending.from, pending.to, pending.aspect);
  const bool initial = pending.subpasses.from.empty();
  const bool final = pending.subpasses.to.empty();
  hook(transition.afterAvailabilityOf, [&](const SubpassDependency& dependency) {
    return rules_.TransitionAfterOutgoing(pending.subpasses, dependency);
  });
  hook(transition.beforeVisibilityOf, [&](const SubpassDependency& dependency) {
    return rules_.TransitionBeforeIncoming(pending.subpasses, dependency);
  });
  if (initial && !final) tieToInitialLayout(transition, pending);
  if (final && !initial) tieToFinalLayout(transition, pending);
  if (!initial && !final) tieBetweenReadOnlyLayouts(transition, pending);
  const std::vector<Interval> covered = layersCovered(pending.attachment);
  if (covered.empty()) return;
  for (const Interval layers : std::span(covered).first(covered.size() - 1)) {
    transition.location.elements = layers;
    context_->builder().addTransition(transition);
  }
  transition.location.elements = covered.back();
  context_->builder().addTransition(std::move(transition));
}

// A proposed dependency may be left out, so it puts no other on a path.
void Transitions::findPaths(Between& subpasses) const {
  const std::vector<std::vector<SubpassIndex>>& successors = context_->instance().info->successors;
  context_->builder().spend(successors.size() + context_->pass().dependencies.size());
  std::vector<bool>& after = subpasses.afterFrom = std::vector<bool>(successors.size());
  std::vector<bool>& before = subpasses.beforeTo = std::vector<bool>(successors.size());
  for (const SubpassIndex subpass : subpasses.from) after[subpass] = true;
  for (const SubpassIndex subpass : subpasses.to) before[subpass] = true;
  for (std::size_t early = 0, late = successors.size(); late-- > 0; ++early) {
    for (const SubpassIndex next : successors[early]) after[next] = after[next] || after[early];
    for (const SubpassIndex next : successors[late]) before[late] = before[late] || before[next];
  }
}

void Transitions::tieToInitialLayout(Access& transition, const Pending& pending) {
  const SubpassIndex first = pending.subpasses.to.front();
  for (const Alias& alias : aliasesOf(pending.attachment)) {
    const AttachmentUses& uses = context_->uses(alias.attachment);
    const bool isOwn = alias.attachment == pending.attachment;
    const bool shares = isOwn || rules_.AliasSharesExternalDependencies(descriptionOf(transition));
    const auto follows = [&](const SubpassDependency& dependency) {
      return (shares && rules_.InitialTransitionAfterExternal(dependency, uses)) ||
             (!isOwn && rules_.AliasTransitionAfterEarlierAlias(pending.subpasses, dependency, uses));
    };
    hook(transition.afterAvailabilityOf, follows, alias.ifAliased);
  }
  if (const auto masks = rules_.ImplicitIncomingDependency(isWritten(subpassExternal, first))) {
    transition.beforeVisibilityOf.push_back(
        {implicitDependency(incoming, *masks, before(), context_->scopeOf(first)),
         unlessProposed(subpassExternal, first)});
  }
}

void Transitions::tieToFinalLayout(Access& transition, const Pending& pending) {
  const SubpassIndex last = pending.subpasses.from.back();
  for (const Alias& alias : aliasesOf(pending.attachment)) {
    if (alias.attachment != pending.attachment &&
        !rules_.AliasSharesExternalDependencies(descriptionOf(transition)))
      continue;
    const auto precedes = [&](const SubpassDependency& dependency) {
      return rules_.FinalTransitionBeforeExternal(dependency, context_->uses(alias.attachment));
    };
    hook(transition.beforeVisibilityOf, precedes, alias.ifAliased);
  }
  if (const auto masks = rules_.ImplicitOutgoingDependency(isWritten(last, subpassExternal))) {
    transition.afterAvailabilityOf.push_back(
        {implicitDependency(outgoing, *masks, context_->scopeOf(last), after()),
         unlessProposed(last, subpassExternal)});
  }
}

void Transitions::tieBetweenReadOnlyLayouts(Access& transition, const Pending& pending) {
  const auto masks = rules_.ImplicitReadOnlyDependency(pending.from, pending.to, pending.aspect);
  if (!masks) return;
  for (const SubpassIndex src : pending.subpasses.from) {
    transition.afterAvailabilityOf.push_back(
        {implicitDependency(outOfReadOnly, {masks->srcStageMask, masks->srcAccessMask, {}, {}},
                            context_->scopeOf(src), context_->scopeOf(pending.subpasses.to.front()))});
  }
  for (const SubpassIndex dst : pending.subpasses.to) {
    transition.beforeVisibilityOf.push_back(
        {implicitDependency(intoReadOnly, {{}, {}, masks->dstStageMask, masks->dstAccessMask},
                            context_->scopeOf(pending.subpasses.from.back()), context_->scopeOf(dst))});
  }
}

bool Transitions::isWritten(SubpassIndex src, SubpassIndex dst) const {
  return std::ranges::any_of(context_->pass().dependencies, [&](const SubpassDependency& one) {
    return one.srcSubpass == src && one.dstSubpass == dst && !one.proposed;
  });
}

std::optional<ChoiceId> Transitions::unlessProposed(SubpassIndex src, SubpassIndex dst) {
  Execution& execution = context_->builder().execution();
  for (std::size_t index = 0; index < occurrences_.size(); ++index) {
    const SubpassDependency& one = context_->pass().dependencies[index];
    if (!one.proposed || one.srcSubpass != src || one.dstSubpass != dst) continue;
    const SyncId sync = execution.dependencies[occurrences_[index].front()].sync;
    const ChoiceId choice =
        context_->builder().choice(Choice::Kind::Repair, fmt::format("proposal {} is left out", sync.index));
    execution.choices[choice].given = true;
    execution.implicitUnless.push_back({sync, choice});
    return choice;
  }
  return std::nullopt;
}

DependencyId Transitions::implicitDependency(std::uint32_t which, const Masks& masks, const Scope& first,
                                             const Scope& second) {
  const auto [entry, isNew] = implicit_.try_emplace({which, first.ticks.end, second.ticks.begin});
  if (isNew) {
    const SyncId sync =
        context_->builder().sync({Sync::Kind::Implicit, implicitNames.at(which), masks, {}, 0, which});
    entry->second = context_->builder().execution().dependencies.add({sync, first, second});
  }
  return entry->second;
}

/// The attachment itself, and with MAY_ALIAS those that share, or may share, its memory.
std::vector<Transitions::Alias> Transitions::aliasesOf(AttachmentIndex attachment) const {
  std::vector<Alias> result = {{attachment, std::nullopt}};
  if (!context_->pass().attachments[attachment].flags.any(mayAlias)) return result;
  Builder& builder = context_->builder();
  const std::vector<ImageRange>& views = context_->instance().attachments;
  const ResourceId own = builder.locate(views[attachment]).resource;
  std::vector<PossibleAlias> possible;
  std::ranges::copy_if(
      builder.execution().possibleAliases, std::back_inserter(possible),
      [&](const PossibleAlias& alias) { return alias.earlier == own || alias.later == own; });
  for (AttachmentIndex other = 0; other < views.size(); ++other) {
    if (other != attachment && sharesMemory(builder.scenario(), views[attachment], views[other]))
      result.push_back({other, std::nullopt});
    const ResourceId theirs = builder.locate(views[other]).resource;
    for (const PossibleAlias& alias : possible) {
      if (std::minmax(alias.earlier, alias.later) == std::minmax(own, theirs))
        result.push_back({other, alias.choice});
    }
  }
  return result;
}

std::vector<Interval> Transitions::layersCovered(AttachmentIndex attachment) const {
  ViewMask views = rules_.TransitionCoversAllViews(context_->pass());
  for (const AttachmentUse& use : context_->uses(attachment))
    views |= context_->pass().subpasses[use.subpass].viewMask;
  return context_->instance().layersTransitioned(context_->builder().scenario(), attachment, views);
}

}  // namespace passproof
