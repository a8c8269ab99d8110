// Checks a trace again and again under different plans, and leads from its stretches back to its sites.
#pragma once

#include "trace/repair/rewrite.hpp"
#include "trace/stretches/stretch.hpp"
#include "trace/stretches/trace.hpp"

namespace passproof::trace {

class RepairSession {
 public:
  using OnStretch = Trace::OnStretch;

  RepairSession(std::string file, TraceText text, CheckOptions checkOptions)
      : options(std::move(checkOptions)), file_(std::move(file)), text_(std::move(text)) {}

  /// The calls of its stretches can be traced back.
  Result play(const Plan& plan, const OnStretch& onStretch);
  /// Of the trace as it would be saved.
  Result check(const Plan& plan);

  /// The program's own call that a command is, or stands beside.
  [[nodiscard]] std::optional<CallNumber> callOf(const Command& command) const;
  [[nodiscard]] std::optional<CallNumber> callOf(const RenderPass& pass) const;
  /// The call that submits a command, or that it is part of.
  [[nodiscard]] std::optional<CallNumber> submissionOf(const Command& command, Source source) const;
  /// The place of a barrier in the form of its call.
  [[nodiscard]] std::optional<std::size_t> entryOf(CallNumber call, const Barrier& barrier) const;
  [[nodiscard]] std::optional<PartIndex> barrierOf(const Command& command, std::uint32_t item);
  /// `plan` is the one that the stretch was played with.
  [[nodiscard]] std::optional<PartIndex> dependencyOf(const RenderPass& pass, std::uint32_t item,
                                                      const Plan& plan) const;
  [[nodiscard]] std::optional<PartIndex> partOf(const Scenario& scenario, const Sync& sync, const Plan& plan);

  Program program;  ///< Its user reads it in.
  CheckOptions options;

  /// A command or a render pass of the trace as it is written.
  struct Example {
    std::shared_ptr<const Subject> stretch;
    std::uint32_t owner;
  };
  std::map<PartIndex, Example> barrierExamples;
  std::map<SiteIndex, Example> passExamples;

 private:
  void noteExamples(const std::shared_ptr<const Subject>& stretch);
  Result run(const TraceText& text, const OnStretch& onStretch);

  std::string file_;
  TraceText text_;
  Checker checker_;
};

/// The instance that a place between two commands lies in: that before `command`, or `after` it.
const Instance* instanceAround(const Execution& execution, CommandIndex command, bool after);

}  // namespace passproof::trace
