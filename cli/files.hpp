// Reading and writing users' files. Paths are UTF-8 strings.
#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "checker/report.hpp"

namespace passproof::cli {

/// Something is wrong with the command line or a file. It ends the command with status 2.
struct UserError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

std::filesystem::path toPath(const std::string& text);
std::string toText(const std::filesystem::path& path);

/// A file's bytes, or for `-` those of standard input. Throws UserError with the cause alone.
std::string readFile(const std::string& name);

/// Appends what is left of a stream. Throws likewise.
void readRest(std::istream& stream, std::string& bytes);

enum class Traces : std::uint8_t { Refused, Accepted };

/// Reads files, folders and `-`. What cannot be read is an input with an error, and a file with
/// nothing to check gets a note on stderr.
std::vector<Input> readPaths(const std::vector<std::string>& paths, Traces traces = Traces::Refused);

/// Replaces a file whole or not at all.
void writeFile(const std::filesystem::path& path, std::string_view contents);

/// Throws if writing `output` would destroy one of the inputs.
void requireNotAnInput(const std::string& output, const std::vector<Input>& inputs);

}  // namespace passproof::cli
