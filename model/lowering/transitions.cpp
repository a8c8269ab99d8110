// Subpass dependencies, the three implicit ones, and automatic layout transitions
// [renderpass-implicit-dependencies], [renderpass-layout-transitions].
#include <fmt/format.h>

#include <array>
#include <bit>
#include <span>

#include "model/lowering/instance.hpp"

namespace passproof {
namespace {

struct Implicit {
  std::string_view name;
  Masks masks;
};

constexpr StageMask readOnlyStages = stage::fragmentShader | stage::fragmentTests;

// An implicit dependency serves one attachment, and only if that has a transition. Each of these
// therefore has NONE on the transition's side, where nothing else can chain to it; the one between
// read-only layouts is cut in two for that.
constexpr std::uint32_t incoming = 0;
constexpr std::uint32_t outgoing = 1;
constexpr std::uint32_t outOfReadOnly = 2;
constexpr std::uint32_t intoReadOnly = 3;
constexpr auto implicitDependencies = std::to_array<Implicit>({
    {"the implicit dependency from EXTERNAL",
     {stage::none, {}, stage::allCommands, access_type::ofAttachments}},
    {"the implicit dependency to EXTERNAL",
     {stage::allCommands,
      access_type::colorAttachmentWrite | access_type::depthStencilAttachmentWrite,
      stage::none,
      {}}},
    {"the implicit dependency out of a read-only layout", {readOnlyStages, {}, stage::none, {}}},
    {"the implicit dependency into a read-only layout",
     {stage::none,
      {},
      readOnlyStages,
      access_type::inputAttachmentRead | access_type::depthStencilAttachmentRead}},
});

bool includes(const std::vector<SubpassIndex>& subpasses, SubpassIndex subpass) {
  return std::ranges::binary_search(subpasses, subpass);
}

}  // namespace

Transitions::Transitions(InstanceContext& context) : context_(&context) {
  addDependencies();
  if (!context.rules().has(Rule::AutomaticTransition)) return;
  for (AttachmentIndex attachment = 0; attachment < context.pass().attachments.size(); ++attachment) {
    for (const AspectMask one : aspectsOf(context.pass().attachments[attachment].format).each())
      plan(attachment, one);
  }
  // An earlier alias leaves for its final layout first.
  std::ranges::stable_sort(pending_[subpassExternal], {}, [](const Pending& pending) {
    return pending.from.subpasses.empty() ? 0 : pending.from.subpasses.back();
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
  if (uses.empty() && !context_->rules().has(Rule::UnusedAttachmentTransition)) return;
  std::vector<Run> runs = {{description.initialLayout.of(one), {}}};
  for (const AttachmentUse& use : uses) {
    const bool sameRun = runs.size() > 1 && runs.back().layout == use.layout.of(one);
    if (!context_->rules().holds(Rule::SharedTransition, sameRun)) runs.push_back({use.layout.of(one), {}});
    runs.back().subpasses.push_back(use.subpass);
  }
  runs.push_back({description.finalLayout.of(one), {}});
  for (std::size_t next = 1; next < runs.size(); ++next) {
    const Run& to = runs[next];
    if (runs[next - 1].layout == to.layout) continue;
    pending_[to.subpasses.empty() ? subpassExternal : to.subpasses.front()].push_back(
        {attachment, one, runs[next - 1], to});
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
        previous->from.subpasses != pending.from.subpasses) {
      id = builder.operation(Operation::Kind::AutomaticTransition, command,
                             context_->pass().attachments[pending.attachment].origin);
      Operation& operation = builder.program().operations[id];
      operation.oldLayout = pending.from.layout;
      operation.newLayout = pending.to.layout;
      operation.from = pending.from.subpasses.empty() ? subpassExternal : pending.from.subpasses.back();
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
  const RuleSet& rules = context_->rules();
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
  transition.possible = mayBeOneLayout(pending.from.layout, pending.to.layout, pending.aspect);
  const bool initial = pending.from.subpasses.empty();
  const bool final = pending.to.subpasses.empty();
  const bool needsPath = rules.holds(Rule::TransitionOnPath, !initial && !final);
  const std::vector<bool> onPath = needsPath ? dependenciesOnPath(pending) : std::vector<bool>{};
  const auto serves = [&](const SubpassDependency& dependency) {
    return !needsPath || onPath[static_cast<std::size_t>(&dependency - context_->pass().dependencies.data())];
  };
  hook(transition.afterAvailabilityOf, [&](const SubpassDependency& dependency) {
    return rules.holds(Rule::TransitionAfterOutgoing,
                       includes(pending.from.subpasses, dependency.srcSubpass) && serves(dependency));
  });
  hook(transition.beforeVisibilityOf, [&](const SubpassDependency& dependency) {
    return rules.holds(Rule::TransitionBeforeIncoming,
                       includes(pending.to.subpasses, dependency.dstSubpass) && serves(dependency));
  });
  if (initial && !final) tieToInitialLayout(transition, pending);
  if (final && !initial) tieToFinalLayout(transition, pending);
  if (!initial && !final) tieBetweenReadOnlyLayouts(transition, pending);
  const std::vector<Interval> covered = layersCovered(pending.attachment);
  if (covered.empty()) return;
  for (const Interval layers : std::span(covered).first(covered.size() - 1)) {
    transition.location.layers = layers;
    context_->builder().addTransition(transition);
  }
  transition.location.layers = covered.back();
  context_->builder().addTransition(std::move(transition));
}

// [renderpass-aliasing] Subpasses that share an attachment need "subpass dependencies (either directly or via
// a subpass dependency chain)". A proposed dependency may be left out, so it puts no other on a path.
std::vector<bool> Transitions::dependenciesOnPath(const Pending& pending) const {
  const RenderPass& pass = context_->pass();
  const std::vector<std::vector<SubpassIndex>>& successors = context_->instance().info->successors;
  context_->builder().spend(pass.subpasses.size() + pass.dependencies.size());
  std::vector<bool> afterOld(pass.subpasses.size());
  std::vector<bool> beforeNew(pass.subpasses.size());
  for (const SubpassIndex subpass : pending.from.subpasses) afterOld[subpass] = true;
  for (const SubpassIndex subpass : pending.to.subpasses) beforeNew[subpass] = true;
  for (std::size_t early = 0, late = successors.size(); late-- > 0; ++early) {
    for (const SubpassIndex next : successors[early]) afterOld[next] = afterOld[next] || afterOld[early];
    for (const SubpassIndex next : successors[late]) beforeNew[late] = beforeNew[late] || beforeNew[next];
  }
  std::vector<bool> onPath;
  for (const SubpassDependency& one : pass.dependencies) {
    onPath.push_back(one.srcSubpass != subpassExternal && one.dstSubpass != subpassExternal &&
                     afterOld[one.srcSubpass] && beforeNew[one.dstSubpass]);
  }
  return onPath;
}

void Transitions::tieToInitialLayout(Access& transition, const Pending& pending) {
  const RuleSet& rules = context_->rules();
  const SubpassIndex first = pending.to.subpasses.front();
  for (const Alias& alias : aliasesOf(pending.attachment)) {
    const AttachmentUses& uses = context_->uses(alias.attachment);
    const bool shares =
        alias.attachment == pending.attachment || rules.has(Rule::AliasSharesExternalDependencies);
    hook(
        transition.afterAvailabilityOf,
        [&](const SubpassDependency& dependency) {
          if (dependency.srcSubpass == subpassExternal) {
            return rules.holds(Rule::InitialTransitionAfterExternal, shares,
                               useIn(uses, dependency.dstSubpass) != nullptr);
          }
          return rules.holds(Rule::AliasTransitionAfterEarlierAlias,
                             dependency.srcSubpass < first && useIn(uses, dependency.srcSubpass) != nullptr);
        },
        alias.ifAliased);
  }
  if (rules.holds(Rule::ImplicitIncomingDependency, true, !isWritten(subpassExternal, first))) {
    transition.beforeVisibilityOf.push_back({implicitDependency(incoming, before(), context_->scopeOf(first)),
                                             unlessProposed(subpassExternal, first)});
  }
}

void Transitions::tieToFinalLayout(Access& transition, const Pending& pending) {
  const RuleSet& rules = context_->rules();
  const SubpassIndex last = pending.from.subpasses.back();
  for (const Alias& alias : aliasesOf(pending.attachment)) {
    const bool shares =
        alias.attachment == pending.attachment || rules.has(Rule::AliasSharesExternalDependencies);
    hook(
        transition.beforeVisibilityOf,
        [&](const SubpassDependency& dependency) {
          return rules.holds(Rule::FinalTransitionBeforeExternal,
                             shares && dependency.dstSubpass == subpassExternal,
                             useIn(context_->uses(alias.attachment), dependency.srcSubpass) != nullptr);
        },
        alias.ifAliased);
  }
  if (rules.holds(Rule::ImplicitOutgoingDependency, true, !isWritten(last, subpassExternal))) {
    transition.afterAvailabilityOf.push_back({implicitDependency(outgoing, context_->scopeOf(last), after()),
                                              unlessProposed(last, subpassExternal)});
  }
}

void Transitions::tieBetweenReadOnlyLayouts(Access& transition, const Pending& pending) {
  const bool readOnly =
      isReadOnly(pending.from.layout, pending.aspect) && isReadOnly(pending.to.layout, pending.aspect);
  if (!context_->rules().holds(Rule::ImplicitReadOnlyDependency, true, readOnly)) return;
  for (const SubpassIndex src : pending.from.subpasses) {
    transition.afterAvailabilityOf.push_back({implicitDependency(
        outOfReadOnly, context_->scopeOf(src), context_->scopeOf(pending.to.subpasses.front()))});
  }
  for (const SubpassIndex dst : pending.to.subpasses) {
    transition.beforeVisibilityOf.push_back({implicitDependency(
        intoReadOnly, context_->scopeOf(pending.from.subpasses.back()), context_->scopeOf(dst))});
  }
}

bool Transitions::isWritten(SubpassIndex src, SubpassIndex dst) const {
  return std::ranges::any_of(context_->pass().dependencies, [&](const SubpassDependency& one) {
    return one.srcSubpass == src && one.dstSubpass == dst && !one.proposed;
  });
}

std::optional<ChoiceId> Transitions::unlessProposed(SubpassIndex src, SubpassIndex dst) {
  Program& program = context_->builder().program();
  for (std::size_t index = 0; index < occurrences_.size(); ++index) {
    const SubpassDependency& one = context_->pass().dependencies[index];
    if (!one.proposed || one.srcSubpass != src || one.dstSubpass != dst) continue;
    const SyncId sync = program.dependencies[occurrences_[index].front()].sync;
    const ChoiceId choice =
        context_->builder().choice(Choice::Kind::Repair, fmt::format("proposal {} is left out", sync.index));
    program.choices[choice].given = true;
    program.implicitUnless.push_back({sync, choice});
    return choice;
  }
  return std::nullopt;
}

DependencyId Transitions::implicitDependency(std::uint32_t which, const Scope& first, const Scope& second) {
  const auto [entry, isNew] = implicit_.try_emplace({which, first.ticks.end, second.ticks.begin});
  if (isNew) {
    const Implicit& implicit = implicitDependencies.at(which);
    const SyncId sync = context_->builder().sync(
        {Sync::Kind::Implicit, std::string(implicit.name), implicit.masks, {}, 0, which});
    entry->second = context_->builder().program().dependencies.add({sync, first, second});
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
      builder.program().possibleAliases, std::back_inserter(possible),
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
  ViewMask views = context_->rules().has(Rule::TransitionCoversAllViews) ? context_->pass().allViews() : 0;
  for (const AttachmentUse& use : context_->uses(attachment))
    views |= context_->pass().subpasses[use.subpass].viewMask;
  return context_->instance().layersTransitioned(context_->builder().scenario(), attachment, views);
}

}  // namespace passproof
