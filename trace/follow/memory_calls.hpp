// What a capture tells of memory besides its calls.
#pragma once

#include "trace/follow/follower.hpp"

namespace passproof::trace {

/// The `hostWrite` of a `meta` entry.
void followHostWrite(Follower& follower, const Field& write);

}  // namespace passproof::trace
