// The container of Fossilize's stream archives, versions 5 and 6.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "model/diagnostic.hpp"

namespace passproof {

struct FossilizeArchive {
  struct Entry {
    std::string hash;
    std::string json;
  };
  std::vector<Entry> renderPasses;
  Diagnostics errors;
  Diagnostics warnings;
};

bool isFossilizeArchive(std::string_view bytes);
FossilizeArchive readFossilizeArchive(std::string_view bytes);

constexpr int oldestFossilizeVersion = 5;
constexpr int newestFossilizeVersion = 6;

}  // namespace passproof
