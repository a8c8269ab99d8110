// Where in a program's source the parts of a race are. Only a capture's origins have a site.
#pragma once

#include "checker/change.hpp"
#include "model/accesses/execution.hpp"

namespace passproof {

/// Its operation's origin, with the site of the command that makes it. That of a load or an automatic
/// transition would otherwise be where the render pass is made.
Origin originInSource(const Scenario& scenario, const Execution& execution, const Access& access);
/// What it edits, or the command that it goes beside.
Origin originInSource(const Scenario& scenario, const Change& change);
Origin whereMade(const Scenario& scenario, const Execution& execution, const Location& cell);

/// The innermost frame with a line, where one of the project's own files goes before a library's. Null if
/// none has a line.
const SourceFrame* frameToShow(CallSite site);

}  // namespace passproof
