// A scenario's copies, blits, resolves and clears.
#include "library/command_writer.hpp"

namespace passproof::v1 {
namespace {

class RegionWriter {
 public:
  RegionWriter(CommandWriter& writer, Transcript& out) : writer_(writer), out_(out) {}

  void write(const VkBufferCopy2& region) {
    out_.size("srcOffset", region.srcOffset);
    out_.size("dstOffset", region.dstOffset);
    out_.size("size", region.size);
  }

  void write(const VkBufferImageCopy2& region) {
    out_.size("bufferOffset", region.bufferOffset);
    out_.number("bufferRowLength", region.bufferRowLength);
    out_.number("bufferImageHeight", region.bufferImageHeight);
    layers("imageSubresource", region.imageSubresource);
    triple("imageOffset", region.imageOffset);
    triple("imageExtent", region.imageExtent);
  }

  /// Of a copy, a resolve or a blit.
  template <class BetweenImages>
  void write(const BetweenImages& region) {
    layers("srcSubresource", region.srcSubresource);
    layers("dstSubresource", region.dstSubresource);
    if constexpr (requires { region.extent; }) {
      triple("srcOffset", region.srcOffset);
      triple("dstOffset", region.dstOffset);
      triple("extent", region.extent);
    } else {
      corners("srcOffsets", region.srcOffsets[0], region.srcOffsets[1]);
      corners("dstOffsets", region.dstOffsets[0], region.dstOffsets[1]);
    }
  }

 private:
  void layers(std::string_view key, const VkImageSubresourceLayers& subresource) {
    out_.object(key, [&] {
      writer_.aspectsOrPlanes(subresource.aspectMask);
      out_.number("mipLevel", subresource.mipLevel);
      out_.number("baseArrayLayer", subresource.baseArrayLayer);
      out_.number("layerCount", subresource.layerCount);
    });
  }

  template <class OffsetOrExtent>
  void triple(std::string_view key, const OffsetOrExtent& value) {
    out_.list(key, [&] {
      const auto [x, y, z] = value;
      for (const auto side : {x, y, z}) out_.number({}, side);
    });
  }

  void corners(std::string_view key, VkOffset3D corner, VkOffset3D opposite) {
    out_.list(key, [&] {
      triple({}, corner);
      triple({}, opposite);
    });
  }

  CommandWriter& writer_;
  Transcript& out_;
};

template <class Info>
auto transfer(const Info& info, VkStructureType type, VkStructureType regionType) {
  return [&info, type, regionType](CommandWriter& writer, Transcript& out) {
    if (!writeHeader(out, type, info.sType, info.pNext)) return;
    if constexpr (requires { info.srcBuffer; })
      writer.handle("srcBuffer", info.srcBuffer, VK_OBJECT_TYPE_BUFFER);
    if constexpr (requires { info.srcImage; }) writer.handle("srcImage", info.srcImage, VK_OBJECT_TYPE_IMAGE);
    if constexpr (requires { info.dstBuffer; })
      writer.handle("dstBuffer", info.dstBuffer, VK_OBJECT_TYPE_BUFFER);
    if constexpr (requires { info.dstImage; }) writer.handle("dstImage", info.dstImage, VK_OBJECT_TYPE_IMAGE);
    if constexpr (requires { info.filter; }) {
      out.string("filter", info.filter == VK_FILTER_NEAREST  ? "NEAREST"
                           : info.filter == VK_FILTER_LINEAR ? "LINEAR"
                                                             : "CUBIC");
    }
    out.objects("pRegions", info.regionCount, info.pRegions, [&](const auto& region) {
      if (writeHeader(out, regionType, region.sType, region.pNext)) RegionWriter(writer, out).write(region);
    });
  };
}

auto bufferWrite(VkBuffer buffer, VkDeviceSize offset, std::string_view key, VkDeviceSize size) {
  return [=](CommandWriter& writer, Transcript& out) {
    writer.handle("dstBuffer", buffer, VK_OBJECT_TYPE_BUFFER);
    out.size("dstOffset", offset);
    if (size != VK_WHOLE_SIZE) out.size(key, size);
  };
}

auto imageClear(VkImage image, const std::vector<VkImageSubresourceRange>& ranges) {
  return [image, &ranges](CommandWriter& writer, Transcript&) {
    writer.handle("image", image, VK_OBJECT_TYPE_IMAGE);
    writer.objects("pRanges", ranges,
                   [&](const VkImageSubresourceRange& range) { writer.subresources(range, true); });
  };
}

}  // namespace

Scenario& Scenario::copyBuffer(const VkCopyBufferInfo2& info) {
  return record(*this, *state_, "copyBuffer",
                transfer(info, VK_STRUCTURE_TYPE_COPY_BUFFER_INFO_2, VK_STRUCTURE_TYPE_BUFFER_COPY_2));
}

Scenario& Scenario::copyImage(const VkCopyImageInfo2& info) {
  return record(*this, *state_, "copyImage",
                transfer(info, VK_STRUCTURE_TYPE_COPY_IMAGE_INFO_2, VK_STRUCTURE_TYPE_IMAGE_COPY_2));
}

Scenario& Scenario::copyBufferToImage(const VkCopyBufferToImageInfo2& info) {
  return record(
      *this, *state_, "copyBufferToImage",
      transfer(info, VK_STRUCTURE_TYPE_COPY_BUFFER_TO_IMAGE_INFO_2, VK_STRUCTURE_TYPE_BUFFER_IMAGE_COPY_2));
}

Scenario& Scenario::copyImageToBuffer(const VkCopyImageToBufferInfo2& info) {
  return record(
      *this, *state_, "copyImageToBuffer",
      transfer(info, VK_STRUCTURE_TYPE_COPY_IMAGE_TO_BUFFER_INFO_2, VK_STRUCTURE_TYPE_BUFFER_IMAGE_COPY_2));
}

Scenario& Scenario::blitImage(const VkBlitImageInfo2& info) {
  return record(*this, *state_, "blitImage",
                transfer(info, VK_STRUCTURE_TYPE_BLIT_IMAGE_INFO_2, VK_STRUCTURE_TYPE_IMAGE_BLIT_2));
}

Scenario& Scenario::resolveImage(const VkResolveImageInfo2& info) {
  return record(*this, *state_, "resolveImage",
                transfer(info, VK_STRUCTURE_TYPE_RESOLVE_IMAGE_INFO_2, VK_STRUCTURE_TYPE_IMAGE_RESOLVE_2));
}

Scenario& Scenario::fillBuffer(VkBuffer dstBuffer, VkDeviceSize dstOffset, VkDeviceSize size) {
  return record(*this, *state_, "fillBuffer", bufferWrite(dstBuffer, dstOffset, "size", size));
}

Scenario& Scenario::updateBuffer(VkBuffer dstBuffer, VkDeviceSize dstOffset, VkDeviceSize dataSize) {
  return record(*this, *state_, "updateBuffer", bufferWrite(dstBuffer, dstOffset, "dataSize", dataSize));
}

Scenario& Scenario::clearColorImage(VkImage image, const std::vector<VkImageSubresourceRange>& ranges) {
  return record(*this, *state_, "clearColorImage", imageClear(image, ranges));
}

Scenario& Scenario::clearDepthStencilImage(VkImage image,
                                           const std::vector<VkImageSubresourceRange>& ranges) {
  return record(*this, *state_, "clearDepthStencilImage", imageClear(image, ranges));
}

}  // namespace passproof::v1
