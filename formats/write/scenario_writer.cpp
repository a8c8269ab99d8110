#include "formats/write/scenario_writer.hpp"

#include <fmt/format.h>

#include "formats/edit/json_editor.hpp"
#include "model/names.hpp"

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
  return fmt::format(R"({{"offset": {{"x": {}, "y": {}}}, "extent": {{"width": {}, "height": {}}}}})",
                     rect.x.begin, rect.y.begin, rect.x.size(), rect.y.size());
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

std::string imageAsJson(const Image& image) {
  return Members()
      .flags("flags", image.flags)
      .word("format", image.format)
      .text("imageType", image.is3D ? "3D" : "")
      .json("extent", image.is3D ? fmt::format("[{}, {}, {}]", image.width, image.height, image.depth)
                                 : fmt::format("[{}, {}]", image.width, image.height))
      .number("samples", image.samples, 1)
      .number("arrayLayers", image.arrayLayers, 1)
      .number("mipLevels", image.mipLevels, 1)
      .word("layout", image.layout.colorOrDepth, image.layout.colorOrDepth != Layout::Undefined)
      .word("stencilLayout", image.layout.stencil, image.layout.stencil != image.layout.colorOrDepth)
      .text("memory", image.memory)
      .str();
}

class CommandWriter {
 public:
  explicit CommandWriter(const Scenario& scenario) : scenario_(scenario) {}

  std::string operator()(const Command& command) const {
    Members members;
    members.text("cmd", command.keyword()).text("name", command.name);
    std::visit([&](const auto& action) { add(members, action); }, command.action);
    return members.str();
  }

 private:
  [[nodiscard]] Members narrowing(Members members, const ImageRange& range) const {
    const ImageRange whole = scenario_.wholeImage(range.image);
    members.word("aspectMask", range.aspects, range.aspects != whole.aspects);
    if (range.mipLevels != whole.mipLevels)
      members.number("baseMipLevel", range.mipLevels.begin).number("levelCount", range.mipLevels.size());
    if (range.layers != whole.layers)
      members.number("baseArrayLayer", range.layers.begin).number("layerCount", range.layers.size());
    return members;
  }

  [[nodiscard]] std::string view(const ImageRange& range) const {
    const std::string name = passproof::quoted(scenario_.images[range.image].name);
    return range == scenario_.wholeImage(range.image) ? name
                                                      : narrowing(Members().json("image", name), range).str();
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

  void add(Members& members, const ResourceAccess& access) const {
    if (const auto* image = std::get_if<ImageRange>(&access.resource)) members.json("image", view(*image));
    if (const auto* buffer = std::get_if<BufferRange>(&access.resource)) addBuffer(members, *buffer);
    members.word("stage", access.stages)
        .word("access", access.types)
        .flag("atomic", access.atomic, false)
        .text("region", access.ownRegion ? "own" : "");
  }

  void add(Members& members, const Draw& draw) const {
    members.flag("colorWrite", draw.colorWrite, true)
        .flag("blend", draw.blend, true)
        .flag("depthTest", draw.depthTest, true);
    members.flag("depthWrite", draw.depthWrite, true)
        .flag("stencilTest", draw.stencilTest, true)
        .flag("stencilWrite", draw.stencilWrite, true);
    members.flag("readsInputs", draw.readsInputs, true)
        .flag("overlap", draw.overlap, true)
        .flags("rasterizationOrder", draw.rasterizationOrder);
    members.word("feedbackLoop", draw.feedbackLoop,
                 draw.feedbackLoop != aspect::all && !draw.accesses.empty());
    if (draw.interlock != Interlock::None)
      members.text("interlock", draw.interlock == Interlock::Pixel ? "pixel" : "sample");
    members.list("accesses", draw.accesses, [&](const ResourceAccess& access) {
      Members one;
      add(one, access);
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
    return members.str();
  }

  void add(Members& members, const PipelineBarrier& barrier) const {
    const Masks& front = barrier.barriers.at(0).masks;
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
    members.text("image", scenario_.images[acquire.image].name)
        .word("waitDstStageMask", acquire.waitDstStageMask);
  }
  void add(Members& members, const Present& present) const {
    members.text("image", scenario_.images[present.image].name);
  }
  template <class Plain>
  static void add(Members& /*members*/, const Plain& /*action*/) {}

  const Scenario& scenario_;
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

std::string scenarioAsJson(const Scenario& scenario, const std::string& description) {
  Members device;
  for (const auto& [feature, value] : scenario.device) device.flag(feature, value, !value);
  const auto bufferAsJson = [](const Buffer& buffer) {
    return Members().number("size", buffer.size.value_or(0), 0).text("memory", buffer.memory).str();
  };
  return Members()
             .number("passproof", 1)
             .text("description", description)
             .json("device", device.str(), !device.empty())
             .json("images", byName(scenario.images, imageAsJson), !scenario.images.empty())
             .json("buffers", byName(scenario.buffers, bufferAsJson), !scenario.buffers.empty())
             .json("renderPasses", byName(scenario.renderPasses, passAsJson), !scenario.renderPasses.empty())
             .list("commands", scenario.commands, CommandWriter(scenario))
             .flag("repeat", scenario.repeat, false)
             .str() +
         "\n";
}

}  // namespace passproof
