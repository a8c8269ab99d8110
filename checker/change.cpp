#include "checker/change.hpp"

#include <fmt/format.h>

#include <map>

namespace passproof {
namespace {

using ChangeKind = Change::Kind;

void widen(Masks& masks, const Masks& more) {
  masks.srcStageMask |= more.srcStageMask;
  masks.srcAccessMask |= more.srcAccessMask;
  masks.dstStageMask |= more.dstStageMask;
  masks.dstAccessMask |= more.dstAccessMask;
}

/// Edits in place, and keeps the commands to insert until the end, since they would move the others.
class ChangeApplier {
 public:
  explicit ChangeApplier(Scenario scenario) : scenario_(std::move(scenario)) {}

  void apply(const Change& change) {
    switch (change.kind) {
      case ChangeKind::WidenDependency: return widenDependency(change);
      case ChangeKind::WidenBarrier:
      case ChangeKind::RetargetBarrier: return editBarrier(change);
      case ChangeKind::AddDependency:
        return pass(change).dependencies.push_back(
            {change.srcSubpass, change.dstSubpass, change.masks, change.flags});
      case ChangeKind::AddBarrier: return addBarrier(change);
      case ChangeKind::SetInitialLayout:
        pass(change).attachments.at(change.item).initialLayout = change.layout;
        return;
      case ChangeKind::WidenSignal:
      case ChangeKind::WidenWait:
        stagesOf(change) |= change.masks.srcStageMask | change.masks.dstStageMask;
        return;
      case ChangeKind::RaiseValue:
        scenario_.commands.at(change.owner).operations()[change.item].value =
            raisedValueOf(change, scenario_);
        return;
      case ChangeKind::AddWait: return moveWait(change);
      case ChangeKind::AddSemaphore: return addSemaphore(change);
      case ChangeKind::AddHostWait: return insert(change.owner, Slot::Host, change.owner, WaitIdle{});
      case ChangeKind::CopyPerFrame:
        scenario_.buffers.at(change.owner).perFrame = true;
        if (scenario_.framesInFlight == 0) scenario_.framesInFlight = change.item;
        return;
      case ChangeKind::StoreNothing: return storeNothing(change);
      case ChangeKind::OrderFragments: return orderFragments(change);
      case ChangeKind::Interlock:
        draw(change).interlock = std::max(draw(change).interlock, static_cast<Interlock>(change.item));
        for (ResourceAccess& access : draw(change).accesses) access.outsideInterlock = false;
        return;
      case ChangeKind::DeclareLoop: draw(change).feedbackLoop |= change.aspects; return;
      case ChangeKind::Preserve:
        return pass(change).subpasses.at(change.dstSubpass).preserveAttachments.push_back({change.item});
      case ChangeKind::Advice: return;
    }
  }

  Scenario finish(std::vector<CommandIndex>* places) {
    std::vector<Command> commands;
    commands.reserve(scenario_.commands.size() + added_.size());
    auto next = added_.begin();
    for (CommandIndex index = 0; index <= scenario_.commands.size(); ++index) {
      for (; next != added_.end() && next->first.first == index; ++next)
        commands.push_back(std::move(next->second));
      if (index == scenario_.commands.size()) break;
      if (places != nullptr) places->push_back(static_cast<CommandIndex>(commands.size()));
      if (scenario_.cutOffAt == index) cutOffAt_ = commands.size();
      commands.push_back(std::move(scenario_.commands[index]));
    }
    scenario_.commands = std::move(commands);
    if (cutOffAt_) scenario_.cutOffAt = cutOffAt_;
    return std::move(scenario_);
  }

 private:
  /// The order of what is inserted between two commands.
  enum class Slot : std::uint8_t { AfterWork, Signal, EndOfSetup, Host, Wait, BeforeWork };

  RenderPass& pass(const Change& change) { return scenario_.renderPasses.at(change.owner); }
  Draw& draw(const Change& change) { return std::get<Draw>(scenario_.commands.at(change.owner).action); }

  /// The new command is on the queue of `model`, and like it in or after the setup.
  void insert(CommandIndex before, Slot slot, CommandIndex model, Command::Action action) {
    const Command& like = scenario_.commands.at(model);
    Command command = like.precededBy(std::move(action));
    if (slot != Slot::Host && slot != Slot::BeforeWork) command.queue = like.queue;
    command.inSetup = command.inSetup || slot == Slot::EndOfSetup;
    command.call = like.call;
    added_.emplace(std::pair(before, slot), std::move(command));
  }

  void widenDependency(const Change& change) {
    SubpassDependency& dependency = pass(change).dependencies.at(change.item);
    widen(dependency.masks, change.masks);
    dependency.dependencyFlags = dependency.dependencyFlags.without(change.flags);
    if (change.flags.any(dependency_flag::viewLocal)) dependency.viewOffset = 0;
  }

  void editBarrier(const Change& change) {
    for (const CommandIndex twin : scenario_.twinsOf(change.owner)) {
      auto& command = std::get<PipelineBarrier>(scenario_.commands.at(twin).action);
      Barrier& barrier = command.barriers.at(change.item);
      widen(barrier.masks, change.masks);
      if (barrier.executionOnly && !(barrier.masks.srcAccessMask | barrier.masks.dstAccessMask).empty()) {
        barrier.executionOnly = false;
        barrier.origin.path = barrier.origin.member("pMemoryBarriers[0]");
      }
      if (change.range) barrier.resource = change.range;
      command.dependencyFlags = command.dependencyFlags.without(change.flags);
      if (!barrier.isFirstGeneration()) continue;
      for (Barrier& sibling : command.barriers)
        widen(sibling.masks, {change.masks.srcStageMask, {}, change.masks.dstStageMask, {}});
    }
  }

  void addBarrier(const Change& change) {
    const Barrier barrier = newBarrier(change.masks, change.firstGeneration);
    insert(change.owner + (change.after ? 1 : 0), change.after ? Slot::AfterWork : Slot::BeforeWork,
           change.owner, PipelineBarrier{change.flags, {barrier}});
  }

  StageMask& stagesOf(const Change& change) {
    Command& command = scenario_.commands.at(change.owner);
    if (auto* acquire = std::get_if<Acquire>(&command.action)) return acquire->waitDstStageMask;
    if (auto* set = std::get_if<SetEvent>(&command.action)) return set->stageMask;
    if (auto* reset = std::get_if<ResetEvent>(&command.action)) return reset->stageMask;
    return command.operations()[change.item].stageMask;
  }

  ObjectIndex newSemaphore() {
    std::string name;
    for (int number = 1; name.empty() || std::ranges::count(scenario_.objects, name, &SyncObject::name) != 0;
         ++number)
      name = fmt::format("new semaphore {}", number);
    scenario_.objects.push_back({SyncObject::Kind::BinarySemaphore, std::move(name)});
    return static_cast<ObjectIndex>(scenario_.objects.size() - 1);
  }

  void addWait(const Change& change, ObjectIndex semaphore) {
    const SyncOperation operation{.object = semaphore,
                                  .stageMask = change.masks.dstStageMask,
                                  .hasStageMask2 = !change.firstGeneration};
    if (auto* present = std::get_if<Present>(&scenario_.commands.at(change.owner).action);
        present != nullptr && present->waits)
      return present->waits->push_back({semaphore});
    const std::optional<BatchSpan> batch = batchOf(scenario_, change.owner);
    const CommandIndex begin = batch ? batch->begin : change.owner;
    if (auto* wait = std::get_if<Wait>(&scenario_.commands[begin].action))
      return wait->operations.push_back(operation);
    const auto known = added_.find({begin, Slot::Wait});
    if (known != added_.end()) return std::get<Wait>(known->second.action).operations.push_back(operation);
    insert(begin, Slot::Wait, change.owner, Wait{{operation}});
  }

  /// An acquire that has no semaphore is given one.
  void moveWait(const Change& change) {
    Command& signaller = scenario_.commands.at(change.signaller);
    if (change.item == signaller.operations().size())
      std::get<Acquire>(signaller.action).signals.push_back({newSemaphore()});
    const ObjectIndex semaphore = signaller.operations()[change.item].object;
    for (Command& later : std::span(scenario_.commands).subspan(change.owner)) {
      const auto isIt = [&](const SyncOperation& one) { return one.object == semaphore; };
      if (std::ranges::none_of(later.operations(), isIt)) continue;
      if (auto* wait = std::get_if<Wait>(&later.action)) std::erase_if(wait->operations, isIt);
      if (auto* present = std::get_if<Present>(&later.action)) std::erase_if(present->waits.value(), isIt);
      break;
    }
    addWait(change, semaphore);
  }

  void addSemaphore(const Change& change) {
    const ObjectIndex semaphore = newSemaphore();
    const SyncOperation operation{.object = semaphore,
                                  .stageMask = change.masks.srcStageMask,
                                  .hasStageMask2 = !change.firstGeneration};
    if (const std::optional<BatchSpan> batch = batchOf(scenario_, change.signaller)) {
      std::get<Signal>(scenario_.commands[batch->end].action).operations.push_back(operation);
    } else {
      insert(change.signaller + 1, Slot::Signal, change.signaller, Signal{{operation}});
    }
    // The first frame has none before it to signal.
    if (change.nextFrame) {
      scenario_.objects[semaphore].perFrame = false;
      insert(scenario_.frameBegin(), Slot::EndOfSetup, change.signaller, Signal{{operation}});
    }
    addWait(change, semaphore);
  }

  void storeNothing(const Change& change) {
    const auto clear = [&](StoreOp& colorOrDepth, StoreOp& stencil) {
      if (change.aspects != aspect::stencil) colorOrDepth = StoreOp::None;
      if (change.aspects.any(aspect::stencil)) stencil = StoreOp::None;
    };
    if (const auto* begin = scenario_.commands.at(change.owner).as<BeginRenderPass>()) {
      PerAspect<StoreOp>& ops = scenario_.renderPasses[begin->renderPass].attachments.at(change.item).storeOp;
      return clear(ops.colorOrDepth, ops.stencil);
    }
    for (Command& command : std::span(scenario_.commands).subspan(change.owner)) {
      auto* piece = std::get_if<BeginRendering>(&command.action);
      if (piece == nullptr) continue;
      clear(piece->depthAttachment.storeOp, piece->stencilAttachment.storeOp);
      if (!piece->flags.any(rendering_flag::suspending)) return;
    }
  }

  void orderFragments(const Change& change) {
    draw(change).rasterizationOrder |= change.aspects;
    CommandIndex begin = change.owner;
    while (scenario_.commands[begin].as<BeginRenderPass>() == nullptr) {
      if (scenario_.commands[begin--].as<BeginRendering>() != nullptr) return;
    }
    RenderPass& own = scenario_.renderPasses[scenario_.commands[begin].as<BeginRenderPass>()->renderPass];
    SubpassFlags& flags = own.subpasses.at(change.dstSubpass).flags;
    if (change.aspects.any(aspect::color)) flags |= subpass_flag::rasterizationOrderColor;
    if (change.aspects.any(aspect::depth)) flags |= subpass_flag::rasterizationOrderDepth;
    if (change.aspects.any(aspect::stencil)) flags |= subpass_flag::rasterizationOrderStencil;
  }

  Scenario scenario_;
  std::multimap<std::pair<CommandIndex, Slot>, Command> added_;
  std::optional<CommandIndex> cutOffAt_;
};

}  // namespace

bool Change::sameSite(const Change& other) const {
  if (kind == Kind::AddWait) return other.kind == kind && signaller == other.signaller && item == other.item;
  // Within a subpass the flags decide which stages are valid.
  const bool flagsCount =
      kind == Kind::AddBarrier || (kind == Kind::AddDependency && srcSubpass == dstSubpass);
  return kind == other.kind && owner == other.owner && item == other.item && srcSubpass == other.srcSubpass &&
         dstSubpass == other.dstSubpass && after == other.after && nextFrame == other.nextFrame &&
         (!flagsCount || flags == other.flags) && (kind != Kind::Advice || advice == other.advice);
}

bool Change::edits() const {
  return kind == Kind::WidenDependency || kind == Kind::WidenBarrier || kind == Kind::RetargetBarrier ||
         kind == Kind::SetInitialLayout || kind == Kind::WidenSignal || kind == Kind::WidenWait ||
         kind == Kind::RaiseValue;
}

bool Change::isAtCommand() const {
  return kind != Kind::WidenDependency && kind != Kind::AddDependency && kind != Kind::Advice &&
         kind != Kind::SetInitialLayout && kind != Kind::CopyPerFrame && kind != Kind::Preserve;
}

void merge(std::vector<Change>& changes, const Change& change) {
  const auto known =
      std::ranges::find_if(changes, [&](const Change& other) { return other.sameSite(change); });
  if (known == changes.end()) {
    changes.push_back(change);
    return;
  }
  widen(known->masks, change.masks);
  const bool adds = change.kind == ChangeKind::AddDependency || change.kind == ChangeKind::AddBarrier;
  known->flags = adds ? known->flags & change.flags : known->flags | change.flags;
  known->owner = std::min(known->owner, change.owner);
  known->aspects |= change.aspects;
  known->signaller = std::max(known->signaller, change.signaller);
  if (known->range && change.range && ofOneResource(*known->range, *change.range))
    known->range = hullOf(*known->range, *change.range);
}

Origin originOf(const Change& change, const Scenario& scenario, const Origin& fallback) {
  switch (change.kind) {
    case ChangeKind::WidenDependency:
      return scenario.renderPasses.at(change.owner).dependencies.at(change.item).origin;
    case ChangeKind::WidenBarrier:
    case ChangeKind::RetargetBarrier:
      return scenario.commands.at(change.owner).as<PipelineBarrier>()->barriers.at(change.item).origin;
    case ChangeKind::SetInitialLayout:
      return scenario.renderPasses.at(change.owner).attachments.at(change.item).origin;
    case ChangeKind::RaiseValue:
    case ChangeKind::WidenSignal:
    case ChangeKind::WidenWait: {
      const Command& command = scenario.commands.at(change.owner);
      if (scenario.bare) return fallback;
      const bool listed = !command.call && change.item < command.operations().size();
      return listed ? command.operations()[change.item].origin : command.origin;
    }
    case ChangeKind::Preserve:
    case ChangeKind::AddDependency: return scenario.renderPasses.at(change.owner).origin;
    case ChangeKind::CopyPerFrame: return scenario.buffers.at(change.owner).origin;
    case ChangeKind::StoreNothing: {
      const Command& command = scenario.commands.at(change.owner);
      const auto* begin = command.as<BeginRenderPass>();
      return begin == nullptr ? command.origin
                              : scenario.renderPasses[begin->renderPass].attachments.at(change.item).origin;
    }
    case ChangeKind::Advice: return fallback;
    default: return scenario.commands.at(change.owner).origin;
  }
}

Scenario withChanges(Scenario scenario, std::span<const Change> changes, std::vector<CommandIndex>* places) {
  ChangeApplier applier(std::move(scenario));
  for (const Change& change : changes) applier.apply(change);
  return applier.finish(places);
}

// In the first generation the stages stand apart from the barrier.
Barrier newBarrier(const Masks& masks, bool firstGeneration) {
  return {.masks = masks, .stagesOrigin = {.path = {}, .column = firstGeneration ? 1U : 0U}};
}

// What a repair has added has no path, and belongs with the command after it.
std::optional<BatchSpan> batchOf(const Scenario& scenario, CommandIndex command) {
  if (scenario.isRecorded()) return std::nullopt;
  const std::vector<Command>& all = scenario.commands;
  BatchSpan batch{command, command};
  while (batch.end + 1 < all.size() && all[batch.end].isRecordable()) ++batch.end;
  const Origin& submit = all[batch.end].origin;
  const auto isInside = [&](const Command& one) {
    if (one.origin.path.empty()) return one.isRecordable() || one.as<Wait>() != nullptr;
    return one.origin == submit || one.origin.path.starts_with(submit.path + ".");
  };
  if (all[batch.end].as<Signal>() == nullptr || submit.path.empty() || !isInside(all[command]))
    return std::nullopt;
  while (batch.begin > 0 && all[batch.begin].as<Wait>() == nullptr && isInside(all[batch.begin - 1]))
    --batch.begin;
  return batch;
}

bool submitsInFirstGeneration(const Command& command, std::uint32_t item) {
  if (command.call && !command.origin.path.empty()) return command.call->name.find('2') == std::string::npos;
  return item >= command.operations().size() || !command.operations()[item].hasStageMask2;
}

std::uint64_t raisedValueOf(const Change& change, const Scenario& scenario) {
  const ObjectIndex semaphore = scenario.commands.at(change.owner).operations()[change.item].object;
  const auto signals = scenario.commands.at(change.signaller).operations();
  return std::ranges::find(signals, semaphore, &SyncOperation::object)->value;
}

std::string pathOfValue(const SyncOperation& wait) {
  if (wait.hasStageMask2) return wait.origin.member("value");
  constexpr std::string_view list = "pSemaphores[";
  std::string path = wait.origin.path;
  const std::size_t place = path.rfind(list);
  return place == std::string::npos ? "" : path.replace(place, list.size(), "pValues[");
}

bool ofOneResource(const ResourceRange& one, const ResourceRange& other) {
  if (one.index() != other.index()) return false;
  const auto* image = std::get_if<ImageRange>(&one);
  return image != nullptr ? image->image == std::get<ImageRange>(other).image
                          : std::get<BufferRange>(one).buffer == std::get<BufferRange>(other).buffer;
}

ResourceRange hullOf(const ResourceRange& one, const ResourceRange& other) {
  const auto hull = [](Interval left, Interval right) {
    return Interval{std::min(left.begin, right.begin), std::max(left.end, right.end)};
  };
  if (const auto* buffer = std::get_if<BufferRange>(&one))
    return BufferRange{buffer->buffer, hull(buffer->bytes, std::get<BufferRange>(other).bytes)};
  const auto& left = std::get<ImageRange>(one);
  const auto& right = std::get<ImageRange>(other);
  return ImageRange{left.image, left.aspects | right.aspects, hull(left.mipLevels, right.mipLevels),
                    hull(left.layers, right.layers)};
}

}  // namespace passproof
