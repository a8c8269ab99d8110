// Words for the parts of a program.
#pragma once

#include <string>
#include <string_view>

#include "model/program.hpp"

namespace passproof {

/// "draw", "load", "transition" and so on.
std::string_view kindWord(Operation::Kind kind);

/// `load in subpass 0 "gbuffer"`, or `draw commands[3] in subpass 1 of "main"`.
std::string describe(const Scenario& scenario, const Program& program, const Access& access);

/// `"albedo"`, with the aspect, level and layer where the resource has several.
std::string describe(const Scenario& scenario, const Program& program, const Location& cell);

/// `dependency 0`, `the barrier at commands[2]`.
std::string describe(const Scenario& scenario, const Sync& sync);

/// `commands[3]`, with the command's name if it has one.
std::string commandLabel(const Scenario& scenario, CommandIndex command);

/// `"albedo"`; `attachment 1` for an attachment of a bare pass that has no name.
std::string resourceLabel(const Scenario& scenario, const Resource& resource);

/// The Vulkan command that an operation belongs to.
std::string_view vulkanCall(const Scenario& scenario, const Operation& operation);

}  // namespace passproof
