#include "capture/call.hpp"

#include <cerrno>

#include "capture/json_text.hpp"
#include "capture/mapped_memory.hpp"
#include "capture/scope.hpp"
#include "capture/serializer.hpp"
#include "capture/stacks.hpp"
#include "capture/trace_file.hpp"

namespace passproof::capture {
namespace {

constexpr std::size_t usualLength = 1000;
/// Room for any result that a submission or a present may fail with.
constexpr std::size_t resultWidth = 46;

template <class Work>
void unnoticed(Work work) noexcept {
  const int error = errno;
  try {
    work(TraceFile::ofProcess());
  } catch (const std::exception&) {
    try {
      TraceFile::ofProcess().stop("out of memory");
    } catch (const std::exception&) {
      // Recording has stopped; only the reason is lost.
    }
  }
  errno = error;
}

std::string startOf(std::string_view name) {
  static std::atomic<std::uint32_t> threads = 0;
  thread_local const std::uint32_t thread = ++threads;
  std::string text;
  text.reserve(usualLength);
  text += R"({"name":")";
  text += name;
  text += R"(","thread":)";
  appendNumber(text, thread);
  return text;
}

std::string paddedResult(std::int64_t result) {
  std::string text;
  appendEnum(text, schema.enums.front(), static_cast<std::int32_t>(result));
  if (text.size() > resultWidth) text = std::to_string(result);
  text.resize(resultWidth, ' ');
  return text;
}

bool hasOutputs(const Command& command, std::int64_t result) {
  if (command.returns != Returns::Result) return true;
  // Of several shaders or pipelines some may be made although the call fails. The others are then null.
  if (command.name == "vkCreateShadersEXT") return true;
  if (command.name.find("Pipelines") != std::string_view::npos) return result != VK_OPERATION_DEFERRED_KHR;
  return result == VK_SUCCESS || result == VK_INCOMPLETE || result == VK_SUBOPTIMAL_KHR;
}

bool isRecordedFirst(const Command& command) {
  return command.moment == Moment::Before || command.moment == Moment::Signal;
}

/// Returns where the result is in the file, or 0.
std::uint64_t write(const Command& command, const void* arguments, std::int64_t result, Dispatch& dispatch) {
  std::uint64_t resultPosition = 0;
  unnoticed([&](TraceFile& file) {
    if (!file.isRecording()) return;
    std::string text = startOf(command.name);
    if (command.returns != Returns::None) text += R"(,"return":)";
    const std::size_t resultOffset = text.size();
    if (command.moment == Moment::Signal) {
      text += paddedResult(result);
    } else if (command.returns == Returns::Result) {
      appendEnum(text, schema.enums.front(), static_cast<std::int32_t>(result));
    } else if (command.returns == Returns::Number) {
      appendNumber(text, static_cast<std::uint64_t>(result));
    }
    text += R"(,"args":)";
    appendArguments(text, command, arguments, hasOutputs(command, result), dispatch);
    text += '}';
    const std::uint32_t stack = Stacks::ofProcess().numberFor(command);
    MappedMemory::ofProcess().follow({command, arguments, result, dispatch, text, stack});
    // A process that fails to make a device leaves no file.
    const bool failed = command.moment == Moment::Milestone && result < 0;
    const std::uint64_t position = file.append(text, failed ? Moment::After : command.moment, stack);
    if (position != 0) resultPosition = position + resultOffset;
  });
  return resultPosition;
}

}  // namespace

Call enter(std::size_t command, const void* arguments) noexcept {
  Dispatch* dispatch = findDispatch(load<const void*>(arguments));
  Call call{&schema.commands[command], arguments, dispatch, dispatch->next[command], 0};
  if (isRecordedFirst(*call.command))
    call.resultPosition = write(*call.command, arguments, VK_SUCCESS, *dispatch);
  return call;
}

void leave(const Call& call, std::int64_t result) noexcept {
  if (!isRecordedFirst(*call.command)) return record(*call.command, call.arguments, result, *call.dispatch);
  if (call.command->moment != Moment::Signal || call.resultPosition == 0) return;
  unnoticed([&](TraceFile& file) {
    if (result != VK_SUCCESS) file.overwrite(call.resultPosition, paddedResult(result));
    if (call.command->name == "vkQueuePresentKHR") file.countFrame();
  });
}

void record(const Command& command, const void* arguments, std::int64_t result, Dispatch& dispatch) noexcept {
  write(command, arguments, result, dispatch);
}

void recordUnknown(std::string_view name, const void* handle) noexcept {
  unnoticed([&](TraceFile& file) {
    if (!file.isRecording()) return;
    std::string text = startOf(name) + R"(,"args":{)";
    const bool isRecorded = name.starts_with("vkCmd");
    if (Dispatch* dispatch = isRecorded || name.starts_with("vkQueue") ? findDispatch(handle) : nullptr) {
      text += isRecorded ? R"("commandBuffer":)" : R"("queue":)";
      const VkObjectType type = isRecorded ? VK_OBJECT_TYPE_COMMAND_BUFFER : VK_OBJECT_TYPE_QUEUE;
      appendNumber(text, dispatch->deviceObjects.find(handleOf(type, handle)));
    }
    file.append(text + "}}", isRecorded ? Moment::Before : Moment::Signal,
                Stacks::ofProcess().numberFor(name));
  });
}

}  // namespace passproof::capture
