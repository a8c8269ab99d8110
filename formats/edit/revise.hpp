// fix and tighten, from a text of input version 1 to another.
#pragma once

#include <string>
#include <vector>

#include "checker/check.hpp"

namespace passproof {

enum class Reviser : std::uint8_t { Fix, Tighten };

struct RevisedText {
  enum class Outcome : std::uint8_t { Proved, Race, Unknown, Contradiction };

  Outcome outcome = Outcome::Proved;
  std::vector<std::string> reasons{};  ///< Why the rest stays, or why there is no result.
  std::vector<std::string> changes{};  ///< What was changed, and which features that needs.
  std::string text{};
  /// One for each input of the text. Their origins are places in the text as it was.
  std::vector<Scenario> scenarios{};
  Readings readings{};  ///< The contested ones that the proof of the new text needs.
};

/// `text` must be valid. The new text is read back, and both engines must prove it race-free.
RevisedText reviseText(const std::string& text, Reviser reviser, Checker& checker,
                       const CheckOptions& options);

}  // namespace passproof
