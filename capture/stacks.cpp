#include "capture/stacks.hpp"

#include <pthread.h>

#include <algorithm>
#include <bit>

#include "capture/loaded_code.hpp"
#include "capture/protocol.hpp"
#include "capture/trace_file.hpp"

namespace passproof::capture {
namespace {

/// Most calls only set state, and a report names the draw that uses it.
bool canBeNamed(const Command& command) {
  const auto startsWithAny = [&](std::initializer_list<std::string_view> prefixes) {
    return std::ranges::any_of(prefixes, [&](std::string_view one) { return command.name.starts_with(one); });
  };
  if (command.moment == Moment::Wait || command.name.starts_with("vkCmdSetEvent")) return true;
  return command.isDeviceLevel && command.name.find("Debug") == std::string_view::npos &&
         !startsWithAny({"vkCmdSet", "vkCmdBind", "vkCmdPush", "vkGet", "vkUpdateDescriptor",
                         "vkAllocateDescriptorSets", "vkFreeDescriptorSets", "vkEndCommandBuffer"});
}

}  // namespace

Stacks& Stacks::ofProcess() {
  static auto* const stacks = new Stacks;
  return *stacks;
}

Stacks::Stacks() : wanted_(TraceFile::ofProcess().wantsStacks()) {
  for (const Command& command : schema.commands) isNamed_.push_back(canBeNamed(command));
  // A forked child has a trace of its own.
  pthread_atfork([] { ofProcess().mutex_.lock(); }, [] { ofProcess().mutex_.unlock(); },
                 [] {
                   ofProcess().forget();
                   ofProcess().mutex_.unlock();
                 });
}

std::size_t Stacks::Hash::operator()(const Key& key) const noexcept {
  auto hash = std::bit_cast<std::uintptr_t>(key.command);
  for (const std::uintptr_t address : key.addresses) hash = hash * 0x01000193 ^ address;
  return hash;
}

void Stacks::forget() {
  unwinder_.forget();
  segments_.clear();
  numbers_.clear();
}

const Stacks::Segment* Stacks::segmentAt(std::uintptr_t address) {
  if (const auto known = segments_.upper_bound(address);
      known != segments_.end() && known->second.begin <= address)
    return &known->second;
  const std::optional<LoadedCode> code = codeAt(address);
  if (!code) return nullptr;
  const auto own = std::bit_cast<std::uintptr_t>(&canBeNamed);
  const bool isPlumbing =
      (code->begin <= own && own < code->end) || code->path.find("/libvulkan.so") != std::string::npos;
  TraceFile::ofProcess().appendStack("module " + std::to_string(++modules_) + " " +
                                     (code->identity.empty() ? "-" : code->identity) + " " + code->path);
  return &(segments_[code->end] = {code->begin, code->bias, modules_, isPlumbing});
}

std::uint32_t Stacks::add(const Key& key, std::string_view name) {
  std::string line = "stack " + std::to_string(++stacks_) + " " + std::string(name);
  for (const std::uintptr_t address : key.addresses) {
    const Segment* segment = address == 0 ? nullptr : segmentAt(address - 1);
    if (segment == nullptr) break;
    line += " " + std::to_string(segment->module) + " " + std::to_string(address - segment->bias);
  }
  TraceFile::ofProcess().appendStack(line);
  return numbers_[key] = stacks_;
}

std::uint32_t Stacks::numberFor(const Command& command) {
  return isNamed_[static_cast<std::size_t>(&command - schema.commands.data())] ? numberFor(command.name) : 0;
}

std::uint32_t Stacks::numberFor(std::string_view name) {
  if (!wanted_) return 0;
  const std::uint64_t unloads = unloadCount();
  const std::scoped_lock lock(mutex_);
  if (unloads > unloads_) forget();
  unloads_ = std::max(unloads_, unloads);

  constexpr std::size_t mostPlumbing = 12;
  std::array<std::uintptr_t, mostPlumbing + mostFrames> room;
  std::span<std::uintptr_t> addresses = unwinder_.walk(room);
  for (; !addresses.empty(); addresses = addresses.subspan(1)) {
    const Segment* segment = segmentAt(addresses.front() - 1);
    if (segment == nullptr) return 0;
    if (!segment->isPlumbing) break;
  }
  Key key{name.data()};
  std::copy_n(addresses.begin(), std::min(addresses.size(), mostFrames), key.addresses.begin());
  if (const auto known = numbers_.find(key); known != numbers_.end()) return known->second;
  // Recursion can give a stack for each path through a scene, but only so many lines make calls.
  constexpr std::uint32_t mostDeepStacks = 10'000;
  if (stacks_ >= mostDeepStacks) {
    std::fill(key.addresses.begin() + 2, key.addresses.end(), 0);
    if (const auto known = numbers_.find(key); known != numbers_.end()) return known->second;
  }
  return add(key, name);
}

}  // namespace passproof::capture
