// Appends JSON values to a string.
#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>

namespace passproof::capture {

template <class Number>
void appendNumber(std::string& text, Number number) {
  std::array<char, 32> digits;
  const char* end = std::to_chars(digits.begin(), digits.end(), number).ptr;
  text.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
}

/// A program's strings may hold any bytes. Those that are not UTF-8 become U+FFFD.
void appendString(std::string& text, std::string_view value);

}  // namespace passproof::capture
