#include "trace/trace_reader.hpp"

#include <fmt/format.h>

#include <cctype>
#include <utility>

#include "formats/json/encoding.hpp"
#include "model/lists.hpp"
#include "model/scenario/coverage.hpp"
#include "trace/decode/call_stacks.hpp"
#include "trace/decode/constants.hpp"
#include "trace/decode/entries.hpp"
#include "trace/follow/memory_calls.hpp"

namespace passproof {
namespace trace {
namespace {

constexpr std::uint64_t captureVersion = 1;
constexpr const char* ofDirect3D = "this is a trace of Direct3D 12, not of Vulkan";

bool startsWithAny(std::string_view name, std::initializer_list<std::string_view> prefixes) {
  return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

/// What a call that returns an error has done.
enum class Failure : std::uint8_t {
  DoesNothing,
  QueuesUnlessOutOfMemory,
  MayDoPart,  ///< Its arguments tell which part. Or its result is no VkResult.
};

/// How one name is treated.
struct Treatment {
  const support::Row* row = nullptr;
  Handlers::OfCall call = nullptr;
  Handlers::OfCommand command = nullptr;
  bool uncovered = false;
  Failure failure = Failure::DoesNothing;
  bool isVulkan = true;
  bool digestsText = true;
  bool mayBeOnlyNamed = false;
  Digest ofName{};
};

Treatment treatmentOf(std::string_view spelled) {
  const auto isPlain = [](char letter) { return std::isalnum(static_cast<unsigned char>(letter)) != 0; };
  if (spelled.starts_with("xr") && std::ranges::all_of(spelled, isPlain)) {
    // In these the runtime uses the program's queue and images, or makes its device.
    return {.uncovered = startsWithAny(spelled, {"xrAcquireSwapchainImage", "xrReleaseSwapchainImage",
                                                 "xrEndFrame", "xrCreateVulkanDevice"}),
            .isVulkan = false};
  }
  if (startsWithAny(spelled, {"D3D1", "CreateDXGI", "DXGI"})) throw Malformed(ofDirect3D);
  if (!spelled.starts_with("vk") || !std::ranges::all_of(spelled, isPlain))
    throw Malformed(fmt::format("\"{:.60}\" is not the name of a Vulkan command", spelled));
  const Handlers& handlers = allHandlers();
  const std::string_view name = withoutVendor(spelled);
  Treatment treatment;
  treatment.ofName.add(spelled);
  treatment.row = support::findRow(support::table.commands, spelled);
  treatment.uncovered = treatment.row == nullptr || treatment.row->support == support::Support::Unknown;
  if (treatment.uncovered || treatment.row->support == support::Support::NoBearing) return treatment;
  // The handlers of these two do without the arguments.
  treatment.mayBeOnlyNamed =
      treatment.row->isNewer && name != "vkCmdBindShaders" && name != "vkWaitForPresent2";
  if (const auto found = handlers.calls.find(name); found != handlers.calls.end())
    treatment.call = found->second;
  if (const auto found = handlers.commands.find(name); found != handlers.commands.end())
    treatment.command = found->second;
  treatment.uncovered = treatment.call == nullptr && treatment.command == nullptr;
  if (startsWithAny(name, {"vkQueueSubmit", "vkQueuePresent"}))
    treatment.failure = Failure::QueuesUnlessOutOfMemory;
  if (name.ends_with("Pipelines") ||
      startsWithAny(name,
                    {"vkBindBufferMemory2", "vkBindImageMemory2", "vkGetBufferDeviceAddress",
                     "vkGetAccelerationStructureDeviceAddress", "vkGetImageViewHandle", "vkGetEventStatus"}))
    treatment.failure = Failure::MayDoPart;
  // Labels and queries bear on no stretch, and sets and secondaries count by their contents.
  treatment.digestsText = !startsWithAny(
      name, {"vkCmdBindDescriptorSets", "vkCmdExecuteCommands", "vkCmdBeginDebug", "vkCmdEndDebug",
             "vkCmdDebug", "vkCmdBeginQuery", "vkCmdEndQuery", "vkCmdResetQueryPool", "vkCmdWriteTimestamp"});
  return treatment;
}

bool tookEffect(const Treatment& treatment, const Field& result) {
  if (treatment.failure == Failure::MayDoPart || isSuccess(result)) return true;
  const std::string text = result.spelling();
  return treatment.failure == Failure::QueuesUnlessOutOfMemory &&
         (!text.starts_with("VK_ERROR_OUT_OF_") || !text.ends_with("_MEMORY"));
}

/// So a capture layer records a command that is newer than itself.
bool isOnlyNamed(const Treatment& treatment, const Field& args) {
  return treatment.mayBeOnlyNamed && args.memberCount() <= (treatment.command != nullptr ? 1 : 0);
}

/// The text of a command's arguments, less its command buffer.
std::string_view argumentsIn(std::string_view entry) {
  // The searches of std::string_view make a call for each quote, or each letter, that they pass.
  const auto skipTo = [&](auto stops) { entry = {std::ranges::find_if(entry, stops), entry.end()}; };
  constexpr std::string_view key = R"("args")";
  std::size_t end = entry.find(key.substr(3));
  while (end != std::string_view::npos && !entry.substr(0, end).ends_with(key.substr(0, 3)))
    end = entry.find(key.substr(3), end + 1);
  if (end == std::string_view::npos) return entry;
  entry.remove_prefix(end + 3);
  skipTo([](char letter) { return letter == '"' || letter == '}'; });
  if (entry.starts_with(R"("commandBuffer")"))
    skipTo([](char letter) { return letter == ',' || letter == '}'; });
  return entry;
}

class JsonTrace final : public Trace {
 public:
  JsonTrace(ByteSource source, std::function<CaptureSurvey()> survey, std::string workingFolder)
      : source_(std::move(source)), survey_(std::move(survey)), stacks_(std::move(workingFolder)) {}

  void play(Queues& queues, Facts& facts) override {
    Follower follower(queues, facts);
    const std::function<CaptureSurvey()> survey = std::exchange(survey_, {});
    Entries entries(std::exchange(source_, {}), [&](std::string_view text, std::uint32_t line) {
      follower.completeness.followLog(text, {{}, line, 1});
    });
    try {
      while (facts.errors.empty()) {
        follower.place = {};
        const std::optional<Field> entry = entries.next();
        if (!entry) break;
        follow(follower, *entry, entries);
      }
    } catch (const Malformed& error) {
      follower.place.line = entries.line();
      facts.errors.push_back({"invalid-input", error.what(), follower.origin()});
    } catch (const Unreadable& error) {
      facts.errors.push_back({"invalid-input", std::string("cannot be read: ") + error.what()});
    }
    if (facts.errors.empty()) return finish(follower, entries, survey ? survey() : CaptureSurvey{});
    for (Diagnostic& error : facts.errors) {
      if (error.help.empty()) error.help = follower.completeness.outdatedConverter();
    }
  }

 private:
  void follow(Follower& follower, const Field& entry, const Entries& entries) {
    Field call = entry["function"];
    if (!call.given()) call = entry["vkFunc"];
    if (!call.given()) {
      if (entry["meta"]["stack"].given()) stacks_.define(entry["meta"]);
      for (const Field& stack : entry["header"]["stacks"].elements()) stacks_.define(stack);
      if (entry["header"]["host-writes"].numberOr(0) != 0) follower.queues.hostWrites().turnOn();
      if (const Field write = entry["meta"]["hostWrite"]; write.given()) {
        follower.place = {follower.queues.hostWrites().nameBefore(write["before"].text()),
                          follower.facts.calls + 1, entries.line(), stacks_.siteOf(entry)};
        followHostWrite(follower, write);
      }
      return followOther(follower, entry, {{}, entries.line(), 1});
    }
    const std::string_view name = call["name"].text();
    auto known = treatments_.find(name);
    if (known == treatments_.end()) known = treatments_.emplace(name, treatmentOf(name)).first;
    const Treatment& treatment = known->second;
    ++follower.facts.calls;
    vulkanCalls_ += treatment.isVulkan ? 1 : 0;
    if (treatment.call == nullptr && treatment.command == nullptr && !treatment.uncovered) return;
    follower.place = {known->first, entry["index"].numberOr(follower.facts.calls), entries.line(),
                      stacks_.siteOf(entry)};
    if (treatment.uncovered) return follower.notModelled(known->first);
    follower.result = treatment.call != nullptr ? call["return"] : Field{};
    if (!tookEffect(treatment, follower.result)) return;
    const Field args = call["args"];
    if (follower.facts.isCapture && isOnlyNamed(treatment, args)) return follower.notModelled(known->first);
    follower.taints.before(follower, *treatment.row, args);
    try {
      treatment.call != nullptr ? treatment.call(follower, args)
                                : record(follower, treatment, args, entries.text());
    } catch (const Uncovered& what) {
      follower.notModelled(what.what());
    }
    follower.taints.after(follower, *treatment.row, args);
  }

  static void record(Follower& follower, const Treatment& treatment, const Field& args,
                     std::string_view text) {
    CommandBuffer& buffer = follower.commandBuffers[args["commandBuffer"]];
    if (!buffer.recording || buffer.ended)
      throw Uncovered("a command outside vkBeginCommandBuffer and vkEndCommandBuffer");
    Digest& digest = buffer.recording->digest;
    if (buffer.epoch != follower.epoch) digest.add({buffer.epoch = follower.epoch});
    if (treatment.digestsText) digest.add(treatment.ofName, argumentsIn(text));
    if (treatment.digestsText && follower.place.site) digest.add({follower.place.site.id()});
    if (buffer.lost) {
      buffer.lost = !follower.place.call.starts_with("vkCmdEndRender");
      return;
    }
    buffer.recording->uses.resize(buffer.usesBeforeStep);
    try {
      treatment.command(follower, buffer, args);
    } catch (const Uncovered&) {
      if (follower.place.call.starts_with("vkCmdBeginRender")) buffer.lost = true;
      throw;
    }
  }

  static void followOther(Follower& follower, const Field& entry, const Origin& origin) {
    const std::uint64_t version = entry["header"]["passproof-capture"].numberOr(captureVersion);
    follower.facts.isCapture |= entry["header"]["passproof-capture"].given();
    if (version != captureVersion)
      throw Malformed(fmt::format("this passproof reads capture version {}, not {}; a newer one may read it",
                                  captureVersion, version));
    if (const Field stopped = entry["header"]["stopped"]; stopped.given() && stopped.text() != "frames") {
      follower.facts.notModelled.push_back({"capture-failed",
                                            "recording stopped before the program did: " + stopped.spelling(),
                                            {},
                                            "make room in TMPDIR, or use --frames"});
    }
    if (entry["method"].given()) throw Malformed(ofDirect3D);
    if (entry["header"].given()) follower.completeness.followHeader(entry["header"]);
    if (const Field bytes = entry["meta"]["descriptorBuffer"]; bytes.given())
      followDescriptorBytes(follower, bytes);
    if (entry["annotation"].given()) follower.completeness.followAnnotation(entry["annotation"], origin);
    if (entry["frame"].given()) follower.completeness.followFrame(entry["frame"], origin);
    if (entry["state"].given()) {
      follower.completeness.followState(entry["state"]);
      follower.assume("The trace is trimmed, and all work from before its first frame has finished.");
    }
    for (const char* kind : {"header", "annotation", "meta", "state", "frame"}) {
      if (entry[kind].given()) return;
    }
    throw Malformed("this entry is neither a call nor any other kind that GFXReconstruct writes");
  }

  void finish(Follower& follower, const Entries& entries, const CaptureSurvey& survey) const {
    Facts& facts = follower.facts;
    judgeUnsubmitted(follower);
    if (entries.isCutOff() || survey.isCutOff || follower.completeness.isCutOff())
      facts.warnings.push_back({"truncated-input",
                                "the trace is cut off here, and is checked up to this point",
                                {{}, entries.line(), 1}});
    reportDevices(follower);
    if (const std::optional<Place> exported = follower.queues.exportInUse())
      follower.report(notModelled("a semaphore or fence that is exported, and that something else signals",
                                  siteOf(*exported).origin()));
    for (const Diagnostic& one : follower.queues.hostWrites().unknowns()) facts.notModelled.push_back(one);
    follower.completeness.checkCount(survey.vulkanCalls, vulkanCalls_);
    // These may be the cause of the others.
    facts.notModelled.insert(facts.notModelled.begin(), follower.completeness.found().begin(),
                             follower.completeness.found().end());
  }

  ByteSource source_;
  std::function<CaptureSurvey()> survey_;
  std::uint64_t vulkanCalls_ = 0;
  CallStacks stacks_;
  ByName<Treatment> treatments_;  ///< It owns the names that places refer to.
};

}  // namespace

const Handlers& allHandlers() {
  static const Handlers handlers = [] {
    Handlers result;
    for (const auto add :
         {addDeviceHandlers, addMemoryHandlers, addResourceHandlers, addPassHandlers, addDescriptorHandlers,
          addPipelineHandlers, addCommandBufferHandlers, addDrawHandlers, addTransferHandlers,
          addBarrierHandlers, addQueueHandlers, addQueryHandlers, addStructureHandlers, addRayHandlers,
          addVideoHandlers, addAddressHandlers, addDescriptorBufferHandlers}) {
      add(result);
    }
    return result;
  }();
  return handlers;
}

bool isSuccess(const Field& result) {
  if (!result.given()) return true;
  const std::string text = result.spelling();
  return text == "VK_SUCCESS" || text == "0" || text == "VK_SUBOPTIMAL_KHR" || text == "1000001003" ||
         text == "VK_INCOMPLETE";
}

Origin Follower::origin() const {
  return {place.call.empty() ? "" : fmt::format("{} (call {})", place.call, place.index), place.line, 1,
          place.site};
}

void Follower::notModelled(const std::string& what) {
  const Diagnostic diagnostic = passproof::notModelled(what, origin());
  if (!taints.hold(diagnostic)) report(diagnostic);
}

void Follower::report(const Diagnostic& diagnostic) {
  constexpr std::size_t mostReported = 1000;
  if ((reported.size() < mostReported || facts.notModelled.empty()) &&
      reported.insert(diagnostic.message).second)
    facts.notModelled.push_back(diagnostic);
}

void Follower::assume(const std::string& assumption) { addOnce(facts.assumptions, assumption); }

Handle Follower::created(const Field& handle) {
  const Handle value = handle.handle();
  if (value <= highestHandle) ++epoch;
  highestHandle = std::max(highestHandle, value);
  return value;
}

}  // namespace trace

bool isTrace(std::string_view start) {
  std::string text = toUtf8(start).text;
  std::erase_if(
      text, [](char letter) { return std::string_view(" \t\r\n").find(letter) != std::string_view::npos; });
  std::string_view entry = text;
  if (entry.starts_with(converterLogPrefix) || entry.starts_with("[" + std::string(converterLogPrefix)))
    return true;
  if (entry.starts_with('[')) entry.remove_prefix(1);
  if (entry.starts_with("{\"header\":{")) return true;
  return trace::startsWithAny(entry, {"{\"index\":", "{\"function\":{", "{\"vkFunc\":{"}) &&
         (entry.find("\"function\":{") != std::string_view::npos ||
          entry.find("\"vkFunc\":{") != std::string_view::npos);
}

std::shared_ptr<Trace> traceFrom(ByteSource source, std::function<CaptureSurvey()> survey,
                                 std::string workingFolder) {
  return std::make_shared<trace::JsonTrace>(std::move(source), std::move(survey), std::move(workingFolder));
}

}  // namespace passproof
