// Writes what fix, tighten and solve found.
#pragma once

#include <string>
#include <vector>

#include "formats/edit/cpp_writer.hpp"
#include "formats/edit/json_editor.hpp"
#include "model/scenario/scenario.hpp"

namespace passproof {

/// Edits the text that `before` was read from so that it reads as `after`. Returns each change in words.
std::vector<std::string> applyRevision(JsonEditor& editor, const Scenario& before, const Scenario& after);

/// A unified diff; empty for equal texts.
std::string unifiedDiff(const std::string& file, const std::string& before, const std::string& after);

}  // namespace passproof
