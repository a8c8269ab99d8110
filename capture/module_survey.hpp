// What can be told from a SPIR-V module's declarations, even if it is newer than SPIRV-Cross.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace passproof::capture {

struct ModuleSurvey {
  struct Entry {
    std::uint32_t model;
    std::uint32_t function;
    std::string name;
  };
  std::vector<Entry> entries;
  /// An extension whose instructions touch memory through no variable that has a binding.
  std::string hiddenAccesses;
  /// One bit for each transform feedback buffer that an output goes to.
  std::uint32_t captures = 0;
  bool isSpecializable = false;
  /// The module, with older instructions in place of the newer types, constants and debug information.
  std::vector<std::uint32_t> older;
};

/// Empty if the words are no module.
ModuleSurvey survey(std::span<const std::uint32_t> code);

/// An extension's instruction may run a function that it names, as those on cooperative matrices do.
constexpr bool mayCallBack(std::uint32_t op) {
  constexpr std::uint32_t firstOfExtensions = 4096;
  return op >= firstOfExtensions;
}

}  // namespace passproof::capture
