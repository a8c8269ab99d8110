//: ## Loads, stores and resolves
//:
//: These accesses are local, and they happen for certain. The one exception is the store of `STORE_OP_NONE`,
//: which may happen if the instance may have written that aspect.
#pragma once

#include "model/rulebook/book.hpp"

namespace passproof {

struct LoadStoreRules : Book {
  using Book::Book;

  RULE_GIVING(MaybeAccess, LoadOperation, (AspectMask one, LoadOp op), "renderpass-load-operations",
              "A load operation accesses an attachment in the first subpass that uses it.") {
    using namespace aspect;
    using namespace stage;
    using namespace access_type;
    using enum LoadOp;
    // clang-format off
    return lookUp<LoadOp>(one, op, {
    //| aspect         | loadOp           | stage                | access
        {color,           {Load},            colorAttachmentOutput, colorAttachmentRead},
        {color,           {Clear, DontCare}, colorAttachmentOutput, colorAttachmentWrite},
        {depth | stencil, {Load},            earlyFragmentTests,    depthStencilAttachmentRead},
        {depth | stencil, {Clear, DontCare}, earlyFragmentTests,    depthStencilAttachmentWrite},
    });
    // clang-format on
  }

  RULE_GIVING(MaybeAccess, StoreOperation, (AspectMask one, StoreOp op), "renderpass-store-operations",
              "A store operation writes an attachment in the last subpass that uses it.") {
    using namespace aspect;
    using namespace stage;
    using namespace access_type;
    using enum StoreOp;
    // clang-format off
    return lookUp<StoreOp>(one, op, {
    //| aspect         | storeOp                | stage                | access
        {color,           {Store, DontCare, None}, colorAttachmentOutput, colorAttachmentWrite},
        {depth | stencil, {Store, DontCare, None}, lateFragmentTests,     depthStencilAttachmentWrite},
    });
    // clang-format on
  }

  RULE(StoreOpNone, (StoreOp op, bool mayHaveWritten), "renderpass-store-operations",
       "STORE_OP_NONE makes no access.") {
    return op == StoreOp::None && PROVIDED("the instance cannot have written that aspect", !mayHaveWritten);
  }

  static bool storeIsCertain(StoreOp op) { return op != StoreOp::None; }

  REQUIREMENT(PerViewLoadAndStore, (const SubpassDescription& subpass, std::uint32_t view),
              "renderpass-multiview",
              "With multiview, each view has its own first and last use of an attachment.") {
    return subpass.viewMask == 0 || (subpass.viewMask >> view & 1U) != 0;
  }

  enum class End : std::uint8_t { Source, Target };

  RULE_GIVING(MaybeAccess, ResolveOperation, (AspectMask one, End end), "renderpass-resolve-operations",
              "A resolve reads its source and writes its target at the end of its subpass, with colour "
              "access types for depth and stencil too.") {
    using namespace aspect;
    using namespace stage;
    using namespace access_type;
    using enum End;
    // clang-format off
    return lookUp<End>(one, end, {
    //| aspect                 | of the  | stage                | access
        {color | depth | stencil, {Source}, colorAttachmentOutput, colorAttachmentRead},
        {color | depth | stencil, {Target}, colorAttachmentOutput, colorAttachmentWrite},
    });
    // clang-format on
  }

  // An implementation may resolve at any subpass boundary.
  RULE_GIVING(AspectMask, RenderToSingleSampled,
              (const SubpassDescription& subpass, const AttachmentDescription& attachment,
               const AttachmentUse& use),
              "multisampled-render-to-single-sampled",
              "Multisampled rendering to a single-sampled attachment ends the subpass with a resolve into "
              "that attachment.") {
    return subpass.renderToSingleSampled && attachment.samples == 1 ? use.writable() : AspectMask{};
  }

  RULE(WholeSubresource, (const Access& access), "renderpass-store-operations",
       "A load, store or resolve that writes may rewrite its whole subresource, outside the render area "
       "too.") {
    return access.writes && !FeedbackLoopKeepsToRenderArea(access);
  }

  RULE(FeedbackLoopKeepsToRenderArea, (const Access& access), "renderpass-feedbackloop",
       "With a feedback loop enabled, loads, stores and resolves stay inside the render area.") {
    return access.inPass->feedbackLoop;
  }

  RULE(OwnSlices, (const Image& image), "renderpass-store-operations",
       "A load, store or resolve on slices of a 3D image rewrites no other slice.") {
    return image.is3D;
  }

  RULE(OtherAspectOfLoadStoreResolve, (AspectMask written), "renderpass-load-operations",
       "A load, store or resolve that writes depth may also write stencil, and the reverse.") {
    return written == aspect::depth || written == aspect::stencil;
  }
};

}  // namespace passproof
