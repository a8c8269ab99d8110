#include "formats/write/difference_picture.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formats/explain/markup.hpp"

namespace passproof {
namespace {

std::string inBase64(std::string_view bytes) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::string_view group = bytes.substr(at, 3);
    std::uint32_t bits = 0;
    for (std::size_t index = 0; index < group.size(); ++index)
      bits |= std::uint32_t{static_cast<unsigned char>(group[index])} << (16 - 8 * index);
    for (std::size_t index = 0; index < 4; ++index)
      text += index <= group.size() ? digits[bits >> (18 - 6 * index) & 63U] : '=';
  }
  return text;
}

/// Is filled from the top down.
class PictureSheet {
 public:
  static constexpr std::uint32_t margin = 20;
  static constexpr std::uint32_t side = 256;
  static constexpr std::uint32_t width = 3 * side + 4 * margin;

  /// SVG does not wrap text, so this counts bytes, and leaves room for a wide font.
  void paragraph(std::string_view text, bool bold = false, std::uint32_t left = margin) {
    const std::size_t most = (width - margin - left) * 10 / (bold ? 88 : 74);
    while (!text.empty()) {
      std::size_t end = text.size() <= most ? text.size() : text.rfind(' ', most);
      if (end == std::string_view::npos || end == 0) end = most;
      while (end < text.size() && (static_cast<unsigned char>(text[end]) & 0xc0U) == 0x80) ++end;
      y_ += lineHeight;
      label(left, y_, text.substr(0, end), bold);
      text.remove_prefix(std::min(text.size(), text.find_first_not_of(' ', end)));
    }
  }

  /// The three stand side by side; `endRow` goes on below them.
  void panel(std::uint32_t column, std::string_view title, std::string_view caption, std::string_view png,
             std::uint32_t height) {
    const std::uint32_t x = margin + column * (side + margin);
    label(x, y_ + 2 * lineHeight, title, true);
    label(x, y_ + 3 * lineHeight, caption, false);
    body_ += fmt::format(R"(<image x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" )"
                         R"(style="image-rendering:pixelated" href="data:image/png;base64,{}"/>)"
                         "\n",
                         x, y_ + 3 * lineHeight + 8, side, height, inBase64(png));
  }
  void endRow(std::uint32_t height) { y_ += 4 * lineHeight + height; }

  void key(std::uint32_t rgb, const std::string& meaning) {
    y_ += 3;
    body_ += fmt::format("<rect x=\"{}\" y=\"{}\" width=\"22\" height=\"15\" fill=\"#{:06x}\"/>\n", margin,
                         y_ + 6, rgb);
    paragraph(meaning, false, margin + 30);
  }

  [[nodiscard]] std::string file() const {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
        R"(font-family="sans-serif" font-size="13" fill="#1b2130">)"
        "\n<rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n{2}</svg>\n",
        width, y_ + margin, body_);
  }

 private:
  static constexpr std::uint32_t lineHeight = 18;

  void label(std::uint32_t x, std::uint32_t y, std::string_view text, bool bold) {
    body_ += fmt::format("<text x=\"{}\" y=\"{}\"{}>{}</text>\n", x, y,
                         bold ? R"( font-weight="bold" font-size="14")" : "", explain::markup(text));
  }

  std::string body_;
  std::uint32_t y_ = margin / 2;
};

}  // namespace

std::string differencePicture(const Race* race, const Evidence& evidence, const Pictures& pictures) {
  const bool byItself = evidence.native == Evidence::Pixels::Diverged;
  const char* dots = pictures.ofBuffer ? "words" : "pixels";
  const std::size_t all = std::size_t{pictures.width} * pictures.height;
  PictureSheet sheet;
  sheet.paragraph(race == nullptr ? "A proof that the device contradicts"
                                  : fmt::format("{} on \"{}\" [{}]", nameOf(race->hazard), race->resource,
                                                infoOf(race->cause).name),
                  true);
  sheet.paragraph(byItself ? "With the commands as written, " + evidence.nativeDifference + "."
                           : "In a forced order that Vulkan allows, " + evidence.forcedDifference + ".");
  sheet.paragraph(
      fmt::format("Device: {} ({}; {})", evidence.device.name, evidence.device.type, evidence.device.driver));
  const std::uint32_t height =
      std::clamp(PictureSheet::side * pictures.height / pictures.width, 32U, PictureSheet::side);
  sheet.panel(0, "Expected", "in recording order", pictures.expected, height);
  sheet.panel(1, "Actual", byItself ? "from the device by itself" : "in the forced order", pictures.actual,
              height);
  sheet.panel(2, "Difference", fmt::format("{} of {} {}", pictures.differing, all, dots), pictures.difference,
              height);
  sheet.endRow(height);
  for (const Pictures::Colour& colour : pictures.legend) {
    sheet.key(colour.rgb, fmt::format("{} ({}: {} expected, {} actual)", colour.whose, dots,
                                      colour.inExpected, colour.inActual));
  }
  sheet.key(Pictures::differentRgb, "the two runs differ");
  if (pictures.differing < all) sheet.key(Pictures::sameRgb, "the two runs agree");
  return sheet.file();
}

std::string pictureAsUri(std::string_view svg) { return "data:image/svg+xml;base64," + inBase64(svg); }

}  // namespace passproof
