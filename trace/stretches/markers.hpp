// Buffer markers [copies-buffer-markers]. To the rules each is a transfer write. This adds what is their own:
// markers keep their order among themselves, and each may also be written at the stage that it names.
#pragma once

#include <span>

#include "model/diagnostic.hpp"
#include "model/scenario/scenario.hpp"

namespace passproof::trace {

/// Takes each marker's own stage out of its access. Of the markers that follow each other at one place,
/// leaves the access of the one that stands for them all.
void orderMarkers(Scenario& scenario, std::span<const CommandIndex> markers, Diagnostics& notModelled);

}  // namespace passproof::trace
