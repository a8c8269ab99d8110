// Runs checked inputs on a Vulkan device. No driver is ever loaded into the calling process.
#pragma once

#include <chrono>
#include <functional>
#include <stdexcept>

#include "checker/pictures.hpp"
#include "checker/report.hpp"
#include "model/order/catalog.hpp"

namespace passproof::oracle {

/// There is no loader, or no device.
struct NoVulkan : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct ListedDevice {
  DeviceName name;
  std::string unusable;  ///< Why the oracle cannot use it.
};

enum class LayerChoice : std::uint8_t {
  Auto,       ///< The loader's if that is recent, or else the one in Debian's chromium-common.
  Installed,  ///< The loader's.
  None,
};

struct ConfirmOptions {
  static constexpr std::uint32_t defaultRuns = 10;

  /// Indices into `listDevices()`. Each experiment takes the first that has its features.
  std::vector<std::uint32_t> devices;
  std::uint32_t runs = defaultRuns;
  LayerChoice layer = LayerChoice::Auto;
  /// Puts every run under the layer, to check the oracle's own calls.
  bool validateAll = false;
  /// Asks the layer on a mock driver about a race that is unconfirmed and that no device ran natively.
  bool mockAsLastResort = false;
  std::chrono::duration<double> timeout = std::chrono::minutes(1);  ///< For each experiment.
  RuleSet rules;                                                    ///< Those that gave the results.
  /// Is told the index of each result before it runs.
  std::function<void(std::size_t)> progress;
  /// If set, gets the pictures of each difference with its result's index and its race, or none for a
  /// control. It returns the evidence's `images`.
  std::function<std::vector<std::string>(std::size_t, const Race*, const Evidence&, const Pictures&)>
      keepPictures;
};

/// The best first. Throws NoVulkan.
std::vector<ListedDevice> listDevices(std::chrono::duration<double> timeout);

/// Gives each race its confirmation and each race-free result its control. A control that diverges
/// becomes a contradiction.
void confirm(std::vector<Result>& results, const ConfirmOptions& options);

/// Marks a result as one that no device ran.
void skip(Result& result, const std::string& reason);

}  // namespace passproof::oracle
