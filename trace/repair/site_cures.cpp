#include "trace/repair/site_cures.hpp"

#include <fmt/format.h>

#include "checker/usage/checks.hpp"
#include "model/lists.hpp"
#include "model/order/conflicts.hpp"

namespace passproof::trace {
namespace {

void widenPart(const Program& program, Plan& plan, PartIndex part, const Masks& masks) {
  const PerMember<std::uint64_t> bits = bitsOf(masks, {});
  for (const Member member : {SrcStages, SrcTypes, DstStages, DstTypes})
    plan.widen(program, program.parts[part].masks[member], bits[member]);
}

/// What is added twice keeps the flags that both have.
void addPart(const Program& program, Plan& plan, PartIndex part, const Masks& masks, DependencyFlags flags) {
  const MaskIndex flagsMask = program.parts[part].masks[DependencyBits];
  plan.set(program, flagsMask,
           plan.has(program, part) ? plan.valueOf(program, flagsMask) & flags.bits : flags.bits);
  addOnce(plan.added, part);
  widenPart(program, plan, part, masks);
  // Without synchronization2 a stage mask may not be empty.
  const Masks now = masksOf(plan.valuesOf(program, part));
  widenPart(program, plan, part,
            {now.srcStageMask.empty() ? stage::topOfPipe : stage::none,
             {},
             now.dstStageMask.empty() ? stage::bottomOfPipe : stage::none});
}

void addToCompatiblePasses(Program& program, Plan& plan, SiteIndex pass, const Change& change) {
  for (const SiteIndex site : program.sites[pass].compatible) {
    addPart(program, plan, program.newDependency(site, change.srcSubpass, change.dstSubpass), change.masks,
            change.flags);
  }
}

/// Each function returns false if the program's calls cannot take the change.
class SiteCures {
 public:
  SiteCures(RepairSession& session, const Subject& subject, const std::vector<Source>& sources,
            const Plan& played, Correcting correcting, Plan& plan)
      : session_(session),
        program_(session.program),
        scenario_(subject.scenario),
        execution_(subject.execution),
        sources_(sources),
        played_(played),
        correcting_(correcting),
        plan_(plan) {}

  void add(const Race& race) {
    if (!std::ranges::all_of(race.cure, &Change::edits) && (setInitialLayout(race) || raiseWait(race)))
      return;
    const Plan before = plan_;
    if (!race.cure.empty() &&
        std::ranges::all_of(race.cure, [&](const Change& change) { return apply(change); }))
      return;
    plan_ = before;
    for (const RacingPair& pair : race.pairs)
      orderDirectly(execution_.accesses[pair.first], execution_.accesses[pair.second]);
  }

 private:
  bool apply(const Change& change) {
    switch (change.kind) {
      case Change::Kind::WidenDependency:
        return widen(session_.dependencyOf(scenario_.renderPasses[change.owner], change.item, played_),
                     change);
      case Change::Kind::WidenBarrier: return widenBarrier(change);
      case Change::Kind::RetargetBarrier: return extendBarrier(change);
      case Change::Kind::AddDependency: return addDependency(change);
      case Change::Kind::AddBarrier: return addBarrier(change);
      case Change::Kind::WidenSignal:
      case Change::Kind::WidenWait: return widenSemaphore(change);
      case Change::Kind::AddWait:
      case Change::Kind::AddSemaphore: return addWait(change);
      case Change::Kind::AddHostWait: return addIdle(change);
      case Change::Kind::StoreNothing: return storeNothing(change);
      case Change::Kind::Preserve: return preserve(change);
      default: return false;
    }
  }

  /// A stretch does not show every instance of a pass, so `check` cannot offer this. The whole trace does.
  bool setInitialLayout(const Race& race) {
    const Access& transition = execution_.accesses[race.pairs.front().second];
    const Operation& operation = execution_.operations[transition.operation];
    if (correcting_ < Correcting::Layouts || race.cause != Cause::InitialLayoutAfterBarrier ||
        race.guess != Guess::None || !operation.leavesInitialLayout())
      return false;
    const InPass within = transition.inPass.value();
    const RenderPass& pass = scenario_.renderPasses[execution_.instances[within.instance].renderPass.value()];
    const std::optional<CallNumber> call = session_.callOf(pass);
    // Stencil may have an initial layout of its own.
    if (!call ||
        (pass.version2 && aspectsOf(pass.attachments[within.attachment].format).any(aspect::stencil)) ||
        played_.corrections.initialLayouts.contains({*call, within.attachment}))
      return false;
    plan_.corrections.initialLayouts.try_emplace({*call, within.attachment}, operation.newLayout);
    return true;
  }

  /// The second access's submission waits for a timeline that the first's queue has since raised. A stretch
  /// has no values, so `check` offers a new semaphore or barrier.
  bool raiseWait(const Race& race) {
    const auto submissionOfAccess = [&](AccessId id) {
      const Access& access = execution_.accesses[id];
      return access.stage == stage::host || access.role == Role::Presentation
                 ? std::nullopt
                 : submissionOf(execution_.operations[access.operation].command);
    };
    const std::optional<CallNumber> first = submissionOfAccess(race.pairs.front().first);
    const std::optional<CallNumber> second = submissionOfAccess(race.pairs.front().second);
    if (correcting_ == Correcting::Nothing || !first || !second || !program_.timelineWaits.contains(*second))
      return false;
    for (const TimelineWait& wait : program_.timelineWaits.at(*second)) {
      const auto found = program_.timelineSignals.find(wait.semaphore);
      if (found == program_.timelineSignals.end()) continue;
      const std::vector<TimelineSignal>& signals = found->second;
      const std::size_t next = signalsBefore(signals, *first);
      const std::size_t count = signalsBefore(signals, *second);
      if (next >= count || program_.calls[signals[next].call].object != program_.calls[*first].object ||
          signals[next].value <= played_.corrections.valueOf(program_, *second, wait).value_or(wait.value))
        continue;
      const PartIndex part = program_.formOf(*second).entries[wait.entry].part;
      std::size_t& passedOver =
          plan_.corrections.raisedWaits.try_emplace({part, wait.semaphore}, count).first->second;
      passedOver = std::min(passedOver, count - 1 - next);
      return true;
    }
    return false;
  }

  bool extendBarrier(const Change& change) {
    const Command& command = scenario_.commands[change.owner];
    const auto& barriers = *command.as<PipelineBarrier>();
    const Barrier& barrier = barriers.barriers[change.item];
    const std::optional<CallNumber> call = session_.callOf(command);
    const std::optional<std::size_t> entry = call ? session_.entryOf(*call, barrier) : std::nullopt;
    const ResourceRange& old = barrier.resource.value();
    // A stretch's layers of a 3D image are its slices. An event's set would have to change too.
    const auto* image = std::get_if<ImageRange>(&old);
    if (correcting_ == Correcting::Nothing || !call || !entry || barriers.events ||
        (image != nullptr && scenario_.images[image->image].is3D))
      return false;
    const std::pair key(program_.formOf(*call).entries[*entry].part, program_.rangeOf(*call, *entry));
    PlannedRange& range = plan_.corrections.ranges.try_emplace(key, PlannedRange{old, old}).first->second;
    range.wanted = hullOf(range.wanted, change.range.value());
    return true;
  }

  /// For a cure that the program's calls cannot take.
  void orderDirectly(const Access& a, const Access& b) {
    const auto stageOf = [](const Access& access) {
      return access.isTransition() || access.role == Role::Presentation ? stage::allCommands : access.stage;
    };
    Change change{
        .kind = Change::Kind::AddBarrier,
        .owner = b.inPass ? execution_.instances[b.inPass->instance].begin()
                          : execution_.operations[b.operation].command,
        .masks = {stageOf(a), a.writes ? a.type : AccessMask{}, stageOf(b), a.writes ? b.type : AccessMask{}},
        .signaller = execution_.operations[a.operation].command};
    if (inOneInstance(a, b) || change.owner == change.signaller || a.isOnEvent()) return;
    if (b.role == Role::Free) {
      change.kind = Change::Kind::AddHostWait;
    } else if (a.stage == stage::host || b.stage == stage::host) {
      return;
    } else if (a.role == Role::Presentation) {
      change.kind = Change::Kind::AddWait;
      change.masks.srcStageMask = {};
    } else if (a.at.queue != b.at.queue || b.role == Role::Presentation) {
      change.kind = Change::Kind::AddSemaphore;
    }
    if (change.kind == Change::Kind::AddBarrier || !widenSemaphoreBetween(change)) apply(change);
  }

  /// Where a semaphore joins the two already.
  bool widenSemaphoreBetween(const Change& change) {
    const QueueMask queue = scenario_.commands[change.signaller].queue;
    const bool ofAcquire = change.kind == Change::Kind::AddWait;
    for (const Sync& sync : execution_.syncs) {
      if (sync.kind != Sync::Kind::Semaphore || !sync.signal || sync.owner > change.owner) continue;
      const Command& wait = scenario_.commands[sync.owner];
      const bool follows =
          ofAcquire ? *sync.signal == change.signaller
                    : *sync.signal > change.signaller && scenario_.commands[*sync.signal].queue == queue;
      const bool isPresent = wait.as<Present>() != nullptr;
      if (!follows ||
          (isPresent ? sync.owner != change.owner : wait.queue != scenario_.commands[change.owner].queue))
        continue;
      if (!ofAcquire)
        widenSemaphore({.kind = Change::Kind::WidenSignal,
                        .owner = *sync.signal,
                        .item = sync.signalItem,
                        .masks = change.masks});
      if (!isPresent)
        widenSemaphore(
            {.kind = Change::Kind::WidenWait, .owner = sync.owner, .item = sync.item, .masks = change.masks});
      if (plan_ != played_) return true;
    }
    return false;
  }

  bool widen(std::optional<PartIndex> part, const Change& change) {
    if (!part) return false;
    widenPart(program_, plan_, *part, change.masks);
    const MaskIndex flags = program_.parts[*part].masks[DependencyBits];
    plan_.set(program_, flags, plan_.valueOf(program_, flags) & ~change.flags.bits);
    return true;
  }

  bool widenBarrier(const Change& change) {
    const Command& command = scenario_.commands[change.owner];
    // [VUID-vkCmdWaitEvents-srcStageMask-01158] Those stages are the events' own.
    if (command.as<PipelineBarrier>()->events && !change.masks.srcStageMask.empty()) return false;
    return widen(session_.barrierOf(command, change.item), change);
  }

  bool addDependency(const Change& change) {
    const std::optional<CallNumber> call = session_.callOf(scenario_.renderPasses[change.owner]);
    // A self-dependency waits until its barriers have their final masks.
    if (call && change.srcSubpass != change.dstSubpass)
      addToCompatiblePasses(program_, plan_, program_.siteOf(*call), change);
    return call.has_value();
  }

  bool preserve(const Change& change) {
    const std::optional<CallNumber> call = session_.callOf(scenario_.renderPasses[change.owner]);
    if (!call) return false;
    for (const SiteIndex site : program_.sites[program_.siteOf(*call)].compatible)
      plan_.preserved.emplace(site, change.dstSubpass, change.item);
    return true;
  }

  bool addBarrier(const Change& change) {
    const Command& command = scenario_.commands[change.owner];
    const std::optional<CallNumber> call = session_.callOf(command);
    if (!call || !command.call->name.starts_with("vkCmd")) return false;
    const Instance* instance = instanceAround(execution_, change.owner, change.after);
    const auto* resumed = command.as<BeginRendering>();
    if (instance != nullptr && !instance->renderPass && (!program_.hasLocalRead || resumed != nullptr))
      return false;
    const std::uint64_t mark = command.call->index & (markBefore | markAfter);
    addPart(program_, plan_,
            program_.newBarrier(program_.siteOf(*call), mark == 0 ? change.after : mark == markAfter),
            change.masks, change.flags);
    return true;
  }

  /// A stretch gives each signal and its wait a semaphore of their own, so the stages tell which is meant.
  bool widenSemaphore(const Change& change) {
    const Command& command = scenario_.commands[change.owner];
    const std::optional<CallNumber> call = session_.callOf(command);
    if (!call || change.item >= command.operations().size()) return false;
    const bool waits = change.kind == Change::Kind::WidenWait;
    const Member member = waits ? DstStages : SrcStages;
    const StageMask old = command.operations()[change.item].stageMask;
    const StageMask more = waits ? change.masks.dstStageMask : change.masks.srcStageMask;
    bool found = false;
    for (const CallForm::Entry& entry : program_.forms[program_.calls[*call].form].entries) {
      const MaskIndex mask = program_.parts[entry.part].masks[member];
      if (entry.paths[member].empty() || played_.valueOf(program_, mask) != old.bits) continue;
      plan_.widen(program_, mask, more.bits);
      found = true;
    }
    for (PlannedWait& wait : plan_.waits) {
      if (found ||
          (waits ? wait.waiter != program_.siteOf(*call) : wait.queue != program_.calls[*call].object))
        continue;
      (waits ? wait.waitStages : wait.signalStages) |= more;
    }
    return found || plan_.waits != played_.waits;
  }

  [[nodiscard]] std::optional<CallNumber> submissionOf(CommandIndex command) const {
    return session_.submissionOf(scenario_.commands[command], sources_[command]);
  }

  bool addWait(const Change& change) {
    const Command& later = scenario_.commands[change.owner];
    const Command& earlier = scenario_.commands[change.signaller];
    const bool ofAcquire = earlier.as<Acquire>() != nullptr;
    const std::optional<CallNumber> waiter =
        later.as<Present>() != nullptr ? session_.callOf(later) : submissionOf(change.owner);
    const std::optional<CallNumber> signaller =
        ofAcquire ? session_.callOf(earlier) : submissionOf(change.signaller);
    if (!waiter || !signaller || *signaller >= *waiter) return false;
    PlannedWait wait{
        .waiter = program_.siteOf(*waiter),
        .signalStages = change.masks.srcStageMask.empty() ? stage::allCommands : change.masks.srcStageMask,
        .waitStages = change.masks.dstStageMask.empty() ? stage::allCommands : change.masks.dstStageMask};
    if (ofAcquire) {
      wait.acquire = program_.siteOf(*signaller);
    } else {
      wait.queue = program_.calls[*signaller].object;
      const std::vector<CallNumber>& all = program_.submissions.at(wait.queue);
      wait.passedOver = static_cast<std::size_t>(std::ranges::lower_bound(all, *waiter) -
                                                 std::ranges::upper_bound(all, *signaller));
    }
    const auto known = std::ranges::find_if(plan_.waits, [&](const PlannedWait& other) {
      return other.waiter == wait.waiter && other.acquire == wait.acquire && other.queue == wait.queue;
    });
    if (known == plan_.waits.end()) {
      plan_.waits.push_back(wait);
      return true;
    }
    // A later signal of the queue includes the earlier work.
    known->passedOver = std::min(known->passedOver, wait.passedOver);
    known->signalStages |= wait.signalStages;
    known->waitStages |= wait.waitStages;
    return true;
  }

  bool addIdle(const Change& change) {
    const std::optional<CallNumber> call = session_.callOf(scenario_.commands[change.owner]);
    const std::optional<CallNumber> work = submissionOf(change.signaller);
    if (!call || !work || *work > *call) return false;
    plan_.idles.emplace(program_.siteOf(*call), program_.calls[*work].object);
    return true;
  }

  /// NONE loses what an instance writes, so the layouts must rule that out for every call that gets it.
  bool storeNothing(const Change& change) {
    const Instance* instance = instanceAround(execution_, change.owner, true);
    if (instance == nullptr || !aspect::depthStencil.all(change.aspects)) return false;
    const auto* rendering = scenario_.commands[change.owner].as<BeginRendering>();
    const std::optional<CallNumber> call =
        rendering != nullptr ? session_.callOf(scenario_.commands[change.owner])
                             : session_.callOf(scenario_.renderPasses[instance->renderPass.value()]);
    if (!call || (rendering != nullptr && rendering->flags.any(rendering_flag::suspending))) return false;
    for (const AspectMask one : change.aspects.each()) {
      if (!std::ranges::all_of(instance->info->uses[change.item],
                               [&](const AttachmentUse& use) { return use.isReadOnly(one); }))
        return false;
      const bool stencil = one == aspect::stencil;
      if (rendering != nullptr) {
        plan_.stores.insert(
            {program_.siteOf(*call),
             fmt::format("pRenderingInfo.p{}Attachment.storeOp", stencil ? "Stencil" : "Depth"),
             {}});
      } else {
        plan_.stores.insert({program_.siteOf(*call),
                             fmt::format("pCreateInfo.pAttachments[{}].{}", change.item,
                                         stencil ? "stencilStoreOp" : "storeOp"),
                             call});
      }
    }
    return true;
  }

  RepairSession& session_;
  Program& program_;
  const Scenario& scenario_;
  const Execution& execution_;
  const std::vector<Source>& sources_;
  const Plan& played_;
  Correcting correcting_;
  Plan& plan_;
};

}  // namespace

void addCures(RepairSession& session, const Races& races, const std::vector<Source>& sources,
              const Plan& played, Correcting correcting, Plan& plan) {
  for (const Race& race : races.list)
    SiteCures(session, *races.subject, sources, played, correcting, plan).add(race);
}

std::set<BarrierInSubpass> barriersInSubpasses(RepairSession& session, const Subject& stretch) {
  std::set<BarrierInSubpass> found;
  const Scenario& scenario = stretch.scenario;
  for (const Instance& instance : stretch.execution.instances) {
    const std::optional<CallNumber> pass =
        instance.renderPass ? session.callOf(scenario.renderPasses[*instance.renderPass]) : std::nullopt;
    SubpassIndex subpass = 0;
    for (CommandIndex index = instance.begin(); pass && index < instance.end(); ++index) {
      const Command& command = scenario.commands[index];
      if (command.as<NextSubpass>() != nullptr) ++subpass;
      const auto* barrier = command.as<PipelineBarrier>();
      for (std::uint32_t item = 0; barrier != nullptr && !barrier->events && item < barrier->barriers.size();
           ++item) {
        if (const std::optional<PartIndex> part = session.barrierOf(command, item))
          found.insert({*part, session.program.siteOf(*pass), subpass});
      }
    }
  }
  return found;
}

void permitBarriers(Program& program, const std::set<BarrierInSubpass>& barriers, Plan& plan) {
  for (const BarrierInSubpass& one : barriers) {
    if (!plan.changes(program, one.barrier)) continue;
    const PerMember<std::uint64_t> bits = plan.valuesOf(program, one.barrier);
    const DependencyFlags flags =
        DependencyFlags{bits[DependencyBits]} &
        (dependency_flag::byRegion | dependency_flag::viewLocal | dependency_flag::feedbackLoop);
    RenderPass pass;
    std::optional<PartIndex> fitting;
    for (PartIndex index = 0; index < program.parts.size(); ++index) {
      const SitePart& part = program.parts[index];
      if (part.site != one.pass || part.srcSubpass != one.subpass || part.dstSubpass != one.subpass ||
          !plan.has(program, index))
        continue;
      const PerMember<std::uint64_t> own = plan.valuesOf(program, index);
      pass.dependencies.push_back({one.subpass, one.subpass, masksOf(own), {own[DependencyBits]}});
      if (own[DependencyBits] == flags.bits) fitting = index;
    }
    if (selfDependencyPermits(pass, one.subpass, masksOf(bits), flags)) continue;
    if (fitting) {
      widenPart(program, plan, *fitting, masksOf(bits));
    } else {
      addToCompatiblePasses(
          program, plan, one.pass,
          {Change::Kind::AddDependency, 0, 0, one.subpass, one.subpass, masksOf(bits), flags});
    }
  }
}

}  // namespace passproof::trace
