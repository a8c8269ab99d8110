#include "runtime_oracle/differences.hpp"

#include <fmt/format.h>
#include <png.h>

#include <array>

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

/// Neighbouring tags get colours far apart.
Rgb falseColor(std::uint32_t color) {
  const std::uint32_t mixed = (writerIn(color) * 7U + blendedOverIn(color)) * 0x9e3779b1U;
  return {static_cast<std::uint8_t>(mixed >> 24U), static_cast<std::uint8_t>(mixed >> 16U),
          static_cast<std::uint8_t>(mixed >> 8U)};
}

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
    return Difference{fmt::format("{} {} instead of {} ({} {})", subject,
                                  describeValue(plan, actual[first], expected[first]),
                                  describeValue(plan, expected[first], actual[first]), count,
                                  rig[probe.cell.resource].image == VK_NULL_HANDLE ? "words" : "pixels"),
                      index, compared};
  }
  return std::nullopt;
}

Pictures picturesOf(const Rig& rig, const Difference& difference, const Snapshot& expected,
                    const Snapshot& actual) {
  std::array<std::vector<Rgb>, 3> pixels;
  forEachPixel(rig, difference.probe, difference.compared, [&](std::size_t at) {
    pixels[0].push_back(falseColor(expected[at]));
    pixels[1].push_back(falseColor(actual[at]));
    pixels[2].push_back(expected[at] == actual[at] ? Rgb{} : Rgb{255, 0, 0});
  });
  const VkExtent2D extent = toVulkan(difference.compared).extent;
  return {png(pixels[0], extent), png(pixels[1], extent), png(pixels[2], extent)};
}

}  // namespace passproof::oracle
