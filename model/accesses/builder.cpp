#include "model/accesses/builder.hpp"

#include <fmt/format.h>

#include <numeric>

#include "model/deadline.hpp"
#include "model/limits.hpp"
#include "model/rulebook/commands.hpp"
#include "model/rulebook/queues.hpp"
#include "model/rulebook/transitions.hpp"

namespace passproof {

template <class Described>
ResourceId Builder::newResource(const Described& described, std::optional<ImageIndex> image,
                                std::optional<BufferIndex> buffer) {
  const std::uint32_t copy = described.perFrame ? copy_ : 0;
  return execution_.resources.add({described.name, memoryNamed(described.memory, copy), image, buffer, copy});
}

Builder::Builder(const Scenario& scenario, const RuleSet& rules)
    : scenario_(&scenario), rules_(rules), signals_(scenario, rules) {
  // In the order of device_choice.
  for (const char* name : {"maintenance7", "separateDepthStencilAttachmentAccess", "maintenance9"}) {
    execution_.choices.add({Choice::Kind::Device, std::string("device.") + name, scenario.feature(name)});
  }
  for (ImageIndex index = 0; index < scenario.images.size(); ++index)
    images_.push_back(newResource(scenario.images[index], index, std::nullopt));
  for (BufferIndex index = 0; index < scenario.buffers.size(); ++index)
    buffers_.push_back(newResource(scenario.buffers[index], std::nullopt, index));
  execution_.drawsSynchronizeThemselves = scenario.bare;
}

MemoryId Builder::memoryNamed(const std::string& name, std::uint32_t copy) {
  const MemoryId fresh{memoryCount_++};
  return name.empty() ? fresh : memories_.try_emplace({name, copy}, fresh).first->second;
}

void Builder::startFrame(std::uint32_t frame) {
  frame_ = frame;
  signals_.startFrame(frame);
  events_.useCopy(frame % std::max(scenario_->framesInFlight, 1U));
  if (frame == 0 || !CommandRules(rules_).PerFrameCopies(*scenario_)) return;
  copies_[copy_] = {images_, buffers_};
  copy_ = frame % scenario_->framesInFlight;
  const auto known = copies_.find(copy_);
  const bool isNew = known == copies_.end();
  for (ImageIndex index = 0; index < images_.size(); ++index) {
    if (const Image& image = scenario_->images[index]; image.perFrame)
      images_[index] = isNew ? newResource(image, index, std::nullopt) : known->second.first[index];
  }
  for (BufferIndex index = 0; index < buffers_.size(); ++index) {
    if (const Buffer& buffer = scenario_->buffers[index]; buffer.perFrame)
      buffers_[index] = isNew ? newResource(buffer, std::nullopt, index) : known->second.second[index];
  }
}

Tick Builder::startOfFrame(std::uint32_t frame) const {
  return Tick{frame} * std::ssize(scenario_->commands) * static_cast<Tick>(Phase::Count);
}

Tick Builder::tick(CommandIndex command, Phase phase) const {
  return startOfFrame(frame_) + command * static_cast<Tick>(Phase::Count) + static_cast<Tick>(phase);
}

std::string Builder::commandName(CommandIndex command) const {
  const Command& one = scenario_->commands[command];
  if (!one.call && !one.origin.path.empty()) return one.origin.path;
  return scenario_->bare ? fmt::format("command {}", command) : fmt::format("commands[{}]", command);
}

Location Builder::locate(const ResourceRange& range) const {
  if (const auto* image = std::get_if<ImageRange>(&range))
    return {images_[image->image], image->aspects, image->mipLevels, image->layers};
  const auto& buffer = std::get<BufferRange>(range);
  return {.resource = buffers_[buffer.buffer], .elements = buffer.bytes};
}

void Builder::renew(ImageIndex image) {
  images_[image] = newResource(scenario_->images[image], image, std::nullopt);
}

ResourceId Builder::newEvent(ObjectIndex event) {
  return execution_.resources.add({scenario_->objects[event].name, memoryNamed({}, 0), {}, {}, copy_, event});
}

ChoiceId Builder::choice(Choice::Kind kind, std::string name) {
  const auto [entry, isNew] = choices_.try_emplace(name);
  if (isNew) entry->second = execution_.choices.add({kind, std::move(name)});
  return entry->second;
}

ChoiceId Builder::drawChoice(CommandIndex command, std::string_view member) {
  if (draw_ != command) {
    draw_ = command;
    drawName_ = commandName(command) + '.';
    // Clearing takes as long as the table is large.
    constexpr std::size_t smallTable = 64;
    if (drawChoices_.size() > smallTable) drawChoices_ = decltype(drawChoices_)();
    drawChoices_.clear();
  }
  if (scenario_->repeat || scenario_->bare)
    return choice(Choice::Kind::Draw, drawName_ + std::string(member));
  // The command is lowered only once, so its names need not be kept.
  const auto [entry, isNew] = drawChoices_.try_emplace(std::string(member));
  if (isNew) entry->second = execution_.choices.add({Choice::Kind::Draw, drawName_ + entry->first});
  return entry->second;
}

SyncId Builder::sync(Sync sync) {
  if (sync.kind == Sync::Kind::Barrier && !scenario_->repeat) return execution_.syncs.add(std::move(sync));
  const auto [entry, isNew] =
      syncs_.try_emplace({sync.kind, sync.owner, sync.item, sync.signal, sync.signalItem});
  if (isNew) entry->second = execution_.syncs.add(std::move(sync));
  return entry->second;
}

void Builder::add(Access&& access) {
  if (execution_.accesses.size() >= limit::loweredAccesses)
    throw Undecided(fmt::format("the commands make more than {} accesses", limit::loweredAccesses));
  constexpr std::size_t stepsPerHook = 8;
  spend(stepsPerHook * (access.afterAvailabilityOf.size() + access.beforeVisibilityOf.size()));
  // Any queue's barrier may lead to the host.
  if (access.stage == stage::host) access.at.queue = allQueues;
  execution_.accesses.add(std::move(access));
}

void Builder::spend(std::size_t steps) {
  if (execution_.dependencies.size() > limit::loweredDependencies)
    throw Undecided(fmt::format("the commands make more than {} dependencies", limit::loweredDependencies));
  steps_ += steps;
  if (steps_ > limit::loweringSteps)
    throw Undecided("the passes have too many attachments and dependencies for the commands that use them");
}

void Builder::expect(double times) {
  const auto reserve = [&](auto& list) {
    constexpr double margin = 1.1;
    list.reserve(std::min(static_cast<std::size_t>(list.size() * times * margin), limit::loweredAccesses));
  };
  reserve(execution_.accesses);
  reserve(execution_.operations);
  reserve(execution_.dependencies);
  reserve(execution_.choices);
  reserve(execution_.instances);
}

OperationId Builder::operation(Operation::Kind kind, CommandIndex command, const Origin& origin) {
  return execution_.operations.add({kind, command, frame_, origin});
}

std::vector<DependencyId> Builder::addForViews(const Dependency& dependency, ViewMask srcViews,
                                               ViewMask dstViews, std::int64_t viewOffset) {
  spend(1);
  Dependency one = dependency;
  one.unlessViewLocal = srcViews != 0 && dstViews != 0;
  if (srcViews != 0) one.first.views = srcViews;
  if (dstViews != 0) one.second.views = dstViews;
  std::vector<DependencyId> added = {execution_.dependencies.add(one)};
  if (!one.unlessViewLocal) return added;
  one.unlessViewLocal = false;
  for (const std::uint32_t srcView : viewsOf(srcViews)) {
    for (const std::uint32_t dstView : viewsOf(dstViews)) {
      if (dstView + viewOffset != srcView) continue;
      one.first.views = 1U << srcView;
      one.second.views = 1U << dstView;
      added.push_back(execution_.dependencies.add(one));
    }
  }
  return added;
}

const Image* Builder::imageOf(ResourceId resource) const {
  const std::optional<ImageIndex> index = execution_.resources[resource].image;
  return index ? &scenario_->images[*index] : nullptr;
}

std::vector<Interval> Builder::otherSlices(ResourceId resource, Interval own) const {
  const Image* image = imageOf(resource);
  if (image == nullptr || !image->is3D) return {};
  std::vector<Interval> others = {{0, own.begin}, {own.end, image->depth}};
  std::erase_if(others, [](Interval slices) { return slices.empty(); });
  return others;
}

std::vector<StageAccess> Builder::accessesOf(const ResourceAccess& access) const {
  std::vector<StageAccess> all = accessesWithin(access.stages, access.types);
  const AccessMask forbidden = CommandRules(rules_).LayoutNarrowsShaderRead(access);
  std::erase_if(all, [&](const StageAccess& one) { return forbidden.any(one.type); });
  return all;
}

void Builder::addTransition(Access transition) {
  const std::vector<Interval> others =
      otherSlices(transition.location.resource, transition.location.elements);
  if (others.empty() ||
      !TransitionRules(rules_).TransitionCoversAllSlices(*imageOf(transition.location.resource)))
    return add(std::move(transition));
  add(Access(transition));
  transition.unless = Access::Unless::Maintenance9;
  for (const Interval slices : others) {
    transition.location.elements = slices;
    add(Access(transition));
  }
}

QueueMask Builder::queueAt(Tick tick) const {
  const auto position = static_cast<std::size_t>(tick / static_cast<Tick>(Phase::Count));
  return scenario_->commands[position % scenario_->commands.size()].queue;
}

void Builder::placeOnQueues() {
  for (Dependency& dependency : execution_.dependencies) {
    const Sync::Kind kind = execution_.syncs[dependency.sync].kind;
    if (kind == Sync::Kind::Semaphore || kind == Sync::Kind::HostWait) continue;
    dependency.first.queues = dependency.second.queues =
        QueueRules(rules_).OwnQueue(kind) ? queueAt(dependency.second.ticks.begin) : allQueues;
  }
  for (Access& access : execution_.accesses) {
    if (access.stage == stage::host) continue;
    access.at.queue = queueAt(access.at.tick);
    if (access.atomic) access.queueFamily = scenario_->familyOf(access.at.queue);
  }
}

void Builder::placeInMemory() {
  for (Access& access : execution_.accesses) {
    const Resource& resource = execution_.resources[access.location.resource];
    if (resource.event) continue;
    const std::optional<Interval>& placement = resource.image
                                                   ? scenario_->images[*resource.image].placement
                                                   : scenario_->buffers[resource.buffer.value()].placement;
    if (!CommandRules(rules_).MemoryPlacement(placement)) continue;
    access.placement = placement.value_or(Interval{});
    access.inOrder = resource.buffer.has_value();
  }
}

Execution Builder::finish() {
  if (scenario_->queues.size() > 1) placeOnQueues();
  if (!memories_.empty()) placeInMemory();
  if (std::ranges::is_sorted(execution_.dependencies, {}, &Dependency::tick)) return std::move(execution_);
  std::vector<std::uint32_t> order(execution_.dependencies.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](std::uint32_t index) { return execution_.dependencies[{index}].tick(); });
  IdVector<DependencyId, Dependency> sorted;
  sorted.reserve(order.size());
  std::vector<DependencyId> movedTo(order.size());
  for (const std::uint32_t index : order) movedTo[index] = sorted.add(execution_.dependencies[{index}]);
  execution_.dependencies = std::move(sorted);
  for (Access& access : execution_.accesses) {
    for (auto* hooks : {&access.afterAvailabilityOf, &access.beforeVisibilityOf}) {
      for (Hook& hook : *hooks) hook.dependency = movedTo[hook.dependency.index];
    }
  }
  return std::move(execution_);
}

}  // namespace passproof
