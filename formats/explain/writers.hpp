// The three forms of `passproof explain`. Each holds all the explanations that it is given.
#pragma once

#include <string>
#include <vector>

#include "checker/explain/graph.hpp"
#include "formats/write/text_report.hpp"

namespace passproof::explain {

std::string asText(const std::vector<Explanation>& explanations, TextStyle style);
/// One Graphviz graph, with a cluster for each happens-before graph.
std::string asDot(const std::vector<Explanation>& explanations);
/// One page that loads nothing else.
std::string asHtml(const std::vector<Explanation>& explanations);
/// Only what stands in that page's `main`.
std::string asArticles(const std::vector<Explanation>& explanations);

}  // namespace passproof::explain
