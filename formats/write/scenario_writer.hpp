// Writes scenarios and passes as input version 1.
#pragma once

#include <string>
#include <vector>

#include "model/scenario/scenario.hpp"

namespace passproof {

/// Names that repeat get a number.
std::string scenarioAsJson(Scenario scenario, const std::string& description);

/// Without its name, so that equal passes give equal texts.
std::string passAsJson(const RenderPass& pass);
/// A file of separate passes, from their names and texts.
std::string passesAsJson(const std::vector<std::pair<std::string, std::string>>& passes,
                         const std::string& description);

}  // namespace passproof
