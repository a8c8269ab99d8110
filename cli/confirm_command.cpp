#include "cli/confirm_command.hpp"

#include <fmt/format.h>

#include "cli/extract_command.hpp"
#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "cli/terminal.hpp"
#include "formats/json/encoding.hpp"
#include "formats/json/spelling.hpp"

namespace passproof::cli {
namespace {

using Devices = std::vector<oracle::ListedDevice>;

constexpr std::chrono::minutes timeToListDevices{1};
constexpr std::string_view clearLine = "\r\x1b[K";

ExitStatus printDevices() {
  try {
    const Devices devices = oracle::listDevices(timeToListDevices);
    for (std::size_t index = 0; index < devices.size(); ++index) {
      const auto& [name, unusable] = devices[index];
      print(printable(fmt::format("{}: {} ({}; {}){}", index, name.name, name.type, name.driver,
                                  unusable.empty() ? "" : ", not usable: " + unusable)) +
            "\n");
    }
  } catch (const oracle::NoVulkan& absence) {
    throw UserError(absence.what());
  }
  return ExitStatus::Success;
}

/// `wanted` is a number from --list-devices or part of a name; empty for all.
std::vector<std::uint32_t> devicesMatching(const Devices& devices, const std::string& wanted) {
  const bool isNumber =
      !wanted.empty() && wanted.find_first_not_of("0123456789") == std::string::npos && wanted.size() <= 2;
  // lavapipe goes by the name of its rasterizer.
  const std::string part = lowerCase(wanted) == "lavapipe" ? "llvmpipe" : lowerCase(wanted);
  std::vector<std::uint32_t> indices;
  for (std::uint32_t index = 0; index < devices.size(); ++index) {
    if (isNumber ? std::stoul(wanted) == index
                 : lowerCase(devices[index].name.name).find(part) != std::string::npos)
      indices.push_back(index);
  }
  if (indices.empty())
    throw UserError(fmt::format("--device: no device matches \"{}\"; see --list-devices", wanted));
  return indices;
}

oracle::ConfirmOptions confirmOptionsFrom(const ConfirmArguments& arguments) {
  oracle::ConfirmOptions options;
  options.runs = arguments.runs;
  options.timeout = std::chrono::duration<double>(arguments.check.timeoutSeconds);
  if (arguments.layer == "installed") options.layer = oracle::LayerChoice::Installed;
  if (arguments.layer == "none") options.layer = oracle::LayerChoice::None;
  options.validateAll = arguments.validateAll;
  options.mockAsLastResort = arguments.device.empty();
  if (options.validateAll && arguments.layer == "none") throw UserError("--validate-all needs the layer");
  std::error_code error;
  if (!arguments.imageFolder.empty())
    std::filesystem::create_directories(toPath(arguments.imageFolder), error);
  if (error)
    throw UserError(fmt::format("cannot make the folder {}: {}", arguments.imageFolder, error.message()));
  return options;
}

/// `absence` says why there is no Vulkan, if there is none.
void confirmAll(std::vector<Result>& results, const ConfirmArguments& arguments,
                oracle::ConfirmOptions options, const std::string& absence) {
  std::vector<Input> named;
  named.reserve(results.size());
  for (const Result& result : results) named.push_back({result.file, result.name, {}, {}, {}, {}});
  const std::vector<std::string> stems = fileStems(named);
  if (!arguments.imageFolder.empty()) {
    options.keepImage = [&](std::size_t index, const std::string& name, const std::string& png) {
      const std::filesystem::path path =
          toPath(arguments.imageFolder) / fmt::format("{}-{}.png", stems[index], name);
      writeFile(path, png);
      return toText(path);
    };
  }
  if (errorsGoToTerminal()) {
    options.progress = [&](std::size_t index) {
      printError(
          fmt::format("{}confirming {} of {}: {:.50}", clearLine, index + 1, results.size(), stems[index]));
    };
  }
  if (absence.empty()) {
    oracle::confirm(results, options);
  } else {
    for (Result& result : results) oracle::skip(result, absence);
  }
  if (options.progress) printError(clearLine);
}

}  // namespace

void confirmOnBestDevice(std::vector<Result>& results) {
  try {
    oracle::ConfirmOptions options;
    options.devices = devicesMatching(oracle::listDevices(timeToListDevices), {});
    oracle::confirm(results, options);
  } catch (const oracle::NoVulkan& absence) {
    throw UserError(absence.what());
  }
}

ExitStatus runConfirm(const ConfirmArguments& arguments) {
  if (arguments.listDevices && !arguments.check.paths.empty())
    throw UserError("--list-devices checks nothing, so it takes no PATH");
  if (arguments.listDevices) return printDevices();
  if (arguments.check.paths.empty()) throw UserError("PATH is required (see --help)");
  oracle::ConfirmOptions options = confirmOptionsFrom(arguments);
  std::string absence;
  try {
    options.devices = devicesMatching(oracle::listDevices(timeToListDevices), arguments.device);
  } catch (const oracle::NoVulkan& error) {
    absence = error.what();
    printError("passproof: nothing is run: " + printable(absence) + "\n");
  }
  std::vector<Result> results = checkPaths(arguments.check);

  confirmThroughScenarios(
      results, [&](std::vector<Result>& scenarios) { confirmAll(scenarios, arguments, options, absence); });
  writeReport(results, arguments.check);
  const ExitStatus status = statusOf(results, arguments.check);
  if (std::ranges::any_of(results, [](const Result& result) { return result.skipped.empty(); }))
    return status;
  if (absence.empty()) printError("passproof: nothing was run on a device\n");
  return status == ExitStatus::Success && arguments.check.strict ? ExitStatus::Unknown : status;
}

}  // namespace passproof::cli
