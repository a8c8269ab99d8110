// Has the Vulkan loader put the capture layer next to the program, whatever else it has been told.
#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace passproof::cli {

/// Where the running program lies. What is installed with it is found from there.
std::filesystem::path programFolder();

using Environment = std::map<std::string, std::string>;

struct LoaderSetup {
  Environment environment;  ///< The program's: this process's own, with what the loader must know.
  std::string obstacle;     ///< What may keep the layer out all the same, and its cure.
};

/// Writes the loader's files below `folder`. Throws UserError.
LoaderSetup setUpLoader(const std::filesystem::path& folder);

}  // namespace passproof::cli
