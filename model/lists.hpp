// Ways to grow a vector that C++20 lacks.
#pragma once

#include <algorithm>
#include <type_traits>
#include <utility>
#include <vector>

namespace passproof {

/// For short lists whose order matters.
template <class Item>
void addOnce(std::vector<Item>& list, std::type_identity_t<Item> item) {
  if (std::ranges::find(list, item) == list.end()) list.push_back(std::move(item));
}

template <class Item>
void append(std::vector<Item>& list, const std::vector<Item>& more) {
  list.insert(list.end(), more.begin(), more.end());
}

}  // namespace passproof
