// What a person would know an object by when its name says nothing.
#pragma once

#include <string>

#include "model/accesses/execution.hpp"

namespace passproof {

/// A trace's pass that the program has given no debug name.
bool isNamedByHandle(const RenderPass& pass);
/// Its subpasses, and its attachments with their formats, operations and layouts.
std::string summaryOf(const RenderPass& pass);

/// `describe` of the cell, with what the resource is where its name is only a handle.
std::string describeWithKind(const Scenario& scenario, const Execution& execution, const Location& cell);

/// `the shader's "albedo", set 0, binding 1`.
std::string describe(const ShaderVariable& variable);

/// The load operation behind an access whose role is Load.
LoadOp loadOpOf(const Execution& execution, const Access& load);

}  // namespace passproof
