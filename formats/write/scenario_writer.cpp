#include "formats/write/scenario_writer.hpp"

#include <fmt/format.h>

#include <bit>
#include <set>
#include <utility>

#include "formats/edit/json_editor.hpp"
#include "formats/json/encoding.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/texel_block.hpp"

namespace passproof {
namespace {

/// The items on one line if they fit, and else on one line each.
std::string bracketed(char open, const std::vector<std::string>& items, char close) {
  constexpr std::size_t longestLine = 100;
  std::string flat;
  std::string tall;
  for (const std::string& item : items) {
    flat += (flat.empty() ? "" : ", ") + item;
    tall += tall.empty() ? "\n  " : ",\n  ";
    for (const char letter : item) tall += letter == '\n' ? std::string("\n  ") : std::string(1, letter);
  }
  const bool fits = flat.size() <= longestLine && flat.find('\n') == std::string::npos;
  return open + (fits ? flat : tall + "\n") + close;
}

/// An object whose members are left out where they have their defaults.
class Members {
 public:
  Members& json(std::string_view name, const std::string& value, bool given = true) {
    if (given) items_.push_back(passproof::quoted(name) + ": " + value);
    return *this;
  }
  Members& text(std::string_view name, std::string_view value) {
    return json(name, passproof::quoted(value), !value.empty());
  }
  Members& number(std::string_view name, std::int64_t value, std::optional<std::int64_t> fallback = {}) {
    return json(name, std::to_string(value), value != fallback);
  }
  Members& flag(std::string_view name, bool value, bool fallback) {
    return json(name, value ? "true" : "false", value != fallback);
  }
  template <class Enum>
  Members& word(std::string_view name, Enum value, bool given = true) {
    return json(name, passproof::quoted(nameOf(value)), given);
  }
  template <EnumType Type>
  Members& flags(std::string_view name, Flags<Type> value) {
    return word(name, value, !value.empty());
  }
  template <class Item, class Writer>
  Members& list(std::string_view name, const std::vector<Item>& items, Writer write) {
    std::vector<std::string> texts;
    texts.reserve(items.size());
    for (const Item& item : items) texts.push_back(write(item));
    return json(name, bracketed('[', texts, ']'), !items.empty());
  }
  Members& chain(const std::vector<std::string>& structures) {
    return list("pNext", structures, std::identity());
  }
  Members& masks(const Masks& masks) {
    return flags("srcStageMask", masks.srcStageMask)
        .flags("srcAccessMask", masks.srcAccessMask)
        .flags("dstStageMask", masks.dstStageMask)
        .flags("dstAccessMask", masks.dstAccessMask);
  }

  [[nodiscard]] bool empty() const { return items_.empty(); }
  [[nodiscard]] std::string str() const { return bracketed('{', items_, '}'); }

 private:
  std::vector<std::string> items_;
};

Members structure(std::string_view type) { return Members().text("sType", type); }

std::string rectAsJson(Rect rect) {
  const auto size = [](Interval side) { return side.end == Interval{}.end ? -1 : side.size(); };
  return Members()
      .json("offset", Members().number("x", rect.x.begin).number("y", rect.y.begin).str())
      .json("extent", Members().number("width", size(rect.x), -1).number("height", size(rect.y), -1).str())
      .str();
}

std::string toSingleSampled(std::uint32_t samples) {
  return structure("MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO")
      .flag("multisampledRenderToSingleSampledEnable", true, false)
      .number("rasterizationSamples", samples)
      .str();
}

std::string attachmentAsJson(const AttachmentDescription& one) {
  const bool stencil = aspectsOf(one.format).any(aspect::stencil);
  Members members;
  members.flags("flags", one.flags).word("format", one.format).number("samples", one.samples, 1);
  members.word("loadOp", one.loadOp.colorOrDepth).word("storeOp", one.storeOp.colorOrDepth);
  members.word("stencilLoadOp", one.loadOp.stencil, stencil)
      .word("stencilStoreOp", one.storeOp.stencil, stencil);
  members.word("initialLayout", one.initialLayout.colorOrDepth)
      .word("finalLayout", one.finalLayout.colorOrDepth);
  if (one.initialLayout.stencil != one.initialLayout.colorOrDepth ||
      one.finalLayout.stencil != one.finalLayout.colorOrDepth) {
    members.chain({structure("ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT")
                       .word("stencilInitialLayout", one.initialLayout.stencil)
                       .word("stencilFinalLayout", one.finalLayout.stencil)
                       .str()});
  }
  return members.str();
}

std::string referenceAsJson(const AttachmentReference& one) {
  if (!one.used()) return R"({"attachment": "UNUSED"})";
  Members members;
  members.number("attachment", one.attachment)
      .word("layout", one.layout.colorOrDepth)
      .word("aspectMask", one.aspectMask, one.aspectMask != aspect::all);
  if (one.layout.stencil != one.layout.colorOrDepth)
    members.chain(
        {structure("ATTACHMENT_REFERENCE_STENCIL_LAYOUT").word("stencilLayout", one.layout.stencil).str()});
  return members.str();
}

std::string subpassAsJson(const SubpassDescription& one) {
  std::vector<std::string> chain;
  if (one.depthStencilResolveAttachment.used()) {
    chain.push_back(
        structure("SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE")
            .flags("depthResolveMode", one.depthStencilResolveMode.colorOrDepth)
            .flags("stencilResolveMode", one.depthStencilResolveMode.stencil)
            .json("pDepthStencilResolveAttachment", referenceAsJson(one.depthStencilResolveAttachment))
            .str());
  }
  if (one.fragmentShadingRateAttachment.used()) {
    chain.push_back(
        structure("FRAGMENT_SHADING_RATE_ATTACHMENT_INFO")
            .json("pFragmentShadingRateAttachment", referenceAsJson(one.fragmentShadingRateAttachment))
            .json("shadingRateAttachmentTexelSize", Members()
                                                        .number("width", one.shadingRateTexelWidth)
                                                        .number("height", one.shadingRateTexelHeight)
                                                        .str())
            .str());
  }
  if (one.renderToSingleSampled) chain.push_back(toSingleSampled(*one.renderToSingleSampled));
  return Members()
      .flags("flags", one.flags)
      .number("viewMask", one.viewMask, 0)
      .list("pInputAttachments", one.inputAttachments, referenceAsJson)
      .list("pColorAttachments", one.colorAttachments, referenceAsJson)
      .list("pResolveAttachments", one.resolveAttachments, referenceAsJson)
      .json("pDepthStencilAttachment", referenceAsJson(one.depthStencilAttachment),
            one.depthStencilAttachment.used())
      .list("pPreserveAttachments", one.preserveAttachments,
            [](const AttachmentReference& kept) { return std::to_string(kept.attachment); })
      .chain(chain)
      .str();
}

std::string dependencyAsJson(const SubpassDependency& one) {
  const auto side = [](SubpassIndex subpass) {
    return subpass == subpassExternal ? "\"EXTERNAL\"" : std::to_string(subpass);
  };
  Members members;
  members.json("srcSubpass", side(one.srcSubpass)).json("dstSubpass", side(one.dstSubpass));
  if (one.masksOrigin == one.origin) {
    members.masks(one.masks);
  } else {
    members.chain({structure("MEMORY_BARRIER_2").masks(one.masks).str()});
  }
  return members.flags("dependencyFlags", one.dependencyFlags).number("viewOffset", one.viewOffset, 0).str();
}

template <class Described>
Members& addMemoryAndSharing(Members& members, const Described& resource) {
  members.text("memory", resource.memory);
  if (resource.placement && !resource.memory.empty())
    members.number("memoryOffset", resource.placement->begin);
  return members.flag("perFrame", resource.perFrame, false)
      .text("sharingMode", resource.concurrent ? "CONCURRENT" : "");
}

std::string bufferAsJson(const Buffer& buffer) {
  return addMemoryAndSharing(Members().number("size", buffer.size.value_or(0), 0), buffer).str();
}

std::string imageAsJson(const Image& image) {
  Members members;
  members.flags("flags", image.flags)
      .word("format", image.format)
      .text("imageType", image.is3D ? "3D" : "")
      .json("extent", image.is3D ? fmt::format("[{}, {}, {}]", image.width, image.height, image.depth)
                                 : fmt::format("[{}, {}]", image.width, image.height))
      .number("samples", image.samples, 1)
      .number("arrayLayers", image.arrayLayers, 1)
      .number("mipLevels", image.mipLevels, 1)
      .word("layout", image.layout.colorOrDepth, image.layout.colorOrDepth != Layout::Undefined)
      .word("stencilLayout", image.layout.stencil, image.layout.stencil != image.layout.colorOrDepth);
  addMemoryAndSharing(members, image);
  if (image.placement && image.placement->end != Interval{}.end)
    members.number("memorySize", image.placement->size());
  return members.str();
}

/// A program may give many of its objects one name.
template <class Item>
void makeNamesDistinct(std::vector<Item>& items) {
  std::set<std::string> taken;
  std::map<std::string, int> uses;
  for (Item& item : items) {
    constexpr std::size_t longest = 200;
    const std::string base = printable(item.name.substr(0, longest));
    for (item.name = base; !taken.insert(item.name).second;)
      item.name = fmt::format("{} {}", base, ++uses[base] + 1);
  }
}

std::string familyAsJson(std::uint32_t family) {
  if (family == VK_QUEUE_FAMILY_IGNORED) return R"("IGNORED")";
  if (family == VK_QUEUE_FAMILY_EXTERNAL) return R"("EXTERNAL")";
  return family == VK_QUEUE_FAMILY_FOREIGN_EXT ? R"("FOREIGN")" : std::to_string(family);
}

class CommandWriter {
 public:
  explicit CommandWriter(const Scenario& scenario)
      : scenario_(scenario),
        needsSubmits_(scenario.queues.size() > 1 ||
                      std::ranges::any_of(scenario.commands, [](const Command& one) {
                        return one.as<Wait>() != nullptr || one.as<Signal>() != nullptr;
                      })) {}

  [[nodiscard]] std::vector<std::string> list(std::span<const Command> commands) const {
    std::vector<std::string> texts;
    while (!commands.empty()) {
      const Command& next = commands.front();
      if (needsSubmits_ &&
          (next.isRecordable() || next.as<Wait>() != nullptr || next.as<Signal>() != nullptr)) {
        texts.push_back(takeSubmit(commands));
      } else {
        for (const Command& part : splitByKind(next)) texts.push_back(single(part));
        commands = commands.subspan(1);
      }
    }
    return texts;
  }

 private:
  /// The host has one call for fences, one for semaphores, and one for each event.
  [[nodiscard]] std::vector<Command> splitByKind(const Command& command) const {
    const auto* wait = command.as<HostWait>();
    if (wait == nullptr || wait->operations.empty()) return {command};
    std::vector<Command> parts;
    for (const SyncOperation& one : wait->operations) {
      if (parts.empty() || kindOf(one) != kindOf(parts.back().operations().back()) ||
          kindOf(one) == SyncObject::Kind::Event)
        parts.push_back({HostWait{{}, wait->before}, command.name, command.origin, command.call});
      std::get<HostWait>(parts.back().action).operations.push_back(one);
    }
    return parts;
  }

  [[nodiscard]] static std::string labelOf(const Command& command) {
    if (!command.call) return command.name;
    const std::string call = fmt::format("{} {}", command.call->name, command.call->index);
    return command.name.empty() ? call : call + ": " + command.name;
  }

  [[nodiscard]] std::string_view keywordOf(const Command& command) const {
    if (const auto* barrier = command.as<PipelineBarrier>();
        barrier != nullptr && (barrier->events || barrier->setsEvent))
      return barrier->events ? "waitEvents" : "setEvent";
    if (const auto* idle = command.as<WaitIdle>())
      return idle->queues == allQueues ? "waitIdle" : "queueWaitIdle";
    if (command.as<Work>() != nullptr) return "access";
    if (command.as<HostWait>() == nullptr) return command.kind();
    const SyncObject::Kind kind =
        command.operations().empty() ? SyncObject::Kind::Fence : kindOf(command.operations().front());
    if (kind == SyncObject::Kind::Event) return "getEventStatus";
    return kind == SyncObject::Kind::Fence ? "waitForFences" : "waitSemaphores";
  }

  [[nodiscard]] std::string single(const Command& command) const {
    Members members;
    members.text("cmd", keywordOf(command)).text("name", labelOf(command));
    if (command.as<Present>() != nullptr ||
        (command.as<Acquire>() != nullptr && command.operations().empty()))
      addQueue(members, command.queue);
    std::visit([&](const auto& action) { add(members, action); }, command.action);
    return members.str();
  }

  /// Takes the commands of one batch off the front of the list.
  std::string takeSubmit(std::span<const Command>& commands) const {
    const QueueMask queue = commands.front().queue;
    const auto take = [&](auto isOfKind) -> const Command* {
      if (commands.empty() || commands.front().queue != queue || !isOfKind(commands.front())) return nullptr;
      return &std::exchange(commands, commands.subspan(1)).front();
    };
    const Command* wait = take([](const Command& one) { return one.as<Wait>() != nullptr; });
    std::vector<std::string> recorded;
    while (const Command* one = take(std::mem_fn(&Command::isRecordable))) recorded.push_back(single(*one));
    const Command* signal = take([](const Command& one) { return one.as<Signal>() != nullptr; });
    Members members;
    members.text("cmd", "submit");
    if (wait != nullptr || signal != nullptr)
      members.text("name", labelOf(wait != nullptr ? *wait : *signal));
    addQueue(members, queue);
    const auto info = [&](const SyncOperation& one) {
      return Members()
          .json("semaphore", objectOf(one))
          .word("stageMask", one.stageMask)
          .json("value", std::to_string(one.value), one.value != 0)
          .str();
    };
    if (wait != nullptr) members.list("pWaitSemaphoreInfos", wait->as<Wait>()->operations, info);
    members.list("commands", recorded, std::identity());
    if (signal == nullptr) return members.str();
    const auto [semaphores, fences] = splitFences(signal->operations());
    members.list("pSignalSemaphoreInfos", semaphores, info);
    return addNames(members, "fence", fences).str();
  }

  [[nodiscard]] SyncObject::Kind kindOf(const SyncOperation& one) const {
    return scenario_.objects[one.object].kind;
  }
  [[nodiscard]] std::string objectName(ObjectIndex object) const {
    return passproof::quoted(scenario_.objects[object].name);
  }
  [[nodiscard]] std::string objectOf(const SyncOperation& one) const { return objectName(one.object); }

  [[nodiscard]] std::pair<std::vector<SyncOperation>, std::vector<SyncOperation>> splitFences(
      std::span<const SyncOperation> all) const {
    std::pair<std::vector<SyncOperation>, std::vector<SyncOperation>> parts;
    for (const SyncOperation& one : all)
      (kindOf(one) == SyncObject::Kind::Fence ? parts.second : parts.first).push_back(one);
    return parts;
  }

  [[nodiscard]] std::string names(const std::vector<SyncOperation>& operations) const {
    std::vector<std::string> texts;
    texts.reserve(operations.size());
    for (const SyncOperation& one : operations) texts.push_back(objectOf(one));
    return bracketed('[', texts, ']');
  }

  Members& addNames(Members& members, std::string_view member,
                    const std::vector<SyncOperation>& operations) const {
    return members.json(member, operations.size() == 1 ? objectOf(operations.front()) : names(operations),
                        !operations.empty());
  }

  void addQueue(Members& members, QueueMask queue) const {
    if (scenario_.queues.size() > 1) members.text("queue", scenario_.queues.at(queueIndex(queue)).name);
  }

  [[nodiscard]] Members narrowing(Members members, const ImageRange& range) const {
    const ImageRange whole = scenario_.wholeImage(range.image);
    const bool narrowed = range.aspects != aspectsNamed(scenario_.images[range.image].format, whole.aspects);
    members.word("aspectMask", range.aspects, narrowed && whole.aspects != aspect::color);
    std::vector<std::string> planes;
    for (std::size_t plane = 0; plane < 3 && narrowed && whole.aspects == aspect::color; ++plane) {
      if (range.aspects.any(plane == 0 ? aspect::color : planeAspect(plane)))
        planes.push_back(std::to_string(plane));
    }
    members.list("planes", planes, std::identity());
    if (range.mipLevels != whole.mipLevels)
      members.number("baseMipLevel", range.mipLevels.begin).number("levelCount", range.mipLevels.size());
    if (range.layers != whole.layers)
      members.number("baseArrayLayer", range.layers.begin).number("layerCount", range.layers.size());
    return members;
  }

  [[nodiscard]] std::string view(const ImageRange& range) const {
    const std::string name = passproof::quoted(scenario_.images[range.image].name);
    return narrowing({}, range).empty() ? name : narrowing(Members().json("image", name), range).str();
  }

  void addBuffer(Members& members, const BufferRange& range) const {
    const Buffer& buffer = scenario_.buffers[range.buffer];
    members.json("buffer", passproof::quoted(buffer.name)).number("offset", range.bytes.begin, 0);
    if (range.bytes.end != buffer.size.value_or(Interval{}.end)) members.number("size", range.bytes.size());
  }

  void add(Members& members, const BeginRenderPass& begin) const {
    members.text("renderPass", scenario_.renderPasses[begin.renderPass].name);
    members.list("attachments", begin.attachments, [&](const ImageRange& range) { return view(range); });
    members.json("renderArea", rectAsJson(begin.renderArea), begin.renderArea != Rect{});
    if (begin.layers) members.number("layers", *begin.layers);
    if (begin.hasSampleLocations) members.chain({structure("RENDER_PASS_SAMPLE_LOCATIONS_BEGIN_INFO").str()});
  }

  [[nodiscard]] Members viewAndLayout(Members members, const RenderingAttachment& one) const {
    return one.imageView
               ? members.json("imageView", view(*one.imageView)).word("imageLayout", one.imageLayout)
               : members;
  }

  [[nodiscard]] std::string rendered(const RenderingAttachment& one) const {
    Members members = viewAndLayout({}, one);
    if (one.imageView)
      members.word("loadOp", one.loadOp).word("storeOp", one.storeOp).flags("resolveMode", one.resolveMode);
    if (one.resolveImageView)
      members.json("resolveImageView", view(*one.resolveImageView))
          .word("resolveImageLayout", one.resolveImageLayout);
    std::vector<std::string> chain;
    if (one.feedbackLoopEnable)
      chain.push_back(
          structure("ATTACHMENT_FEEDBACK_LOOP_INFO").flag("feedbackLoopEnable", true, false).str());
    if (one.isInput && one.imageLayout != Layout::RenderingLocalRead)
      chain.push_back(
          structure("RENDERING_ATTACHMENT_FLAGS_INFO").flags("flags", inputAttachmentFeedback).str());
    members.chain(chain);
    return members.str();
  }

  void add(Members& members, const BeginRendering& begin) const {
    members.flags("flags", begin.flags)
        .json("renderArea", rectAsJson(begin.renderArea), begin.renderArea != Rect{})
        .number("viewMask", begin.viewMask, 0);
    if (begin.layerCount) members.number("layerCount", *begin.layerCount);
    members.list("pColorAttachments", begin.colorAttachments,
                 [&](const RenderingAttachment& one) { return rendered(one); });
    members.json("pDepthAttachment", rendered(begin.depthAttachment),
                 begin.depthAttachment.imageView.has_value());
    members.json("pStencilAttachment", rendered(begin.stencilAttachment),
                 begin.stencilAttachment.imageView.has_value());
    std::vector<std::string> chain;
    if (const RenderingAttachment& one = begin.fragmentShadingRateAttachment; one.imageView)
      chain.push_back(viewAndLayout(structure("RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO"), one).str());
    if (const RenderingAttachment& one = begin.fragmentDensityMapAttachment; one.imageView)
      chain.push_back(viewAndLayout(structure("RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO"), one).str());
    if (begin.renderToSingleSampled) chain.push_back(toSingleSampled(*begin.renderToSingleSampled));
    members.chain(chain);
  }

  void addAccess(Members& members, const ResourceAccess& access) const {
    if (const auto* image = std::get_if<ImageRange>(&access.resource)) members.json("image", view(*image));
    if (const auto* buffer = std::get_if<BufferRange>(&access.resource)) addBuffer(members, *buffer);
    if (access.frees) return;
    members.word("stage", access.stages)
        .word("access", access.types)
        .flag("atomic", access.atomic, false)
        .word("guess", access.guess, access.guess != Guess::None)
        .flag("outsideInterlock", access.outsideInterlock, false)
        .text("region", access.ownRegion ? "own" : "");
    if (access.bindingOffset) members.number("bindingOffset", *access.bindingOffset);
    if (const ShaderVariable* one = access.variable.get()) {
      members.json(
          "variable",
          Members().text("name", one->name).number("set", one->set).number("binding", one->binding).str());
    }
  }

  void add(Members& members, const ResourceAccess& access) const {
    addAccess(members, access);
    members.flag("possible", access.possible, false)
        .json("area", rectAsJson(access.area), access.area != Rect{});
  }

  void add(Members& members, const Work& work) const {
    std::vector<std::string> texts;
    for (const ResourceAccess& access : work.accesses) {
      Members one;
      add(one, access);
      texts.push_back(one.str());
    }
    members.json("accesses", bracketed('[', texts, ']'));
  }

  static void addColorSwitch(Members& members, std::string_view name, bool on, std::uint32_t leftOut,
                             bool stated) {
    std::vector<std::string> slots;
    for (std::uint32_t rest = on && leftOut != 0 ? ~leftOut : 0; rest != 0; rest &= rest - 1)
      slots.push_back(std::to_string(std::countr_zero(rest)));
    if (on && leftOut != 0) {
      members.json(name, bracketed('[', slots, ']'));
    } else {
      members.flag(name, on, !stated || !on);
    }
  }

  void add(Members& members, const Draw& draw) const {
    addColorSwitch(members, "colorWrite", draw.colorWrite, draw.unwrittenColors, false);
    addColorSwitch(members, "blend", draw.blend, draw.unblendedColors, draw.statedReads.any(aspect::color));
    members.flag("depthTest", draw.depthTest, !draw.depthTest || !draw.statedReads.any(aspect::depth))
        .flag("depthWrite", draw.depthWrite, true)
        .flag("stencilTest", draw.stencilTest, !draw.stencilTest || !draw.statedReads.any(aspect::stencil))
        .flag("stencilWrite", draw.stencilWrite, true);
    if (draw.readsInputs && draw.inputs && !draw.inputs->empty()) {
      members.list("readsInputs", *draw.inputs, [&](const ImageRange& range) { return view(range); });
    } else {
      members.flag("readsInputs", draw.readsInputs && !draw.inputs, true);
    }
    members.flag("advancedBlend", draw.advancedBlend, false);
    if (draw.activation != 0) members.json("activation", std::to_string(draw.activation));
    if (draw.rasterizationSamples != 1)
      members.json("rasterizationSamples", std::to_string(draw.rasterizationSamples));
    members.flag("overlap", draw.overlap, true).flags("rasterizationOrder", draw.rasterizationOrder);
    members.word("feedbackLoop", draw.feedbackLoop,
                 draw.feedbackLoop != aspect::all && !draw.accesses.empty());
    if (draw.interlock != Interlock::None)
      members.text("interlock", draw.interlock == Interlock::Pixel ? "pixel" : "sample");
    members.list("accesses", draw.accesses, [&](const ResourceAccess& access) {
      Members one;
      addAccess(one, access);
      return one.str();
    });
  }

  static void add(Members& members, const ClearAttachments& clear) {
    members.list("pAttachments", clear.attachments, [](const ClearAttachment& one) {
      return Members()
          .word("aspectMask", one.aspectMask)
          .number("colorAttachment", one.colorAttachment, 0)
          .str();
    });
    members.list("pRects", clear.rects, [](const ClearRect& one) {
      return Members()
          .json("rect", rectAsJson(one.rect))
          .number("baseArrayLayer", one.layers.begin, 0)
          .number("layerCount", one.layers.size())
          .str();
    });
  }

  [[nodiscard]] std::string barrierAsJson(const Barrier& one, bool sharesStages) const {
    Members members;
    members.masks(sharesStages ? Masks{{}, one.masks.srcAccessMask, {}, one.masks.dstAccessMask} : one.masks);
    if (const auto* buffer = one.resource ? std::get_if<BufferRange>(&*one.resource) : nullptr)
      addBuffer(members, *buffer);
    if (const auto* image = one.resource ? std::get_if<ImageRange>(&*one.resource) : nullptr) {
      const Members range = narrowing({}, *image);
      members.json("image", passproof::quoted(scenario_.images[image->image].name))
          .json("subresourceRange", range.str(), !range.empty());
      members.word("oldLayout", one.oldLayout).word("newLayout", one.newLayout);
      if (one.hasSampleLocations) members.chain({structure("SAMPLE_LOCATIONS_INFO").str()});
    }
    if (one.ownership != Ownership::Kept)
      members.json("srcQueueFamilyIndex", familyAsJson(one.srcQueueFamilyIndex))
          .json("dstQueueFamilyIndex", familyAsJson(one.dstQueueFamilyIndex));
    return members.str();
  }

  void add(Members& members, const PipelineBarrier& barrier) const {
    if (barrier.setsEvent) members.json("event", objectName(*barrier.setsEvent));
    if (barrier.events)
      members.list("pEvents", *barrier.events, [&](ObjectIndex event) { return objectName(event); });
    if (barrier.barriers.empty()) return;
    const Masks& front = barrier.barriers.front().masks;
    const bool sharesStages = std::ranges::all_of(barrier.barriers, [&](const Barrier& one) {
      return one.isFirstGeneration() && one.masks.srcStageMask == front.srcStageMask &&
             one.masks.dstStageMask == front.dstStageMask;
    });
    if (sharesStages)
      members.word("srcStageMask", front.srcStageMask).word("dstStageMask", front.dstStageMask);
    members.flags("dependencyFlags", barrier.dependencyFlags);
    std::array<std::vector<std::string>, 3> lists;
    for (const Barrier& one : barrier.barriers) {
      if (!sharesStages || !one.executionOnly)
        lists.at(one.resource ? 1 + one.resource->index() : 0).push_back(barrierAsJson(one, sharesStages));
    }
    members.list("pMemoryBarriers", lists[0], std::identity())
        .list("pBufferMemoryBarriers", lists[2], std::identity())
        .list("pImageMemoryBarriers", lists[1], std::identity());
  }

  void add(Members& members, const Acquire& acquire) const {
    const auto [semaphores, fences] = splitFences(acquire.signals);
    members.text("image", scenario_.images[acquire.image].name)
        .word("waitDstStageMask", acquire.waitDstStageMask, acquire.signals.empty());
    addNames(addNames(members, "semaphore", semaphores), "fence", fences)
        .flag("newImage", acquire.followsPresent, true);
  }
  void add(Members& members, const Present& present) const {
    members.text("image", scenario_.images[present.image].name);
    if (present.waits) members.json("pWaitSemaphores", names(*present.waits));
  }
  void add(Members& members, const WaitIdle& wait) const {
    if (wait.queues != allQueues) addQueue(members, wait.queues);
    addBefore(members, wait.before);
  }
  void add(Members& members, const HostWait& wait) const {
    const SyncObject::Kind kind =
        wait.operations.empty() ? SyncObject::Kind::Fence : kindOf(wait.operations.front());
    if (kind == SyncObject::Kind::Event) addNames(members, "event", wait.operations);
    members.json("pFences", names(wait.operations), kind == SyncObject::Kind::Fence);
    if (kind == SyncObject::Kind::TimelineSemaphore) {
      members.json("pSemaphores", names(wait.operations))
          .list("pValues", wait.operations,
                [](const SyncOperation& one) { return std::to_string(one.value); });
    }
    addBefore(members, wait.before);
  }
  void addBefore(Members& members, QueueMask before) const {
    std::vector<std::string> queues;
    for (std::size_t index = 0; index < scenario_.queues.size(); ++index) {
      if ((before >> index & 1U) != 0) queues.push_back(passproof::quoted(scenario_.queues[index].name));
    }
    members.json("before", bracketed('[', queues, ']'),
                 queues.size() != scenario_.queues.size() || (before & firstQueue) == 0);
  }
  void add(Members& members, const HostSignal& signal) const {
    members.json("semaphore", objectOf(signal.operation))
        .json("value", std::to_string(signal.operation.value));
  }
  void add(Members& members, const SetEvent& set) const {
    members.json("event", objectName(set.event)).word("stageMask", set.stageMask);
  }
  void add(Members& members, const ResetEvent& reset) const {
    members.json("event", objectName(reset.event)).word("stageMask", reset.stageMask);
  }
  void add(Members& members, const ResetFences& reset) const {
    members.list("pFences", reset.fences, [&](ObjectIndex fence) { return objectName(fence); });
  }
  template <class Plain>
  static void add(Members& /*members*/, const Plain& /*action*/) {}

  const Scenario& scenario_;
  bool needsSubmits_;
};

template <class Item, class Writer>
std::string byName(const std::vector<Item>& items, Writer write) {
  Members members;
  for (const Item& item : items) members.json(item.name, write(item));
  return members.str();
}

}  // namespace

std::string passAsJson(const RenderPass& pass) {
  Members members;
  members.flags("flags", pass.flags)
      .list("pAttachments", pass.attachments, attachmentAsJson)
      .list("pSubpasses", pass.subpasses, subpassAsJson);
  members.list("pDependencies", pass.dependencies, dependencyAsJson);
  members.list("pCorrelatedViewMasks", pass.correlatedViewMasks,
               [](ViewMask mask) { return std::to_string(mask); });
  if (pass.fragmentDensityMapAttachment.used()) {
    members.chain(
        {structure("RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO")
             .json("fragmentDensityMapAttachment", referenceAsJson(pass.fragmentDensityMapAttachment))
             .str()});
  }
  return members.str();
}

std::string passesAsJson(const std::vector<std::pair<std::string, std::string>>& passes,
                         const std::string& description) {
  Members named;
  for (const auto& [name, text] : passes) named.json(name, text);
  return Members()
             .number("passproof", 1)
             .text("description", description)
             .json("renderPasses", named.str())
             .str() +
         "\n";
}

std::string scenarioAsJson(Scenario scenario, const std::string& description) {
  makeNamesDistinct(scenario.images);
  makeNamesDistinct(scenario.buffers);
  makeNamesDistinct(scenario.renderPasses);
  makeNamesDistinct(scenario.objects);
  Members device;
  for (const auto& [feature, value] : scenario.device) device.flag(feature, value, !value);
  Members shared;
  for (const SyncObject& object : scenario.objects)
    shared.json(object.name, object.perImage ? R"({"perImage": true})" : R"({"perFrame": false})",
                object.perImage || !object.perFrame);
  const auto queueAsJson = [](const Queue& queue) {
    return Members().number("family", queue.family, 0).str();
  };
  const CommandWriter writer(scenario);
  const std::span<const Command> commands = scenario.commands;
  return Members()
             .number("passproof", 1)
             .text("description", description)
             .json("device", device.str(), !device.empty())
             .json("queues", byName(scenario.queues, queueAsJson), !scenario.queues.empty())
             .json("semaphores", shared.str(), !shared.empty())
             .json("images", byName(scenario.images, imageAsJson), !scenario.images.empty())
             .json("buffers", byName(scenario.buffers, bufferAsJson), !scenario.buffers.empty())
             .json("renderPasses", byName(scenario.renderPasses, passAsJson), !scenario.renderPasses.empty())
             .list("setup", writer.list(commands.first(scenario.frameBegin())), std::identity())
             .list("commands", writer.list(commands.subspan(scenario.frameBegin())), std::identity())
             .flag("repeat", scenario.repeat && scenario.framesInFlight == 0, false)
             .number("framesInFlight", scenario.framesInFlight, 0)
             .str() +
         "\n";
}

}  // namespace passproof
