#include "model/vulkan/types.hpp"

namespace passproof {

AspectMask aspectsOf(Format format) {
#define PASSPROOF_DEPTH_STENCIL_FORMAT(name, hasDepth, hasStencil) \
  if (format == Format{name})                                      \
    return ((hasDepth) ? aspect::depth : AspectMask{}) | ((hasStencil) ? aspect::stencil : AspectMask{});
#include "vulkan_formats.inc"
#undef PASSPROOF_DEPTH_STENCIL_FORMAT
  return aspect::color;
}

Layout canonicalLayout(Layout layout, AspectMask one) {
  switch (layout) {
    case Layout::ColorAttachment:
    case Layout::DepthStencilAttachment:
    case Layout::DepthAttachment:
    case Layout::StencilAttachment: return Layout::Attachment;
    case Layout::DepthStencilReadOnly: return Layout::ReadOnly;
    case Layout::ShaderReadOnly: return one == aspect::color ? Layout::ReadOnly : layout;
    case Layout::DepthReadOnly: return one == aspect::depth ? Layout::ReadOnly : layout;
    case Layout::StencilReadOnly: return one == aspect::stencil ? Layout::ReadOnly : layout;
    case Layout::DepthReadOnlyStencilAttachment:
      return one == aspect::depth ? Layout::ReadOnly : Layout::Attachment;
    case Layout::DepthAttachmentStencilReadOnly:
      return one == aspect::stencil ? Layout::ReadOnly : Layout::Attachment;
    default: return layout;
  }
}

bool isReadOnly(Layout layout, AspectMask one) {
  return canonicalLayout(layout, one) == Layout::ReadOnly || layout == Layout::ShaderReadOnly ||
         layout == Layout::FragmentShadingRateAttachment || layout == Layout::FragmentDensityMap;
}

bool mayBeOneLayout(Layout from, Layout to, AspectMask one) {
  return canonicalLayout(from, one) == canonicalLayout(to, one) ||
         (isReadOnly(from, one) && isReadOnly(to, one));
}

bool permits(Layout layout, AspectMask one, AccessMask type) {
  using enum Layout;
  using namespace access_type;
  if (layout == General || layout == SharedPresent) return true;
  const Layout canonical = canonicalLayout(layout, one);
  const bool sampled = layout == ShaderReadOnly || layout == AttachmentFeedbackLoop || canonical == ReadOnly;
  const bool rendered =
      canonical == Attachment || layout == AttachmentFeedbackLoop || layout == RenderingLocalRead;
  if (type == transferRead) return layout == TransferSrc;
  if (type == transferWrite) return layout == TransferDst;
  if (type.any(shaderStorageRead | shaderStorageWrite)) return layout == RenderingLocalRead;
  if (type == shaderSampledRead) return sampled;
  if (type == inputAttachmentRead) return sampled || layout == RenderingLocalRead;
  if (type == depthStencilAttachmentRead) return rendered || canonical == ReadOnly;
  return ofAttachments.any(type) ? rendered : layout != Undefined;
}

}  // namespace passproof
