#include "model/call_site.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <set>
#include <string_view>

namespace passproof {
namespace {

std::string_view withoutFolder(std::string_view path) { return path.substr(path.find_last_of("/\\") + 1); }

std::span<const SourceFrame> atMost(std::span<const SourceFrame> frames, std::size_t count) {
  return frames.first(std::min(count, frames.size()));
}

}  // namespace

std::string SourceFrame::location() const {
  if (hasLine()) return fmt::format("{}:{}", shortFile(), line);
  if (module.empty()) return file.empty() ? "an unknown place" : shortFile();
  return fmt::format("{}+{:#x}", withoutFolder(module), offset);
}

std::string SourceFrame::text() const {
  return function.empty() ? location() : location() + " in " + function;
}

struct CallSite::Stack {
  std::vector<SourceFrame> frames;
  std::uint64_t id = 0;

  bool operator<(const Stack& other) const { return frames < other.frames; }
};

CallSite::CallSite(std::vector<SourceFrame> frames) {
  if (frames.empty()) return;
  static std::mutex mutex;
  static std::set<Stack> stacks;
  const std::scoped_lock lock(mutex);
  stack_ = &*stacks.insert({std::move(frames), stacks.size() + 1}).first;
}

std::span<const SourceFrame> CallSite::frames() const {
  return stack_ != nullptr ? std::span(stack_->frames) : std::span<const SourceFrame>();
}

std::uint64_t CallSite::id() const { return stack_ != nullptr ? stack_->id : 0; }

CallSite CallSite::innermost(std::size_t count) const {
  const std::span<const SourceFrame> kept = atMost(frames(), count);
  return CallSite({kept.begin(), kept.end()});
}

std::string CallSite::stableName() const {
  // Enough to get past an engine's helpers, and few enough that a change to its main loop does not count.
  constexpr std::size_t depth = 3;
  std::string name;
  for (const SourceFrame& frame : atMost(frames(), depth)) {
    if (!name.empty()) name += " < ";
    const std::string_view holder = withoutFolder(frame.file.empty() ? frame.module : frame.file);
    // A library's version follows its name.
    name += frame.function.empty() ? holder.substr(0, holder.find(".so")) : frame.function;
  }
  return name;
}

std::string CallSite::text(std::size_t mostFrames) const {
  std::string text;
  for (const SourceFrame& frame : atMost(frames(), mostFrames))
    text += (text.empty() ? "at " : ", from ") + frame.text();
  return text;
}

}  // namespace passproof
