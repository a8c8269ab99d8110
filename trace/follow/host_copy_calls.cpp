// The host's own copies and layout transitions of images.
#include "trace/follow/regions.hpp"

namespace passproof::trace {
namespace {

void accessOnHost(Follower& follower, const ResourceRef& image, Use use,
                  std::optional<Layout> newLayout = {}) {
  follower.facts.hasOperations = true;
  follower.pieces.requireFinishedBinds(follower);
  use.stage = stage::host;
  if (use.part.mipLevels.empty() || use.part.elements.empty() || use.area.x.empty() || use.area.y.empty())
    return;
  if (const std::optional<std::string> gap =
          follower.queues.copyOnHost(image, use, newLayout, follower.place))
    follower.notModelled(*gap);
}

void copyTexelsOnHost(Follower& follower, const Field& info, AccessMask type, const Field& subresource,
                      const Box& box) {
  const ResourceRef image = follower.images[info[isWrite(type) ? "dstImage" : "srcImage"]];
  Use use = useOfTexels(image->image.value(), subresource, box);
  use.type = type;
  use.layout =
      info[isWrite(type) ? "dstImageLayout" : "srcImageLayout"].layoutIfKnown().value_or(Layout::Undefined);
  accessOnHost(follower, image, use);
}

std::vector<Field> regionsOfHostCopy(const Field& info) {
  if (!info.given()) throw Uncovered("a host copy whose arguments the trace does not give");
  return info.list("pRegions", "regionCount");
}

void copyWithHostMemory(Follower& follower, const Field& info, AccessMask type) {
  for (const Field& region : regionsOfHostCopy(info)) {
    copyTexelsOnHost(follower, info, type, region["imageSubresource"],
                     boxAt(offsetOf(region["imageOffset"]), extentOf(region["imageExtent"])));
  }
}

void copyImageOnHost(Follower& follower, const Field& args) {
  const Field info = args["pCopyImageToImageInfo"];
  // [VUID-VkCopyImageToImageInfo-srcImage-09069] The two are created alike, so one extent fits both.
  for (const Field& region : regionsOfHostCopy(info)) {
    const Triple extent = extentOf(region["extent"]);
    copyTexelsOnHost(follower, info, access_type::hostRead, region["srcSubresource"],
                     boxAt(offsetOf(region["srcOffset"]), extent));
    copyTexelsOnHost(follower, info, access_type::hostWrite, region["dstSubresource"],
                     boxAt(offsetOf(region["dstOffset"]), extent));
  }
}

// [VkHostImageLayoutTransitionInfo] Earlier reads and writes must have completed, whatever the two layouts
// are.
void transitionOnHost(Follower& follower, const Field& args) {
  for (const Field& one : args.list("pTransitions", "transitionCount")) {
    const ResourceRef resource = follower.images[one["image"]];
    const Image& image = resource->image.value();
    const bool slices = image.is3D && image.flags.any({VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT}) &&
                        (*follower.deviceOf(args).features)["maintenance9"];
    accessOnHost(follower, resource,
                 // It may leave the contents as they are, unless it discards them.
                 {.possible = one["oldLayout"].layout() != Layout::Undefined,
                  .part = subresourceRange(image, one["subresourceRange"], slices),
                  .type = access_type::hostWrite,
                  .layout = one["oldLayout"].layout()},
                 one["newLayout"].layout());
  }
}

}  // namespace

void addHostCopyHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkCopyMemoryToImage"] = [](Follower& follower, const Field& args) {
    copyWithHostMemory(follower, args["pCopyMemoryToImageInfo"], access_type::hostWrite);
  };
  calls["vkCopyImageToMemory"] = [](Follower& follower, const Field& args) {
    copyWithHostMemory(follower, args["pCopyImageToMemoryInfo"], access_type::hostRead);
  };
  calls["vkCopyImageToImage"] = copyImageOnHost;
  calls["vkTransitionImageLayout"] = transitionOnHost;
}

}  // namespace passproof::trace
