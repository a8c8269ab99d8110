#include "library/transcript.hpp"

#include <fmt/format.h>

#include <bit>

#include "formats/edit/json_editor.hpp"
#include "formats/json/document.hpp"
#include "model/lists.hpp"
#include "model/scenario/coverage.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::v1 {

std::string Transcript::pathOf(std::string_view key) const {
  const Level& level = levels_.back();
  return key.empty() ? fmt::format("{}[{}]", level.path, level.count)
                     : memberPath(level.path, printable(key));
}

std::string Transcript::newLine() const { return "\n" + std::string(2 * (depth_ + levels_.size() - 1), ' '); }

void Transcript::add(std::string_view key, const std::string& json) {
  text_ += (levels_.back().count++ == 0 ? "" : ",") + newLine();
  text_ += key.empty() ? json : passproof::quoted(printable(key)) + ": " + json;
}

void Transcript::open(std::string_view key, char bracket) {
  std::string path = pathOf(key);
  add(key, {bracket});
  levels_.push_back({std::move(path)});
}

void Transcript::close(char bracket) {
  levels_.pop_back();
  text_ += newLine() + bracket;
}

void Transcript::nest(std::string_view key, std::string_view brackets, const Body& body) {
  open(key, brackets.front());
  body();
  close(brackets.back());
}

void Transcript::include(std::string_view key, std::string_view brackets, const Transcript& other) {
  if (other.count() != 0) add(key, brackets.front() + other.text_ + newLine() + brackets.back());
  takeFindings(other);
}

void Transcript::takeFindings(const Transcript& other) {
  append(errors_, other.errors_);
  append(notModelled_, other.notModelled_);
}

void Transcript::string(std::string_view key, std::string_view text) {
  add(key, passproof::quoted(printable(text)));
}

void Transcript::enumerant(std::string_view key, EnumType type, std::int64_t value) {
  const auto bits = static_cast<std::uint64_t>(value);
  // Two values may share a short name.
  if (hasName(type, bits) && valueOf(type, nameOf(type, bits)) == bits)
    return string(key, nameOf(type, bits));
  number(key, value);
}

void Transcript::flags(std::string_view key, EnumType type, std::uint64_t bits) {
  if (bits != 0) string(key, flagNames(type, bits));
}

bool Transcript::isReadable(std::string_view key, const void* items, std::size_t alignment,
                            std::uint32_t count) {
  constexpr std::uint32_t mostItems = 1U << 16U;
  if (items == nullptr) {
    fail(key, fmt::format("this pointer is null, but its count is {}", count));
  } else if (std::bit_cast<std::uintptr_t>(items) % alignment != 0) {
    fail(key, "this pointer is not aligned for its type", "it may be uninitialized");
  } else if (count > mostItems) {
    fail(key, fmt::format("its count is {}, and the limit is {}", count, mostItems),
         "it may be uninitialized");
  } else {
    return true;
  }
  return false;
}

void Transcript::fail(std::string_view key, std::string message, std::string help) {
  errors_.push_back({"invalid-input", std::move(message), {pathOf(key)}, std::move(help)});
}

void Transcript::reportNotModelled(const std::string& what) {
  notModelled_.push_back(passproof::notModelled(what, {levels_.back().path}));
}

}  // namespace passproof::v1
