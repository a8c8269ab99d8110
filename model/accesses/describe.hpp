// Words for the parts of an execution.
#pragma once

#include <string>
#include <string_view>

#include "model/accesses/execution.hpp"

namespace passproof {

/// "draw", "load", "transition" and so on.
std::string_view kindWord(Operation::Kind kind);

/// `load in subpass 0 "gbuffer"`, or `draw commands[3] in subpass 1 of "main"`.
std::string describe(const Scenario& scenario, const Execution& execution, const Access& access);

/// `"albedo"`, with the aspect, level and layer where the resource has several.
std::string describe(const Scenario& scenario, const Execution& execution, const Location& cell);

/// `dependency 0`, `the barrier at commands[2]`.
std::string describe(const Scenario& scenario, const Sync& sync);

/// `commands[3]`, or `commands[1].commands[0]` in a submit.
std::string commandPath(const Scenario& scenario, CommandIndex command);
/// That or its call, with the command's name if it has one.
std::string commandLabel(const Scenario& scenario, CommandIndex command);
/// The index in `commands` or `setup` of the command, or of the submit that holds it; or that of its call.
std::uint64_t indexInInput(const Scenario& scenario, CommandIndex command);
/// Of one of the things that a command signals or waits for.
std::string operationLabel(const Scenario& scenario, CommandIndex command, std::uint32_t item);

/// `"albedo"`; `attachment 1` for an attachment of a bare pass that has no name.
std::string resourceLabel(const Scenario& scenario, const Resource& resource);
/// What it is, where its name is only a handle.
const std::string& signatureOf(const Scenario& scenario, const Resource& resource);

/// The Vulkan command that an operation belongs to.
std::string_view vulkanCall(const Scenario& scenario, const Operation& operation);

}  // namespace passproof
