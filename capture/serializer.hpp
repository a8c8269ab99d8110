// A call's arguments as JSON.
#pragma once

#include <string>

#include "capture/dispatch.hpp"
#include "capture/schema.hpp"

namespace passproof::capture {

/// Its name, or the number if it has none.
void appendEnum(std::string& text, const Enum& type, std::int32_t value);

/// Also notes which objects the call makes and ends. Outputs are null unless `hasOutputs`.
void appendArguments(std::string& text, const Command& command, const void* arguments, bool hasOutputs,
                     Dispatch& dispatch);

}  // namespace passproof::capture
