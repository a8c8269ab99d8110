#include "model/scenario.hpp"

namespace passproof {

Rect Image::extentOf(std::int64_t mipLevel) const {
  const auto shrunk = [&](std::int64_t size) {
    return std::max<std::int64_t>(1, size >> std::min<std::int64_t>(mipLevel, 32));
  };
  return {{0, shrunk(width)}, {0, shrunk(height)}};
}

const std::vector<std::string>& commandKeywords() {
  static const std::vector<std::string> keywords = {
      "beginRenderPass",  "nextSubpass",     "endRenderPass", "beginRendering", "endRendering", "draw",
      "clearAttachments", "pipelineBarrier", "access",        "acquire",        "present",      "waitIdle"};
  return keywords;
}

std::string_view Command::keyword() const { return call ? call->name : commandKeywords().at(action.index()); }

ImageRange Scenario::wholeImage(ImageIndex image) const {
  const Image& whole = images.at(image);
  return {image, aspectsOf(whole.format), {0, whole.mipLevels}, {0, whole.layers()}};
}

std::optional<bool> Scenario::feature(std::string_view feature) const {
  const auto found = device.find(feature);
  if (found == device.end()) return std::nullopt;
  return found->second;
}

}  // namespace passproof
