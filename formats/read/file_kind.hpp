// Tells what a file is that is no input, and whether it was meant to be one.
#pragma once

#include <optional>
#include <string_view>

#include "model/diagnostic.hpp"

namespace passproof {

constexpr std::string_view knownFormats =
    "passproof reads a render pass or a scenario as JSON, a Fossilize archive or its JSON, Vulkan SC "
    "pipeline JSON, and GFXReconstruct traces";

/// For a file that its first bytes show to be something else: what it is, and what to give instead.
std::optional<Diagnostic> errorForOtherFormat(std::string_view bytes);

/// Whether it is well-formed JSON, or JSON Lines, with no sign of being an input. In doubt it is not, so that
/// a broken input is never passed over.
bool isJsonOfAnotherKind(std::string_view bytes);

/// The same for the first bytes of JSON that starts as a trace does, with a member "header".
bool isHeaderOfAnotherKind(std::string_view start);

/// An archive, or a compressed stream that is not read as it is.
bool isPackage(std::string_view start);
/// Whether the first entries of an archive have the ending of a trace or of a Fossilize archive.
bool namesCapture(std::string_view start);

/// For a file whose name does not say that it is one.
bool startsLikeInput(std::string_view start);

}  // namespace passproof
