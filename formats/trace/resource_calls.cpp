// Images, buffers, their views, swapchains and names.
#include <fmt/format.h>

#include "formats/trace/session.hpp"
#include "model/limits.hpp"
#include "model/names.hpp"
#include "model/texel_block.hpp"

namespace passproof::trace {
namespace {

std::uint32_t extentIn(const Field& structure, std::string_view member) {
  const std::uint32_t value = structure[member].uint32();
  if (value > limit::extent)
    throw Malformed(fmt::format("\"{}\" is {}, and the limit is {}", member, value, limit::extent));
  return std::max(1U, value);
}

bool isExclusive(const Field& mode) { return !mode.given() || mode.constant() != VK_SHARING_MODE_CONCURRENT; }

std::shared_ptr<Resource> newResource(Session& session, const Field& handle, bool exclusive) {
  return std::make_shared<Resource>(
      Resource{.serial = ++session.serial, .handle = session.created(handle), .exclusive = exclusive});
}

/// [resources-association] Images that are created alike have one size.
Digest creationOf(const Field& args, const Field& info) {
  Digest digest;
  digest.add({args["device"].numberOr(0)});
  digest.add(info.json());
  return digest;
}

void createImage(Session& session, const Field& args) {
  const Field info = args["pCreateInfo"];
  Image image;
  image.origin = session.origin();
  image.flags = info["flags"].given() ? info["flags"].flags<EnumType::ImageFlag>() : ImageFlags{};
  image.format = static_cast<Format>(info["format"].value(EnumType::Format));
  image.samples = static_cast<std::uint32_t>(info["samples"].value(EnumType::SampleCount));
  image.arrayLayers = extentIn(info, "arrayLayers");
  image.mipLevels = extentIn(info, "mipLevels");
  image.width = extentIn(info["extent"], "width");
  image.height = extentIn(info["extent"], "height");
  image.depth = extentIn(info["extent"], "depth");
  image.is3D = info["imageType"].value(EnumType::ImageType) == VK_IMAGE_TYPE_3D;
  const auto resource = newResource(session, args["pImage"], isExclusive(info["sharingMode"]));
  resource->image = std::move(image);
  resource->linear = info["tiling"].given() && (info["tiling"].spelling() == "VK_IMAGE_TILING_LINEAR" ||
                                                info["tiling"].spelling() == "1");
  resource->creation = creationOf(args, info);
  // A trimmed capture of GFXReconstruct sets its images up in a way that its JSON does not show.
  if (session.facts.isCapture && info["initialLayout"].given())
    resource->initialLayout = info["initialLayout"].layoutIfKnown();
  resource->sharesState = resource->image->flags.any({VK_IMAGE_CREATE_ALIAS_BIT}) ||
                          info.extension("EXTERNAL_MEMORY_IMAGE_CREATE_INFO").given();
  resource->onlyWritten =
      info["usage"].given() && info["usage"].constant(~0ULL) == VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  session.images.add(resource->handle, resource);
}

void createBuffer(Session& session, const Field& args) {
  const auto resource =
      newResource(session, args["pBuffer"], isExclusive(args["pCreateInfo"]["sharingMode"]));
  resource->size = args["pCreateInfo"]["size"].size();
  session.buffers.add(resource->handle, resource);
  // A trimmed capture leaves out the calls that only ask for something, and need not say that it is trimmed.
  const Field usage2 = args["pCreateInfo"].extension("BUFFER_USAGE_FLAGS_2_CREATE_INFO")["usage"];
  const Field usage = usage2.given() ? usage2 : args["pCreateInfo"]["usage"];
  resource->onlyWritten = usage.given() && usage.constant(~0ULL) == VK_BUFFER_USAGE_TRANSFER_DST_BIT;
  if (!session.facts.isCapture && usage.given() &&
      (usage.constant() & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) != 0)
    session.deviceOf(args).addressTaken = true;
}

void destroy(Session& session, Objects<std::shared_ptr<Resource>>& objects, Handle handle) {
  if (const auto* resource = objects.find(handle)) {
    (*resource)->destroyedAt = session.place.index;
    session.queues.history().destroy(**resource, session.place);
    session.pages.remove(**resource);
  }
  objects.erase(handle);
}

void bindMemory(Session& session, const Device& device, const std::shared_ptr<Resource>& bound,
                const Field& info) {
  Resource& resource = *bound;
  if (info["memory"].handle() == 0) throw Uncovered("an image that is bound to a swapchain's memory");
  resource.memory = session.memories[info["memory"]];
  resource.offset = info["memoryOffset"].size();
  if (const auto known = session.requiredSizes.find(resource.creation); known != session.requiredSizes.end())
    resource.requiredSize = resource.requiredSize.value_or(known->second);
  session.queues.history().bind(bound);
  session.pages.remove(resource);
  if (session.pages.add(resource, device.physical->bufferImageGranularity))
    session.notModelled(
        "a linear and a non-linear resource that alias by sharing a page of bufferImageGranularity");
}

/// [VkBindMemoryStatus] Of a call that fails, the binds that succeed stand. One whose status the trace does
/// not spell out may be among them.
std::vector<Field> bindsOf(const Session& session, const Field& args) {
  std::vector<Field> infos = args.list("pBindInfos", "bindInfoCount");
  if (isSuccess(session.result)) return infos;
  std::erase_if(infos, [](const Field& info) {
    const auto chain = info.chain();
    return chain.empty() ||
           std::ranges::any_of(chain, [](const auto& one) { return !isSuccess(one.second["pResult"]); });
  });
  return infos;
}

void bindImages(Session& session, const Field& args) {
  for (const Field& info : bindsOf(session, args)) {
    if (info.extension("BIND_IMAGE_PLANE_MEMORY_INFO").given())
      throw Uncovered("an image whose planes are bound apart");
    bindMemory(session, session.deviceOf(args), session.images[info["image"]], info);
  }
}

void noteRequirements(Session& session, const Field& image, const Field& requirements) {
  if (auto* resource = session.images.find(image.handle());
      resource != nullptr && requirements["size"].given()) {
    (*resource)->requiredSize = requirements["size"].size();
    if ((*resource)->creation != Digest{})
      session.requiredSizes[(*resource)->creation] = requirements["size"].size();
  }
}

void createImageView(Session& session, const Field& args) {
  const Field info = args["pCreateInfo"];
  const std::shared_ptr<Resource>& image = session.images[info["image"]];
  const bool slices = info["viewType"].given() && info["viewType"].constant() != VK_IMAGE_VIEW_TYPE_3D;
  session.imageViews.add(session.created(args["pView"]),
                         {image, subresourceRange(image->image.value(), info["subresourceRange"], slices)});
}

void createBufferView(Session& session, const Field& args) {
  const Field info = args["pCreateInfo"];
  const std::shared_ptr<Resource>& buffer = session.buffers[info["buffer"]];
  const std::optional<TexelBlock> block =
      info["format"].given() ? texelBlockOf(static_cast<Format>(info["format"].value(EnumType::Format)))
                             : std::nullopt;
  session.bufferViews.add(session.created(args["pView"]),
                          {buffer,
                           {.layers = bytesOf(*buffer, info["offset"].size(), info["range"].size(),
                                              block && block->bytes > 0 ? block->bytes : 1)}});
}

void createSwapchain(Session& session, const Field& args) {
  const Field info = args["pCreateInfo"];
  Swapchain swapchain;
  swapchain.image.origin = session.origin();
  swapchain.image.format = static_cast<Format>(info["imageFormat"].value(EnumType::Format));
  swapchain.image.width = extentIn(info["imageExtent"], "width");
  swapchain.image.height = extentIn(info["imageExtent"], "height");
  swapchain.image.arrayLayers = extentIn(info, "imageArrayLayers");
  if (info["flags"].given() &&
      (info["flags"].constant(~0ULL) & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR) != 0)
    swapchain.image.flags = mutableFormat;
  swapchain.exclusive = isExclusive(info["imageSharingMode"]);
  const std::uint64_t mode = info["presentMode"].given() ? info["presentMode"].constant() : 0;
  swapchain.shared = mode == VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR ||
                     mode == VK_PRESENT_MODE_SHARED_CONTINUOUS_REFRESH_KHR;
  if (swapchain.shared)
    session.assume("The presentation engine's reads of a shared presentable image do no harm.");
  session.swapchains.add(session.created(args["pSwapchain"]), std::move(swapchain));
}

void getSwapchainImages(Session& session, const Field& args) {
  Swapchain& swapchain = session.swapchains[args["swapchain"]];
  const std::vector<Field> handles = args["pSwapchainImages"].elements();
  for (std::size_t index = swapchain.images.size(); index < handles.size(); ++index) {
    const auto resource =
        swapchain.images.emplace_back(newResource(session, handles[index], swapchain.exclusive));
    resource->image = swapchain.image;
    resource->name = "swapchain image";
    resource->ofSwapchain = {args["swapchain"].handle(), static_cast<std::uint32_t>(index),
                             static_cast<std::uint32_t>(handles.size())};
    if (session.facts.isCapture) resource->initialLayout = Layout::Undefined;
    session.images.add(resource->handle, resource);
  }
}

void destroySwapchain(Session& session, const Field& args) {
  if (const Swapchain* swapchain = session.swapchains.find(args["swapchain"].handle())) {
    for (const std::shared_ptr<Resource>& image : swapchain->images) {
      session.queues.destroySwapchainImage(*image);
      destroy(session, session.images, image->handle);
    }
  }
  session.queues.pending().destroySwapchain(args["swapchain"].handle());
  session.swapchains.erase(args["swapchain"].handle());
}

/// Both extensions number the types of these objects alike.
void setName(Session& session, const Field& info, const Field& object) {
  const std::string name(info["pObjectName"].given() ? info["pObjectName"].text() : "");
  const std::uint64_t type = info["objectType"].constant();
  if (name.empty()) return;
  using Kind = PendingUses::Kind;
  if (type == VK_OBJECT_TYPE_EVENT) session.queues.nameEvent(object.handle(), name);
  if (type == VK_OBJECT_TYPE_SEMAPHORE) session.queues.pending().name(Kind::Semaphore, object.handle(), name);
  if (type == VK_OBJECT_TYPE_FENCE) session.queues.pending().name(Kind::Fence, object.handle(), name);
  if (type == VK_OBJECT_TYPE_COMMAND_BUFFER)
    session.queues.pending().name(Kind::CommandBuffer, object.handle(), name);
  if (auto* pass = session.renderPasses.find(object.handle());
      pass != nullptr && type == VK_OBJECT_TYPE_RENDER_PASS)
    (*pass)->name = name;
  if (auto* buffer = session.buffers.find(object.handle());
      buffer != nullptr && type == VK_OBJECT_TYPE_BUFFER)
    (*buffer)->name = name;
  if (auto* image = session.images.find(object.handle()); image != nullptr && type == VK_OBJECT_TYPE_IMAGE)
    (*image)->name = name;
  if (const View* view = session.imageViews.find(object.handle());
      view != nullptr && type == VK_OBJECT_TYPE_IMAGE_VIEW) {
    auto* image = session.images.find(view->resource->handle);
    if (image != nullptr && (*image)->name.empty()) (*image)->name = name;
  }
}

}  // namespace

Part subresourceRange(const Image& image, const Field& range, bool layersAreSlices) {
  const auto within = [&](const char* base, const char* count, std::int64_t end) {
    const std::int64_t first = range[base].uint32();
    return Interval{first, first + range[count].uint32()} & Interval{0, end};
  };
  const Part part{aspectsNamed(image.format, range["aspectMask"].flags<EnumType::Aspect>()),
                  within("baseMipLevel", "levelCount", image.mipLevels),
                  image.is3D && !layersAreSlices ? Interval{0, image.depth}
                                                 : within("baseArrayLayer", "layerCount", image.layers())};
  if (part.mipLevels.empty() || part.layers.empty())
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
  calls["vkDestroyImage"] = [](Session& session, const Field& args) {
    destroy(session, session.images, args["image"].handle());
  };
  calls["vkDestroyBuffer"] = [](Session& session, const Field& args) {
    destroy(session, session.buffers, args["buffer"].handle());
  };
  calls["vkBindImageMemory"] = [](Session& session, const Field& args) {
    bindMemory(session, session.deviceOf(args), session.images[args["image"]], args);
  };
  calls["vkBindBufferMemory"] = [](Session& session, const Field& args) {
    bindMemory(session, session.deviceOf(args), session.buffers[args["buffer"]], args);
  };
  calls["vkBindImageMemory2"] = bindImages;
  calls["vkBindBufferMemory2"] = [](Session& session, const Field& args) {
    for (const Field& info : bindsOf(session, args))
      bindMemory(session, session.deviceOf(args), session.buffers[info["buffer"]], info);
  };
  calls["vkGetImageMemoryRequirements"] = [](Session& session, const Field& args) {
    noteRequirements(session, args["image"], args["pMemoryRequirements"]);
  };
  calls["vkGetImageMemoryRequirements2"] = [](Session& session, const Field& args) {
    noteRequirements(session, args["pInfo"]["image"], args["pMemoryRequirements"]["memoryRequirements"]);
  };
  calls["vkGetDeviceImageMemoryRequirements"] = [](Session& session, const Field& args) {
    const Field size = args["pMemoryRequirements"]["memoryRequirements"]["size"];
    if (size.given()) session.requiredSizes[creationOf(args, args["pInfo"]["pCreateInfo"])] = size.size();
  };
  calls["vkCreateImageView"] = createImageView;
  calls["vkCreateBufferView"] = createBufferView;
  calls["vkDestroyImageView"] = [](Session& session, const Field& args) {
    session.imageViews.erase(args["imageView"].handle());
  };
  calls["vkDestroyBufferView"] = [](Session& session, const Field& args) {
    session.bufferViews.erase(args["bufferView"].handle());
  };
  calls["vkCreateSwapchain"] = createSwapchain;
  calls["vkGetSwapchainImages"] = getSwapchainImages;
  calls["vkDestroySwapchain"] = destroySwapchain;
  calls["vkSetDebugUtilsObjectName"] = [](Session& session, const Field& args) {
    setName(session, args["pNameInfo"], args["pNameInfo"]["objectHandle"]);
  };
  calls["vkDebugMarkerSetObjectName"] = [](Session& session, const Field& args) {
    setName(session, args["pNameInfo"], args["pNameInfo"]["object"]);
  };
}

}  // namespace passproof::trace
