#include <fmt/format.h>

#include <atomic>

#include "formats/json/encoding.hpp"
#include "library/command_writer.hpp"

namespace passproof::v1 {
namespace {

/// No two scenarios give the same handle, so one that strays into another is noticed.
std::atomic<std::uint64_t> lastHandle = 0;

template <class Handle>
Handle newHandle(ScenarioState& state, ScenarioState::Object meaning) {
  const std::uint64_t value = ++lastHandle;
  state.objects.emplace(value, std::move(meaning));
  if constexpr (std::is_pointer_v<Handle>)
    return std::bit_cast<Handle>(static_cast<std::uintptr_t>(value));
  else
    return value;
}

/// `section` gets a member called `name`.
void declare(Transcript& section, std::string_view name, const Transcript::Body& body) {
  if (name.empty())
    return section.fail({}, "this has no name", "reports need one for each resource and pass");
  section.object(name, body);
}

/// A file has no place to declare it, so two of one name would be taken for one.
template <class Handle>
Handle newByUse(ScenarioState& state, std::string_view name, VkObjectType type) {
  if (name.empty() || !state.namesInUse.emplace(type, printable(name)).second) {
    state.list().fail(
        {}, fmt::format(R"(the name "{}" of this fence or event is empty or taken)", printable(name)));
  }
  return newHandle<Handle>(state, {type, std::string(name)});
}

/// A file's create info may have sType and pNext, but a report is shorter without them.
bool checkHeader(Transcript& out, VkStructureType expected, VkStructureType given, const void* next,
                 const ExtensionWriter& extension = {}) {
  Transcript header = out.aside();
  const bool isExpected = writeHeader(header, expected, given, next, extension);
  out.takeFindings(header);
  return isExpected;
}

void writeStorage(Transcript& out, const Storage& storage, VkSharingMode sharingMode) {
  if (!storage.memory.empty()) out.string("memory", storage.memory);
  if (storage.memoryOffset) out.size("memoryOffset", *storage.memoryOffset);
  if (storage.perFrame) out.boolean("perFrame", true);
  if (sharingMode == VK_SHARING_MODE_CONCURRENT) out.string("sharingMode", "CONCURRENT");
}

}  // namespace

Scenario& record(Scenario& scenario, ScenarioState& state, std::string_view keyword,
                 const std::function<void(CommandWriter&, Transcript&)>& write) {
  CommandWriter writer(state);
  Transcript& out = state.list();
  out.object({}, [&] {
    out.string("cmd", keyword);
    if (!state.label.empty()) out.string("name", state.label);
    if (write) write(writer, out);
  });
  return scenario;
}

Transcript ScenarioState::transcript() const {
  Transcript file;
  file.number("passproof", 1);
  if (!device.empty()) {
    file.object("device", [&] {
      for (const auto& [name, value] : device) file.boolean(name.empty() ? " " : name, value);
    });
  }
  file.include("images", "{}", images);
  file.include("buffers", "{}", buffers);
  file.include("renderPasses", "{}", renderPasses);
  file.include("queues", "{}", queues);
  file.include("semaphores", "{}", semaphores);
  file.include("setup", "[]", setup);
  file.include("commands", "[]", commands);
  if (inSubmit) file.fail("commands", "a submission is still open", "call endSubmit");
  if (framesInFlight) file.number("framesInFlight", *framesInFlight);
  if (commands.count() == 0) file.fail("commands", "the scenario has no command");
  if (repeat) file.boolean("repeat", true);
  return file;
}

void ScenarioState::enterSetup(bool enters) {
  if (inSubmit)
    return list().fail({}, "the setup cannot begin or end inside a submission", "call endSubmit first");
  inSetup = enters;
}

Scenario::Scenario() : state_(std::make_unique<ScenarioState>()) {}
Scenario::Scenario(const Scenario& other) : state_(std::make_unique<ScenarioState>(*other.state_)) {}
Scenario::~Scenario() = default;

Scenario& Scenario::operator=(const Scenario& other) {
  if (this != &other) state_ = std::make_unique<ScenarioState>(*other.state_);
  return *this;
}

VkImage Scenario::image(std::string_view name, const VkImageCreateInfo& info, std::string_view memory) {
  return createImage(name, info, {std::string(memory)});
}

VkImage Scenario::createImage(std::string_view name, const VkImageCreateInfo& info, const Storage& storage) {
  Transcript& out = state_->images;
  declare(out, name, [&] {
    const auto hasNoBearing = [](const VkBaseInStructure& next) {
      return next.sType == VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO ||
             next.sType == VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO;
    };
    if (!checkHeader(out, VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, info.sType, info.pNext, hasNoBearing)) return;
    out.flags("flags", EnumType::ImageFlag, info.flags);
    out.enumerant("imageType", EnumType::ImageType, info.imageType);
    out.enumerant("format", EnumType::Format, info.format);
    out.list("extent", [&] {
      for (const std::uint32_t side : {info.extent.width, info.extent.height, info.extent.depth})
        out.number({}, side);
    });
    out.number("mipLevels", info.mipLevels);
    out.number("arrayLayers", info.arrayLayers);
    out.number("samples", info.samples);
    out.enumerant("layout", EnumType::Layout, info.initialLayout);
    writeStorage(out, storage, info.sharingMode);
    if (storage.memorySize) out.size("memorySize", *storage.memorySize);
  });
  return newHandle<VkImage>(*state_, {VK_OBJECT_TYPE_IMAGE, std::string(name)});
}

VkImageView Scenario::imageView(VkImage image) {
  const ScenarioState::Object* known = state_->meaningOf(image, VK_OBJECT_TYPE_IMAGE);
  // A view of an unknown image is not null, which would mean no attachment. Each use of it is an error.
  if (known == nullptr) return newHandle<VkImageView>(*state_, {VK_OBJECT_TYPE_UNKNOWN, {}});
  return newHandle<VkImageView>(*state_, {VK_OBJECT_TYPE_IMAGE_VIEW, known->name});
}

VkImageView Scenario::imageView(VkImage image, const VkImageSubresourceRange& range) {
  VkImageView view = imageView(image);
  state_->objects.at(ScenarioState::numberOf(view)).range = range;
  return view;
}

VkBuffer Scenario::buffer(std::string_view name, VkDeviceSize size, std::string_view memory) {
  VkBufferCreateInfo info{};
  info.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO;
  info.size = size;
  return createBuffer(name, info, {std::string(memory)});
}

VkBuffer Scenario::createBuffer(std::string_view name, const VkBufferCreateInfo& info,
                                const Storage& storage) {
  Transcript& out = state_->buffers;
  declare(out, name, [&] {
    if (!checkHeader(out, VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, info.sType, info.pNext)) return;
    if (info.flags != 0) out.number("flags", info.flags);
    out.size("size", info.size);
    writeStorage(out, storage, info.sharingMode);
  });
  return newHandle<VkBuffer>(*state_, {VK_OBJECT_TYPE_BUFFER, std::string(name)});
}

VkQueue Scenario::queue(std::string_view name, std::uint32_t family) {
  declare(state_->queues, name, [&] { state_->queues.number("family", family); });
  return newHandle<VkQueue>(*state_, {VK_OBJECT_TYPE_QUEUE, std::string(name)});
}

VkSemaphore Scenario::semaphore(std::string_view name, bool perFrame) {
  declare(state_->semaphores, name, [&] { state_->semaphores.boolean("perFrame", perFrame); });
  return newHandle<VkSemaphore>(*state_, {VK_OBJECT_TYPE_SEMAPHORE, std::string(name)});
}

VkSemaphore Scenario::semaphorePerImage(std::string_view name) {
  declare(state_->semaphores, name, [&] { state_->semaphores.boolean("perImage", true); });
  return newHandle<VkSemaphore>(*state_, {VK_OBJECT_TYPE_SEMAPHORE, std::string(name)});
}

VkFence Scenario::fence(std::string_view name) {
  return newByUse<VkFence>(*state_, name, VK_OBJECT_TYPE_FENCE);
}
VkEvent Scenario::event(std::string_view name) {
  return newByUse<VkEvent>(*state_, name, VK_OBJECT_TYPE_EVENT);
}

VkRenderPass Scenario::renderPass(std::string_view name, const VkRenderPassCreateInfo& info) {
  declare(state_->renderPasses, name, [&] { writePass(state_->renderPasses, info, {}); });
  return newHandle<VkRenderPass>(*state_, {VK_OBJECT_TYPE_RENDER_PASS, std::string(name)});
}

VkRenderPass Scenario::renderPass(std::string_view name, const VkRenderPassCreateInfo2& info) {
  declare(state_->renderPasses, name, [&] { writePass(state_->renderPasses, info, {}); });
  return newHandle<VkRenderPass>(*state_, {VK_OBJECT_TYPE_RENDER_PASS, std::string(name)});
}

Scenario& Scenario::feature(std::string_view name, bool value) {
  state_->device[std::string(name)] = value;
  return *this;
}

Scenario& Scenario::repeat(bool repeats) {
  state_->repeat = repeats;
  return *this;
}

Scenario& Scenario::framesInFlight(std::uint32_t count) {
  state_->framesInFlight = count;
  return *this;
}

Scenario& Scenario::beginSetup() {
  state_->enterSetup(true);
  return *this;
}

Scenario& Scenario::endSetup() {
  state_->enterSetup(false);
  return *this;
}

Scenario& Scenario::label(std::string_view name) {
  state_->label = name;
  return *this;
}

Scenario& Scenario::beginRenderPass(VkRenderPass renderPass, const std::vector<VkImageView>& attachments,
                                    const std::optional<VkRect2D>& renderArea,
                                    std::optional<std::uint32_t> layers) {
  return record(*this, *state_, "beginRenderPass", [&](CommandWriter& writer, Transcript& out) {
    writer.handle("renderPass", renderPass, VK_OBJECT_TYPE_RENDER_PASS);
    out.list("attachments", [&] {
      for (VkImageView view : attachments) writer.view({}, view, true);
    });
    if (renderArea) writer.rect("renderArea", *renderArea);
    if (layers) out.number("layers", *layers);
  });
}

Scenario& Scenario::nextSubpass() { return record(*this, *state_, "nextSubpass"); }
Scenario& Scenario::endRenderPass() { return record(*this, *state_, "endRenderPass"); }
Scenario& Scenario::endRendering() { return record(*this, *state_, "endRendering"); }
Scenario& Scenario::waitIdle() { return record(*this, *state_, "waitIdle"); }

Scenario& Scenario::beginRendering(const VkRenderingInfo& info) {
  return record(*this, *state_, "beginRendering",
                [&](CommandWriter& writer, Transcript&) { writer.rendering(info); });
}

Scenario& Scenario::draw(const Draw& draw) {
  return record(*this, *state_, "draw", [&](CommandWriter& writer, Transcript&) { writer.draw(draw); });
}

Scenario& Scenario::clearAttachments(const std::vector<VkClearAttachment>& attachments,
                                     const std::vector<VkClearRect>& rects) {
  return record(*this, *state_, "clearAttachments",
                [&](CommandWriter& writer, Transcript&) { writer.clear(attachments, rects); });
}

Scenario& Scenario::pipelineBarrier(const VkDependencyInfo& info) {
  return record(*this, *state_, "pipelineBarrier",
                [&](CommandWriter& writer, Transcript&) { writer.dependencyInfo(info); });
}

Scenario& Scenario::pipelineBarrier(VkPipelineStageFlags srcStageMask, VkPipelineStageFlags dstStageMask,
                                    VkDependencyFlags dependencyFlags, std::uint32_t memoryBarrierCount,
                                    const VkMemoryBarrier* pMemoryBarriers,
                                    std::uint32_t bufferMemoryBarrierCount,
                                    const VkBufferMemoryBarrier* pBufferMemoryBarriers,
                                    std::uint32_t imageMemoryBarrierCount,
                                    const VkImageMemoryBarrier* pImageMemoryBarriers) {
  return record(*this, *state_, "pipelineBarrier", [&](CommandWriter& writer, Transcript& out) {
    out.flags("dependencyFlags", EnumType::Dependency, dependencyFlags);
    writer.firstGeneration(srcStageMask, dstStageMask, {memoryBarrierCount, pMemoryBarriers},
                           {bufferMemoryBarrierCount, pBufferMemoryBarriers},
                           {imageMemoryBarrierCount, pImageMemoryBarriers});
  });
}

Scenario& Scenario::dispatch(const std::vector<Access>& accesses) {
  return record(*this, *state_, "dispatch",
                [&](CommandWriter& writer, Transcript&) { writer.accesses(accesses); });
}

Scenario& Scenario::accesses(const std::vector<Access>& accesses) {
  return record(*this, *state_, "access",
                [&](CommandWriter& writer, Transcript&) { writer.accesses(accesses); });
}

Scenario& Scenario::access(const Access& access) {
  return record(*this, *state_, "access", [&](CommandWriter& writer, Transcript&) { writer.access(access); });
}

}  // namespace passproof::v1
