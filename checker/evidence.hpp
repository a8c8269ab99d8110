// What a Vulkan device showed of a race, or of an input that is proved to have none.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace passproof {

struct DeviceName {
  std::string name;
  std::string driver;
  std::string type;
};

struct Evidence {
  enum class Pixels : std::uint8_t { NotRun, NotApplicable, Same, Diverged };
  enum class Layer : std::uint8_t { NotRun, Absent, Silent, Reported };

  DeviceName device;
  Pixels native = Pixels::NotRun;
  Pixels forced = Pixels::NotRun;  ///< For the control, the random permitted schedules.
  Layer layer = Layer::NotRun;
  std::uint32_t nativeRuns = 0;
  std::uint32_t schedules = 0;
  bool widened = false;  ///< The schedule that diverged moves more work than the witness's does.
  std::string reason;    ///< Why nothing showed, or why a part did not run.
  std::string nativeDifference;
  std::string forcedDifference;
  std::string layerVersion;
  std::vector<std::string> findings;           ///< The layer's hazards that match.
  std::vector<std::string> unmatchedFindings;  ///< Its hazards that match no race of the input.
  std::vector<std::string> validationErrors;   ///< Its errors that are no hazards.
  std::vector<std::string> standIns;           ///< Where the run departs from the input.
  std::vector<std::string> images;             ///< The files that were written.

  [[nodiscard]] bool diverged() const { return native == Pixels::Diverged || forced == Pixels::Diverged; }
  [[nodiscard]] bool confirms() const { return diverged() || layer == Layer::Reported; }
};

}  // namespace passproof
