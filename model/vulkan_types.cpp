#include "model/vulkan_types.hpp"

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

}  // namespace passproof
