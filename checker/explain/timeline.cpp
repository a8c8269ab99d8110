#include "checker/explain/timeline.hpp"

#include <fmt/format.h>

#include <ranges>
#include <set>
#include <utility>

#include "model/accesses/builder.hpp"
#include "model/accesses/describe.hpp"
#include "model/accesses/lower.hpp"
#include "model/lists.hpp"
#include "model/order/race.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::explain {
namespace {

constexpr std::size_t mostCommands = 200;
constexpr std::size_t mostLanes = 48;
constexpr std::size_t mostAccessLines = 12;
constexpr std::int64_t commandsAroundRace = 2;

/// A command's index, counted through all frames.
using Moment = std::int64_t;

/// The bands that can begin at one command, in order.
enum class Slot : std::uint8_t { Gap, Frame, FrameWait, MissingBarrier, Entry, Own };
using BandKey = std::pair<Moment, Slot>;
/// The steps that one command can have in a band, in order.
enum class Rank : std::uint8_t {
  MissingBarrier,
  Transition,
  Load,
  Discard,
  Acquire,
  Sync,
  Own,
  Resolve,
  Store
};
using StepKey = std::tuple<BandKey, Moment, Rank>;
enum class LaneKind : std::uint8_t { Image, Buffer, Event };
/// A swapchain image keeps its lane through every acquire.
using LaneKey = std::pair<LaneKind, std::uint32_t>;

Moment momentAt(Tick tick) { return tick / static_cast<Tick>(Phase::Count); }

Rank rankOf(Operation::Kind kind) {
  switch (kind) {
    case Operation::Kind::AutomaticTransition: return Rank::Transition;
    case Operation::Kind::Load: return Rank::Load;
    case Operation::Kind::Discard: return Rank::Discard;
    case Operation::Kind::Acquire: return Rank::Acquire;
    case Operation::Kind::BarrierTransition: return Rank::Sync;
    case Operation::Kind::Resolve: return Rank::Resolve;
    case Operation::Kind::Store: return Rank::Store;
    default: return Rank::Own;
  }
}

/// Empty for a command that synchronizes nothing.
std::string_view syncWord(const Command& command) {
  const auto* barrier = command.as<PipelineBarrier>();
  if (command.as<SetEvent>() != nullptr || (barrier != nullptr && barrier->setsEvent)) return "set event";
  if (barrier != nullptr) return barrier->events ? "wait events" : "barrier";
  if (command.as<ResetEvent>() != nullptr) return "reset event";
  if (command.as<WaitIdle>() != nullptr || command.as<HostWait>() != nullptr) return "host wait";
  if (command.as<Signal>() != nullptr || command.as<HostSignal>() != nullptr) return "signal";
  return command.isRecordable() || command.as<ResourceAccess>() != nullptr ? "" : "semaphore";
}

void addMasks(Link& link, const Masks& masks, DependencyFlags flags) {
  link.masks.insert(
      link.masks.end(),
      {"srcStageMask: " + nameOf(masks.srcStageMask), "srcAccessMask: " + nameOf(masks.srcAccessMask),
       "dstStageMask: " + nameOf(masks.dstStageMask), "dstAccessMask: " + nameOf(masks.dstAccessMask)});
  if (!flags.empty()) link.masks.push_back("dependencyFlags: " + nameOf(flags));
}

class Timeline {
 public:
  explicit Timeline(Graph& graph)
      : graph_(graph),
        scenario_(graph.subject->scenario),
        execution_(graph.subject->execution),
        frameLength_(static_cast<Moment>(scenario_.commands.size())),
        instanceAt_(scenario_.commands.size()) {
    for (const Instance& instance : execution_.instances)
      std::fill(instanceAt_.begin() + instance.begin(), instanceAt_.begin() + instance.end() + 1, &instance);
  }

  Placement run() {
    if (graph_.frame) {
      chooseCommandsOfFrame(*graph_.frame);
    } else {
      chooseCommands();
    }
    chooseLanes();
    planCommands();
    planAccesses();
    for (const MarkedRace& marked : graph_.races) planMissingBarriers(marked);
    addBandsAndSteps();
    addNodes();
    for (DependencyId id; id.index < execution_.dependencies.size(); ++id.index) addLink(id);
    addSelfDependencies();
    for (MarkedRace& marked : graph_.races) {
      for (const Change& change : marked.cure) markLacking(marked, change);
    }
    if (scenario_.repeat) addFramesToLinks();
    if (graph_.frame) renumberLinks();
    return std::move(placement_);
  }

 private:
  [[nodiscard]] CommandIndex commandAt(Moment moment) const {
    return static_cast<CommandIndex>(moment % frameLength_);
  }
  [[nodiscard]] Moment momentOf(AccessId id) const {
    const Operation& operation = execution_.operations[execution_.accesses[id].operation];
    return operation.frame * frameLength_ + operation.command;
  }
  [[nodiscard]] LaneKey laneKeyOf(const Location& location) const {
    const Resource& resource = execution_.resources[location.resource];
    if (resource.image) return {LaneKind::Image, *resource.image};
    return resource.buffer ? LaneKey{LaneKind::Buffer, *resource.buffer}
                           : LaneKey{LaneKind::Event, resource.event.value()};
  }
  [[nodiscard]] Lane laneOf(LaneKey key) const {
    const auto [kind, index] = key;
    if (kind == LaneKind::Event) return {scenario_.objects[index].name, "event"};
    if (kind == LaneKind::Buffer) {
      const Buffer& buffer = scenario_.buffers[index];
      return {buffer.name, buffer.signature.empty() ? "buffer" : buffer.signature, buffer.origin};
    }
    const Image& image = scenario_.images[index];
    return {image.name,
            nameOf(image.format) + (graph_.frame ? fmt::format(" {}x{}", image.width, image.height) : ""),
            image.origin};
  }
  /// The band of a subpass, or with subpassExternal that of the end, of the instance around `moment`.
  [[nodiscard]] BandKey bandOf(Moment moment, SubpassIndex subpass) const {
    const Instance& instance = *instanceAt_[commandAt(moment)];
    const CommandIndex start = subpass == subpassExternal ? instance.end() : instance.boundaries.at(subpass);
    return {moment - commandAt(moment) + start, Slot::Own};
  }
  [[nodiscard]] BandKey bandAround(Moment moment) const {
    const Instance* instance = instanceAt_[commandAt(moment)];
    if (instance == nullptr) return {moment, Slot::Own};
    const CommandIndex start = *std::prev(std::ranges::upper_bound(instance->boundaries, commandAt(moment)));
    return {moment - commandAt(moment) + start, Slot::Own};
  }

  /// The setup has moments in every frame, but runs only in the first.
  [[nodiscard]] bool runsAt(Moment moment) const {
    return moment < frameLength_ || !scenario_.commands[commandAt(moment)].inSetup;
  }

  void chooseCommands() {
    end_ = frameLength_ * (scenario_.repeat ? framesThatCoverAnyNumber(scenario_) : 1);
    for (const MarkedRace& marked : graph_.races)
      end_ = std::max(end_, (momentOf(marked.pairs.front().second) / frameLength_ + 1) * frameLength_);
    const auto show = [&](Moment moment) {
      if (moment >= 0 && moment < end_ && shown_.size() < mostCommands) shown_.insert(moment);
    };
    for (Moment distance = 0; distance <= commandsAroundRace; ++distance) {
      for (const MarkedRace& marked : graph_.races) {
        for (const AccessId id : {marked.pairs.front().first, marked.pairs.front().second}) {
          show(momentOf(id) - distance);
          show(momentOf(id) + distance);
        }
      }
    }
    for (Moment moment = 0; moment < end_; ++moment) show(moment);
    if (std::ssize(shown_) < end_) {
      graph_.omissions.push_back(fmt::format(
          "Only {} of the {} commands are drawn: the first, and any near a race.", shown_.size(), end_));
    }
  }

  /// Shows a command of a trace, and the two ends of its instance.
  void showWithInstance(Moment moment) {
    shown_.insert(moment);
    if (const Instance* instance = instanceAt_[commandAt(moment)])
      shown_.insert({instance->begin(), instance->end()});
  }

  void showPartsOf(const MarkedRace& marked) {
    constexpr std::size_t mostChanges = 4;
    const RacingPair& pair = marked.pairs.front();
    for (const AccessId id : {pair.first, pair.second}) showWithInstance(momentOf(id));
    for (const Change& change : std::span(marked.cure).first(std::min(marked.cure.size(), mostChanges))) {
      if (change.isAtCommand()) showWithInstance(change.owner);
    }
    // The barriers on its resource are what a reader would ask about.
    std::size_t barriers = 0;
    for (const DependencyId id : firstLinkCandidates(execution_, execution_.accesses[pair.first],
                                                     execution_.accesses[pair.second].at.tick)) {
      const Dependency& one = execution_.dependencies[id];
      if (one.range && one.range->contains(pair.firstCell) && ++barriers <= mostChanges)
        showWithInstance(execution_.syncs[one.sync].owner);
    }
  }

  /// The races come first, then the frame's passes, barriers and submissions, and last its draws.
  void chooseCommandsOfFrame(Interval frame) {
    constexpr std::size_t drawsOfSubpass = 2;
    for (const MarkedRace& marked : graph_.races) showPartsOf(marked);
    for (const bool draws : {false, true}) {
      std::size_t inRow = 0;
      for (Moment moment = frame.begin;
           !graph_.onlyRaces && moment < frame.end && shown_.size() < mostCommands; ++moment) {
        const bool isDraw = scenario_.commands[commandAt(moment)].as<Draw>() != nullptr;
        inRow = isDraw ? inRow + 1 : 0;
        if (isDraw == draws && inRow <= drawsOfSubpass) showWithInstance(moment);
      }
    }
    if (shown_.empty()) return;
    end_ = *shown_.rbegin() + 1;
    if (*shown_.begin() < frame.begin) {
      bands_.emplace(BandKey{*shown_.begin(), Slot::Frame}, Band{Band::Kind::Frame, "earlier frames"});
      bands_.emplace(BandKey{*shown_.lower_bound(frame.begin), Slot::Frame},
                     Band{Band::Kind::Frame, "this frame"});
    }
    if (graph_.onlyRaces) return;
    const auto [first, last] = std::ranges::minmax(
        std::views::iota(frame.begin, frame.end) |
        std::views::transform([&](Moment moment) { return indexInInput(scenario_, commandAt(moment)); }));
    const auto count = std::distance(shown_.lower_bound(frame.begin), shown_.end());
    graph_.omissions.insert(
        graph_.omissions.begin(),
        fmt::format("One frame of the trace is drawn, from calls {} to {}{}.", first, last,
                    count >= frame.size() ? ""
                                          : fmt::format(": {} of the {} commands that were judged in it",
                                                        count, frame.size())));
  }

  void chooseLanes() {
    std::set<LaneKey> all;
    const auto show = [&](const Location& location) {
      all.insert(laneKeyOf(location));
      if (lanes_.size() < mostLanes) lanes_.try_emplace(laneKeyOf(location));
    };
    for (const MarkedRace& marked : graph_.races) {
      show(marked.pairs.front().firstCell);
      show(marked.pairs.front().secondCell);
    }
    // A frame has many resources, so those of its races stand on the left.
    std::vector<LaneKey> order;
    for (const MarkedRace& marked : graph_.races) {
      const LaneKey key = laneKeyOf(marked.pairs.front().secondCell);
      if (graph_.frame && lanes_.contains(key)) addOnce(order, key);
    }
    for (AccessId id; !graph_.onlyRaces && id.index < execution_.accesses.size(); ++id.index) {
      if (shown_.contains(momentOf(id))) show(execution_.accesses[id].location);
    }
    for (const auto& entry : lanes_) addOnce(order, entry.first);
    for (const LaneKey& key : order) lanes_[key] = graph_.lanes.add(laneOf(key));
    if (lanes_.size() < all.size()) {
      graph_.omissions.push_back(
          fmt::format("Only {} of the {} resources are drawn: the first, and any with a race.", lanes_.size(),
                      all.size()));
    }
  }

  /// `[3]`, or `[1][0]` in a submit. In a trace it is the number of the call.
  [[nodiscard]] std::string indicesOf(CommandIndex command) const {
    if (graph_.frame) return fmt::format("[{}]", indexInInput(scenario_, command));
    std::string path = commandPath(scenario_, command);
    std::erase_if(
        path, [](char letter) { return letter == '.' || (letter >= 'A' && letter != '[' && letter != ']'); });
    return path;
  }

  [[nodiscard]] Band bandFor(BandKey key) const {
    const CommandIndex command = commandAt(key.first);
    const Instance* instance = instanceAt_[command];
    const std::string& name = scenario_.commands[command].name;
    if (key.second == Slot::MissingBarrier) return {Band::Kind::Command};
    if (key.second == Slot::FrameWait) return {Band::Kind::Command, "framesInFlight"};
    if (instance == nullptr) {
      const QueueMask queue = scenario_.commands[command].queue;
      const bool namesQueue =
          name.empty() && scenario_.queues.size() > 1 && scenario_.commands[command].isRecordable();
      return {Band::Kind::Command, scenario_.bare ? "swapchain" : commandPath(scenario_, command),
              namesQueue ? scenario_.queues.at(queueIndex(queue)).name : name};
    }
    if (!instance->renderPass) return {Band::Kind::Subpass, "rendering " + indicesOf(command), name};
    if (key.second == Slot::Entry || command == instance->end()) {
      if (scenario_.bare) return {Band::Kind::External, "EXTERNAL"};
      return {Band::Kind::External, key.second == Slot::Entry ? "begin pass" : "end pass",
              instance->pass().name};
    }
    const auto subpass = static_cast<SubpassIndex>(std::ranges::lower_bound(instance->boundaries, command) -
                                                   instance->boundaries.begin());
    return {Band::Kind::Subpass, fmt::format("subpass {}", subpass),
            instance->pass().subpasses[subpass].name};
  }

  /// A trace's goes by its call, and by its label or else its line of source.
  [[nodiscard]] Band bandInTrace(BandKey key) const {
    Band band = bandFor(key);
    if (key.second == Slot::MissingBarrier) return band;
    const Command& command = scenario_.commands[commandAt(key.first)];
    if (band.kind == Band::Kind::Command) {
      band.title = command.call.value().name;
      if (band.title.starts_with("vk")) band.title.erase(0, band.title.starts_with("vkCmd") ? 5 : 2);
    }
    if (band.kind != Band::Kind::External) band.name = command.name;
    if (const auto frames = command.origin.site.frames(); band.name.empty() && !frames.empty()) {
      const std::string place = frames.front().location();
      band.name = place.substr(place.find_last_of("/\\") + 1);
    }
    if (scenario_.queues.size() > 1 && command.as<HostWait>() == nullptr)
      band.queue = queueIndex(command.queue);
    return band;
  }

  void planBand(BandKey key) {
    if (!bands_.contains(key)) bands_.emplace(key, graph_.frame ? bandInTrace(key) : bandFor(key));
  }
  void planStep(const StepKey& key, std::string_view label) {
    planBand(std::get<BandKey>(key));
    steps_.try_emplace(key, label);
  }
  [[nodiscard]] std::string stepLabel(std::string_view word, Moment moment) const {
    const bool numbered = !scenario_.bare && instanceAt_[commandAt(moment)] != nullptr;
    if (graph_.frame && !numbered) return fmt::format("call {}", indexInInput(scenario_, commandAt(moment)));
    return numbered ? fmt::format("{} {}", word, indicesOf(commandAt(moment))) : std::string(word);
  }

  void planGap(Moment begin, Moment end) {
    if (begin == end) return;
    const std::string count = fmt::format("{} left out", end - begin);
    const BandKey band = bandAround(begin);
    if (band.first < begin && end < end_ && bandAround(end - 1) == band) {
      planStep({band, begin, Rank::Own}, count);
    } else {
      bands_.emplace(BandKey{begin, Slot::Gap}, Band{Band::Kind::Gap, count});
    }
  }

  void planFrame(Moment moment) {
    const Moment frame = moment / frameLength_;
    const bool inSetup = scenario_.commands[commandAt(moment)].inSetup;
    const Moment start = frame * frameLength_ + (inSetup ? 0 : scenario_.frameBegin());
    bands_.try_emplace({start, Slot::Frame},
                       Band{Band::Kind::Frame, inSetup ? "setup" : fmt::format("frame {}", frame)});
    if (moment == start && scenario_.framesInFlight != 0 && frame >= scenario_.framesInFlight)
      planStep({{start, Slot::FrameWait}, start, Rank::Sync}, "host wait");
  }

  void planCommands() {
    Moment next = graph_.frame && !shown_.empty() ? *shown_.begin() : 0;
    for (const Moment moment : shown_) {
      planGap(std::exchange(next, moment + 1), moment);
      if (!runsAt(moment)) continue;
      const Command& command = scenario_.commands[commandAt(moment)];
      if (scenario_.repeat) planFrame(moment);
      if (command.as<Signal>() != nullptr && command.operations().empty()) continue;
      if (command.as<EndRendering>() != nullptr) continue;
      if (command.as<BeginRenderPass>() != nullptr) planBand({moment, Slot::Entry});
      const StepKey sync{bandAround(moment), moment, Rank::Sync};
      planBand(bandAround(moment));
      if (const std::string_view word = syncWord(command); !word.empty())
        planStep(sync, stepLabel(word, moment));
    }
    planGap(next, end_);
  }

  void planAccesses() {
    for (AccessId id; id.index < execution_.accesses.size(); ++id.index) {
      const Access& access = execution_.accesses[id];
      const Operation& operation = execution_.operations[access.operation];
      const Moment moment = momentOf(id);
      const auto lane = lanes_.find(laneKeyOf(access.location));
      if (!shown_.contains(moment) || lane == lanes_.end()) continue;
      BandKey band = bandAround(moment);
      if (access.inPass)
        band =
            bandOf(moment, access.role == Role::AutomaticTransition ? operation.to : access.inPass->subpass);
      const StepKey step{band, moment, rankOf(operation.kind)};
      const std::string_view word = kindWord(operation.kind);
      planStep(step, rankOf(operation.kind) == Rank::Own ? stepLabel(word, moment) : std::string(word));
      cells_[{step, lane->second}].push_back(id);
    }
  }

  [[nodiscard]] StepKey stepOfMissingBarrier(const MarkedRace& race, const Change& change) const {
    const Moment second = momentOf(race.pairs.front().second);
    Moment moment = second - commandAt(second) + change.owner;
    if (change.after && change.owner + 1 < frameLength_) ++moment;
    if (moment > second && moment >= frameLength_) moment -= frameLength_;
    const Instance* instance = instanceAt_[commandAt(moment)];
    const bool inside = instance != nullptr && instance->begin() < commandAt(moment);
    return {inside ? bandAround(moment - 1) : BandKey{moment, Slot::MissingBarrier}, moment,
            Rank::MissingBarrier};
  }

  void planMissingBarriers(const MarkedRace& race) {
    for (const Change& change : race.cure) {
      if (change.kind != Change::Kind::AddBarrier) continue;
      const StepKey step = stepOfMissingBarrier(race, change);
      if (shown_.contains(std::get<Moment>(step))) planStep(step, "no barrier");
    }
  }

  void addBandsAndSteps() {
    for (const auto& [key, band] : bands_) {
      bandIds_[key] = graph_.bands.add(band);
      graph_.bands[bandIds_[key]].command = commandAt(key.first);
    }
    for (const auto& [key, label] : steps_) {
      const BandId band = bandIds_.at(std::get<BandKey>(key));
      stepIds_[key] = graph_.steps.add({band, label});
      graph_.bands[band].steps.push_back(stepIds_[key]);
    }
  }

  [[nodiscard]] std::string labelOf(const Node& node, const std::vector<AccessId>& ids) const {
    const auto any = [&](auto holds) {
      return std::ranges::any_of(ids, [&](AccessId id) { return holds(execution_.accesses[id]); });
    };
    // Where depth and stencil differ, the one that writes is the one that can race.
    const Access& main = execution_.accesses[*std::ranges::max_element(ids, {}, [&](AccessId id) {
      return std::pair(!execution_.accesses[id].otherAspect, execution_.accesses[id].writes);
    })];
    if (main.isOnEvent() || main.role == Role::Free) return std::string(kindWord(node.kind));
    if (node.isTransition()) return nameOf(execution_.operations[main.operation].newLayout);
    if (main.inPass && (node.kind == Operation::Kind::Load || node.kind == Operation::Kind::Store)) {
      const AttachmentDescription& attachment =
          execution_.instances[main.inPass->instance].pass().attachments.at(main.inPass->attachment);
      return node.kind == Operation::Kind::Load ? nameOf(attachment.loadOp.of(main.location.aspects))
                                                : nameOf(attachment.storeOp.of(main.location.aspects));
    }
    if (any([](const Access& one) { return one.role == Role::InputRead; }))
      return node.writes ? "input+write" : "input read";
    if (!node.writes) return "read";
    return any([](const Access& one) { return !one.writes; }) ? "read+write" : "write";
  }

  void addNodes() {
    for (const auto& [cell, ids] : cells_) {
      Access whole = execution_.accesses[ids.front()];
      whole.at.views = allViews;
      Node node{execution_.operations[whole.operation].kind, stepIds_.at(cell.first), cell.second};
      node.title = describe(scenario_, execution_, whole);
      node.access = ids.front();
      for (const AccessId id : ids) {
        const Access& access = execution_.accesses[id];
        node.writes = node.writes || access.writes;
        placement_.nodes[id] = {graph_.nodes.size()};
        for (const AspectMask one : access.location.aspects.each()) {
          if (node.accesses.size() > mostAccessLines) break;
          Location part = access.location;
          part.aspects = one;
          addOnce(node.accesses,
                  fmt::format("{} {}: {}", access.writes ? "writes" : "reads",
                              describe(scenario_, execution_, part), mannerOf(execution_, access)));
        }
      }
      if (node.accesses.size() > mostAccessLines) node.accesses.back() = "and more";
      if (const CallSite site = scenario_.commands[commandAt(momentOf(ids.front()))].origin.site)
        node.accesses.push_back(site.text());
      node.label = labelOf(node, ids);
      graph_.nodes.add(std::move(node));
    }
  }

  void addLink(DependencyId id) {
    const Dependency& dependency = execution_.dependencies[id];
    const Sync& sync = execution_.syncs[dependency.sync];
    const bool ofPass = sync.kind == Sync::Kind::SubpassDependency || sync.kind == Sync::Kind::Implicit;
    const std::optional<LinkId> link = ofPass ? linkBetweenBands(dependency) : linkAtStep(dependency);
    if (!link) return;
    placement_.links[id] = *link;
    if (!graph_.links[*link].sync) graph_.links[*link].sync = sync;
    addOnce(linksOfSync_[{sync.kind, sync.owner, sync.item}], *link);
  }

  std::optional<LinkId> linkBetweenBands(const Dependency& dependency) {
    const auto from = bandIds_.find(dependency.first.inSubpass
                                        ? BandKey{momentAt(dependency.first.ticks.begin), Slot::Own}
                                        : BandKey{momentAt(dependency.first.ticks.end), Slot::Entry});
    const auto to = bandIds_.find({momentAt(dependency.second.ticks.begin), Slot::Own});
    if (from == bandIds_.end() || to == bandIds_.end()) return std::nullopt;
    const auto [entry, isNew] = bandLinks_.try_emplace({dependency.sync, from->second, to->second});
    if (!isNew) return entry->second;
    const Sync& sync = execution_.syncs[dependency.sync];
    const bool implicit = sync.kind == Sync::Kind::Implicit;
    Link link{implicit ? Link::Kind::Implicit : Link::Kind::Written,
              implicit ? fmt::format("i{}", implicitCount_++) : fmt::format("d{}", sync.item),
              describe(scenario_, sync), from->second, to->second};
    addMasks(link, sync.masks, sync.flags);
    return entry->second = graph_.links.add(std::move(link));
  }

  /// The barriers of one command are one link.
  std::optional<LinkId> linkAtStep(const Dependency& dependency) {
    const Moment moment = momentAt(dependency.second.ticks.begin);
    const Sync& sync = execution_.syncs[dependency.sync];
    const BandKey band = sync.item == Sync::ofFrame ? BandKey{moment, Slot::FrameWait} : bandAround(moment);
    const auto step = stepIds_.find({band, moment, Rank::Sync});
    if (step == stepIds_.end()) return std::nullopt;
    const auto [entry, isNew] = stepLinks_.try_emplace(step->second);
    if (isNew) entry->second = graph_.links.add(linkOfCommand(sync, step->second));
    Link& link = graph_.links[entry->second];
    if (!listed_.emplace(dependency.sync, step->second).second) return entry->second;
    if (sync.signal) {
      link.masks.push_back(sync.name);
      if (sync.masks.srcStageMask != stage::presentationEngine)
        link.masks.push_back("signalled at " + nameOf(sync.masks.srcStageMask));
      if (!sync.masks.dstStageMask.any(stage::presentationEngine))
        link.masks.push_back("awaited at " + nameOf(sync.masks.dstStageMask));
    }
    if (sync.kind != Sync::Kind::Barrier) return entry->second;
    if (dependency.range) {
      link.masks.push_back("on " +
                           resourceLabel(scenario_, execution_.resources[dependency.range->resource]));
      const auto lane = lanes_.find(laneKeyOf(*dependency.range));
      if (lane != lanes_.end()) addOnce(link.lanes, lane->second);
    } else {
      link.masks.emplace_back("on all memory");
    }
    addMasks(link, sync.masks, sync.flags);
    return entry->second;
  }

  [[nodiscard]] Link linkOfCommand(const Sync& sync, StepId step) const {
    const CommandIndex index = sync.owner;
    const auto link = [&](char letter, std::string title, std::vector<std::string> masks) {
      if (!scenario_.bare) title += " at " + commandLabel(scenario_, index);
      if (const CallSite site = scenario_.commands[index].origin.site) masks.push_back(site.text());
      const BandId band = graph_.steps[step].band;
      return Link{Link::Kind::Written, fmt::format("{}{}", letter, index), std::move(title), band, band, step,
                  std::move(masks)};
    };
    const Command& command = scenario_.commands[index];
    if (sync.item == Sync::ofFrame)
      return link('f', sync.name,
                  {fmt::format("waits for all of the frame {} back", scenario_.framesInFlight)});
    if (sync.signal)
      return sync.kind == Sync::Kind::HostWait ? link('w', "the host wait", {})
                                               : link('s', "the semaphore wait", {});
    if (const auto* acquire = command.as<Acquire>())
      return link('s', "the semaphore of the acquire",
                  {"waitDstStageMask: " + nameOf(acquire->waitDstStageMask)});
    if (command.as<Present>() != nullptr)
      return link('s', "the semaphore of the present", {"signalled at ALL_COMMANDS"});
    if (const auto* idle = command.as<WaitIdle>())
      return link('w', "the host wait",
                  {idle->queues == allQueues ? "waits for all earlier work"
                                             : "waits for the earlier work of one queue"});
    return link('b', "the barrier", {});
  }

  /// The execution has none of these, but a reader would look for them.
  void addSelfDependencies() {
    for (const auto& [key, band] : bandIds_) {
      const Instance* instance = instanceAt_[commandAt(key.first)];
      if (graph_.bands[band].kind != Band::Kind::Subpass || !instance->renderPass) continue;
      const std::vector<SubpassDependency>& dependencies = instance->pass().dependencies;
      for (std::uint32_t index = 0; index < dependencies.size(); ++index) {
        const SubpassDependency& one = dependencies[index];
        if (one.srcSubpass != one.dstSubpass || bandOf(key.first, one.srcSubpass) != key) continue;
        const Sync sync{Sync::Kind::SubpassDependency, {}, {}, {}, *instance->renderPass, index};
        Link link{Link::Kind::Written, fmt::format("d{}", index),
                  describe(scenario_, sync) + ", which only permits a barrier", band, band};
        addMasks(link, one.masks, one.dependencyFlags);
        link.sync = sync;
        linksOfSync_[{sync.kind, sync.owner, sync.item}].push_back(graph_.links.add(std::move(link)));
      }
    }
  }

  LinkId missingLink(Link link, const Change& change) {
    const auto [entry, isNew] = missing_.try_emplace({link.from, link.to, link.step});
    if (isNew) entry->second = graph_.links.add(std::move(link));
    // Several races may each need something else of one new link.
    Link& known = graph_.links[entry->second];
    std::vector<Change>& needs = needs_[entry->second];
    merge(needs, change);
    known.masks.clear();
    addMasks(known, needs.front().masks, needs.front().flags);
    return entry->second;
  }

  std::optional<LinkId> missingDependency(const MarkedRace& race, const Change& change) {
    const RacingPair& pair = race.pairs.front();
    const bool outgoing = change.dstSubpass == subpassExternal;
    for (const AccessId id : {outgoing ? pair.first : pair.second, outgoing ? pair.second : pair.first}) {
      const Moment moment = momentOf(id);
      const Instance* instance = instanceAt_[commandAt(moment)];
      if (instance == nullptr || instance->renderPass != change.owner) continue;
      const auto from =
          bandIds_.find(change.srcSubpass == subpassExternal ? BandKey{bandOf(moment, 0).first, Slot::Entry}
                                                             : bandOf(moment, change.srcSubpass));
      const auto to = bandIds_.find(bandOf(moment, change.dstSubpass));
      if (from == bandIds_.end() || to == bandIds_.end()) break;
      return missingLink({Link::Kind::Missing, "add",
                          fmt::format("a missing dependency from {} to {}",
                                      subpassLabel(instance->pass(), change.srcSubpass),
                                      subpassLabel(instance->pass(), change.dstSubpass)),
                          from->second, to->second},
                         change);
    }
    return std::nullopt;
  }

  void markLacking(MarkedRace& marked, const Change& change) {
    std::vector<LinkId> links;
    if (change.kind == Change::Kind::WidenDependency) {
      links = linksOfSync_[{Sync::Kind::SubpassDependency, change.owner, change.item}];
    } else if (change.kind == Change::Kind::WidenWait) {
      links = linksOfSync_[{Sync::Kind::Semaphore, change.owner, change.item}];
    } else if (change.kind == Change::Kind::WidenBarrier || change.kind == Change::Kind::RetargetBarrier) {
      links = linksOfSync_[{Sync::Kind::Barrier, change.owner, change.item}];
    } else if (change.kind == Change::Kind::AddDependency) {
      if (const std::optional<LinkId> link = missingDependency(marked, change)) links = {*link};
    } else if (change.kind == Change::Kind::AddBarrier) {
      const auto step = stepIds_.find(stepOfMissingBarrier(marked, change));
      if (step == stepIds_.end()) return;
      const BandId band = graph_.steps[step->second].band;
      links = {missingLink({Link::Kind::Missing, "add",
                            fmt::format("a missing barrier {} {}", change.after ? "after" : "before",
                                        graph_.frame ? commandLabel(scenario_, change.owner)
                                                     : commandPath(scenario_, change.owner)),
                            band, band, step->second},
                           change)};
    }
    for (const LinkId link : links) {
      graph_.links[link].lacking = true;
      addOnce(marked.lacking, link);
    }
  }

  /// A trace's commands have no short numbers, and each of its passes has a dependency 0.
  void renumberLinks() {
    std::map<char, std::size_t> counts;
    for (Link& link : graph_.links) {
      const char letter = link.tag.front();
      if (link.kind != Link::Kind::Missing) link.tag = fmt::format("{}{}", letter, ++counts[letter]);
    }
  }

  void addFramesToLinks() {
    std::vector<Moment> frames;
    frames.reserve(bands_.size());
    for (const auto& entry : bands_) frames.push_back(entry.first.first / frameLength_);
    for (Link& link : graph_.links) link.title += fmt::format(", frame {}", frames[link.to.index]);
  }

  Graph& graph_;
  const Scenario& scenario_;
  const Execution& execution_;
  Moment frameLength_;
  std::vector<const Instance*> instanceAt_;  ///< For each command.
  Moment end_ = 0;
  std::set<Moment> shown_;
  std::map<LaneKey, LaneId> lanes_;
  std::map<BandKey, Band> bands_;
  std::map<StepKey, std::string> steps_;
  std::map<std::pair<StepKey, LaneId>, std::vector<AccessId>> cells_;
  std::map<BandKey, BandId> bandIds_;
  std::map<StepKey, StepId> stepIds_;
  std::map<std::tuple<SyncId, BandId, BandId>, LinkId> bandLinks_;
  std::map<StepId, LinkId> stepLinks_;
  std::set<std::pair<SyncId, StepId>> listed_;
  std::map<std::tuple<Sync::Kind, std::uint32_t, std::uint32_t>, std::vector<LinkId>> linksOfSync_;
  std::map<std::tuple<BandId, BandId, std::optional<StepId>>, LinkId> missing_;
  std::map<LinkId, std::vector<Change>> needs_;
  std::uint32_t implicitCount_ = 0;
  Placement placement_;
};

}  // namespace

std::string mannerOf(const Execution& execution, const Access& access) {
  const Operation& operation = execution.operations[access.operation];
  if (access.isOnEvent()) return access.stage == stage::host ? "the host" : "no stage";
  if (access.isTransition())
    return fmt::format("{} -> {}", nameOf(operation.oldLayout), nameOf(operation.newLayout));
  if (access.role == Role::Presentation) return "the presentation engine";
  return fmt::format("{} / {}", nameOf(access.stage), nameOf(access.type));
}

Placement addTimeline(Graph& graph) { return Timeline(graph).run(); }

}  // namespace passproof::explain
