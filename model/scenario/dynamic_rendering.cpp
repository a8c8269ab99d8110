#include "model/scenario/dynamic_rendering.hpp"

#include <fmt/format.h>

#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

template <class Value>
void assign(PerAspect<Value>& target, AspectMask one, Value value) {
  (one == aspect::stencil ? target.stencil : target.colorOrDepth) = value;
}

class Converter {
 public:
  Converter(const Scenario& scenario, Diagnostics& errors) : scenario_(scenario), errors_(errors) {}

  RenderingAsPass run(const BeginRendering& begin, const Command& command) {
    subpass_.origin = result_.pass.origin = command.origin;
    result_.pass.name = command.name;
    result_.pass.version2 = true;
    subpass_.viewMask = begin.viewMask;
    subpass_.renderToSingleSampled = begin.renderToSingleSampled;
    if (begin.flags.any(rendering_flag::fragmentRegion)) subpass_.flags |= subpass_flag::fragmentRegion;
    for (const RenderingAttachment& color : begin.colorAttachments) {
      render(color, aspect::color, subpass_.colorAttachments.emplace_back(),
             subpass_.resolveAttachments.emplace_back());
    }
    render(begin.depthAttachment, aspect::depth, subpass_.depthStencilAttachment,
           subpass_.depthStencilResolveAttachment);
    render(begin.stencilAttachment, aspect::stencil, subpass_.depthStencilAttachment,
           subpass_.depthStencilResolveAttachment);
    readOnly(begin.fragmentShadingRateAttachment, subpass_.fragmentShadingRateAttachment);
    readOnly(begin.fragmentDensityMapAttachment, result_.pass.fragmentDensityMapAttachment);
    result_.pass.subpasses.push_back(std::move(subpass_));
    return std::move(result_);
  }

 private:
  /// Binds one aspect of a view. Depth and stencil share a reference, and so an attachment.
  AttachmentDescription& bind(AttachmentReference& reference, ImageRange view, AspectMask one, Layout layout,
                              const Origin& origin) {
    const Image& image = scenario_.images[view.image];
    view.aspects = aspectsOf(image.format);
    if (!reference.used()) {
      reference = {static_cast<AttachmentIndex>(result_.attachments.size()), {layout, layout}, {}, origin};
      result_.attachments.push_back(view);
      result_.pass.attachments.push_back({.name = image.name,
                                          .origin = origin,
                                          .flags = {},
                                          .format = image.format,
                                          .samples = image.samples,
                                          .loadOp = {LoadOp::None, LoadOp::None},
                                          .storeOp = {StoreOp::None, StoreOp::None},
                                          .initialLayout = {},
                                          .finalLayout = {}});
    } else if (result_.attachments[reference.attachment] != view) {
      errors_.push_back({"invalid-usage", "the depth and the stencil attachment must be one view", origin,
                         "name the same image in both"});
    }
    if (!view.aspects.any(one)) {
      errors_.push_back({"invalid-usage",
                         fmt::format("image \"{}\" is {}, which has no {} aspect", image.name,
                                     nameOf(image.format), aspectWord(one)),
                         origin});
    }
    reference.aspectMask |= one;
    assign(reference.layout, one, layout);
    AttachmentDescription& description = result_.pass.attachments[reference.attachment];
    description.initialLayout = description.finalLayout = reference.layout;
    return description;
  }

  void render(const RenderingAttachment& attachment, AspectMask one, AttachmentReference& reference,
              AttachmentReference& resolve) {
    if (!attachment.imageView) return;
    AttachmentDescription& description =
        bind(reference, *attachment.imageView, one, attachment.imageLayout, attachment.origin);
    assign(description.loadOp, one, attachment.loadOp);
    assign(description.storeOp, one, attachment.storeOp);
    if (attachment.feedbackLoopEnable) reference.feedbackLoopEnabled |= one;
    if (attachment.imageLayout == Layout::RenderingLocalRead || attachment.isInput) {
      subpass_.inputAttachments.push_back({reference.attachment, reference.layout, one, attachment.origin});
    }
    if (attachment.resolveMode.empty()) return;
    if (attachment.resolveImageView) {
      bind(resolve, *attachment.resolveImageView, one, attachment.resolveImageLayout, attachment.origin)
          .hasLoadAndStore = false;
      if (one != aspect::color) assign(subpass_.depthStencilResolveMode, one, attachment.resolveMode);
    } else if (!subpass_.renderToSingleSampled) {
      errors_.push_back({"invalid-usage", "resolveMode is set, but there is no resolveImageView",
                         attachment.origin, "name the image to resolve into"});
    }
  }

  void readOnly(const RenderingAttachment& attachment, AttachmentReference& reference) {
    if (attachment.imageView)
      bind(reference, *attachment.imageView, aspect::color, attachment.imageLayout, attachment.origin);
  }

  const Scenario& scenario_;
  Diagnostics& errors_;
  RenderingAsPass result_;
  SubpassDescription subpass_;
};

}  // namespace

RenderingAsPass asRenderPass(const Scenario& scenario, const BeginRendering& begin, const Command& command,
                             Diagnostics& errors) {
  return Converter(scenario, errors).run(begin, command);
}

}  // namespace passproof
