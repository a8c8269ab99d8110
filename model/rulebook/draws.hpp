//: ## Draws and clears
//:
//: A draw's accesses are only possible: it may miss any sample. Its tests, blending, writes and input
//: attachment reads are local, and so are clears. Any other access of a draw is a non-attachment access,
//: which is local only if a fragment shader makes it with `"region": "own"`.
#pragma once

#include "model/rulebook/book.hpp"

namespace passproof {

struct DrawRules : Book {
  using Book::Book;

  enum class Does : std::uint8_t { Blend, Noncoherent, Test, Write };

  RULE_GIVING(MaybeAccess, FixedFunctionAccess, (AspectMask one, Does what), "primsrast-order",
              "A draw may test, blend and write any sample of its colour and depth/stencil attachments.") {
    using namespace aspect;
    using namespace stage;
    using namespace access_type;
    using enum Does;
    // clang-format off
    return lookUp<Does>(one, what, {
    //| aspect         | to           | stage                | access
        {color,           {Blend},       colorAttachmentOutput, colorAttachmentRead},
        {color,           {Noncoherent}, colorAttachmentOutput, colorAttachmentReadNoncoherent},
        {color,           {Write},       colorAttachmentOutput, colorAttachmentWrite},
        {depth | stencil, {Test},        lateFragmentTests,     depthStencilAttachmentRead},
        {depth | stencil, {Write},       lateFragmentTests,     depthStencilAttachmentWrite},
    });
    // clang-format on
  }

  RULE(AdvancedBlend, (const Draw& draw, std::optional<bool> coherentOperations),
       "framebuffer-blend-advanced",
       "An advanced blend operation reads with COLOR_ATTACHMENT_READ_NONCOHERENT.") {
    return draw.advancedBlend &&
           PROVIDED("the device may lack advancedBlendCoherentOperations", coherentOperations != true);
  }

  RULE_GIVING(
      StageMask, EitherTestStage, (AspectMask one, AspectMask rasterizationOrder),
      "synchronization-pipeline-stages",
      "Depth and stencil accesses may happen in the early fragment tests as well as in the late ones.") {
    const bool early = one != aspect::color && !LateTestsUnderRasterizationOrder(rasterizationOrder);
    return early ? stage::earlyFragmentTests : stage::none;
  }

  RULE(LateTestsUnderRasterizationOrder, (AspectMask rasterizationOrder),
       "synchronization-framebuffer-regions",
       "A pipeline with a depth or stencil rasterization-order flag tests and writes in the late tests "
       "only.") {
    return rasterizationOrder.any(aspect::depthStencil);
  }

  RULE(ReadOnlyLayout, (const AttachmentUse& use, AspectMask one), "resources-image-layouts",
       "A draw does not write a depth or stencil aspect that is in a read-only layout.") {
    return one != aspect::color && use.isReadOnly(one);
  }

  RULE(OtherAspectOfDraw, (const AttachmentUse& use, AspectMask other), "common-render-pass-data-races",
       "A draw that writes depth may also write stencil, and the reverse, unless that aspect is in a "
       "read-only layout.") {
    return !use.isReadOnly(other);
  }

  RULE_GIVING(MaybeAccess, InputAttachmentRead, (const Draw& draw), "synchronization-access-types",
              "A draw may read each input attachment in the fragment shader, with INPUT_ATTACHMENT_READ.") {
    if (!draw.readsInputs) return std::nullopt;
    return StageAccess{stage::fragmentShader, access_type::inputAttachmentRead};
  }

  RULE_GIVING(MaybeAccess, ShadingRateRead, (const AttachmentUse& use),
              "primsrast-fragment-shading-rate-attachment",
              "A draw reads the fragment shading rate attachment at its own stage. The read is not local, "
              "and that attachment has no load or store.") {
    if (!use.shadingRate) return std::nullopt;
    return StageAccess{stage::fragmentShadingRateAttachment, access_type::fragmentShadingRateAttachmentRead};
  }

  RULE_GIVING(MaybeAccess, DensityMapRead, (const AttachmentUse& use),
              "renderpass-fragmentdensitymapattachment",
              "A draw may read the fragment density map at its own stage. The read is not local, and that "
              "attachment has no load or store.") {
    if (!use.densityMap) return std::nullopt;
    return StageAccess{stage::fragmentDensityProcess, access_type::fragmentDensityMapRead};
  }

  RULE_GIVING(AspectMask, ClearAttachments, (const ClearAttachment& clear, const AttachmentUse& use),
              "clears-inside",
              "vkCmdClearAttachments writes its rectangles as a draw would, and for certain.") {
    return clear.aspectMask & use.rendered;
  }

  RULE(ShaderResolve, (const SubpassDescription& subpass), "renderpass-attachment-contents",
       "A shader resolve subpass starts with a clear that makes its colour and depth/stencil attachments "
       "undefined.") {
    return subpass.flags.any(subpass_flag::shaderResolve);
  }

  RULE(OverlappingFragments, (const Draw& draw), "primsrast-order",
       "Two primitives of one draw may cover the same sample, so a draw can race with itself.") {
    return draw.overlap;
  }

  REQUIREMENT(OwnTexelInEachLayer, (Interval imageLayers, std::int64_t framebufferLayers), "primsrast-order",
              "A shader's access to an image is local only if the image has a layer for each layer of the "
              "framebuffer.") {
    return imageLayers.size() >= framebufferLayers;
  }

  RULE(WrittenAttachmentIsNotLocal, (const Access& access, bool isAttachment, bool isRenderedTo),
       "common-render-pass-data-races",
       "A non-attachment write to an attachment, or a read of one that the instance renders to, is never "
       "local.") {
    return !access.inPass->feedbackLoop && (access.writes ? isAttachment : isRenderedTo);
  }

  RULE(FeedbackLoopIsLocal, (const Draw& draw, const AttachmentUse& use, AspectMask one),
       "renderpass-feedbackloop",
       "With a feedback loop enabled for the attachment, such an access is local after all.") {
    return use.feedbackLoop.any(one) &&
           PROVIDED("the pipeline or the dynamic state declares the loop", draw.feedbackLoop.any(one));
  }
};

}  // namespace passproof
