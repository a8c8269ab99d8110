// GFXReconstruct's recorder and its converter each drop the calls that they do not know, in silence. This
// gathers the signs that they have. Our own layer names every call, so none of it applies to its captures.
#pragma once

#include <array>

#include "model/diagnostic.hpp"
#include "trace/decode/field.hpp"

namespace passproof::trace {

struct Device;

/// Major, minor and patch.
using Version = std::array<std::uint32_t, 3>;

/// A reason for `unknown`.
Diagnostic callsMissing(std::string why, Origin origin);

class Completeness {
 public:
  void followHeader(const Field& header);
  void followAnnotation(const Field& annotation, const Origin& origin);
  void followState(const Field& marker);
  void followFrame(const Field& marker, const Origin& origin);
  void followLog(std::string_view line, const Origin& origin);
  /// For a device that has recorded commands.
  void checkDevice(const Device& device);
  void checkCount(std::uint64_t captured, std::uint64_t converted);

  /// The converter has said so.
  [[nodiscard]] bool isCutOff() const { return cutOff_; }
  /// Advice for an error that a converter which is too old may have caused; empty if it is not.
  [[nodiscard]] const std::string& outdatedConverter() const { return outdatedConverter_; }
  [[nodiscard]] const Diagnostics& found() const { return found_; }

 private:
  struct Tool {
    std::optional<Version> own;
    std::optional<Version> vulkan;
  };
  static Tool toolOf(const Field& description);

  Tool converter_;
  std::optional<Version> vulkan_;  ///< The oldest that any of the tools was built with.
  std::string outdatedConverter_;
  std::optional<std::uint64_t> nextFrame_;
  bool lacksFrames_ = false;
  bool cutOff_ = false;
  bool loggedLoss_ = false;
  Diagnostics found_;
};

}  // namespace passproof::trace
