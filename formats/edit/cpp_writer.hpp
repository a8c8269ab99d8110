// Synchronization as C++20 that can be pasted into a program, in the generation that the input uses.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "checker/change.hpp"

namespace passproof {

/// All the scenario's dependencies, barriers and semaphore operations, in a namespace. `changes` become a
/// comment.
std::string synchronizationAsCpp(const Scenario& scenario, const std::string& name,
                                 const std::vector<std::string>& changes);

/// Only those that the changes edit or add, as they are afterwards, with the changes as a comment.
std::string changesAsCpp(const Scenario& scenario, const std::string& name, std::span<const Change> changes);

}  // namespace passproof
