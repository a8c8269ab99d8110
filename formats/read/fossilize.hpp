// The containers of Fossilize, versions 5 and 6: stream archives, and folders with a file for each entry.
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

/// In an entry, binary data may follow the JSON after a NUL. Any other file is returned whole.
std::string_view withoutFossilizePayload(std::string_view bytes);
/// Whether this is the name of a folder's entry that is no render pass, such as 04.9f9e68c5b8e373bf.json.
bool isFossilizeEntryOfOtherKind(std::string_view name);

constexpr int oldestFossilizeVersion = 5;
constexpr int newestFossilizeVersion = 6;

}  // namespace passproof
