// A call site in the JSON reports.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "model/call_site.hpp"

namespace passproof {

/// Gives the object this member, a list of frames from the call outwards, unless there is no site.
void addSource(nlohmann::ordered_json& object, CallSite site, const char* member = "source");

}  // namespace passproof
