#include "formats/trace/trace_reader.hpp"

#include <fmt/format.h>

#include <cctype>
#include <utility>

#include "formats/json/encoding.hpp"
#include "formats/trace/constants.hpp"
#include "formats/trace/entries.hpp"
#include "formats/trace/session.hpp"
#include "model/lists.hpp"
#include "model/usage/coverage.hpp"

namespace passproof {
namespace trace {
namespace {

constexpr std::uint64_t captureVersion = 1;

bool startsWithAny(std::string_view name, std::initializer_list<std::string_view> prefixes) {
  return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
}

/// For a call with no handler: whether it may touch memory or order work. An unknown command may.
bool bearsOnRaces(std::string_view name) {
  if (startsWithAny(name, {"vkCmdSetDescriptorBufferOffsets", "vkCmdSetColorBlendAdvanced", "vkCmdSetEvent"}))
    return true;
  if (startsWithAny(
          name, {"vkCmdSet", "vkCmdPushConstants", "vkCmdInsertDebugUtilsLabel", "vkCmdDebugMarkerInsert",
                 "vkQueueBeginDebugUtilsLabel", "vkQueueEndDebugUtilsLabel", "vkQueueInsertDebugUtilsLabel",
                 "vkQueueNotifyOutOfBand"})) {
    return false;
  }
  return startsWithAny(
      name, {"vkCmd", "vkQueue", "vkCopy", "vkBuild", "vkTransition", "vkImport", "vkAcquireImage",
             "vkCreateSharedSwapchains", "vkGetSemaphoreWin32", "vkGetFenceWin32", "vkWriteAcceleration",
             "vkWriteMicromaps", "vkLatencySleep"});
}

const Handlers& allHandlers() {
  static const Handlers handlers = [] {
    Handlers result;
    for (const auto add : {addResourceHandlers, addPassHandlers, addDescriptorHandlers, addPipelineHandlers,
                           addCommandBufferHandlers, addDrawHandlers, addTransferHandlers, addBarrierHandlers,
                           addQueueHandlers, addQueryHandlers}) {
      add(result);
    }
    return result;
  }();
  return handlers;
}

/// How one name is treated.
struct Treatment {
  Handlers::OfCall call = nullptr;
  Handlers::OfCommand command = nullptr;
  bool uncovered = false;
  /// The work is queued, or some of the objects are made, unless memory runs out. Or the result is no
  /// VkResult.
  bool evenIfFailed = false;
  bool digestsText = true;
  Digest ofName{};
};

Treatment treatmentOf(std::string_view spelled) {
  const auto isPlain = [](char letter) { return std::isalnum(static_cast<unsigned char>(letter)) != 0; };
  if (!spelled.starts_with("vk") || !std::ranges::all_of(spelled, isPlain))
    throw Malformed(fmt::format("\"{:.60}\" is not the name of a Vulkan command", spelled));
  const Handlers& handlers = allHandlers();
  const std::string_view name = withoutVendor(spelled);
  Treatment treatment;
  treatment.ofName.add(spelled);
  if (const auto found = handlers.calls.find(name); found != handlers.calls.end())
    treatment.call = found->second;
  if (const auto found = handlers.commands.find(name); found != handlers.commands.end())
    treatment.command = found->second;
  treatment.uncovered = treatment.call == nullptr && treatment.command == nullptr && bearsOnRaces(name);
  treatment.evenIfFailed = name.starts_with("vkQueueSubmit") || name == "vkQueuePresent" ||
                           name.ends_with("Pipelines") || name == "vkGetBufferDeviceAddress" ||
                           name.starts_with("vkGetImageViewHandle");
  // Labels and queries bear on no stretch, and sets and secondaries count by their contents.
  treatment.digestsText = !startsWithAny(
      name, {"vkCmdBindDescriptorSets", "vkCmdExecuteCommands", "vkCmdBeginDebug", "vkCmdEndDebug",
             "vkCmdDebug", "vkCmdBeginQuery", "vkCmdEndQuery", "vkCmdResetQueryPool", "vkCmdWriteTimestamp"});
  return treatment;
}

bool tookEffect(const Treatment& treatment, const Field& result) {
  if (!result.given()) return true;
  const std::string text = result.spelling();
  if (treatment.evenIfFailed) return !text.starts_with("VK_ERROR_OUT_OF_") || !text.ends_with("_MEMORY");
  return text == "VK_SUCCESS" || text == "0" || text == "VK_SUBOPTIMAL_KHR" || text == "1000001003" ||
         text == "VK_INCOMPLETE";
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
  explicit JsonTrace(ByteSource source) : source_(std::move(source)) {}

  void play(Queues& queues, Facts& facts) override {
    Session session(queues, facts);
    Entries entries(std::exchange(source_, {}));
    try {
      while (facts.errors.empty()) {
        session.place = {};
        const std::optional<Field> entry = entries.next();
        if (!entry) break;
        follow(session, *entry, entries);
      }
    } catch (const Malformed& error) {
      session.place.line = entries.line();
      facts.errors.push_back({"invalid-input", error.what(), session.origin()});
    } catch (const Unreadable& error) {
      facts.errors.push_back({"invalid-input", std::string("cannot be read: ") + error.what()});
    }
    if (facts.errors.empty()) finish(session, entries);
  }

 private:
  void follow(Session& session, const Field& entry, const Entries& entries) {
    Field call = entry["function"];
    if (!call.given()) call = entry["vkFunc"];
    if (!call.given()) return followOther(session, entry);
    const std::string_view name = call["name"].text();
    auto known = treatments_.find(name);
    if (known == treatments_.end()) known = treatments_.emplace(name, treatmentOf(name)).first;
    const Treatment& treatment = known->second;
    ++session.facts.calls;
    if (treatment.call == nullptr && treatment.command == nullptr && !treatment.uncovered) return;
    session.place = {known->first, entry["index"].numberOr(session.facts.calls), entries.line()};
    const Field args = call["args"];
    try {
      if (treatment.uncovered) {
        session.notModelled(known->first);
      } else if (treatment.command != nullptr) {
        record(session, treatment, args, entries.text());
      } else if (tookEffect(treatment, call["return"])) {
        treatment.call(session, args);
      }
    } catch (const Uncovered& what) {
      session.notModelled(what.what());
    }
  }

  static void record(Session& session, const Treatment& treatment, const Field& args, std::string_view text) {
    CommandBuffer& buffer = session.commandBuffers[args["commandBuffer"]];
    if (!buffer.recording || buffer.ended)
      throw Uncovered("a command outside vkBeginCommandBuffer and vkEndCommandBuffer");
    Digest& digest = buffer.recording->digest;
    if (buffer.epoch != session.epoch) digest.add({buffer.epoch = session.epoch});
    if (treatment.digestsText) digest.add(treatment.ofName, argumentsIn(text));
    if (buffer.lost) {
      buffer.lost = !session.place.call.starts_with("vkCmdEndRender");
      return;
    }
    buffer.recording->uses.resize(buffer.usesBeforeStep);
    try {
      treatment.command(session, buffer, args);
    } catch (const Uncovered&) {
      if (session.place.call.starts_with("vkCmdBeginRender")) buffer.lost = true;
      throw;
    }
  }

  static void followOther(Session& session, const Field& entry) {
    const std::uint64_t version = entry["header"]["passproof-capture"].numberOr(captureVersion);
    session.facts.isCapture |= entry["header"]["passproof-capture"].given();
    if (version != captureVersion)
      throw Malformed(fmt::format("this passproof reads capture version {}, not {}; a newer one may read it",
                                  captureVersion, version));
    if (const Field stopped = entry["header"]["stopped"]; stopped.given() && stopped.text() != "frames") {
      session.facts.notModelled.push_back({"capture-failed",
                                           "recording stopped before the program did: " + stopped.spelling(),
                                           {},
                                           "make room in TMPDIR, or use --frames"});
    }
    if (entry["method"].given()) throw Malformed("this is a trace of Direct3D 12, not of Vulkan");
    if (entry["meta"]["name"].spelling() == "ExecuteBlocksFromFile")
      throw Malformed("this trace keeps some of its calls in an asset file, which its JSON leaves out");
    for (const char* kind : {"header", "annotation", "meta", "state", "frame"}) {
      if (entry[kind].given()) return;
    }
    throw Malformed("this entry is neither a call nor any other kind that GFXReconstruct writes");
  }

  static void finish(Session& session, const Entries& entries) {
    Facts& facts = session.facts;
    judgeUnsubmitted(session);
    if (entries.isCutOff())
      facts.warnings.push_back({"truncated-input",
                                "the trace is cut off here, and is checked up to this point",
                                {{}, entries.line(), 1}});
    if (!session.firstUnreflectedShader) return;
    facts.shadersAreAssumed = true;
    session.assume(
        "Without shader code, a bound descriptor counts as accessed in every way that its type and stage "
        "flags allow.");
    const auto add = [&](const std::string& means) {
      facts.notModelled.push_back(
          notModelled("what shaders do through " + means, *session.firstUnreflectedShader));
      if (!facts.isCapture) facts.notModelled.back().help = "`passproof run` sees which shaders do so";
    };
    if (session.addressTaken) add("buffer device addresses");
    if (!session.tileExtension.empty()) add(session.tileExtension);
  }

  ByteSource source_;
  ByName<Treatment> treatments_;  ///< It owns the names that places refer to.
};

}  // namespace

Origin Session::origin() const {
  return {place.call.empty() ? "" : fmt::format("{} (call {})", place.call, place.index), place.line, 1};
}

void Session::notModelled(const std::string& what) {
  constexpr std::size_t mostReported = 1000;
  if (reported.size() < mostReported && reported.insert(what).second)
    facts.notModelled.push_back(passproof::notModelled(what, origin()));
}

void Session::allowOnly(const Field& structure, std::initializer_list<std::string_view> known) {
  for (const auto& [type, extension] : structure.chain()) {
    if (std::ranges::find(known, type) == known.end()) notModelled("the structure " + type);
  }
}

void Session::assume(const std::string& assumption) { addOnce(facts.assumptions, assumption); }

Handle Session::created(const Field& handle) {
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
  if (entry.starts_with('[')) entry.remove_prefix(1);
  if (entry.starts_with("{\"header\":{")) return true;
  return trace::startsWithAny(entry, {"{\"index\":", "{\"function\":{", "{\"vkFunc\":{"}) &&
         (entry.find("\"function\":{") != std::string_view::npos ||
          entry.find("\"vkFunc\":{") != std::string_view::npos);
}

bool isBinaryCapture(std::string_view start) { return start.starts_with("GFXR"); }

std::shared_ptr<Trace> traceFrom(ByteSource source) {
  return std::make_shared<trace::JsonTrace>(std::move(source));
}

ByteSource sourceOf(std::string bytes) {
  return [bytes = std::move(bytes), taken = std::size_t{0}](std::span<char> target) mutable {
    const std::size_t count = bytes.copy(target.data(), target.size(), taken);
    taken += count;
    return count;
  };
}

}  // namespace passproof
