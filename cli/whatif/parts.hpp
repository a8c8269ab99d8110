// What an element of the picture stands for in the file. A part is named by its path, so a selection outlasts
// an edit. The two EXTERNAL ends of a pass have the pass's path and an ending.
#pragma once

#include "checker/explain/graph.hpp"

namespace passproof::cli {

constexpr const char* beforePass = "#before";
constexpr const char* afterPass = "#after";

/// Each is empty where there is nothing to edit.
std::string partOf(const explain::Graph& graph, const explain::Band& band);
std::string partOf(const explain::Graph& graph, const explain::Link& link);
std::string partOf(const explain::Graph& graph, const explain::Node& node);

}  // namespace passproof::cli
