// What goes into a check.
#pragma once

#include <memory>
#include <string>

#include "model/scenario/scenario.hpp"

namespace passproof {

class Checker;
struct CheckOptions;
struct Input;
struct Result;

/// Makes scenarios while it is read, and has each checked. A trace is one.
class ScenarioStream {
 public:
  ScenarioStream() = default;
  ScenarioStream(const ScenarioStream&) = delete;
  ScenarioStream(ScenarioStream&&) = delete;
  ScenarioStream& operator=(const ScenarioStream&) = delete;
  ScenarioStream& operator=(ScenarioStream&&) = delete;
  virtual ~ScenarioStream() = default;

  /// The time-out applies to each scenario.
  virtual Result check(Checker& checker, const Input& input, const CheckOptions& options) = 0;
};

/// One thing to check, as a reader found it. A bare pass is `onItsOwn(pass)`.
struct Input {
  std::string file;
  std::string name;  ///< Tells apart the passes of one file.
  Scenario scenario;
  Diagnostics errors;
  Diagnostics warnings;
  Diagnostics notModelled;
  /// A trace is read while it is checked, and has no scenario here.
  std::shared_ptr<ScenarioStream> trace{};
};

}  // namespace passproof
