// What can be changed of one part of the file. Each choice is a line of the prompt.
#pragma once

#include <optional>

#include "checker/repair/slots.hpp"
#include "cli/document.hpp"

namespace passproof::cli {

struct FormOption {
  std::string name;
  std::string line;  ///< Chooses it, or for a tick turns it over.
  bool on = false;
  bool usual = true;  ///< Any other is folded away, and not rated.
  std::uint64_t bit = 0;
  std::string part{};    ///< To select afterwards.
  std::string target{};  ///< The part that a new dependency leads to.
  bool cures = false;    ///< It adds what the cure of a race asks for.
};

struct FormField {
  enum class Kind : std::uint8_t { Ticks, Choice, List, Buttons };
  Kind kind;
  std::string section;
  std::string label;
  std::vector<FormOption> options{};
  std::optional<Slot> slot{};
};

struct Form {
  std::string title;  ///< Empty if there is no such part.
  std::string note;
  std::vector<FormField> fields;
  std::size_t input = 0;  ///< The pass or scenario of the file that the part belongs to.
};

Form formFor(const Document& document, const std::vector<Result>& results, const std::string& part);

}  // namespace passproof::cli
