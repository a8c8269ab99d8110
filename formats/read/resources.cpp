#include "formats/read/resources.hpp"

#include <fmt/format.h>

#include "formats/json/spelling.hpp"
#include "formats/read/pass_reader.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/texel_block.hpp"

namespace passproof {
namespace {

using Kind = JsonNode::Kind;

constexpr std::int64_t mostMipLevels = 32;
constexpr std::int64_t unbounded = Interval{}.end;

std::uint32_t readSide(const Value& value, std::uint32_t fallback) {
  return static_cast<std::uint32_t>(value.integer(1, limit::extent, fallback));
}

void readExtent(const Value& value, Image& image) {
  if (value.is(Kind::Array)) {
    const std::vector<Value> sizes = value.elements();
    if (sizes.size() < 2 || sizes.size() > 3)
      return value.fail("an extent has a width, a height and perhaps a depth");
    image.width = readSide(sizes[0], image.width);
    image.height = readSide(sizes[1], image.height);
    if (sizes.size() == 3) image.depth = readSide(sizes[2], 1);
    return;
  }
  Object extent(value);
  image.width = readSide(extent["width"], image.width);
  image.height = readSide(extent["height"], image.height);
  image.depth = readSide(extent["depth"], 1);
  extent.finish();
}

std::string nameOrKey(const Object& object) {
  return object.name().empty() ? object.value().key() : object.name();
}

/// The members that images and buffers share. `size` is what it takes of its memory, where that is known.
template <class Described>
void readMemoryAndSharing(Object& object, Described& resource, std::optional<std::int64_t> size) {
  resource.memory = object["memory"].string();
  if (const Value offset = object["memoryOffset"]; offset.given()) {
    if (resource.memory.empty()) offset.fail(R"(memoryOffset needs a "memory" to be an offset in)");
    const std::int64_t begin = offset.integer(0, unbounded - 1);
    resource.placement = {begin, begin + std::min(size.value_or(unbounded), unbounded - begin)};
  }
  resource.perFrame = object["perFrame"].boolean(false);
  resource.concurrent = object["sharingMode"].constant("VK_SHARING_MODE_", {"EXCLUSIVE", "CONCURRENT"}) == 1;
  object.ignore({"usage", "queueFamilyIndexCount", "pQueueFamilyIndices"});
}

std::optional<std::int64_t> readSize(const Value& size) {
  return size.given() ? std::optional(size.integer(1, unbounded, unbounded)) : std::nullopt;
}

Image readImage(const Value& value) {
  Object object(value);
  Image image;
  image.name = nameOrKey(object);
  image.origin = object.origin();
  image.flags = object["flags"].flags<ImageFlags>();
  image.format = object["format"].format();
  image.samples = object["samples"].samples();
  image.arrayLayers = readSide(object["arrayLayers"], 1);
  image.mipLevels = static_cast<std::uint32_t>(object["mipLevels"].integer(1, mostMipLevels, 1));
  readExtent(object["extent"], image);
  image.is3D = object["imageType"].enumerant(EnumType::ImageType, VK_IMAGE_TYPE_2D) == VK_IMAGE_TYPE_3D ||
               image.depth > 1;
  if (image.is3D && image.arrayLayers != 1)
    value.fail("a 3D image has one array layer", "give its slices as the depth of its extent");
  const Value layout = object["layout"];
  const Value initialLayout = object["initialLayout"];
  image.layout.colorOrDepth = (layout.given() ? layout : initialLayout).layout();
  const Value stencilLayout = object["stencilLayout"];
  image.layout.stencil = stencilLayout.given() ? stencilLayout.layout() : image.layout.colorOrDepth;
  readMemoryAndSharing(object, image, readSize(object["memorySize"]));
  object.structureType({VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO});
  object.ignore({"tiling"});
  object.extensions({}, {VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO,
                         VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO});
  object.finish();
  return image;
}

Buffer readBuffer(const Value& value) {
  Object object(value);
  Buffer buffer{nameOrKey(object), object.origin(), readSize(object["size"]), {}};
  readMemoryAndSharing(object, buffer, buffer.size);
  object.structureType({VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO});
  const Value flags = object["flags"];
  const bool isZero = flags.is(Kind::Array) ? flags.elements().empty()
                                            : !flags.given() || flags.node()->text == "0" ||
                                                  equalInAnyCase(flags.node()->text, "none");
  if (!isZero) flags.reportNotModelled("a buffer with flags");
  object.extensions({});
  object.finish();
  return buffer;
}

RenderPass readNamedPass(const Value& value) {
  Object object(value);
  RenderPass pass = readRenderPass(object);
  pass.name = nameOrKey(object);
  return pass;
}

Queue readQueue(const Value& value) {
  Object object(value);
  Queue queue{value.key(), object["family"].uint32()};
  object.finish();
  return queue;
}

SyncObject readSemaphore(const Value& value) {
  Object object(value);
  SyncObject semaphore{SyncObject::Kind::BinarySemaphore, value.key(), object["perFrame"].boolean(true),
                       object["perImage"].boolean(false)};
  object.finish();
  return semaphore;
}

template <class Item>
std::unordered_map<std::string, std::uint32_t> readAll(const Value& section, std::vector<Item>& items,
                                                       Item (*read)(const Value&), std::size_t most) {
  std::unordered_map<std::string, std::uint32_t> names;
  for (const Value& member : section.members(most)) {
    if (isAnnotation(member)) continue;
    names[member.key()] = static_cast<std::uint32_t>(items.size());
    items.push_back(read(member));
  }
  return names;
}

}  // namespace

bool isAnnotation(const Value& member) {
  return member.is(Kind::String) && (member.key() == "name" || member.key() == "description");
}

Resources::Resources(Object& root, Scenario& scenario)
    : scenario_(&scenario),
      images_(readAll(root["images"], scenario.images, readImage, limit::resources)),
      buffers_(readAll(root["buffers"], scenario.buffers, readBuffer, limit::resources)),
      passes_(readAll(root["renderPasses"], scenario.renderPasses, readNamedPass, limit::passes)),
      queues_(readAll(root["queues"], scenario.queues, readQueue, limit::queues)) {
  objects_[SyncObject::Kind::BinarySemaphore] =
      readAll(root["semaphores"], scenario.objects, readSemaphore, limit::elements);
}

QueueMask Resources::queue(const Value& name) const {
  return name.given() ? firstQueue << lookUp(queues_, name, "queue", "queues").value_or(0) : firstQueue;
}

QueueMask Resources::queues(const Value& names) const {
  QueueMask mask = names.given() ? 0 : allQueues;
  for (const Value& name : names.elements()) mask |= queue(name);
  return mask;
}

ObjectIndex Resources::object(const Value& name, SyncObject::Kind kind) {
  if (!name.is(Kind::String)) name.fail("expected the name of a semaphore, fence or event");
  const std::string text = name.is(Kind::String) ? name.string() : "";
  const auto [entry, isNew] =
      objects_[kind].try_emplace(text, static_cast<ObjectIndex>(scenario_->objects.size()));
  if (isNew) scenario_->objects.push_back({kind, text});
  return entry->second;
}

std::optional<std::uint32_t> Resources::lookUp(const Names& names, const Value& name, std::string_view kind,
                                               std::string_view section) {
  if (!name.is(Kind::String)) {
    name.fail(fmt::format("expected the name of one of the scenario's {}", section));
    return std::nullopt;
  }
  if (const auto found = names.find(name.node()->text); found != names.end()) return found->second;
  if (name.hasEnoughErrors()) return std::nullopt;
  constexpr std::size_t mostCandidates = 20'000;
  std::vector<std::string> candidates;
  if (names.size() <= mostCandidates) {
    for (const auto& entry : names) candidates.push_back(entry.first);
  }
  std::ranges::sort(candidates);
  const bool near = nearestName(name.string(), candidates).has_value();
  name.fail(
      fmt::format("there is no {} \"{}\"", kind, name.string()),
      near ? suggestionFor(name.string(), candidates) : fmt::format("declare it under \"{}\"", section));
  return std::nullopt;
}

std::optional<PassIndex> Resources::renderPass(const Value& name) const {
  return lookUp(passes_, name, "render pass", "renderPasses");
}

std::optional<ImageRange> Resources::image(const Value& value) const {
  const auto whole = [&](const Value& name) -> std::optional<ImageRange> {
    const std::optional<ImageIndex> index = lookUp(images_, name, "image", "images");
    if (!index) return std::nullopt;
    ImageRange range = scenario_->wholeImage(*index);
    range.aspects = aspectsNamed(scenario_->images[*index].format, range.aspects);
    return range;
  };
  if (!value.is(Kind::Object)) return whole(value);
  Object object(value);
  std::optional<ImageRange> range = whole(object["image"]);
  narrow(object, range);
  object.finish();
  return range;
}

std::vector<ResourceRange> Resources::inMemory(Object& object) const {
  const Value memory = object["memory"];
  const Value imageName = object["image"];
  const Value bufferName = object["buffer"];
  std::vector<ResourceRange> ranges;
  if (std::ranges::count(std::array{memory.given(), imageName.given(), bufferName.given()}, true) != 1) {
    object.value().fail(R"(this needs one of "memory", "image" and "buffer")");
  } else if (imageName.given()) {
    if (const std::optional<ImageRange> view = image(imageName))
      ranges.emplace_back(scenario_->wholeImage(view->image));
  } else if (bufferName.given()) {
    if (const std::optional<BufferRange> whole = buffer(bufferName)) ranges.emplace_back(*whole);
  } else {
    const std::string name = memory.string();
    for (ImageIndex index = 0; index < scenario_->images.size(); ++index) {
      if (scenario_->images[index].memory == name) ranges.emplace_back(scenario_->wholeImage(index));
    }
    for (BufferIndex index = 0; index < scenario_->buffers.size(); ++index) {
      const Buffer& one = scenario_->buffers[index];
      if (one.memory == name) ranges.emplace_back(BufferRange{index, {0, one.size.value_or(Interval{}.end)}});
    }
    if (name.empty() || ranges.empty())
      memory.fail(fmt::format(R"(no image or buffer has the memory "{}")", name));
  }
  return ranges;
}

std::optional<ImageRange> Resources::imageView(const Value& value) const {
  const bool nullWord = value.is(Kind::String) && !images_.contains(value.string()) &&
                        (!value.pointsSomewhere() || value.string() == "VK_NULL_HANDLE");
  if (!value.given() || nullWord || (value.is(Kind::Number) && value.node()->text == "0"))
    return std::nullopt;
  return image(value);
}

void Resources::narrow(Object& object, std::optional<ImageRange>& range) const {
  const Value baseLevel = object["baseMipLevel"];
  const Value levelCount = object["levelCount"];
  const Value baseLayer = object["baseArrayLayer"];
  const Value layerCount = object["layerCount"];
  const Value aspectMask = object["aspectMask"];
  const Value planes = object["planes"];
  if (!range) return;
  const Image& image = scenario_->images[range->image];
  if (planes.given()) {
    AspectMask named;
    for (const Value& plane : planes.elements())
      named |= planeAspect(static_cast<std::size_t>(plane.integer(0, 2)));
    range->aspects = aspectsNamed(image.format, named);
    const AspectMask own = aspectsNamed(image.format, aspect::color);
    if (!own.any(aspect::color) || !(own | planeAspect(0)).all(named))
      planes.reportNotModelled(fmt::format("a plane that {} lacks", nameOf(image.format)));
  }
  const ImageRange whole = scenario_->wholeImage(range->image);
  if (baseLevel.given() || levelCount.given())
    range->mipLevels = readInterval(baseLevel, levelCount, whole.mipLevels.end);
  if (baseLayer.given() || layerCount.given())
    range->layers = readInterval(baseLayer, layerCount, whole.layers.end);
  if (!aspectMask.given()) return;
  const AspectMask before = range->aspects;
  range->aspects = readAspectMask(aspectMask) & whole.aspects;
  if (!range->aspects.empty()) {
    if (aspectsOf(image.format) == aspect::color) range->aspects = before;
  } else {
    aspectMask.fail(
        fmt::format("image \"{}\" is {}, which has no such aspect", image.name, nameOf(image.format)),
        "it has " + nameOf(whole.aspects));
  }
}

std::optional<BufferRange> Resources::buffer(Object& object) const {
  const Value name = object["buffer"];
  const Value offset = object["offset"];
  const Value size = object["size"];
  std::optional<BufferRange> range = buffer(name);
  if (range) range->bytes = readInterval(offset, size, range->bytes.end);
  return range;
}

std::optional<BufferRange> Resources::buffer(const Value& name) const {
  const std::optional<BufferIndex> index = lookUp(buffers_, name, "buffer", "buffers");
  if (!index) return std::nullopt;
  return BufferRange{*index, {0, scenario_->buffers[*index].size.value_or(unbounded)}};
}

Interval readInterval(const Value& base, const Value& count, std::int64_t size) {
  const std::int64_t begin = base.integer(0, size - 1);
  if (count.isAllOnes({"REMAINING", "VK_REMAINING_MIP_LEVELS", "VK_REMAINING_ARRAY_LAYERS", "VK_WHOLE_SIZE"}))
    return {begin, size};
  return {begin, begin + count.integer(1, size - begin, size - begin)};
}

Rect readRect(const Value& value) {
  Object object(value);
  Object offset(object["offset"]);
  Object extent(object["extent"]);
  const auto side = [&](const char* start, const char* length) {
    const std::int64_t begin = offset[start].uint32();
    const Value size = extent[length];
    return Interval{begin, size.given() ? begin + size.uint32(1, 1) : unbounded};
  };
  const Rect rect{side("x", "width"), side("y", "height")};
  offset.finish();
  extent.finish();
  object.finish();
  return rect;
}

}  // namespace passproof
