// `passproof confirm`.
#pragma once

#include "cli/check_command.hpp"
#include "runtime_oracle/confirm.hpp"

namespace passproof::cli {

struct ConfirmArguments {
  CheckArguments check;
  bool listDevices = false;
  std::string device;
  std::uint32_t runs = oracle::ConfirmOptions::defaultRuns;
  std::string imageFolder;
  std::string corpusPage;
  std::string layer = "auto";
  bool validateAll = false;
};

/// Adds the device's evidence to results, with the default options. Its pictures are data URIs.
void confirmOnBestDevice(std::vector<Result>& results, bool withPictures = false);

ExitStatus runConfirm(const ConfirmArguments& arguments);

}  // namespace passproof::cli
