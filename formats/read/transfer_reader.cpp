#include "formats/read/transfer_reader.hpp"

#include <bit>
#include <functional>
#include <utility>

#include "model/scenario/transfers.hpp"

namespace passproof {
namespace {

constexpr AccessMask reading = access_type::transferRead;
constexpr AccessMask writing = access_type::transferWrite;

/// From an object with these members, or an array.
Triple readTriple(const Value& value, const std::array<const char*, 3>& names, std::int64_t least,
                  Triple result) {
  const auto read = [&](std::size_t axis, const Value& number) {
    result.at(axis) = number.integer(least, limit::extent, result.at(axis));
  };
  if (value.is(JsonNode::Kind::Array)) {
    const std::vector<Value> numbers = value.elements(result.size());
    for (std::size_t axis = 0; axis < numbers.size(); ++axis) read(axis, numbers[axis]);
    return result;
  }
  Object object(value);
  for (std::size_t axis = 0; axis < result.size(); ++axis) read(axis, object[names.at(axis)]);
  object.finish();
  return result;
}

Triple readOffset(const Value& value) { return readTriple(value, {"x", "y", "z"}, 0, {}); }

/// An image or a buffer that a command names, and what it does there.
template <class Range>
struct Operand {
  Value name;
  AccessMask type;
  std::optional<Range> range;
};
using ImageOperand = Operand<ImageRange>;
using BufferOperand = Operand<BufferRange>;

class Transfer {
 public:
  Transfer(const Resources& resources, StageMask stage) : resources_(resources), stage_(stage) {}

  Work take() { return std::move(work_); }

  ImageOperand image(Object& info, const char* member, const char* layout, AccessMask type) const {
    const Value name = info[member];
    static_cast<void>(info[layout].layout());
    return {name, type, resources_.image(name)};
  }

  BufferOperand buffer(Object& info, const char* member, AccessMask type) const {
    const Value name = info[member];
    return {name, type, resources_.buffer(name)};
  }

  /// With no region, the command touches all of both.
  template <class From, class To>
  void regions(Object& info, const From& from, const To& to, VkStructureType type,
               const std::function<void(Object&)>& read) {
    const std::vector<Value> values = info.array("pRegions", "regionCount");
    info.extensions({});
    if (!from.range || !to.range) return;
    if (values.empty()) {
      add(from, *from.range);
      add(to, *to.range);
    }
    for (const Value& value : values) {
      if (work_.accesses.size() > limit::elements)
        return value.fail("these regions have too many separate rows");
      Object region(value);
      region.structureType({static_cast<std::uint64_t>(type)});
      read(region);
      region.extensions({});
      region.finish();
    }
  }

  template <class Range>
  void add(const Operand<Range>& operand, const Range& range, Rect area = {}, bool possible = false) {
    work_.accesses.push_back({.resource = range,
                              .stages = stage_,
                              .types = operand.type,
                              .origin = operand.name.origin(),
                              .area = area,
                              .possible = possible});
  }

  void bytes(const BufferOperand& operand, const Value& offset, const Value& size) {
    if (!operand.range) return;
    add(operand, BufferRange{operand.range->buffer, readInterval(offset, size, operand.range->bytes.end)});
  }

  /// A VkImageSubresourceLayers.
  struct Layers {
    const ImageOperand* operand;
    const Image* image;
    ImageRange range;

    /// What is left of the mip level from `offset` on.
    [[nodiscard]] Triple rest(Triple offset) const {
      const Rect level = image->extentOf(range.mipLevels.begin);
      const std::int64_t depth = std::int64_t{image->depth} >> range.mipLevels.begin;
      Triple sides = {level.x.end, level.y.end, depth};
      for (std::size_t axis = 0; axis < sides.size(); ++axis)
        sides.at(axis) = std::max<std::int64_t>(1, sides.at(axis) - offset.at(axis));
      return sides;
    }
    [[nodiscard]] Triple extent(const Value& value, Triple offset) const {
      return readTriple(value, {"width", "height", "depth"}, 1, rest(offset));
    }
    [[nodiscard]] std::optional<TexelBlock> block() const {
      return texelBlockOf(image->format, range.aspects);
    }
  };

  [[nodiscard]] Layers layers(const ImageOperand& operand, const Value& subresource) const {
    Object object(subresource);
    std::optional<ImageRange> narrowed = operand.range;
    const std::int64_t firstLevel = operand.range.value().mipLevels.begin;
    resources_.narrow(object, narrowed);
    ImageRange range = narrowed.value();
    const Image& image = resources_.scenario().images[range.image];
    range.mipLevels = Interval::only(
        object["mipLevel"].integer(0, image.mipLevels - 1, std::max(firstLevel, range.mipLevels.begin)));
    object.finish();
    return {&operand, &image, range};
  }

  /// Returns how many layers or slices it touches.
  std::int64_t texels(Layers layers, const Box& box) {
    const Texels touched = texelsOf(*layers.image, layers.range.mipLevels.begin, layers.range.layers, box);
    layers.range.layers = touched.layers;
    if (touched.layers.empty() || !touched.area.overlaps(touched.area)) {
      layers.operand->name.fail("a region has no texel of this image");
      return 0;
    }
    add(*layers.operand, layers.range, touched.area);
    return touched.layers.size();
  }

 private:
  const Resources& resources_;
  StageMask stage_;
  Work work_;
};

/// The second version of a command has the first one's parameters in a structure.
Work readTransfer(Object& command, const Resources& resources, StageMask stage, const char* structure,
                  VkStructureType type, const std::function<void(Transfer&, Object&)>& read) {
  Transfer transfer(resources, stage);
  command.within(structure, [&](Object& info) {
    info.structureType({static_cast<std::uint64_t>(type)});
    read(transfer, info);
  });
  return transfer.take();
}

void copyOrResolve(Transfer& transfer, Object& info, VkStructureType regionType) {
  const ImageOperand src = transfer.image(info, "srcImage", "srcImageLayout", reading);
  const ImageOperand dst = transfer.image(info, "dstImage", "dstImageLayout", writing);
  transfer.regions(info, src, dst, regionType, [&](Object& region) {
    const Transfer::Layers from = transfer.layers(src, region["srcSubresource"]);
    const Transfer::Layers to = transfer.layers(dst, region["dstSubresource"]);
    const Triple offset = readOffset(region["srcOffset"]);
    const Triple extent = from.extent(region["extent"], offset);
    const std::int64_t slices = transfer.texels(from, boxAt(offset, extent));
    Triple written =
        extentInDestination(extent, from.block().value_or(TexelBlock{}), to.block().value_or(TexelBlock{}));
    written[2] = std::max(written[2], slices);
    transfer.texels(to, boxAt(readOffset(region["dstOffset"]), written));
  });
}

void copyBetween(Transfer& transfer, Object& info, const BufferOperand& buffer, const ImageOperand& image) {
  transfer.regions(info, buffer, image, VK_STRUCTURE_TYPE_BUFFER_IMAGE_COPY_2, [&](Object& region) {
    const Transfer::Layers layers = transfer.layers(image, region["imageSubresource"]);
    const Triple offset = readOffset(region["imageOffset"]);
    Triple extent = layers.extent(region["imageExtent"], offset);
    extent[2] = transfer.texels(layers, boxAt(offset, extent));
    const BufferRange whole = buffer.range.value();
    const BufferLayout layout{region["bufferOffset"].integer(0, std::min(whole.bytes.end, largestSize) - 1),
                              region["bufferRowLength"].uint32(), region["bufferImageHeight"].uint32()};
    // Of several aspects or planes, or with no format, the rows may lie anywhere.
    const std::optional<TexelBlock> block = layers.block();
    const bool known = block && block->bytes > 0 && block->planeBytes[0] == 0 &&
                       std::has_single_bit(layers.range.aspects.bits);
    const ByteRuns all =
        known ? runsOf(layout, *block, extent) : ByteRuns{{Interval{layout.bufferOffset}}, false};
    for (const Interval run : all.runs) {
      if (run.overlaps(whole.bytes))
        transfer.add(buffer, BufferRange{whole.buffer, run & whole.bytes}, {}, !all.exact);
    }
  });
}

Work fillOrUpdate(Object& command, const Resources& resources, const char* size) {
  Transfer transfer(resources, stage::clear);
  const BufferOperand dst = transfer.buffer(command, "dstBuffer", writing);
  const Value offset = command["dstOffset"];
  transfer.bytes(dst, offset, command[size]);
  command.ignore({"pData"});
  return transfer.take();
}

}  // namespace

Work readCopyBuffer(Object& command, const Resources& resources) {
  const auto read = [](Transfer& transfer, Object& info) {
    const BufferOperand src = transfer.buffer(info, "srcBuffer", reading);
    const BufferOperand dst = transfer.buffer(info, "dstBuffer", writing);
    transfer.regions(info, src, dst, VK_STRUCTURE_TYPE_BUFFER_COPY_2, [&](Object& region) {
      const Value size = region["size"];
      transfer.bytes(src, region["srcOffset"], size);
      transfer.bytes(dst, region["dstOffset"], size);
    });
  };
  return readTransfer(command, resources, stage::copy, "pCopyBufferInfo",
                      VK_STRUCTURE_TYPE_COPY_BUFFER_INFO_2, read);
}

Work readCopyImage(Object& command, const Resources& resources) {
  const auto read = [](Transfer& transfer, Object& info) {
    copyOrResolve(transfer, info, VK_STRUCTURE_TYPE_IMAGE_COPY_2);
  };
  return readTransfer(command, resources, stage::copy, "pCopyImageInfo", VK_STRUCTURE_TYPE_COPY_IMAGE_INFO_2,
                      read);
}

Work readResolveImage(Object& command, const Resources& resources) {
  const auto read = [](Transfer& transfer, Object& info) {
    copyOrResolve(transfer, info, VK_STRUCTURE_TYPE_IMAGE_RESOLVE_2);
  };
  return readTransfer(command, resources, stage::resolve, "pResolveImageInfo",
                      VK_STRUCTURE_TYPE_RESOLVE_IMAGE_INFO_2, read);
}

Work readCopyBufferToImage(Object& command, const Resources& resources) {
  const auto read = [](Transfer& transfer, Object& info) {
    const BufferOperand src = transfer.buffer(info, "srcBuffer", reading);
    copyBetween(transfer, info, src, transfer.image(info, "dstImage", "dstImageLayout", writing));
  };
  return readTransfer(command, resources, stage::copy, "pCopyBufferToImageInfo",
                      VK_STRUCTURE_TYPE_COPY_BUFFER_TO_IMAGE_INFO_2, read);
}

Work readCopyImageToBuffer(Object& command, const Resources& resources) {
  const auto read = [](Transfer& transfer, Object& info) {
    const ImageOperand src = transfer.image(info, "srcImage", "srcImageLayout", reading);
    copyBetween(transfer, info, transfer.buffer(info, "dstBuffer", writing), src);
  };
  return readTransfer(command, resources, stage::copy, "pCopyImageToBufferInfo",
                      VK_STRUCTURE_TYPE_COPY_IMAGE_TO_BUFFER_INFO_2, read);
}

Work readBlitImage(Object& command, const Resources& resources) {
  const auto read = [](Transfer& transfer, Object& info) {
    const ImageOperand src = transfer.image(info, "srcImage", "srcImageLayout", reading);
    const ImageOperand dst = transfer.image(info, "dstImage", "dstImageLayout", writing);
    const auto reach =
        static_cast<std::int64_t>(info["filter"].constant("VK_FILTER_", {"NEAREST", "LINEAR", "CUBIC"}));
    const auto side = [&](const Transfer::Layers& layers, const Value& offsets,
                          std::optional<std::int64_t> margin) {
      const std::vector<Value> corners = offsets.elements();
      if (corners.empty()) {
        transfer.texels(layers, boxAt({}, layers.rest({})));
      } else if (corners.size() == 2) {
        const Triple corner = readOffset(corners[0]);
        transfer.texels(layers, boxBetween(corner, readOffset(corners[1]), margin));
      } else {
        offsets.fail("a blit's region needs two offsets");
      }
    };
    transfer.regions(info, src, dst, VK_STRUCTURE_TYPE_IMAGE_BLIT_2, [&](Object& region) {
      const Transfer::Layers from = transfer.layers(src, region["srcSubresource"]);
      const Transfer::Layers to = transfer.layers(dst, region["dstSubresource"]);
      side(from, region["srcOffsets"], reach);
      side(to, region["dstOffsets"], std::nullopt);
    });
  };
  return readTransfer(command, resources, stage::blit, "pBlitImageInfo", VK_STRUCTURE_TYPE_BLIT_IMAGE_INFO_2,
                      read);
}

Work readFillBuffer(Object& command, const Resources& resources) {
  Work fill = fillOrUpdate(command, resources, "size");
  // [vkCmdFillBuffer] VK_WHOLE_SIZE ends at the last whole word.
  constexpr std::int64_t word = 4;
  for (ResourceAccess& access : fill.accesses) {
    Interval& bytes = std::get<BufferRange>(access.resource).bytes;
    if (bytes.end == resources.scenario().buffers[std::get<BufferRange>(access.resource).buffer].size &&
        bytes.size() > word)
      bytes.end -= bytes.size() % word;
  }
  return fill;
}
Work readUpdateBuffer(Object& command, const Resources& resources) {
  return fillOrUpdate(command, resources, "dataSize");
}

Work readClearImage(Object& command, const Resources& resources) {
  Transfer transfer(resources, stage::clear);
  const ImageOperand image = transfer.image(command, "image", "imageLayout", writing);
  command.ignore({"pColor", "pDepthStencil"});
  const std::vector<Value> ranges = command.array("pRanges", "rangeCount");
  if (!image.range) return {};
  if (ranges.empty()) transfer.add(image, *image.range);
  for (const Value& value : ranges) {
    Object subresources(value);
    std::optional<ImageRange> narrowed = image.range;
    resources.narrow(subresources, narrowed);
    subresources.finish();
    ImageRange range = narrowed.value();
    if (resources.scenario().images[range.image].is3D) range.layers = image.range->layers;
    transfer.add(image, range);
  }
  return transfer.take();
}

}  // namespace passproof
