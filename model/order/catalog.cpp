#include "model/order/catalog.hpp"

#include <algorithm>
#include <array>

namespace passproof {
namespace {

constexpr auto catalog = std::to_array<RuleInfo>({
#include "rules.inc"
});

}  // namespace

std::span<const RuleInfo> allRules() { return catalog; }

const RuleInfo& infoOf(Rule rule) { return catalog.at(static_cast<std::size_t>(rule)); }

std::string specificationLink(std::string_view anchor) {
  struct Chapter {
    std::string_view prefix;
    std::string_view page;
  };
  static constexpr auto chapters = std::to_array<Chapter>({
#include "chapters.inc"
  });
  const Chapter chapter =
      *std::ranges::find_if(chapters, [&](const Chapter& one) { return anchor.starts_with(one.prefix); });
  return "https://docs.vulkan.org/spec/latest/" + std::string(chapter.page) + ".html#" + std::string(anchor);
}

}  // namespace passproof
