#include "trace/stretches/extract.hpp"

#include <fmt/format.h>

#include <bit>
#include <ranges>
#include <utility>

#include "model/lists.hpp"
#include "trace/stretches/contention.hpp"

namespace passproof {
namespace {

/// Leaves out of a stretch what has no part in one race. That removes order, so the race stays.
class Trimming {
 public:
  explicit Trimming(const Race& race)
      : race_(race),
        pair_(race.pairs.front()),
        from_(pair_.subject->scenario),
        execution_(pair_.subject->execution) {}

  std::vector<Command> run() {
    const Access& first = execution_.accesses[pair_.first];
    const Access& second = execution_.accesses[pair_.second];
    ends_ = {execution_.operations[first.operation].command, execution_.operations[second.operation].command};
    for (const Location& cell : {pair_.firstCell, pair_.secondCell}) {
      const Resource& resource = execution_.resources[cell.resource];
      event_ = resource.event;
      if (event_) {
        signalled_.insert(*event_);
        continue;
      }
      (resource.image ? images_ : buffers_)
          .insert(resource.image ? *resource.image : resource.buffer.value());
    }
    for (const Interval range : chooseInstances(first, second)) {
      for (auto index = static_cast<CommandIndex>(range.begin); index < range.end; ++index) add(index);
    }
    dropIdleSignals();
    return std::move(commands_);
  }

 private:
  [[nodiscard]] bool isEnd(CommandIndex index) const { return index == ends_[0] || index == ends_[1]; }
  [[nodiscard]] bool isKnown(const ResourceRange& range) const {
    const auto* image = std::get_if<ImageRange>(&range);
    return image != nullptr ? images_.contains(image->image)
                            : buffers_.contains(std::get<BufferRange>(range).buffer);
  }

  [[nodiscard]] bool touchesRace(const ResourceRange& range) const {
    const auto* image = std::get_if<ImageRange>(&range);
    return std::ranges::any_of(std::array{pair_.firstCell, pair_.secondCell}, [&](const Location& cell) {
      const Resource& resource = execution_.resources[cell.resource];
      if (image != nullptr)
        return resource.image == image->image && image->mipLevels.overlaps(cell.mipLevels) &&
               image->layers.overlaps(cell.elements);
      return resource.buffer == std::get<BufferRange>(range).buffer &&
             std::get<BufferRange>(range).bytes.overlaps(cell.elements);
    });
  }

  /// The commands from the one access to the other, less the instances that have no part in the race.
  std::vector<Interval> chooseInstances(const Access& first, const Access& second) {
    const CommandIndex begin = first.inPass ? execution_.instances[first.inPass->instance].begin() : ends_[0];
    const CommandIndex end = second.inPass ? execution_.instances[second.inPass->instance].end() : ends_[1];
    std::vector<Interval> kept = {{begin, end + 1}};
    for (const Instance& instance : execution_.instances) {
      if (instance.end() < begin || instance.begin() > end) continue;
      const Interval own{instance.begin(), instance.end() + 1};
      const bool inChain = std::ranges::any_of(race_.witness.chain, [&](SyncId id) {
        return execution_.syncs[id].kind == Sync::Kind::SubpassDependency &&
               execution_.syncs[id].owner == instance.renderPass;
      });
      if (own.contains(ends_[0]) || own.contains(ends_[1]) || inChain ||
          std::ranges::any_of(instance.attachments,
                              [&](const ImageRange& view) { return touchesRace(view); })) {
        for (const ImageRange& view : instance.attachments) images_.insert(view.image);
      } else {
        kept.push_back({own.end, kept.back().end});
        kept[kept.size() - 2].end = own.begin;
      }
    }
    return kept;
  }

  void add(CommandIndex index) {
    Command command = from_.commands[index];
    if (std::visit([&](auto& action) { return trim(action); }, command.action) || isEnd(index))
      commands_.push_back(std::move(command));
  }

  // Each of these returns whether anything is left.

  bool trimAccesses(std::vector<ResourceAccess>& accesses) const {
    std::erase_if(accesses, [&](const ResourceAccess& access) { return !touchesRace(access.resource); });
    return !accesses.empty();
  }
  bool trimWaits(std::vector<SyncOperation>& waits) const {
    std::erase_if(waits, [&](const SyncOperation& one) { return !signalled_.contains(one.object); });
    return !waits.empty();
  }
  bool trim(Work& work) const { return trimAccesses(work.accesses); }
  bool trim(ResourceAccess& access) const { return touchesRace(access.resource); }
  bool trim(Wait& wait) const { return trimWaits(wait.operations); }
  bool trim(HostWait& wait) const { return trimWaits(wait.operations); }
  bool trim(Present& present) const {
    trimWaits(present.waits.value());
    return false;
  }
  bool trim(Signal& signal) {
    for (const SyncOperation& one : signal.operations) signalled_.insert(one.object);
    return true;
  }
  bool trim(Acquire& acquire) {
    if (!images_.contains(acquire.image)) return false;
    for (const SyncOperation& one : acquire.signals) signalled_.insert(one.object);
    return true;
  }
  bool trim(SetEvent& set) {
    signalled_.insert(set.event);
    return true;
  }

  bool trim(Draw& draw) const {
    const auto switches = [](const Draw& one) {
      return std::tuple(one.colorWrite, one.blend, one.depthTest, one.depthWrite, one.stencilTest,
                        one.stencilWrite, one.readsInputs, one.advancedBlend);
    };
    const Draw* last = commands_.back().as<Draw>();
    const bool repeats = last != nullptr && switches(*last) == switches(draw) &&
                         last->inputs == draw.inputs && last->unwrittenColors == draw.unwrittenColors &&
                         last->unblendedColors == draw.unblendedColors;
    return trimAccesses(draw.accesses) || (!repeats && switches(draw) != decltype(switches(draw)){});
  }

  bool trim(PipelineBarrier& barrier) {
    if (barrier.setsEvent) signalled_.insert(*barrier.setsEvent);
    const bool setIsLeftOut = barrier.events && std::erase_if(*barrier.events, [&](ObjectIndex event) {
                                                  return !signalled_.contains(event);
                                                }) != 0;
    std::vector<Barrier> kept;
    for (Barrier& one : barrier.barriers) {
      if (setIsLeftOut && !one.isFirstGeneration()) {
        one.oldLayout = one.newLayout;
        one.ownership = Ownership::Kept;
      }
      if (!one.resource || isKnown(*one.resource)) {
        kept.push_back(one);
        continue;
      }
      // A barrier on another resource still orders execution.
      const Masks stages{one.masks.srcStageMask, {}, one.masks.dstStageMask, {}};
      const auto ordersAsMuch = [&](const Barrier& other) {
        return other.masks.srcStageMask == stages.srcStageMask &&
               other.masks.dstStageMask == stages.dstStageMask && other.ownership == Ownership::Kept &&
               (other.resource ? isKnown(*other.resource) : true);
      };
      if (race_.cause != Cause::NoDependency && race_.cause != Cause::LoadAfterStore &&
          one.ownership == Ownership::Kept && std::ranges::none_of(barrier.barriers, ordersAsMuch) &&
          std::ranges::none_of(kept, ordersAsMuch))
        kept.push_back({.masks = stages, .executionOnly = one.isFirstGeneration()});
    }
    barrier.barriers = std::move(kept);
    if (barrier.events && barrier.events->empty())
      return std::ranges::any_of(barrier.barriers, &Barrier::writes);
    return !barrier.barriers.empty() || barrier.setsEvent;
  }

  template <class Other>
  static bool trim(Other& /*action*/) {
    return true;
  }

  /// Also makes shorthand of an acquire whose one wait is the next command.
  void dropIdleSignals() {
    std::set<ObjectIndex> awaited;
    if (event_) awaited.insert(*event_);
    std::vector<Command> kept;
    const auto isIdle = [&](const SyncOperation& one) { return !awaited.contains(one.object); };
    for (Command& command : std::views::reverse(commands_)) {
      if (auto* signal = std::get_if<Signal>(&command.action)) {
        std::erase_if(signal->operations, isIdle);
        if (signal->operations.empty()) continue;
      } else if (auto* acquire = std::get_if<Acquire>(&command.action)) {
        std::erase_if(acquire->signals, isIdle);
        const Wait* next = kept.empty() ? nullptr : kept.back().as<Wait>();
        if (next != nullptr && next->operations.size() == 1 && acquire->signals.size() == 1 &&
            next->operations.front().object == acquire->signals.front().object) {
          *acquire = {acquire->image, next->operations.front().stageMask, acquire->followsPresent};
          command.queue = kept.back().queue;
          kept.pop_back();
        }
      } else if (const auto* set = command.as<SetEvent>(); set != nullptr && !awaited.contains(set->event)) {
        continue;
      } else if (const auto* barrier = command.as<PipelineBarrier>(); barrier != nullptr && barrier->events) {
        awaited.insert(barrier->events->begin(), barrier->events->end());
      } else {
        for (const SyncOperation& one : command.operations()) awaited.insert(one.object);
      }
      kept.push_back(std::move(command));
    }
    commands_.assign(std::make_move_iterator(kept.rbegin()), std::make_move_iterator(kept.rend()));
  }

  const Race& race_;
  const RacingPair& pair_;
  const Scenario& from_;
  const Execution& execution_;
  std::array<CommandIndex, 2> ends_{};
  std::vector<Command> commands_;
  std::set<ImageIndex> images_;
  std::set<BufferIndex> buffers_;
  std::set<ObjectIndex> signalled_;
  std::optional<ObjectIndex> event_;  ///< The one whose state the race is on.
};

/// Makes a scenario of some commands of a stretch, with only what they name.
class Excerpt {
 public:
  explicit Excerpt(const Scenario& from) : from_(from) {}

  Scenario run(std::vector<Command> commands) {
    for (Command& command : commands) {
      const std::string call = fmt::format("{} {}", command.keyword(), command.call.value().index);
      command.name = command.name.empty() ? call : call + ": " + command.name;
      command.call.reset();
      command.origin.path.clear();
      command.queue =
          command.as<HostWait>() != nullptr
              ? firstQueue
              : firstQueue << adopt(queues_, static_cast<std::uint32_t>(std::countr_zero(command.queue)));
      for (ResourceAccess& access : command.accesses()) renumber(access.resource);
      for (SyncOperation& one : command.operations()) one.object = adopt(objects_, one.object);
      std::visit([&](auto& action) { renumber(action); }, command.action);
    }
    for (Command& command : commands) {
      if (auto* wait = std::get_if<HostWait>(&command.action)) wait->before = renumbered(wait->before);
    }
    Scenario scenario;
    scenario.images = select(from_.images, images_);
    scenario.buffers = select(from_.buffers, buffers_);
    scenario.renderPasses = select(from_.renderPasses, passes_);
    scenario.objects = select(from_.objects, objects_);
    if (queues_.size() > 1 || transfersOwnership_) scenario.queues = select(from_.queues, queues_);
    scenario.commands = std::move(commands);
    scenario.device = from_.device;
    std::erase_if(scenario.device, [](const auto& feature) { return !feature.second; });
    for (ImageIndex index = 0; index < scenario.images.size(); ++index)
      scenario.images[index].layout =
          layouts_.try_emplace(index, PerAspect<Layout>{Layout::General, Layout::General}).first->second;
    forgetUnsharedMemory(scenario);
    return scenario;
  }

 private:
  using Indices = std::map<std::uint32_t, std::uint32_t>;

  static std::uint32_t adopt(Indices& indices, std::uint32_t index) {
    return indices.try_emplace(index, static_cast<std::uint32_t>(indices.size())).first->second;
  }

  template <class Item>
  static std::vector<Item> select(const std::vector<Item>& all, const Indices& indices) {
    std::vector<Item> result(indices.size());
    for (const auto& [index, place] : indices) result[place] = all[index];
    return result;
  }

  static void forgetUnsharedMemory(Scenario& scenario) {
    std::map<std::string, int> users;
    const auto count = [&](const auto& resource) { ++users[resource.memory]; };
    const auto forget = [&](auto& resource) {
      if (users[resource.memory] > 1) return;
      resource.memory.clear();
      resource.placement.reset();
    };
    std::ranges::for_each(scenario.images, count);
    std::ranges::for_each(scenario.buffers, count);
    std::ranges::for_each(scenario.images, forget);
    std::ranges::for_each(scenario.buffers, forget);
  }

  [[nodiscard]] QueueMask renumbered(QueueMask queues) const {
    QueueMask result = allQueues;
    for (const auto& [index, place] : queues_) result &= ~((~queues >> index & 1U) << place);
    return result;
  }

  /// The first command that says an image's layout gives the one that it starts in.
  void expect(const ImageRange& range, PerAspect<Layout> layout) {
    layouts_.try_emplace(range.image, layout);
  }

  void renumber(ImageRange& range) { range.image = adopt(images_, range.image); }
  void renumber(ResourceRange& range) {
    if (auto* image = std::get_if<ImageRange>(&range)) renumber(*image);
    if (auto* buffer = std::get_if<BufferRange>(&range)) buffer->buffer = adopt(buffers_, buffer->buffer);
  }
  void renumber(Acquire& acquire) { acquire.image = adopt(images_, acquire.image); }
  void renumber(Present& present) { present.image = adopt(images_, present.image); }
  void renumber(SetEvent& set) { set.event = adopt(objects_, set.event); }
  void renumber(ResetEvent& reset) { reset.event = adopt(objects_, reset.event); }

  void renumber(Draw& draw) {
    if (draw.inputs) std::ranges::for_each(*draw.inputs, [&](ImageRange& input) { renumber(input); });
  }

  void renumber(BeginRenderPass& begin) {
    for (std::size_t index = 0; index < begin.attachments.size(); ++index) {
      renumber(begin.attachments[index]);
      expect(begin.attachments[index], from_.renderPasses[begin.renderPass].attachments[index].initialLayout);
    }
    begin.renderPass = adopt(passes_, begin.renderPass);
  }

  void renumber(BeginRendering& begin) {
    trace::forEachAttachment(begin, [&](RenderingAttachment& one) {
      for (auto [view, layout] : {std::pair(&one.imageView, one.imageLayout),
                                  std::pair(&one.resolveImageView, one.resolveImageLayout)}) {
        if (!*view) continue;
        renumber(**view);
        expect(**view, {layout, layout});
      }
    });
  }

  void renumber(PipelineBarrier& barrier) {
    if (barrier.setsEvent) barrier.setsEvent = adopt(objects_, *barrier.setsEvent);
    if (barrier.events)
      std::ranges::for_each(*barrier.events, [&](ObjectIndex& event) { event = adopt(objects_, event); });
    for (Barrier& one : barrier.barriers) {
      transfersOwnership_ = transfersOwnership_ || one.ownership != Ownership::Kept;
      if (!one.resource) continue;
      renumber(*one.resource);
      const Layout layout = one.oldLayout == Layout::Undefined ? Layout::General : one.oldLayout;
      if (const auto* image = std::get_if<ImageRange>(&*one.resource)) expect(*image, {layout, layout});
    }
  }

  template <class Other>
  static void renumber(Other& /*action*/) {}

  const Scenario& from_;
  Indices images_;
  Indices buffers_;
  Indices passes_;
  Indices queues_;
  Indices objects_;
  std::map<ImageIndex, PerAspect<Layout>> layouts_;
  bool transfersOwnership_ = false;
};

std::optional<std::size_t> indexOfLike(const std::vector<Race>& races, const Race& race) {
  const auto found = std::ranges::find_if(races, [&](const Race& other) {
    return other.hazard == race.hazard && other.resource == race.resource && other.cause == race.cause &&
           other.guess == race.guess;
  });
  return found == races.end() ? std::nullopt : std::optional(static_cast<std::size_t>(found - races.begin()));
}

}  // namespace

std::optional<Extracted> extractRace(Checker& checker, const Race& race) {
  const Subject& subject = *race.pairs.front().subject;
  const Scenario& stretch = subject.scenario;
  CheckOptions options;
  options.engine = Engine::Graph;
  options.rules = subject.rules;
  for (const bool whole : {false, true}) {
    Scenario scenario = Excerpt(stretch).run(whole ? stretch.commands : Trimming(race).run());
    Result result = checker.check({{}, {}, std::move(scenario), {}, {}, {}}, options);
    std::optional<std::size_t> index =
        indexOfLike((race.guess == Guess::None ? result.races : result.possible).list, race);
    if (!index) continue;
    const Access& second = subject.execution.accesses[race.pairs.front().second];
    std::vector<std::string> notes;
    if (stretch.cutOffAt &&
        (whole ||
         (second.inPass && subject.execution.instances[second.inPass->instance].end() >= *stretch.cutOffAt)))
      notes.emplace_back("The trace breaks off in the last instance, which is ended here.");
    return Extracted{std::move(result), *index, std::move(notes)};
  }
  return std::nullopt;
}

}  // namespace passproof
