#include "cli/confirm_command.hpp"

#include <fmt/format.h>

#include "checker/race_groups.hpp"
#include "cli/extract_command.hpp"
#include "cli/files.hpp"
#include "cli/loader_setup.hpp"
#include "cli/output_files.hpp"
#include "cli/terminal.hpp"
#include "formats/json/encoding.hpp"
#include "formats/json/spelling.hpp"
#include "formats/write/device_page.hpp"
#include "formats/write/difference_picture.hpp"
#include "version.hpp"

namespace passproof::cli {
namespace {

using Devices = std::vector<oracle::ListedDevice>;

constexpr std::chrono::minutes timeToListDevices{1};
constexpr std::string_view clearLine = "\r\x1b[K";

Devices devicesOrUserError() {
  try {
    return oracle::listDevices(timeToListDevices);
  } catch (const oracle::NoVulkan& absence) {
    throw UserError(absence.what());
  }
}

ExitStatus printDevices() {
  const Devices devices = devicesOrUserError();
  for (std::size_t index = 0; index < devices.size(); ++index) {
    const auto& [name, unusable] = devices[index];
    print(printable(fmt::format("{}: {} ({}; {}){}", index, name.name, name.type, name.driver,
                                unusable.empty() ? "" : ", not usable: " + unusable)) +
          "\n");
  }
  return ExitStatus::Success;
}

bool anyRan(const std::vector<Result>& results) {
  return std::ranges::any_of(results, [](const Result& result) { return result.skipped.empty(); });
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
  options.mockAsLastResort = arguments.device.empty() && arguments.corpusPage.empty();
  if (options.validateAll && arguments.layer == "none") throw UserError("--validate-all needs the layer");
  std::error_code error;
  if (!arguments.imageFolder.empty())
    std::filesystem::create_directories(toPath(arguments.imageFolder), error);
  if (error)
    throw UserError(fmt::format("cannot make the folder {}: {}", arguments.imageFolder, error.message()));
  return options;
}

std::vector<std::string> stemsOf(const std::vector<Result>& results) {
  std::vector<Input> named;
  named.reserve(results.size());
  for (const Result& result : results) named.push_back({result.file, result.name, {}, {}, {}, {}});
  return fileStems(named);
}

/// "race2", or "control" for none.
std::string experimentName(const Result& result, const Race* race) {
  return race == nullptr ? "control" : fmt::format("race{}", numberOf(result, *race));
}

/// Where the pictures of differences go.
struct Gallery {
  std::string folder{};
  bool asUris = false;  ///< The labelled ones stay in the evidence.

  [[nodiscard]] std::string write(const std::string& name, const std::string& contents) const {
    const std::filesystem::path path = toPath(folder) / name;
    writeFile(path, contents);
    return toText(path);
  }
};

/// Leaves the text of each labelled picture as the first of its evidence's images.
void confirmScenarios(std::vector<Result>& results, oracle::ConfirmOptions options, const Gallery& gallery,
                      bool showsProgress) {
  const std::vector<std::string> stems = stemsOf(results);
  if (gallery.asUris || !gallery.folder.empty()) {
    options.keepPictures = [&](std::size_t index, const Race* race, const Evidence& evidence,
                               const Pictures& pictures) {
      std::vector<std::string> images = {differencePicture(race, evidence, pictures)};
      if (gallery.folder.empty()) return images;
      const std::string stem = stems[index] + "-" + experimentName(results[index], race);
      images.push_back(gallery.write(stem + "-expected.png", pictures.expected));
      images.push_back(gallery.write(stem + "-actual.png", pictures.actual));
      images.push_back(gallery.write(stem + "-difference.png", pictures.difference));
      return images;
    };
  }
  if (showsProgress) {
    options.progress = [&](std::size_t index) {
      printError(
          fmt::format("{}confirming {} of {}: {:.50}", clearLine, index + 1, results.size(), stems[index]));
    };
  }
  oracle::confirm(results, options);
  if (showsProgress) printError(clearLine);
}

void confirmAll(std::vector<Result>& results, const oracle::ConfirmOptions& options, const Gallery& gallery,
                bool showsProgress) {
  confirmThroughScenarios(results, [&](std::vector<Result>& scenarios) {
    confirmScenarios(scenarios, options, gallery, showsProgress);
  });
  // Only now does a trace's race have its own number again.
  const std::vector<std::string> stems = stemsOf(results);
  for (std::size_t index = 0; index < results.size(); ++index) {
    const auto place = [&](std::optional<Evidence>& evidence, const Race* race) {
      if (!evidence || evidence->images.empty()) return;
      std::string& picture = evidence->images.front();
      const std::string name = fmt::format("{}-{}.svg", stems[index], experimentName(results[index], race));
      const std::string path = gallery.folder.empty() ? "" : gallery.write(name, picture);
      picture = gallery.asUris ? pictureAsUri(picture) : path;
    };
    place(results[index].control, nullptr);
    for (Race& race : results[index].races.list) place(race.confirmation, &race);
  }
}

/// Beside the program where it is built, and among its data where it is installed.
std::filesystem::path corpusFolder() {
  std::error_code error;
  const std::filesystem::path installed = (programFolder() / installedCorpus).lexically_normal();
  for (const std::filesystem::path& folder : {programFolder() / "corpus", installed}) {
    if (std::filesystem::exists(folder / "expected.tsv", error)) return folder;
  }
  throw UserError("the corpus is missing from " + toText(installed));
}

/// The page speaks of one device, so no other helps out.
ExitStatus confirmCorpus(const ConfirmArguments& arguments, oracle::ConfirmOptions options) {
  requireWritable(toPath(arguments.corpusPage));
  const Devices devices = devicesOrUserError();
  options.devices = devicesMatching(devices, arguments.device);
  const auto usable = std::ranges::find_if(
      options.devices, [&](std::uint32_t index) { return devices[index].unusable.empty(); });
  const oracle::ListedDevice& best = devices[options.devices.front()];
  if (usable == options.devices.end())
    throw UserError(fmt::format("{} is not usable: {}", best.name.name, best.unusable));
  const std::uint32_t chosen = *usable;
  const DeviceName& device = devices[chosen].name;
  options.devices = {chosen};

  const std::filesystem::path corpus = corpusFolder();
  CheckArguments check = arguments.check;
  check.paths = {toText(corpus)};
  std::vector<Result> results = checkPaths(check);
  // The cases about bad input, traces and what the model does not cover have nothing to run.
  std::erase_if(results, [](const Result& result) {
    return !result.races.subject || (result.verdict != Verdict::Race && result.verdict != Verdict::RaceFree);
  });
  // The page goes to others, who need not learn where the program lies.
  for (Result& result : results) result.file = toText(toPath(result.file).lexically_relative(corpus));
  confirmAll(results, options, {arguments.imageFolder, true}, errorsGoToTerminal());
  writeFile(toPath(arguments.corpusPage), devicePage(device, results, version));

  const bool reports = check.format != "text" || !check.output.empty();
  if (reports) writeReport(results, check);
  const std::string summary =
      printable(fmt::format("device: {} ({}; {})", device.name, device.type, device.driver)) + "\n" +
      deviceConclusion(results) + "\npage: " + printable(arguments.corpusPage) + "\n";
  reports && !check.writesToFile() ? printError(summary) : print(summary);
  if (statusOf(results, check) == ExitStatus::Contradiction) return ExitStatus::Contradiction;
  return anyRan(results) ? ExitStatus::Success : ExitStatus::Unknown;
}

}  // namespace

void confirmOnBestDevice(std::vector<Result>& results, bool withPictures) {
  oracle::ConfirmOptions options;
  options.devices = devicesMatching(devicesOrUserError(), {});
  confirmAll(results, options, {.asUris = withPictures}, false);
}

ExitStatus runConfirm(const ConfirmArguments& arguments) {
  if (arguments.listDevices && !arguments.check.paths.empty())
    throw UserError("--list-devices checks nothing, so it takes no PATH");
  if (arguments.listDevices) return printDevices();
  const bool ofCorpus = !arguments.corpusPage.empty();
  if (arguments.check.paths.empty() != ofCorpus)
    throw UserError(ofCorpus ? "--corpus runs the installed cases, so it takes no PATH"
                             : "PATH is required (see --help)");
  oracle::ConfirmOptions options = confirmOptionsFrom(arguments);
  if (ofCorpus) return confirmCorpus(arguments, options);
  std::string absence;
  try {
    options.devices = devicesMatching(oracle::listDevices(timeToListDevices), arguments.device);
  } catch (const oracle::NoVulkan& error) {
    absence = error.what();
    printError("passproof: nothing is run: " + printable(absence) + "\n");
  }
  std::vector<Result> results = checkPaths(arguments.check);

  if (absence.empty()) {
    confirmAll(results, options, {arguments.imageFolder}, errorsGoToTerminal());
  } else {
    confirmThroughScenarios(results, [&](std::vector<Result>& scenarios) {
      for (Result& result : scenarios) oracle::skip(result, absence);
    });
  }
  writeReport(results, arguments.check);
  const ExitStatus status = statusOf(results, arguments.check);
  if (anyRan(results)) return status;
  if (absence.empty()) printError("passproof: nothing was run on a device\n");
  return status == ExitStatus::Success && arguments.check.strict ? ExitStatus::Unknown : status;
}

}  // namespace passproof::cli
