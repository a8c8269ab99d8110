// The reasons for `unknown` that a baseline accepts.
#pragma once

#include "formats/baseline/baseline.hpp"

namespace passproof {

/// Marks those that an entry accepts, and adds the notes and the renewed entries to `comparison`.
void acceptUnknowns(const std::vector<BaselineUnknown>& entries, const BaselineFiles& files,
                    std::vector<Result>& results, BaselineComparison& comparison);

}  // namespace passproof
