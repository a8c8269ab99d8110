// What a render pass instance does with its attachments, in one form for both ways to begin one.
#pragma once

#include <algorithm>
#include <map>

#include "tests/operational/machine.hpp"

namespace passproof::operational {

inline void require(bool supported, const char* otherwise) {
  if (!supported) throw Unsupported(otherwise);
}

inline bool isReadOnlyIn(Layout layout, AspectMask one) {
  switch (layout) {
    case Layout::ReadOnly:
    case Layout::ShaderReadOnly:
    case Layout::DepthStencilReadOnly: return true;
    case Layout::DepthReadOnly:
    case Layout::DepthReadOnlyStencilAttachment: return one == aspect::depth;
    case Layout::StencilReadOnly:
    case Layout::DepthAttachmentStencilReadOnly: return one == aspect::stencil;
    default: return false;
  }
}

inline bool isOptimalForWriting(Layout layout, AspectMask one) {
  switch (layout) {
    case Layout::Attachment: return true;
    case Layout::ColorAttachment: return one == aspect::color;
    case Layout::DepthStencilAttachment: return one != aspect::color;
    case Layout::DepthAttachment:
    case Layout::DepthAttachmentStencilReadOnly: return one == aspect::depth;
    case Layout::StencilAttachment:
    case Layout::DepthReadOnlyStencilAttachment: return one == aspect::stencil;
    default: return false;
  }
}

/// Whether some device keeps an aspect alike in both layouts.
inline bool mayBeAlike(Layout from, Layout to, AspectMask one) {
  return (isReadOnlyIn(from, one) && isReadOnlyIn(to, one)) ||
         (isOptimalForWriting(from, one) && isOptimalForWriting(to, one));
}

struct Use {
  PerAspect<Layout> layout{};
  AspectMask rendered{};
  AspectMask input{};
  AspectMask feedbackLoop{};

  [[nodiscard]] bool readOnly(AspectMask one) const { return isReadOnlyIn(layout.of(one), one); }
  [[nodiscard]] bool loops(AspectMask one) const {
    return feedbackLoop.any(one) || layout.of(one) == Layout::AttachmentFeedbackLoop;
  }
};

struct Target {
  ImageRange view;
  AttachmentDescription description;
  std::map<std::size_t, Use> uses{};  ///< By subpass.
};

struct Resolve {
  std::size_t source;
  std::size_t target;
  AspectMask aspects;
};

struct Subpass {
  ViewMask views = 0;
  std::vector<AttachmentIndex> colors{};
  AttachmentIndex depthStencil = attachmentUnused;
  std::vector<Resolve> resolves{};
};

struct Framebuffer {
  std::vector<Target> targets;
  std::vector<Subpass> subpasses;
  std::vector<SubpassDependency> dependencies;
  Rect area;
  std::optional<std::uint32_t> layers;

  Framebuffer(const RenderPass& pass, const BeginRenderPass& begin)
      : dependencies(pass.dependencies), area(begin.renderArea), layers(begin.layers) {
    require(!pass.fragmentDensityMapAttachment.used(), "shading rate or density map");
    for (std::size_t index = 0; index < pass.attachments.size(); ++index)
      targets.push_back({begin.attachments[index], pass.attachments[index]});
    for (const SubpassDescription& subpass : pass.subpasses) add(subpass);
  }

  /// A resumed instance stores as its `last` piece says.
  Framebuffer(const Scenario& scenario, const BeginRendering& first, const BeginRendering& last)
      : subpasses{{first.viewMask}}, area(first.renderArea), layers(first.layerCount) {
    require(!first.fragmentShadingRateAttachment.imageView && !first.fragmentDensityMapAttachment.imageView,
            "shading rate or density map");
    require(!first.renderToSingleSampled && !first.flags.any(rendering_flag::fragmentRegion),
            "samples that share a pixel");
    for (std::size_t slot = 0; slot < first.colorAttachments.size(); ++slot) {
      AttachmentIndex resolved = attachmentUnused;
      bind(scenario, first.colorAttachments[slot], last.colorAttachments[slot], aspect::color,
           subpasses[0].colors.emplace_back(attachmentUnused), resolved);
    }
    AttachmentIndex& both = subpasses[0].depthStencil;
    AttachmentIndex resolved = attachmentUnused;
    bind(scenario, first.depthAttachment, last.depthAttachment, aspect::depth, both, resolved);
    bind(scenario, first.stencilAttachment, last.stencilAttachment, aspect::stencil, both, resolved);
  }

  [[nodiscard]] AspectMask aspects(std::size_t target) const {
    return aspectsOf(targets[target].description.format);
  }

  /// Unless it is given, as many as every attachment that is rendered to has.
  [[nodiscard]] std::int64_t layerCount() const {
    std::optional<std::int64_t> fewest;
    for (const Target& target : targets) {
      const std::int64_t own = target.view.layers.size();
      if (std::ranges::any_of(target.uses, [](const auto& use) { return !use.second.rendered.empty(); }))
        fewest = std::min(fewest.value_or(own), own);
    }
    return layers ? std::int64_t{*layers} : fewest.value_or(1);
  }

 private:
  template <class Value>
  static Value& at(PerAspect<Value>& values, AspectMask one) {
    return one == aspect::stencil ? values.stencil : values.colorOrDepth;
  }

  Use& use(const AttachmentReference& reference) {
    auto& uses = targets[reference.attachment].uses;
    Use& result = uses.try_emplace(subpasses.size() - 1, Use{reference.layout}).first->second;
    require(result.layout == reference.layout, "two layouts in one subpass");
    result.feedbackLoop |= reference.feedbackLoopEnabled;
    return result;
  }

  /// Depth and stencil resolve in one operation.
  void addResolve(std::size_t source, std::size_t target, AspectMask one) {
    std::vector<Resolve>& resolves = subpasses.back().resolves;
    if (one != aspect::stencil || resolves.empty() || resolves.back().target != target)
      resolves.push_back({source, target, {}});
    resolves.back().aspects |= one;
  }

  void add(const SubpassDescription& given) {
    require(!given.fragmentShadingRateAttachment.used(), "shading rate or density map");
    require(!given.renderToSingleSampled &&
                !given.flags.any(subpass_flag::fragmentRegion | subpass_flag::shaderResolve),
            "samples that share a pixel");
    const AttachmentIndex depth = given.depthStencilAttachment.attachment;
    Subpass& subpass = subpasses.emplace_back(Subpass{given.viewMask, {}, depth});
    for (const AttachmentReference& color : given.colorAttachments) {
      subpass.colors.push_back(color.attachment);
      if (color.used()) use(color).rendered = aspect::color;
    }
    if (depth != attachmentUnused) use(given.depthStencilAttachment).rendered = aspects(depth);
    for (const AttachmentReference& input : given.inputAttachments) {
      if (input.used()) use(input).input |= aspects(input.attachment) & input.aspectMask;
    }
    for (std::size_t slot = 0; slot < given.resolveAttachments.size(); ++slot) {
      const AttachmentReference& into = given.resolveAttachments[slot];
      if (!into.used()) continue;
      use(into);
      addResolve(subpass.colors[slot], into.attachment, aspect::color);
    }
    const AttachmentReference& into = given.depthStencilResolveAttachment;
    if (!into.used()) return;
    use(into);
    if (depth == attachmentUnused) return;
    for (const AspectMask one : (aspects(depth) & aspects(into.attachment)).each()) {
      if (!given.depthStencilResolveMode.of(one).empty()) addResolve(depth, into.attachment, one);
    }
  }

  /// Dynamic rendering changes no layout, and leaves alone an aspect that is not bound.
  Target& attach(const Scenario& scenario, AttachmentIndex& index, const ImageRange& view, AspectMask one,
                 Layout layout) {
    if (index == attachmentUnused) {
      index = static_cast<AttachmentIndex>(targets.size());
      AttachmentDescription description;
      description.format = scenario.images[view.image].format;
      description.samples = scenario.images[view.image].samples;
      description.loadOp = {LoadOp::None, LoadOp::None};
      description.storeOp = {StoreOp::None, StoreOp::None};
      targets.push_back({view, description, {{0, Use{{layout, layout}}}}});
    }
    Target& target = targets[index];
    at(target.uses[0].layout, one) = layout;
    target.description.initialLayout = target.description.finalLayout = target.uses[0].layout;
    return target;
  }

  void bind(const Scenario& scenario, const RenderingAttachment& first, const RenderingAttachment& last,
            AspectMask one, AttachmentIndex& index, AttachmentIndex& resolved) {
    if (!first.imageView) return;
    Target& target = attach(scenario, index, *first.imageView, one, first.imageLayout);
    at(target.description.loadOp, one) = first.loadOp;
    at(target.description.storeOp, one) = last.storeOp;
    Use& only = target.uses[0];
    only.rendered |= one;
    if (first.imageLayout == Layout::RenderingLocalRead || first.isInput) only.input |= one;
    if (first.feedbackLoopEnable) only.feedbackLoop |= one;
    if (last.resolveMode.empty() || !last.resolveImageView) return;
    attach(scenario, resolved, *last.resolveImageView, one, last.resolveImageLayout)
        .description.hasLoadAndStore = false;
    addResolve(index, resolved, one);
  }
};

}  // namespace passproof::operational
