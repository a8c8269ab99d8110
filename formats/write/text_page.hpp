// The lines of a text report.
#pragma once

#include <string>
#include <string_view>

#include "formats/write/text_report.hpp"

namespace passproof {

/// Everything that may hold a user's text goes through `printable` here.
class TextPage {
 public:
  /// With no file, it names no place.
  TextPage(std::string file, TextStyle style) : file_(std::move(file)), style_(style) {}

  /// It starts with the program's own file and line where these are known, so that an editor goes there.
  void headline(const Origin& origin, std::string_view label, const std::string& text);
  void verdict(const std::string& name, std::string_view verdict, const std::string& rest);
  void line(const std::string& text);
  void field(std::string_view label, const std::string& text);
  /// Continues the line above with a call and its callers, if these are known.
  void stack(CallSite site, std::size_t indent, std::size_t mostFrames);
  void diagnostic(std::string_view label, const Diagnostic& one);

  /// An empty page of the same file and style.
  [[nodiscard]] TextPage blank() const { return {file_, style_}; }
  void append(const TextPage& other) { text_ += other.text_; }
  [[nodiscard]] std::size_t lineCount() const;
  [[nodiscard]] const TextStyle& style() const { return style_; }
  std::string take() { return std::move(text_); }

 private:
  [[nodiscard]] std::string paint(std::string_view color, std::string_view text) const;

  std::string file_;
  TextStyle style_;
  std::string text_;
};

}  // namespace passproof
