// From the order in which a file submits its commands to one in which they can run.
#pragma once

#include "model/scenario/scenario.hpp"

namespace passproof {

/// Moves each batch that waits for a later signal behind that signal, with all that follows it on its queue.
/// Reports waits that never end, and uses of semaphores, fences and events that could hide a race.
void putInRunnableOrder(Scenario& scenario, Diagnostics& errors, Diagnostics& uncovered);

}  // namespace passproof
