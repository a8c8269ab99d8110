#include "capture/descriptor_bytes.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "capture/json_text.hpp"
#include "capture/scope.hpp"

namespace passproof::capture {

bool DescriptorBytes::isWanted(const VkBufferCreateInfo& info) {
  /// VkBufferUsageFlags2CreateInfo, which is newer than the oldest headers.
  struct Usage2 {
    VkStructureType sType;
    const void* pNext;
    VkFlags64 usage;
  };
  constexpr std::int32_t usage2Type = 1000470006;
  VkFlags64 usage = info.usage;
  for (const void* next = info.pNext; next != nullptr;
       next = load<const void*>(next, offsetof(Usage2, pNext))) {
    if (load<std::int32_t>(next) == usage2Type) usage = load<Usage2>(next).usage;
  }
  return info.size <= largest && (usage & (VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT |
                                           VK_BUFFER_USAGE_SAMPLER_DESCRIPTOR_BUFFER_BIT_EXT)) != 0;
}

std::string DescriptorBytes::changesIn(std::size_t offset, std::span<const std::byte> mapped) {
  constexpr std::size_t block = 64;
  constexpr std::string_view digits = "0123456789abcdef";
  recorded_.resize(std::max(recorded_.size(), offset + mapped.size()));
  std::string runs;
  bool inRun = false;
  for (std::size_t at = 0; at < mapped.size(); at += block) {
    const std::span known = std::span(recorded_).subspan(offset + at, std::min(block, mapped.size() - at));
    const bool changed = std::memcmp(known.data(), &mapped[at], known.size()) != 0;
    if (changed && !inRun) {
      runs += runs.empty() ? R"({"offset":)" : R"("},{"offset":)";
      appendNumber(runs, offset + at);
      runs += R"(,"bytes":")";
    }
    inRun = changed;
    if (!changed) continue;
    std::memcpy(known.data(), &mapped[at], known.size());
    for (const std::byte one : known)
      runs.append(
          {digits[std::to_integer<std::size_t>(one >> 4U)], digits[std::to_integer<std::size_t>(one) % 16]});
  }
  const std::pair range(offset, mapped.size());
  if (std::exchange(lastRange_, range) == range && runs.empty()) return {};
  std::string text;
  for (const auto& [name, value] : {std::pair<const char*, std::uint64_t>(R"({"device":)", device_),
                                    {R"(,"buffer":)", buffer_},
                                    {R"(,"offset":)", offset},
                                    {R"(,"size":)", mapped.size()}})
    appendNumber(text.append(name), value);
  return text + R"(,"runs":[)" + runs + (runs.empty() ? "]}" : R"("}]})");
}

}  // namespace passproof::capture
