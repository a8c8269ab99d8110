#include "formats/write/text_page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "formats/json/encoding.hpp"
#include "formats/write/source_places.hpp"

namespace passproof {
namespace {

std::string_view colorOf(std::string_view label) {
  if (label == "race" || label == "error" || label == "invalid") return "1;31";
  if (label == "race-free") return "1;32";
  return label == "warning" || label == "unknown" ? "1;33" : "36";
}

}  // namespace

void TextPage::headline(const Origin& origin, std::string_view label, const std::string& text) {
  std::string place = file_;
  if (const SourceFrame* frame = frameToShow(origin.site)) {
    place = frame->location() + (frame->column == 0 ? "" : fmt::format(":{}", frame->column));
  } else if (origin.line != 0 && !file_.empty()) {
    place += fmt::format(":{}:{}", origin.line, origin.column);
  }
  text_ += fmt::format("{} {} {}\n", paint("1", place + ":"), paint(colorOf(label), std::string(label) + ":"),
                       printable(text));
}

void TextPage::verdict(const std::string& name, std::string_view verdict, const std::string& rest) {
  const bool named = !name.empty() && !file_.empty();
  text_ += fmt::format("{} {}{}\n", paint("1", named ? fmt::format("{}: {}:", file_, name) : file_ + ":"),
                       paint(colorOf(verdict), verdict), rest);
}

void TextPage::line(const std::string& text) { text_ += "  " + printable(text) + "\n"; }

void TextPage::field(std::string_view label, const std::string& text) {
  if (!text.empty())
    text_ += fmt::format("  {} {}\n", paint(colorOf(label), std::string(label) + ":"), printable(text));
}

void TextPage::stack(CallSite site, std::size_t indent, std::size_t mostFrames) {
  constexpr std::size_t width = 100;
  std::string text;
  std::size_t shown = 0;
  for (const SourceFrame& frame : site.frames()) {
    if (shown == mostFrames && !style_.verbose) break;
    const std::string words = (shown++ == 0 ? "at " : "from ") + frame.text();
    if (!text.empty() && text.size() + words.size() > width)
      line(std::string(indent, ' ') + std::exchange(text, {}) + ",");
    text += (text.empty() ? "" : ", ") + words;
  }
  if (!text.empty()) line(std::string(indent, ' ') + text);
}

void TextPage::diagnostic(std::string_view label, const Diagnostic& one) {
  const std::string tag = one.vuid.empty() ? one.rule : one.vuid;
  const std::string message = one.origin.path.empty() ? one.message : one.origin.path + ": " + one.message;
  headline(one.origin, label,
           tag.empty() || tag.starts_with("invalid-") ? message : fmt::format("{} [{}]", message, tag));
  stack(one.origin.site, 0, 3);
  field("help", one.help);
}

std::size_t TextPage::lineCount() const { return static_cast<std::size_t>(std::ranges::count(text_, '\n')); }

std::string TextPage::paint(std::string_view color, std::string_view text) const {
  return style_.color ? fmt::format("\x1b[{}m{}\x1b[0m", color, printable(text)) : printable(text);
}

}  // namespace passproof
