#include "model/order/slice.hpp"

#include <numeric>

#include "model/order/conflicts.hpp"

namespace passproof {

// Follows linkThrough: a read links only two writes, a reading load to anything, or as its instance's load.
std::vector<TouchIndex> Slice::linksBetween(Pair pair) const {
  const Access& a = *touches[pair.first].access;
  const Access& b = *touches[pair.second].access;
  if (a.isReadingLoad() || (a.writes && b.writes)) {
    std::vector<TouchIndex> all(pair.second - pair.first - 1);
    std::iota(all.begin(), all.end(), pair.first + 1);
    return all;
  }
  std::vector<TouchIndex> links(std::ranges::upper_bound(certainWrites, pair.first),
                                std::ranges::lower_bound(certainWrites, pair.second));
  for (auto load = std::ranges::lower_bound(readingLoads, pair.second); load != readingLoads.begin();) {
    if (*--load <= pair.first || !inOneInstance(*touches[*load].access, b)) break;
    links.insert(std::ranges::lower_bound(links, *load), *load);
  }
  return links;
}

}  // namespace passproof
