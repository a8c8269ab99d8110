// Images, buffers, their views, swapchains and names.
#include <fmt/format.h>

#include "model/limits.hpp"
#include "model/scenario/coverage.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/texel_block.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

std::uint32_t extentIn(const Field& structure, std::string_view member) {
  const std::uint32_t value = structure[member].uint32();
  if (value > limit::extent)
    throw Malformed(fmt::format("\"{}\" is {}, and the limit is {}", member, value, limit::extent));
  return std::max(1U, value);
}

bool isExclusive(const Field& mode) { return !mode.given() || mode.constant() != VK_SHARING_MODE_CONCURRENT; }

std::shared_ptr<Resource> newResource(Follower& follower, const Field& handle, bool exclusive) {
  return std::make_shared<Resource>(Resource{.serial = ++follower.serial,
                                             .handle = follower.created(handle),
                                             .made = follower.place,
                                             .exclusive = exclusive});
}

/// [resources-association] Images that are created alike have one size.
Digest creationOf(const Field& args, const Field& info) {
  Digest digest;
  digest.add({args["device"].numberOr(0)});
  digest.add(info.json());
  return digest;
}

ImageFlags createFlagsOf(const Field& info) {
  if (const Field flags2 = info.extension("IMAGE_CREATE_FLAGS_2_CREATE_INFO")["flags"]; flags2.given())
    return {flags2.constant()};
  return info["flags"].given() ? info["flags"].flags<EnumType::ImageFlag>() : ImageFlags{};
}

Field imageUsageOf(const Field& info, std::string_view member) {
  const Field usage2 = info.extension("IMAGE_USAGE_FLAGS_2_CREATE_INFO")["usage"];
  return usage2.given() ? usage2 : info[member];
}

void createImage(Follower& follower, const Field& args) {
  const Field info = args["pCreateInfo"];
  Image image;
  image.origin = follower.origin();
  image.flags = createFlagsOf(info);
  image.format = static_cast<Format>(info["format"].value(EnumType::Format));
  image.samples = static_cast<std::uint32_t>(info["samples"].value(EnumType::SampleCount));
  image.arrayLayers = extentIn(info, "arrayLayers");
  image.mipLevels = extentIn(info, "mipLevels");
  image.width = extentIn(info["extent"], "width");
  image.height = extentIn(info["extent"], "height");
  image.depth = extentIn(info["extent"], "depth");
  image.is3D = info["imageType"].value(EnumType::ImageType) == VK_IMAGE_TYPE_3D;
  const auto resource = newResource(follower, args["pImage"], isExclusive(info["sharingMode"]));
  resource->image = std::move(image);
  resource->linear = info["tiling"].given() && (info["tiling"].spelling() == "VK_IMAGE_TILING_LINEAR" ||
                                                info["tiling"].spelling() == "1");
  resource->creation = creationOf(args, info);
  // A trimmed capture of GFXReconstruct sets its images up in a way that its JSON does not show.
  if (follower.facts.isCapture && info["initialLayout"].given())
    resource->initialLayout = info["initialLayout"].layoutIfKnown();
  resource->sharesState = resource->image->flags.any({VK_IMAGE_CREATE_ALIAS_BIT}) ||
                          info.extension("EXTERNAL_MEMORY_IMAGE_CREATE_INFO").given();
  if (const Field usage = imageUsageOf(info, "usage"); usage.given()) resource->usage = usage.constant(~0ULL);
  resource->onlyWritten = resource->usage == VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  for (const auto& [type, structure] : info.chain()) {
    if (structure["stencilUsage"].given()) resource->usage |= structure["stencilUsage"].constant(~0ULL);
  }
  if ((resource->usage & hostTransferUsage) != 0) follower.queues.hostCopies().turnOn();
  follower.images.add(resource->handle, resource);
}

void createBuffer(Follower& follower, const Field& args) {
  const auto resource =
      newResource(follower, args["pBuffer"], isExclusive(args["pCreateInfo"]["sharingMode"]));
  resource->size = args["pCreateInfo"]["size"].size();
  follower.buffers.add(resource->handle, resource);
  // A trimmed capture leaves out the calls that only ask for something, and need not say that it is trimmed.
  const Field usage2 = args["pCreateInfo"].extension("BUFFER_USAGE_FLAGS_2_CREATE_INFO")["usage"];
  const Field usage = usage2.given() ? usage2 : args["pCreateInfo"]["usage"];
  if (usage.given()) resource->usage = usage.constant();
  resource->onlyWritten = usage.given() && usage.constant(~0ULL) == VK_BUFFER_USAGE_TRANSFER_DST_BIT;
  // [VkBufferOpaqueCaptureAddressCreateInfo] And a program that replays another knows the address already.
  const Field flags = args["pCreateInfo"]["flags"];
  const bool isReplayed =
      flags.given() && (flags.constant() & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) != 0;
  if ((!follower.facts.isCapture || isReplayed) && usage.given() &&
      (usage.constant() & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) != 0) {
    follower.deviceOf(args).addressTaken = true;
    follower.addressesOf(follower.deviceOf(args)).add(resource, std::nullopt);
  }
}

void destroy(Follower& follower, Objects<std::shared_ptr<Resource>>& objects, Handle handle) {
  // An image that is bound to a swapchain is only another handle of that swapchain's image.
  if (const auto* resource = objects.find(handle); resource != nullptr && (*resource)->handle == handle) {
    follower.queues.hostCopies().destroy(**resource);
    (*resource)->destroyedAt = follower.place.index;
    follower.queues.history().destroy(**resource, follower.place);
    follower.pages.remove(**resource);
    follower.pieces.destroy(follower, **resource);
    for (auto& [device, addresses] : follower.addresses) addresses.remove(**resource);
    for (auto& [device, descriptors] : follower.descriptorBuffers) descriptors.remove(**resource);
  }
  objects.erase(handle);
}

/// That of one plane, if `plane` is the structure that names one.
Digest creationOfPlane(Digest creation, const Field& plane) {
  if (plane["planeAspect"].given()) creation.add({plane["planeAspect"].value(EnumType::Aspect)});
  return creation;
}

void bindMemory(Follower& follower, const Device& device, const std::shared_ptr<Resource>& bound,
                const Field& info) {
  if (info["memory"].handle() == 0) throw Uncovered("a resource that is bound to no memory");
  const Field plane = info.extension("BIND_IMAGE_PLANE_MEMORY_INFO");
  const auto known = follower.requiredSizes.find(creationOfPlane(bound->creation, plane));
  const auto size = known != follower.requiredSizes.end() ? std::optional(known->second) : std::nullopt;
  const std::int64_t granularity = device.physical->bufferImageGranularity;
  if (plane.given()) return follower.pieces.bind(follower, bound, info, size, granularity);
  if (!bound->requiredSize) bound->requiredSize = size;
  placeInMemory(follower, bound, info, granularity);
}

/// [VkBindMemoryStatus] Of a call that fails, the binds that succeed stand. One whose status the trace does
/// not spell out may be among them.
std::vector<Field> bindsOf(const Follower& follower, const Field& args) {
  std::vector<Field> infos = args.list("pBindInfos", "bindInfoCount");
  if (isSuccess(follower.result)) return infos;
  std::erase_if(infos, [](const Field& info) {
    const auto chain = info.chain();
    return chain.empty() ||
           std::ranges::any_of(chain, [](const auto& one) { return !isSuccess(one.second["pResult"]); });
  });
  return infos;
}

// [VkBindImageMemorySwapchainInfoKHR] It is created as the swapchain's images are, so it has their contents
// and layouts.
void bindToSwapchain(Follower& follower, const Field& image, const Field& place) {
  const std::shared_ptr<Resource> own =
      swapchainImage(follower, place["swapchain"], place["imageIndex"].uint32());
  if (const std::string& name = follower.images[image]->name; !name.empty()) own->name = name;
  follower.images.add(image.handle(), own);
}

void bindImages(Follower& follower, const Field& args) {
  for (const Field& info : bindsOf(follower, args)) {
    if (const Field place = info.extension("BIND_IMAGE_MEMORY_SWAPCHAIN_INFO");
        place.given() && place["swapchain"].handle() != 0) {
      bindToSwapchain(follower, info["image"], place);
    } else {
      bindMemory(follower, follower.deviceOf(args), follower.images[info["image"]], info);
    }
  }
}

void noteRequirements(Follower& follower, const Field& info, const Field& requirements) {
  auto* resource = follower.images.find(info["image"].handle());
  if (resource == nullptr || !requirements["size"].given()) return;
  const Field plane = info.extension("IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO");
  if (!plane.given()) (*resource)->requiredSize = requirements["size"].size();
  if ((*resource)->creation != Digest{})
    follower.requiredSizes[creationOfPlane((*resource)->creation, plane)] = requirements["size"].size();
}

void noteDeviceRequirements(Follower& follower, const Field& args) {
  const Field info = args["pInfo"];
  const Field size = args["pMemoryRequirements"]["memoryRequirements"]["size"];
  if (!size.given()) return;
  // [VkDeviceImageMemoryRequirements] The plane is ignored unless the image is disjoint.
  const bool isDisjoint = createFlagsOf(info["pCreateInfo"]).any({VK_IMAGE_CREATE_DISJOINT_BIT});
  const Digest creation = creationOf(args, info["pCreateInfo"]);
  follower.requiredSizes[isDisjoint ? creationOfPlane(creation, info) : creation] = size.size();
}

void createImageView(Follower& follower, const Field& args) {
  const Field info = args["pCreateInfo"];
  const std::shared_ptr<Resource>& image = follower.images[info["image"]];
  const bool slices = info["viewType"].given() && info["viewType"].constant() != VK_IMAGE_VIEW_TYPE_3D;
  follower.imageViews.add(follower.created(args["pView"]),
                          {image, subresourceRange(image->image.value(), info["subresourceRange"], slices)});
}

void createBufferView(Follower& follower, const Field& args) {
  const Field info = args["pCreateInfo"];
  const std::shared_ptr<Resource>& buffer = follower.buffers[info["buffer"]];
  TexelBlock block;
  if (info["format"].given())
    block = texelBlockOf(static_cast<Format>(info["format"].value(EnumType::Format))).value_or(block);
  follower.bufferViews.add(follower.created(args["pView"]),
                           {buffer,
                            {.elements = bytesOf(*buffer, info["offset"].size(), info["range"].size(),
                                                 std::max<std::int64_t>(block.bytes, 1))}});
}

void createSwapchain(Follower& follower, const Field& args) {
  const Field info = args["pCreateInfo"];
  Swapchain swapchain;
  swapchain.image.origin = follower.origin();
  swapchain.image.format = static_cast<Format>(info["imageFormat"].value(EnumType::Format));
  swapchain.image.width = extentIn(info["imageExtent"], "width");
  swapchain.image.height = extentIn(info["imageExtent"], "height");
  swapchain.image.arrayLayers = extentIn(info, "imageArrayLayers");
  if (info["flags"].given() &&
      (info["flags"].constant(~0ULL) & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR) != 0)
    swapchain.image.flags = mutableFormat;
  if (const Field usage = imageUsageOf(info, "imageUsage");
      usage.given() && (usage.constant() & hostTransferUsage) != 0)
    follower.queues.hostCopies().turnOn();
  swapchain.exclusive = isExclusive(info["imageSharingMode"]);
  const std::uint64_t mode = info["presentMode"].given() ? info["presentMode"].constant() : 0;
  swapchain.shared = mode == VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR ||
                     mode == VK_PRESENT_MODE_SHARED_CONTINUOUS_REFRESH_KHR;
  if (swapchain.shared)
    follower.assume("The presentation engine's reads of a shared presentable image do no harm.");
  follower.swapchains.add(follower.created(args["pSwapchain"]), std::move(swapchain));
}

void getSwapchainImages(Follower& follower, const Field& args) {
  const std::vector<Field> handles = args["pSwapchainImages"].elements();
  for (std::uint32_t index = 0; index < handles.size(); ++index) {
    const std::shared_ptr<Resource> image = swapchainImage(follower, args["swapchain"], index);
    image->ofSwapchain.imageCount =
        std::max(image->ofSwapchain.imageCount, static_cast<std::uint32_t>(handles.size()));
    if (image->handle != 0) continue;
    image->handle = follower.created(handles[index]);
    follower.images.add(image->handle, image);
  }
}

void destroySwapchain(Follower& follower, const Field& args) {
  if (const Swapchain* swapchain = follower.swapchains.find(args["swapchain"].handle())) {
    for (const std::shared_ptr<Resource>& image : swapchain->images) {
      follower.queues.destroySwapchainImage(*image);
      destroy(follower, follower.images, image->handle);
    }
  }
  follower.queues.pending().destroySwapchain(args["swapchain"].handle());
  follower.swapchains.erase(args["swapchain"].handle());
}

/// Both extensions number the types of these objects alike.
void setName(Follower& follower, const Field& info, const Field& object) {
  const std::string name(info["pObjectName"].given() ? info["pObjectName"].text() : "");
  const std::uint64_t type = info["objectType"].constant();
  if (name.empty()) return;
  using Kind = PendingUses::Kind;
  if (type == VK_OBJECT_TYPE_EVENT) follower.queues.nameEvent(object.handle(), name);
  if (type == VK_OBJECT_TYPE_SEMAPHORE)
    follower.queues.pending().name(Kind::Semaphore, object.handle(), name);
  if (type == VK_OBJECT_TYPE_FENCE) follower.queues.pending().name(Kind::Fence, object.handle(), name);
  if (type == VK_OBJECT_TYPE_COMMAND_BUFFER)
    follower.queues.pending().name(Kind::CommandBuffer, object.handle(), name);
  if (auto* pass = follower.renderPasses.find(object.handle());
      pass != nullptr && type == VK_OBJECT_TYPE_RENDER_PASS)
    (*pass)->name = name;
  if (auto* buffer = follower.buffers.find(object.handle());
      buffer != nullptr && type == VK_OBJECT_TYPE_BUFFER)
    (*buffer)->name = name;
  if (auto* image = follower.images.find(object.handle()); image != nullptr && type == VK_OBJECT_TYPE_IMAGE)
    (*image)->name = name;
  // A buffer that holds several structures is not named after one.
  if (const AccelerationStructure* structure = follower.structures.find(object.handle());
      structure != nullptr && type == VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR &&
      2 * structure->view.part.elements.size() > structure->view.resource->size) {
    auto* buffer = follower.buffers.find(structure->view.resource->handle);
    if (buffer != nullptr && (*buffer)->name.empty()) (*buffer)->name = name;
  }
  if (const View* view = follower.imageViews.find(object.handle());
      view != nullptr && type == VK_OBJECT_TYPE_IMAGE_VIEW) {
    auto* image = follower.images.find(view->resource->handle);
    if (image != nullptr && (*image)->name.empty()) (*image)->name = name;
  }
}

}  // namespace

std::shared_ptr<Resource> swapchainImage(Follower& follower, const Field& handle, std::uint32_t index) {
  constexpr std::uint32_t mostImages = 4096;
  if (index >= mostImages) throw Uncovered(fmt::format("a swapchain of more than {} images", mostImages));
  Swapchain& swapchain = follower.swapchains[handle];
  while (swapchain.images.size() <= index) {
    const auto image =
        std::make_shared<Resource>(Resource{.serial = ++follower.serial, .exclusive = swapchain.exclusive});
    image->image = swapchain.image;
    image->name = "swapchain image";
    image->made = follower.place;
    image->ofSwapchain = {handle.handle(), static_cast<std::uint32_t>(swapchain.images.size())};
    if (follower.facts.isCapture) image->initialLayout = Layout::Undefined;
    swapchain.images.push_back(image);
  }
  return swapchain.images[index];
}

Part subresourceRange(const Image& image, const Field& range, bool layersAreSlices) {
  const auto within = [&](const char* base, const char* count, std::int64_t end) {
    const std::int64_t first = range[base].uint32();
    return Interval{first, first + range[count].uint32()} & Interval{0, end};
  };
  const Part part{aspectsNamed(image.format, range["aspectMask"].flags<EnumType::Aspect>()),
                  within("baseMipLevel", "levelCount", image.mipLevels),
                  image.is3D && !layersAreSlices ? Interval{0, image.depth}
                                                 : within("baseArrayLayer", "layerCount", image.layers())};
  if (part.mipLevels.empty() || part.elements.empty())
    throw Uncovered("a subresource range that lies outside its image");
  return part;
}

Interval bytesOf(const Resource& buffer, std::int64_t offset, std::int64_t size, std::int64_t unit) {
  if (size == largestSize && offset < buffer.size) size = (buffer.size - offset) / unit * unit;
  return Interval{offset, offset + size} & Interval{0, buffer.size};
}

Rect rectOf(const Field& rect) {
  const std::int64_t x = rect["offset"]["x"].int32();
  const std::int64_t y = rect["offset"]["y"].int32();
  return {{x, x + rect["extent"]["width"].uint32()}, {y, y + rect["extent"]["height"].uint32()}};
}

void addResourceHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkCreateImage"] = createImage;
  calls["vkCreateBuffer"] = createBuffer;
  calls["vkDestroyImage"] = [](Follower& follower, const Field& args) {
    destroy(follower, follower.images, args["image"].handle());
  };
  calls["vkDestroyBuffer"] = [](Follower& follower, const Field& args) {
    destroy(follower, follower.buffers, args["buffer"].handle());
  };
  calls["vkBindImageMemory"] = [](Follower& follower, const Field& args) {
    bindMemory(follower, follower.deviceOf(args), follower.images[args["image"]], args);
  };
  calls["vkBindBufferMemory"] = [](Follower& follower, const Field& args) {
    bindMemory(follower, follower.deviceOf(args), follower.buffers[args["buffer"]], args);
  };
  calls["vkBindImageMemory2"] = bindImages;
  calls["vkBindBufferMemory2"] = [](Follower& follower, const Field& args) {
    for (const Field& info : bindsOf(follower, args))
      bindMemory(follower, follower.deviceOf(args), follower.buffers[info["buffer"]], info);
  };
  calls["vkGetImageMemoryRequirements"] = [](Follower& follower, const Field& args) {
    noteRequirements(follower, args, args["pMemoryRequirements"]);
  };
  calls["vkGetImageMemoryRequirements2"] = [](Follower& follower, const Field& args) {
    noteRequirements(follower, args["pInfo"], args["pMemoryRequirements"]["memoryRequirements"]);
  };
  calls["vkGetDeviceImageMemoryRequirements"] = noteDeviceRequirements;
  // What is unknown in these stays with the object.
  calls["vkCreateSampler"] = calls["vkCreateEvent"] = [](Follower&, const Field&) {};
  calls["vkCreateImageView"] = createImageView;
  calls["vkCreateBufferView"] = createBufferView;
  calls["vkDestroyImageView"] = [](Follower& follower, const Field& args) {
    follower.imageViews.erase(args["imageView"].handle());
  };
  calls["vkDestroyBufferView"] = [](Follower& follower, const Field& args) {
    follower.bufferViews.erase(args["bufferView"].handle());
  };
  calls["vkCreateSwapchain"] = createSwapchain;
  calls["vkGetSwapchainImages"] = getSwapchainImages;
  calls["vkDestroySwapchain"] = destroySwapchain;
  calls["vkSetDebugUtilsObjectName"] = [](Follower& follower, const Field& args) {
    setName(follower, args["pNameInfo"], args["pNameInfo"]["objectHandle"]);
  };
  calls["vkDebugMarkerSetObjectName"] = [](Follower& follower, const Field& args) {
    setName(follower, args["pNameInfo"], args["pNameInfo"]["object"]);
  };
}

}  // namespace passproof::trace
