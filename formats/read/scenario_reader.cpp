#include "formats/read/scenario_reader.hpp"

#include <fmt/format.h>

#include <set>

#include "checker/usage/warnings.hpp"
#include "formats/json/spelling.hpp"
#include "formats/read/access_reader.hpp"
#include "formats/read/barrier_reader.hpp"
#include "formats/read/rendering_reader.hpp"
#include "formats/read/submission_reader.hpp"
#include "formats/read/transfer_reader.hpp"
#include "model/scenario/local_reads.hpp"
#include "model/scenario/submissions.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

using Kind = JsonNode::Kind;

class CommandReader {
 public:
  CommandReader(Resources& resources, Scenario& scenario)
      : resources_(resources), submissions_(resources), commands_(scenario.commands) {}

  void readList(const Value& list, bool inSetup) {
    inSetup_ = inSetup;
    const std::vector<Value> values = list.elements(limit::commands);
    if (!inSubmit_) commands_.reserve(commands_.size() + values.size());
    for (const Value& value : values) {
      if (value.hasEnoughErrors()) break;
      if (commands_.size() >= limit::commands)
        return value.fail(fmt::format("the scenario has more than {} commands", limit::commands));
      read(value);
    }
  }

  /// The shorthand of an acquire or a present that names no queue stands on the one that uses its image.
  void placeShorthands() {
    std::map<ImageIndex, QueueMask> users;
    const auto note = [&](const Command& command) {
      command.forEachRange([&](const ResourceRange& range) {
        if (const auto* image = std::get_if<ImageRange>(&range)) users[image->image] = command.queue;
      });
    };
    const auto place = [&](CommandIndex index, ImageIndex image) {
      if (unplaced_.contains(index) && users.contains(image)) commands_[index].queue = users[image];
    };
    for (CommandIndex index = 0; index < commands_.size() && !unplaced_.empty(); ++index) {
      note(commands_[index]);
      if (const auto* present = commands_[index].as<Present>()) place(index, present->image);
    }
    for (auto index = static_cast<CommandIndex>(commands_.size()); !unplaced_.empty() && index-- > 0;) {
      note(commands_[index]);
      if (const auto* acquire = commands_[index].as<Acquire>()) place(index, acquire->image);
    }
  }

 private:
  enum class Caller : std::uint8_t { Any, Host };
  struct Keyword {
    std::string_view name;
    void (*read)(CommandReader& reader, Object& object);
    Caller caller = Caller::Any;
    std::string_view vulkanName{};
  };

  /// For a function that gives the one action of a command.
  template <auto Read>
  static void plain(CommandReader& reader, Object& object) {
    if constexpr (std::is_invocable_v<decltype(Read), SubmissionReader&, Object&>) {
      reader.push(std::invoke(Read, reader.submissions_, object), object);
    } else if constexpr (std::is_invocable_v<decltype(Read), const AccessReader&, Object&>) {
      const AccessReader accesses(reader.resources_, reader.vulkanName_, reader.inSubmit_);
      reader.push(std::invoke(Read, accesses, object), object);
    } else if constexpr (std::is_invocable_v<decltype(Read), Object&, const Resources&>) {
      reader.push(Read(object, reader.resources_), object);
    } else {
      reader.push(std::invoke(Read, reader, object), object);
    }
  }
  template <class Action>
  static void bare(CommandReader& reader, Object& object) {
    object.ignore({"contents"});
    reader.push(Action{}, object);
  }
  template <auto Read>
  static void special(CommandReader& reader, Object& object) {
    std::invoke(Read, reader, object);
  }

  static const std::vector<Keyword>& keywords() {
    using Self = CommandReader;
    constexpr Caller any = Caller::Any;
    constexpr Caller host = Caller::Host;
    static const std::vector<Keyword> all = {
        {"beginRenderPass", plain<&readBeginRenderPass>},
        {"nextSubpass", bare<NextSubpass>},
        {"endRenderPass", bare<EndRenderPass>},
        {"beginRendering", plain<&readBeginRendering>},
        {"endRendering", bare<EndRendering>},
        {"draw", plain<&AccessReader::draw>},
        {"drawIndexed", plain<&AccessReader::draw>, any, "vkCmdDrawIndexed"},
        {"drawIndirect", plain<&AccessReader::draw>, any, "vkCmdDrawIndirect"},
        {"drawIndexedIndirect", plain<&AccessReader::draw>, any, "vkCmdDrawIndexedIndirect"},
        {"drawIndirectCount", plain<&AccessReader::draw>, any, "vkCmdDrawIndirectCount"},
        {"drawIndexedIndirectCount", plain<&AccessReader::draw>, any, "vkCmdDrawIndexedIndirectCount"},
        {"drawIndirectByteCount", plain<&AccessReader::draw>, any, "vkCmdDrawIndirectByteCountEXT"},
        {"drawMulti", plain<&AccessReader::draw>, any, "vkCmdDrawMultiEXT"},
        {"drawMultiIndexed", plain<&AccessReader::draw>, any, "vkCmdDrawMultiIndexedEXT"},
        {"drawMeshTasks", plain<&AccessReader::draw>, any, "vkCmdDrawMeshTasksEXT"},
        {"drawMeshTasksIndirect", plain<&AccessReader::draw>, any, "vkCmdDrawMeshTasksIndirectEXT"},
        {"drawMeshTasksIndirectCount", plain<&AccessReader::draw>, any, "vkCmdDrawMeshTasksIndirectCountEXT"},
        {"clearAttachments", plain<&readClearAttachments>},
        {"pipelineBarrier", plain<&Self::pipelineBarrier>},
        {"access", plain<&AccessReader::anyAccesses>},
        {"dispatch", plain<&AccessReader::dispatch>, any, "vkCmdDispatch"},
        {"dispatchBase", plain<&AccessReader::dispatch>, any, "vkCmdDispatchBase"},
        {"dispatchIndirect", plain<&AccessReader::dispatch>, any, "vkCmdDispatchIndirect"},
        {"copyBuffer", plain<&readCopyBuffer>, any, "vkCmdCopyBuffer"},
        {"copyImage", plain<&readCopyImage>, any, "vkCmdCopyImage"},
        {"copyBufferToImage", plain<&readCopyBufferToImage>, any, "vkCmdCopyBufferToImage"},
        {"copyImageToBuffer", plain<&readCopyImageToBuffer>, any, "vkCmdCopyImageToBuffer"},
        {"blitImage", plain<&readBlitImage>, any, "vkCmdBlitImage"},
        {"resolveImage", plain<&readResolveImage>, any, "vkCmdResolveImage"},
        {"fillBuffer", plain<&readFillBuffer>, any, "vkCmdFillBuffer"},
        {"updateBuffer", plain<&readUpdateBuffer>, any, "vkCmdUpdateBuffer"},
        {"clearColorImage", plain<&readClearImage>, any, "vkCmdClearColorImage"},
        {"clearDepthStencilImage", plain<&readClearImage>, any, "vkCmdClearDepthStencilImage"},
        {"setEvent", plain<&Self::setEvent>, any, "vkCmdSetEvent"},
        {"resetEvent", plain<&Self::resetEvent>, any, "vkCmdResetEvent"},
        {"waitEvents", special<&Self::waitEvents>, any, "vkCmdWaitEvents"},
        {"submit", special<&Self::submit>, host},
        {"queueSubmit", special<&Self::submit>, host},
        {"acquire", special<&Self::acquire>, host},
        {"acquireNextImage", special<&Self::acquire>, host},
        {"present", special<&Self::present>, host},
        {"queuePresent", special<&Self::present>, host},
        {"waitIdle", plain<&Self::waitIdle>, host},
        {"deviceWaitIdle", plain<&Self::waitIdle>, host},
        {"queueWaitIdle", plain<&Self::queueWaitIdle>, host, "vkQueueWaitIdle"},
        {"waitForFences", plain<&SubmissionReader::waitForFences>, host, "vkWaitForFences"},
        {"getFenceStatus", plain<&SubmissionReader::getFenceStatus>, host, "vkGetFenceStatus"},
        {"resetFences", plain<&Self::resetFences>, host, "vkResetFences"},
        {"waitSemaphores", plain<&SubmissionReader::waitSemaphores>, host, "vkWaitSemaphores"},
        {"signalSemaphore", plain<&SubmissionReader::signalSemaphore>, host, "vkSignalSemaphore"},
        {"freeMemory", special<&Self::freeMemory>, host, "vkFreeMemory"},
        {"getEventStatus", plain<&SubmissionReader::getEventStatus>, host, "vkGetEventStatus"},
    };
    return all;
  }

  /// With or without the prefix `vkCmd`, `cmd_` or `vk`, the suffix `2`, and a vendor's.
  static const Keyword* keywordFor(std::string_view word) {
    const auto usual = std::ranges::find(keywords(), word, &Keyword::name);
    if (usual != keywords().end()) return &*usual;
    const std::string letters = squashed(word);
    std::string_view name = withoutVendor(letters);
    for (const std::string_view prefix : {"VK", "CMD"})
      name.remove_prefix(name.starts_with(prefix) ? prefix.size() : 0);
    name.remove_suffix(name.ends_with('2') ? 1 : 0);
    const auto found =
        std::ranges::find_if(keywords(), [&](const Keyword& one) { return equalInAnyCase(one.name, name); });
    return found == keywords().end() ? nullptr : &*found;
  }

  void read(const Value& value) {
    Object object(value);
    const Value word = object["cmd"];
    const Keyword* keyword = word.is(Kind::String) ? keywordFor(word.node()->text) : nullptr;
    if (keyword == nullptr) {
      std::vector<std::string> names;
      for (const Keyword& one : keywords()) names.emplace_back(one.name);
      if (word.is(Kind::String))
        return word.fail(fmt::format("\"{}\" is no command", word.string()),
                         suggestionFor(word.string(), names));
      if (value.is(Kind::Object) || !value.pointsSomewhere())
        value.fail("a command needs a \"cmd\"", R"(for example "cmd": "draw")");
      return;
    }
    if (inSubmit_ && keyword->caller == Caller::Host)
      return word.fail(fmt::format("{} is a call of the host, so a submit cannot hold it", keyword->name),
                       "move it before the submit, or after it");
    vulkanName_ = keyword->vulkanName;
    keyword->read(*this, object);
    object.finish();
  }

  void push(Command::Action action, const Object& object) {
    commands_.push_back(
        {std::move(action), object.name(), object.origin(), {}, queue_, inSetup_, vulkanName_});
  }

  void batch(Object& object, const std::optional<SyncOperation>& fence) {
    object.structureType({VK_STRUCTURE_TYPE_SUBMIT_INFO_2, VK_STRUCTURE_TYPE_SUBMIT_INFO});
    Wait wait = submissions_.waits(object);
    Signal signal = submissions_.signals(object);
    object.extensions([&](std::uint64_t type, Object& extension) {
      if (type != VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO) return false;
      SubmissionReader::readValues(extension.array("pWaitSemaphoreValues", "waitSemaphoreValueCount"),
                                   wait.operations);
      SubmissionReader::readValues(extension.array("pSignalSemaphoreValues", "signalSemaphoreValueCount"),
                                   signal.operations);
      return true;
    });
    if (fence) signal.operations.push_back(*fence);
    vulkanName_ = {};
    if (!wait.operations.empty()) push(std::move(wait), object);
    readList(object["commands"], inSetup_);
    vulkanName_ = {};
    push(std::move(signal), object);
  }

  void submit(Object& object) {
    queue_ = resources_.queue(object["queue"]);
    inSubmit_ = true;
    const std::optional<SyncOperation> fence = submissions_.fence(object);
    const std::vector<Value> batches = object.array("pSubmits", "submitCount");
    if (batches.empty()) batch(object, fence);
    for (const Value& value : batches) {
      Object one(value);
      batch(one, &value == &batches.back() ? fence : std::nullopt);
      one.finish();
    }
    inSubmit_ = false;
    queue_ = firstQueue;
  }

  void pushOnQueue(Command::Action action, Object& object, bool isShorthand) {
    push(std::move(action), object);
    const Value queue = object["queue"];
    commands_.back().queue = resources_.queue(queue);
    if (isShorthand && !queue.given() && resources_.scenario().queues.size() > 1)
      unplaced_.insert(static_cast<CommandIndex>(commands_.size() - 1));
  }

  void acquire(Object& object) {
    const Acquire acquired = submissions_.acquire(object);
    pushOnQueue(acquired, object, acquired.signals.empty());
  }

  void present(Object& object) {
    const Present presented = submissions_.present(object);
    pushOnQueue(presented, object, !presented.waits);
  }

  WaitIdle waitIdle(Object& object) { return {allQueues, resources_.queues(object["before"])}; }
  WaitIdle queueWaitIdle(Object& object) {
    return {resources_.queue(object["queue"]), resources_.queues(object["before"])};
  }

  ResetFences resetFences(Object& object) {
    ResetFences reset;
    for (const Value& name : object.array("pFences", "fenceCount"))
      reset.fences.push_back(resources_.object(name, SyncObject::Kind::Fence));
    return reset;
  }

  PipelineBarrier dependencyInfo(Object& info, const Object& command) {
    PipelineBarrier barrier = readDependencyInfo(info, resources_, queue_);
    if (&info != &command) barrier.infoOrigin = info.origin();
    return barrier;
  }

  PipelineBarrier pipelineBarrier(Object& object) {
    PipelineBarrier barrier;
    object.within("pDependencyInfo", [&](Object& info) { barrier = dependencyInfo(info, object); });
    return barrier;
  }

  ObjectIndex event(const Value& name) { return resources_.object(name, SyncObject::Kind::Event); }

  Command::Action setEvent(Object& object) {
    if (object["stageMask"].given() || namesCallOfHost(object))
      return SetEvent{event(object["event"]), eventStages(object, "vkSetEvent")};
    PipelineBarrier barrier = pipelineBarrier(object);
    barrier.setsEvent = event(object["event"]);
    vulkanName_ = "vkCmdSetEvent2";
    return barrier;
  }

  ResetEvent resetEvent(Object& object) {
    return {event(object["event"]), eventStages(object, "vkResetEvent")};
  }

  /// vkSetEvent is another call than vkCmdSetEvent.
  static bool namesCallOfHost(Object& object) {
    const std::string letters = squashed(object["cmd"].string());
    return letters.starts_with("VK") && !letters.starts_with("VKCMD");
  }

  StageMask eventStages(Object& object, std::string_view callOfHost) {
    const Value value = object["stageMask"];
    const bool named = namesCallOfHost(object);
    const StageMask stages = named && !value.given() ? stage::host : value.flags<StageMask>();
    if (stages != stage::host) {
      if (named) value.fail(fmt::format("{} is a call of the host, and has no stages", callOfHost));
      return stages;
    }
    if (inSubmit_)
      object.value().fail("a submit cannot hold a call of the host",
                          "move it before the submit, or after it");
    vulkanName_ = callOfHost;
    return stages;
  }

  /// One command for each resource that loses its memory.
  void freeMemory(Object& object) {
    for (const ResourceRange& range : resources_.inMemory(object)) {
      push(ResourceAccess{.resource = range,
                          .stages = stage::host,
                          .types = access_type::hostWrite,
                          .origin = object.origin(),
                          .frees = true},
           object);
    }
  }

  /// vkCmdWaitEvents2 is a wait for each of its events.
  void waitEvents(Object& object) {
    std::vector<ObjectIndex> events;
    for (const Value& name : object.array("pEvents", "eventCount")) events.push_back(event(name));
    const Value list = object["pDependencyInfos"];
    if (!list.pointsSomewhere()) {
      PipelineBarrier barrier = pipelineBarrier(object);
      barrier.events = std::move(events);
      return push(std::move(barrier), object);
    }
    const std::vector<Value> infos = list.elements();
    if (infos.size() != events.size())
      return list.fail("pDependencyInfos needs one element for each of pEvents");
    vulkanName_ = "vkCmdWaitEvents2";
    for (std::size_t index = 0; index < infos.size(); ++index) {
      Object info(infos[index]);
      PipelineBarrier barrier = dependencyInfo(info, object);
      barrier.events = std::vector{events[index]};
      info.finish();
      push(std::move(barrier), object);
    }
  }

  Resources& resources_;
  SubmissionReader submissions_;
  std::vector<Command>& commands_;
  std::set<CommandIndex> unplaced_;
  QueueMask queue_ = firstQueue;
  bool inSubmit_ = false;
  bool inSetup_ = false;
  std::string_view vulkanName_;
};

void readDevice(const Value& device, Scenario& scenario) {
  for (const Value& member : device.members()) {
    if (isAnnotation(member) || member.hasEnoughErrors()) continue;
    const std::string name = member.key();
    if (std::ranges::find(deviceMemberNames(), name) == deviceMemberNames().end()) {
      member.failAtKey(fmt::format("\"{}\" is no device feature or property", name),
                       suggestionFor(name, deviceMemberNames()));
      continue;
    }
    // Limits are numbers, and no rule uses one.
    const bool bearsOnRaces = name.starts_with("maintenance") ||
                              name == "separateDepthStencilAttachmentAccess" ||
                              name == "advancedBlendCoherentOperations";
    if (member.given() && (bearsOnRaces || member.is(Kind::Boolean)))
      scenario.device[name] = member.boolean(false);
  }
}

/// Each copy of a per-frame resource has memory of its own.
void checkPerFrame(const Scenario& scenario, Diagnostics& errors) {
  std::map<std::string, bool> memories;
  const auto check = [&](const auto& resource) {
    if (resource.perFrame && scenario.framesInFlight == 0) {
      errors.push_back({"invalid-input", "a perFrame resource needs framesInFlight", resource.origin,
                        R"(for example "framesInFlight": 2)"});
    } else if (!resource.memory.empty() &&
               memories.try_emplace(resource.memory, resource.perFrame).first->second != resource.perFrame) {
      errors.push_back({"invalid-input",
                        fmt::format(R"(some resources in the memory "{}" are perFrame, and some are not)",
                                    resource.memory),
                        resource.origin, "give the two kinds different memories"});
    }
  };
  std::ranges::for_each(scenario.images, check);
  std::ranges::for_each(scenario.buffers, check);
  if (errors.size() > limit::errors) errors.resize(limit::errors);
}

}  // namespace

Scenario readScenario(Object& root) {
  Scenario scenario;
  scenario.name = root.name();
  scenario.origin = root.origin();
  Resources resources(root, scenario);
  readDevice(root["device"], scenario);
  scenario.framesInFlight =
      static_cast<std::uint32_t>(root["framesInFlight"].integer(1, limit::framesInFlight));
  scenario.repeat = root["repeat"].boolean(false) || scenario.framesInFlight != 0;
  CommandReader reader(resources, scenario);
  reader.readList(root["setup"], true);
  reader.readList(root["commands"], false);
  root.finish();
  ReadLog& log = root.value().log();
  checkPerFrame(scenario, log.errors);
  if (!log.errors.empty()) return scenario;
  reader.placeShorthands();
  SubmissionReader::settleKinds(scenario, log.errors);
  putInRunnableOrder(scenario, log.errors, log.notModelled);
  if (!log.errors.empty()) return scenario;
  resolveLocalReads(scenario);
  narrowShaderReads(scenario);
  return scenario;
}

}  // namespace passproof
