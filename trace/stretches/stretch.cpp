#include "trace/stretches/stretch.hpp"

#include <fmt/format.h>

#include <bit>

#include "model/lists.hpp"
#include "model/scenario/coverage.hpp"
#include "model/vulkan/stages.hpp"
#include "trace/stretches/burst.hpp"
#include "trace/stretches/markers.hpp"

namespace passproof::trace {
namespace {

class StretchBuilder {
 public:
  StretchBuilder(std::span<const ItemRef> items, Keeping keeping)
      : contention_(items, keeping),
        layouts_(items),
        table_(stretch_.scenario),
        burst_(contention_, layouts_, table_) {
    // A command is large, so growing by doubling would cost more than all the rest. Few draws are kept.
    std::size_t expected = items.size();
    for (const ItemRef& item : items) {
      if (item->run)
        expected += std::min(item->run->recording->steps.size(), 2 * item->run->recording->actions.size());
    }
    commands().reserve(expected);
    for (const ItemRef& item : items) {
      if (item->event.event) declare(item->event, item->place);
      if (item->run) declareEvents(*item->run, item->place);
    }
    for (const ItemRef& item : items) {
      enter(item->kind == Item::Kind::HostWait ? firstQueue : item->queues);
      add(*item);
      endBurst();
    }
    closeInstance();
    table_.shareMemory(stretch_.notModelled);
    orderMarkers(stretch_.scenario, markers_, stretch_.notModelled);
    stretch_.resources = table_.takeResources();
    if (layouts_.hasNarrowed())
      stretch_.assumptions.emplace_back(
          "A shader picks no element of an array whose image is in another layout than its descriptor says.");
  }

  Stretch take() { return std::move(stretch_); }

 private:
  std::vector<Command>& commands() { return stretch_.scenario.commands; }

  CommandIndex push(Command::Action action, Place place, Source source = {}) {
    commands().push_back({std::move(action),
                          {},
                          {fmt::format("{} (call {})", place.call, place.index), place.line, 1, place.site},
                          Call{std::string(place.call), place.index, place.site},
                          queue_});
    stretch_.sources.push_back(source);
    return static_cast<CommandIndex>(commands().size() - 1);
  }

  CommandIndex push(Command::Action action, const Run& run, const Step& step) {
    const CommandIndex index =
        push(std::move(action), step.place,
             Source{static_cast<std::size_t>(&step - run.recording->steps.data()), run.at});
    commands().back().name = run.recording->labels[step.label];
    return index;
  }

  void enter(QueueMask queue) {
    queue_ = queue;
    std::vector<Queue>& queues = stretch_.scenario.queues;
    while (std::cmp_less(queues.size(), std::bit_width(queue)))
      queues.push_back({fmt::format("queue {}", queues.size())});
  }

  /// An event that is set when the stretch starts counts as set by the host.
  void declare(const EventUse& use, Place place) {
    std::vector<SyncObject>& objects = stretch_.scenario.objects;
    const auto index = static_cast<ObjectIndex>(objects.size());
    if (!objects_.try_emplace(use.event.get(), index).second) return;
    const bool named = !use.event->name.empty();
    objects.push_back({.kind = SyncObject::Kind::Event,
                       .name = named ? use.event->name : fmt::format("VkEvent {}", use.event->handle),
                       .signature = named ? "" : "VkEvent"});
    if (use.wasSet)
      push(passproof::SetEvent{index, stage::host}, {"an earlier set", place.index, place.line});
  }

  void declareEvents(const Run& run, Place place) {
    for (const Run::Sequenced& one : run.sequenced) {
      for (const EventUse& use : one.events) declare(use, place);
      if (one.secondary) declareEvents(*one.secondary, place);
    }
  }

  [[nodiscard]] ObjectIndex objectOf(const EventUse& use) const { return objects_.at(use.event.get()); }

  /// Which bytes hold which part of an image is the driver's choice, so the host's access is to all of it.
  void addHostAccess(const Item& item) {
    const Resource& resource = *item.image;
    const Interval bytes = item.bytes & resource.placement();
    Part whole{.elements = {bytes.begin - resource.offset, bytes.end - resource.offset}};
    if (resource.image) whole = allOf(*resource.image);
    push(ResourceAccess{.resource = table_.rangeOf(resource, whole),
                        .stages = stage::host,
                        .types = access_type::hostWrite,
                        .guess = item.guess,
                        .frees = item.kind == Item::Kind::Free},
         item.place);
  }

  ObjectIndex newObject(SyncObject::Kind kind, CommandIndex signal) {
    // In the order of SyncObject::Kind.
    static constexpr auto nouns =
        std::to_array<std::string_view>({"semaphore", "timeline", "fence", "event"});
    std::vector<SyncObject>& objects = stretch_.scenario.objects;
    objects.push_back({kind, fmt::format("{} of call {}", nouns.at(static_cast<std::size_t>(kind)),
                                         commands()[signal].call.value().index)});
    return static_cast<ObjectIndex>(objects.size() - 1);
  }

  /// The timeline has paired each wait with its signal operations already, so each pair gets an object of its
  /// own. A signal that the stretch does not hold has retired before it.
  std::vector<SyncOperation> waitsFor(const Item& item) {
    std::vector<SyncOperation> waits;
    for (const SignalRef& signal : item.signals) {
      const auto found = signals_.find(signal.get());
      if (found == signals_.end()) continue;
      SyncOperation operation{.stageMask = signal->stageMask, .hasStageMask2 = true};
      Command::Action& action = commands()[found->second].action;
      if (auto* acquire = std::get_if<Acquire>(&action)) {
        operation = {newObject(
            item.kind == Item::Kind::HostWait ? SyncObject::Kind::Fence : SyncObject::Kind::BinarySemaphore,
            found->second)};
        acquire->signals.push_back(operation);
      } else if (auto* batch = std::get_if<Signal>(&action)) {
        auto kind = SyncObject::Kind::BinarySemaphore;
        if (item.kind == Item::Kind::HostWait) {
          const bool asFence = signal->stageMask == stage::allCommands && !hasFence(*batch);
          kind = asFence ? SyncObject::Kind::Fence : SyncObject::Kind::TimelineSemaphore;
          operation.value = asFence ? 0 : 1;
        }
        operation.object = newObject(kind, found->second);
        batch->operations.push_back(operation);
      } else if (item.kind == Item::Kind::HostWait) {
        operation.object = events_.at(signal.get());
      } else {
        // The host has seen this event and then signalled a semaphore. Such a wait is the host's, for one
        // queue.
        push(HostWait{{{events_.at(signal.get())}}, queue_}, item.place);
        continue;
      }
      operation.stageMask = item.kind == Item::Kind::Wait ? item.dstStageMask : stage::allCommands;
      waits.push_back(std::move(operation));
    }
    return waits;
  }

  [[nodiscard]] bool hasFence(const Signal& batch) const {
    return std::ranges::any_of(batch.operations, [&](const SyncOperation& one) {
      return stretch_.scenario.objects[one.object].kind == SyncObject::Kind::Fence;
    });
  }

  /// The signals, or the waits, that one call makes in a row are one command.
  template <class Kind>
  CommandIndex batchFor(const Item& item) {
    const bool goesOn = !commands().empty() && commands().back().as<Kind>() != nullptr &&
                        commands().back().queue == queue_ &&
                        commands().back().call.value().index == item.place.index;
    return goesOn ? static_cast<CommandIndex>(commands().size() - 1) : push(Kind{}, item.place);
  }

  void add(const Item& item) {
    switch (item.kind) {
      case Item::Kind::Run: layouts_.enter(*item.run); return add(*item.run);
      case Item::Kind::Signal: signals_[item.signals.front().get()] = batchFor<Signal>(item); return;
      case Item::Kind::Acquire:
        signals_[item.signals.front().get()] =
            push(Acquire{table_.indexOf(*item.image), {}, item.followsPresent}, item.place);
        return;
      case Item::Kind::Present:
        push(Present{table_.indexOf(*item.image), waitsFor(item)}, item.place);
        return;
      case Item::Kind::Free:
      case Item::Kind::HostWrite: return addHostAccess(item);
      case Item::Kind::HostCopy:
        push(ResourceAccess{.resource = table_.rangeOf(*item.image, item.use.part),
                            .stages = stage::host,
                            .types = item.use.type,
                            .area = item.use.area},
             item.place);
        return;
      case Item::Kind::SetEvent:
        push(passproof::SetEvent{objectOf(item.event), stage::host}, item.place);
        return;
      case Item::Kind::ResetEvent:
        push(passproof::ResetEvent{objectOf(item.event), stage::host}, item.place);
        return;
      case Item::Kind::EventStatus: push(HostWait{{{objectOf(item.event)}}}, item.place); return;
      default: break;
    }
    std::vector<SyncOperation> waits = waitsFor(item);
    if (waits.empty()) return;
    if (item.kind == Item::Kind::HostWait) {
      push(HostWait{std::move(waits), item.queues}, item.place);
    } else {
      const CommandIndex batch = batchFor<Wait>(item);
      append(std::get<Wait>(commands()[batch].action).operations, waits);
    }
  }

  void add(const Run& run) {
    stretch_.scenario.queues[queueIndex(queue_)].family = run.recording->queueFamily;
    for (const Step& step : run.recording->steps) {
      if (std::holds_alternative<Step::Accesses>(step.what)) {
        burst_.add(run, step);
      } else if (const auto* action = std::get_if<Step::Action>(&step.what)) {
        endBurst();
        layouts_.follow(run.recording->actions[action->action], *run.recording);
        push(run.recording->actions[action->action], run, step);
        std::visit([&](auto& added) { adopt(added, *run.recording); }, commands().back().action);
      } else {
        addSequenced(run, step, std::get<Step::Sequenced>(step.what).entry);
      }
    }
  }

  void addSequenced(const Run& run, const Step& step, std::uint32_t entry) {
    const Run::Sequenced& resolved = run.sequenced[entry];
    if (resolved.secondary) return add(*resolved.secondary);
    endBurst();
    if (const auto* wait = std::get_if<WaitEvents>(&run.recording->sequenced[entry])) {
      layouts_.follow(wait->barrier, *run.recording);
      push(wait->barrier, run, step);
      auto& barrier = std::get<PipelineBarrier>(commands().back().action);
      barrier.events.emplace();
      for (const EventUse& use : resolved.events) addOnce(*barrier.events, objectOf(use));
      adopt(barrier, *run.recording);
      // A set that has retired has made the transitions.
      if (resolved.signals.size() == 1 && !events_.contains(resolved.signals.front().get()) &&
          resolved.signals.front()->info == wait->info) {
        for (Barrier& one : barrier.barriers) {
          one.oldLayout = one.newLayout;
          one.ownership = Ownership::Kept;
        }
      }
    } else if (const auto* reset = std::get_if<ResetEvent>(&run.recording->sequenced[entry])) {
      push(passproof::ResetEvent{objectOf(resolved.events.front()), reset->stageMask}, run, step);
    } else {
      const auto& set = std::get<SetEvent>(run.recording->sequenced[entry]);
      const CommandIndex index = push(set.barrier, run, step);
      const ObjectIndex event = objectOf(resolved.events.front());
      auto& barrier = std::get<PipelineBarrier>(commands().back().action);
      barrier.setsEvent = event;
      adopt(barrier, *run.recording);
      if (barrier.barriers.empty()) commands().back().action = passproof::SetEvent{event, set.stageMask};
      if (resolved.signals.empty()) return;
      signals_[resolved.signals.front().get()] = index;
      events_[resolved.signals.front().get()] = event;
    }
  }

  void endBurst() {
    for (Burst::Kept& kept : burst_.take()) {
      push(std::move(kept.action), *kept.run, *kept.step);
      if (const auto* draw = commands().back().as<Draw>(); draw != nullptr && draw->readsInputs)
        checkInputs(*draw);
      if (kept.step->place.call.starts_with("vkCmdWriteBufferMarker"))
        markers_.push_back(static_cast<CommandIndex>(commands().size() - 1));
    }
  }

  /// Dynamic rendering does not list its input attachments, so the draws say which they are.
  void checkInputs(const Draw& draw) {
    auto* begin = begun_ ? std::get_if<BeginRendering>(&commands()[*begun_].action) : nullptr;
    if (begin == nullptr) return;
    for (const ImageRange& input : draw.inputs.value()) {
      for (const AspectMask one : input.aspects.each()) {
        if (markInput(*begin, input, one)) continue;
        stretch_.notModelled.push_back(notModelled(
            "an input attachment of dynamic rendering that is not one of its attachments, or not in the "
            "RENDERING_LOCAL_READ layout where the instance is in several pieces",
            commands().back().origin));
      }
    }
  }

  static bool markInput(BeginRendering& begin, const ImageRange& input, AspectMask one) {
    const bool inOnePiece = !begin.flags.any(rendering_flag::suspending | rendering_flag::resuming);
    std::span<RenderingAttachment> attachments = begin.colorAttachments;
    if (one != aspect::color)
      attachments = {one == aspect::depth ? &begin.depthAttachment : &begin.stencilAttachment, 1};
    const auto found = std::ranges::find_if(attachments, [&](const RenderingAttachment& attachment) {
      const std::optional<ImageRange>& view = attachment.imageView;
      return view && view->image == input.image && view->mipLevels.begin == input.mipLevels.begin &&
             view->layers.begin == input.layers.begin &&
             (inOnePiece || attachment.imageLayout == Layout::RenderingLocalRead);
    });
    if (found != attachments.end()) found->isInput = true;
    return found != attachments.end();
  }

  // These give the newest command the scenario's indices in place of its recording's.

  void adopt(ImageRange& range, const Recording& recording) {
    range.image = table_.indexOf(*recording.resources[range.image]);
  }

  void adopt(BeginRenderPass& begin, const Recording& recording) {
    begin.renderPass = table_.indexOf(*recording.passes[begin.renderPass]);
    for (ImageRange& view : begin.attachments) adopt(view, recording);
    begun_ = commands().size() - 1;
    subpassesLeft_ = stretch_.scenario.renderPasses[begin.renderPass].subpasses.size();
  }

  void adopt(NextSubpass& /*next*/, const Recording& /*recording*/) {
    subpassesLeft_ -= subpassesLeft_ > 0 ? 1 : 0;
  }
  void adopt(EndRenderPass& /*end*/, const Recording& /*recording*/) { begun_.reset(); }

  void adopt(BeginRendering& begin, const Recording& recording) {
    forEachView(begin, [&](ImageRange& view) { adopt(view, recording); });
    // A command buffer that is judged on its own may resume what another one suspends.
    if (!begun_ && begin.flags.any(rendering_flag::resuming)) {
      begin.flags = begin.flags.without(rendering_flag::resuming);
      for (RenderingAttachment& color : begin.colorAttachments) color.loadOp = LoadOp::None;
      begin.depthAttachment.loadOp = begin.stencilAttachment.loadOp = LoadOp::None;
    }
    begun_ = commands().size() - 1;
  }

  void adopt(EndRendering& /*end*/, const Recording& /*recording*/) {
    const auto* begin = begun_ ? commands()[*begun_].as<BeginRendering>() : nullptr;
    if (begin == nullptr || !begin->flags.any(rendering_flag::suspending)) begun_.reset();
  }

  void adopt(PipelineBarrier& barrier, const Recording& recording) {
    const Origin& origin = commands().back().origin;
    for (Barrier& one : barrier.barriers) {
      for (Origin* own : {&one.origin, &one.stagesOrigin})
        *own = {own->path.empty() ? origin.path : origin.member(own->path), origin.line, origin.column,
                origin.site};
      if (!one.resource) continue;
      if (auto* image = std::get_if<ImageRange>(&*one.resource)) adopt(*image, recording);
      if (auto* buffer = std::get_if<BufferRange>(&*one.resource))
        buffer->buffer = table_.indexOf(*recording.resources[buffer->buffer]);
    }
  }

  template <class Other>
  static void adopt(Other& /*action*/, const Recording& /*recording*/) {}

  /// A trace may break off inside an instance.
  void closeInstance() {
    if (!begun_) return;
    const Place place{"the end of the trace", commands().back().call.value().index,
                      commands().back().origin.line};
    auto* rendering = std::get_if<BeginRendering>(&commands()[*begun_].action);
    const bool suspended = commands().back().as<EndRendering>() != nullptr;
    stretch_.scenario.cutOffAt = commands().size() - (suspended ? 1 : 0);
    if (rendering != nullptr) {
      rendering->flags = rendering->flags.without(rendering_flag::suspending);
      if (!suspended) push(EndRendering{}, place);
      return;
    }
    for (; subpassesLeft_ > 1; --subpassesLeft_) push(NextSubpass{}, place);
    push(EndRenderPass{}, place);
  }

  Stretch stretch_;
  Contention contention_;
  ImageLayouts layouts_;
  ResourceTable table_;
  Burst burst_;
  std::vector<CommandIndex> markers_;
  QueueMask queue_ = 1;
  std::unordered_map<const SignalOperation*, CommandIndex> signals_;
  std::unordered_map<const SignalOperation*, ObjectIndex> events_;
  std::unordered_map<const Event*, ObjectIndex> objects_;
  std::optional<std::size_t> begun_;
  std::size_t subpassesLeft_ = 0;
};

}  // namespace

Stretch stretchOf(std::span<const ItemRef> items, Keeping keeping) {
  return StretchBuilder(items, keeping).take();
}

}  // namespace passproof::trace
