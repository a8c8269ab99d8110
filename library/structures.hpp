// Writes Vulkan's structures as members of the object that a transcript has open.
#pragma once

#include <functional>
#include <passproof/passproof.hpp>

#include "library/transcript.hpp"

namespace passproof::v1 {

/// Writes the members of a pNext structure, or returns false for one that it does not know.
using ExtensionWriter = std::function<bool(const VkBaseInStructure& extension)>;

/// Writes sType and the pNext chain. False, with an error, for another sType: nothing in it can be trusted.
bool writeHeader(Transcript& out, VkStructureType expected, VkStructureType given, const void* next,
                 const ExtensionWriter& extension = {});

/// The structure whose sType has been checked.
template <class Structure>
const Structure& as(const VkBaseInStructure& base) {
  return *static_cast<const Structure*>(static_cast<const void*>(&base));
}

template <class Structure>
void writeAccessMasks(Transcript& out, const Structure& masks) {
  out.flags("srcAccessMask", EnumType::Access, masks.srcAccessMask);
  out.flags("dstAccessMask", EnumType::Access, masks.dstAccessMask);
}

template <class Structure>
void writeMasks(Transcript& out, const Structure& masks) {
  out.flags("srcStageMask", EnumType::Stage, masks.srcStageMask);
  out.flags("dstStageMask", EnumType::Stage, masks.dstStageMask);
  writeAccessMasks(out, masks);
}

void writeRenderToSingleSampled(Transcript& out, const VkBaseInStructure& extension);

/// Of the options, only the names count.
void writePass(Transcript& out, const VkRenderPassCreateInfo& info, const Options& options);
void writePass(Transcript& out, const VkRenderPassCreateInfo2& info, const Options& options);

}  // namespace passproof::v1
