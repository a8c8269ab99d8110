// From a result to its happens-before graphs. Nothing here changes a verdict.
#pragma once

#include "checker/explain/frames.hpp"
#include "model/deadline.hpp"

namespace passproof::explain {

/// Past the deadline, the graphs have no edges but their races, and say so.
Explanation explanationOf(const Result& result, const Deadline& deadline, const Frames& frames);

}  // namespace passproof::explain
