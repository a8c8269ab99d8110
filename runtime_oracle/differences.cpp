#include "runtime_oracle/differences.hpp"

#include <fmt/format.h>
#include <png.h>

#include <array>
#include <limits>
#include <map>

#include "model/accesses/describe.hpp"

namespace passproof::oracle {
namespace {

Tag writerIn(std::uint32_t color) { return static_cast<Tag>(color >> 24U); }
Tag blendedOverIn(std::uint32_t color) { return static_cast<Tag>(color >> 8U); }

Rect comparablePart(const Rig& rig, const Probe& probe, bool native) {
  const Plan& plan = rig.plan;
  if (plan.race != nullptr &&
      plan.memoryOf(probe.cell.resource) != plan.memoryOf(plan.race->pairs.front().firstCell.resource))
    return nowhere;
  const Rect whole = rig.extentOf(probe.cell);
  const Rect defined = rig.scaled(native ? probe.defined.natively : probe.defined.stepwise) & whole;
  if (!probe.read) return defined;
  if (native && !reportsWhatItSees(plan.execution.accesses[*probe.read])) return nowhere;
  if (!plan[*probe.read].mirrored) return defined;
  // A read is kept at the pixel of its fragment, which here is not the pixel that it reads.
  return defined == whole ? rig.scaled({}) : nowhere;
}

std::string describeValue(const Plan& plan, std::uint32_t color, std::uint32_t other) {
  std::string text = plan.writerOf(writerIn(color));
  if (writerIn(color) == writerIn(other)) text += ", blended over " + plan.writerOf(blendedOverIn(color));
  return text;
}

using Rgb = std::array<std::uint8_t, 3>;

Rgb channelsOf(std::uint32_t rgb) {
  return {static_cast<std::uint8_t>(rgb >> 16U), static_cast<std::uint8_t>(rgb >> 8U),
          static_cast<std::uint8_t>(rgb)};
}

/// Gives each value that a picture holds a colour of its own.
class Palette {
 public:
  explicit Palette(const Plan& plan) : plan_(plan) {}

  Pictures::Colour& colourOf(std::uint32_t value) {
    const std::pair writers(writerIn(value), blendedOverIn(value));
    const auto [entry, isNew] = places_.try_emplace(writers, 0);
    if (isNew) entry->second = placeFor(writers.first, writers.second);
    return legend[entry->second];
  }

  std::vector<Pictures::Colour> legend;

 private:
  /// Okabe and Ito's, which stay apart for the colour-blind. None is the difference's red or black.
  static constexpr std::array<std::uint32_t, 6> hues = {0x0072b2, 0xe69f00, 0x009e73,
                                                        0xcc79a7, 0x56b4e9, 0xf0e442};

  std::size_t placeFor(Tag writer, Tag under) {
    if (writer == 0 && under == 0) return placeOf({0xe3e6ec, "zero: the run kept no value here"});
    // A draw that does not blend leaves the other components at their highest.
    const bool blended = under != writer && under != std::numeric_limits<Tag>::max();
    const std::string whose =
        plan_.writerOf(writer) + (blended ? ", blended over " + plan_.writerOf(under) : "");
    const auto known = std::ranges::find(legend, whose, &Pictures::Colour::whose);
    if (known != legend.end()) return narrow(known - legend.begin());
    if (used_ == hues.size()) return placeOf({0x777777, "further values"});
    return placeOf({hues.at(used_++), whose});
  }

  std::size_t placeOf(const Pictures::Colour& colour) {
    const std::size_t place =
        narrow(std::ranges::find(legend, colour.rgb, &Pictures::Colour::rgb) - legend.begin());
    if (place == legend.size()) legend.push_back(colour);
    return place;
  }

  const Plan& plan_;
  std::map<std::pair<Tag, Tag>, std::size_t> places_;
  std::size_t used_ = 0;
};

std::string png(const std::vector<Rgb>& pixels, VkExtent2D extent) {
  png_image image{
      .version = PNG_IMAGE_VERSION, .width = extent.width, .height = extent.height, .format = PNG_FORMAT_RGB};
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string file(size, '\0');
  if (png_image_write_to_memory(&image, file.data(), &size, 0, pixels.data(), 0, nullptr) == 0)
    throw std::runtime_error(fmt::format("cannot encode a PNG: {}", image.message));
  file.resize(size);
  return file;
}

template <class Visitor>
void forEachPixel(const Rig& rig, std::uint32_t probe, Rect rect, Visitor visit) {
  for (std::int64_t y = rect.y.begin; y < rect.y.end; ++y) {
    for (std::int64_t x = rect.x.begin; x < rect.x.end; ++x)
      visit(std::size_t{probe} * rig.planeSize() + narrow(y * rig.plane.width + x));
  }
}

/// A small buffer fills only part of its plane.
Rect usedPart(const Rig& rig, const Difference& difference, const Snapshot& expected,
              const Snapshot& actual) {
  const Rect& whole = difference.compared;
  Rect used{{whole.x.end, whole.x.begin}, {whole.y.end, whole.y.begin}};
  const auto include = [](Interval& interval, std::int64_t at) {
    interval = {std::min(interval.begin, at), std::max(interval.end, at + 1)};
  };
  forEachPixel(rig, difference.probe, whole, [&](std::size_t at) {
    if (expected[at] == 0 && actual[at] == 0) return;
    include(used.x, narrow(at % rig.plane.width));
    include(used.y, narrow(at % rig.planeSize() / rig.plane.width));
  });
  return used;
}

}  // namespace

std::optional<Difference> firstDifference(const Rig& rig, const Snapshot& expected, const Snapshot& actual,
                                          bool actualIsNative) {
  const Plan& plan = rig.plan;
  for (std::uint32_t index = 0; index < rig.probes.size(); ++index) {
    const Probe& probe = rig.probes[index];
    const Rect compared = comparablePart(rig, probe, actualIsNative);
    std::size_t count = 0;
    std::size_t first = 0;
    forEachPixel(rig, index, compared, [&](std::size_t at) {
      if (expected[at] != actual[at] && count++ == 0) first = at;
    });
    if (count == 0) continue;
    const std::string place = describe(plan.scenario, plan.execution, probe.cell);
    const std::string subject =
        probe.read
            ? fmt::format("in {}, the {} saw", place,
                          describe(plan.scenario, plan.execution, plan.execution.accesses[*probe.read]))
            : place + " ended with";
    return Difference{fmt::format("{} {} instead of {} ({} {}{})", subject,
                                  describeValue(plan, actual[first], expected[first]),
                                  describeValue(plan, expected[first], actual[first]), count,
                                  rig[probe.cell.resource].image == VK_NULL_HANDLE ? "word" : "pixel",
                                  count == 1 ? "" : "s"),
                      index, compared};
  }
  return std::nullopt;
}

Pictures picturesOf(const Rig& rig, const Difference& difference, const Snapshot& expected,
                    const Snapshot& actual) {
  std::array<std::vector<Rgb>, 3> pixels;
  Palette palette(rig.plan);
  std::size_t differing = 0;
  const bool ofBuffer = rig[rig.probes[difference.probe].cell.resource].image == VK_NULL_HANDLE;
  const Rect shown = ofBuffer ? usedPart(rig, difference, expected, actual) : difference.compared;
  forEachPixel(rig, difference.probe, shown, [&](std::size_t at) {
    const auto paint = [&](std::uint32_t value, std::size_t Pictures::Colour::*count) {
      Pictures::Colour& colour = palette.colourOf(value);
      ++(colour.*count);
      return channelsOf(colour.rgb);
    };
    const bool differs = expected[at] != actual[at];
    pixels[0].push_back(paint(expected[at], &Pictures::Colour::inExpected));
    pixels[1].push_back(paint(actual[at], &Pictures::Colour::inActual));
    pixels[2].push_back(channelsOf(differs ? Pictures::differentRgb : Pictures::sameRgb));
    differing += differs ? 1 : 0;
  });
  const VkExtent2D extent = toVulkan(shown).extent;
  return {png(pixels[0], extent),
          png(pixels[1], extent),
          png(pixels[2], extent),
          extent.width,
          extent.height,
          ofBuffer,
          differing,
          std::move(palette.legend)};
}

}  // namespace passproof::oracle
