// Checks a trace while it is read.
#pragma once

#include "checker/check.hpp"

namespace passproof {

namespace trace {
class Queues;
struct Source;

/// What a reader learns besides the work itself. It may grow until the last call.
struct Facts {
  Diagnostics errors;
  Diagnostics warnings;
  Diagnostics notModelled;
  std::vector<std::string> assumptions;
  bool isCapture = false;  ///< `passproof run` recorded it.
  bool shadersAreAssumed = false;
  bool hasCommandBuffers = false;
  bool hasOperations = false;  ///< The host has acquired an image, or signalled a semaphore.
  std::uint64_t calls = 0;
  std::uint64_t submissions = 0;
  std::uint64_t neverSubmitted = 0;
  /// If set, gets each render pass that the trace creates, whose name may still change.
  std::function<void(std::shared_ptr<const RenderPass>)> onPass;
};
}  // namespace trace

/// A trace's calls, which can be played once.
class Trace : public ScenarioStream {
 public:
  /// Gets the result of a stretch, and a source for each of its commands.
  using OnStretch = std::function<void(const Result&, const std::vector<trace::Source>&)>;

  Result check(Checker& checker, const Input& input, const CheckOptions& options) final {
    return checkStretches(checker, input, options, {});
  }
  Result checkStretches(Checker& checker, const Input& input, const CheckOptions& options,
                        const OnStretch& onStretch);
  virtual void play(trace::Queues& queues, trace::Facts& facts) = 0;
};

/// The render passes that a trace creates, or else why it is invalid.
struct TracePasses {
  std::vector<std::shared_ptr<const RenderPass>> passes;
  Diagnostics errors;
  Diagnostics notModelled;
};
TracePasses passesOf(Trace& trace);

}  // namespace passproof
