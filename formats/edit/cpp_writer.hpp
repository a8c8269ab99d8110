// Synchronization as C++20 that can be pasted into a program, in the generation that the input uses.
#pragma once

#include <string>
#include <vector>

#include "model/scenario/scenario.hpp"

namespace passproof {

/// All the scenario's dependencies, barriers and semaphore operations, in a namespace. `changes` become a
/// comment.
std::string synchronizationAsCpp(const Scenario& scenario, const std::string& name,
                                 const std::vector<std::string>& changes);

/// Likewise for one barrier command, and for one render pass.
std::string barrierAsCpp(const Scenario& scenario, const std::string& name, CommandIndex command);
std::string renderPassAsCpp(const Scenario& scenario, const std::string& name, PassIndex pass);

}  // namespace passproof
