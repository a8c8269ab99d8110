// Resolves the stacks that the capture layer has recorded, and puts them into the trace's header.
#pragma once

#include <filesystem>

namespace passproof::cli {

/// The trace then needs no binary any more. If there is no room for a copy of it, it stays as it is, and the
/// result is false.
bool addSourceLines(const std::filesystem::path& trace);

}  // namespace passproof::cli
