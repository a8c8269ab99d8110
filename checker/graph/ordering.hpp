// Answers whether one part of an execution is ordered before another, and how.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "checker/report.hpp"

namespace passproof {

using AccessFilter = std::function<bool(const Access&)>;

struct OrderAnswer {
  std::vector<std::string> lines;
  std::set<SyncId> links;  ///< Of the chains that order the two, or come nearest to it.
};

/// A line for each distinct way in which accesses of the first kind are safe before those of the
/// second, or are not. Where no two conflict, it tells whether they run in order.
OrderAnswer howOrdered(const Subject& subject, const AccessFilter& first, const AccessFilter& second);

}  // namespace passproof
