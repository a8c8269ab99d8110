// Answers whether one part of an execution is ordered before another, and how.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

using AccessFilter = std::function<bool(const Access&)>;

/// A line for each distinct way in which accesses of the first kind are safe before those of the
/// second, or are not. Where no two conflict, it tells whether they run in order.
std::vector<std::string> howOrdered(const Subject& subject, const AccessFilter& first,
                                    const AccessFilter& second);

}  // namespace passproof
