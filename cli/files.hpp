// Reading users' files. Paths are UTF-8 strings.
#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "checker/input.hpp"
#include "checker/report.hpp"

namespace passproof::cli {

/// Something is wrong with the command line or a file. It ends the command with status 2.
struct UserError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

std::filesystem::path toPath(const std::string& text);
std::string toText(const std::filesystem::path& path);
/// Absolute, with the links among its folders followed.
std::filesystem::path resolvedPath(const std::string& name);
bool isSameFile(const std::string& left, const std::string& right);

/// A file's bytes, or for `-` those of standard input. Throws UserError with the cause alone.
std::string readFile(const std::string& name);

/// Tells something about a file on stderr.
void note(const std::string& file, const std::string& text);

enum class Traces : std::uint8_t { Refused, Accepted };

struct ReadOptions {
  Traces traces = Traces::Refused;
  std::vector<std::string> excludes{};  ///< Patterns for the entries of folders.
  /// What may be an input and is not checked is an error, and not a warning.
  bool strict = false;
  std::string baseline{};  ///< The one in use, which a folder that is checked may hold.
};

/// Reads files, folders and `-`. What cannot be read is an input with an error, and all that is passed over
/// is told on stderr.
std::vector<Input> readPaths(const std::vector<std::string>& paths, const ReadOptions& options = {});

inline std::string textOfError(int error) { return std::generic_category().message(error); }

}  // namespace passproof::cli
