// Writes files so that none is lost, half written, or taken from its owner.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "checker/input.hpp"
#include "checker/report.hpp"
#include "formats/stream/byte_source.hpp"

namespace passproof::cli {

/// Replaces a file whole or not at all. It keeps its owner, mode and attributes, and all links to it.
/// Throws UserError.
void writeFile(const std::filesystem::path& path, std::string_view contents);
void writeFile(const std::filesystem::path& path, const ByteSource& contents);

/// Likewise with the contents of `source`, which may be gone afterwards.
void moveFile(const std::filesystem::path& source, const std::filesystem::path& path);

/// Throws now if `writeFile` would refuse the path later.
void requireWritable(const std::filesystem::path& path);

/// Throws if writing `output` would destroy one of the inputs.
void requireNotAnInput(const std::string& output, const std::vector<Input>& inputs);

}  // namespace passproof::cli
