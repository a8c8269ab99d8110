// The words in which the rules speak of accesses.
#pragma once

#include "model/accesses/execution.hpp"

namespace passproof {

inline bool inOneInstance(const Access& a, const Access& b) {
  return a.inPass && b.inPass && a.inPass->instance == b.inPass->instance;
}

/// Each view of a subpass is a subpass of its own [renderpass-multiview].
inline bool inOneSubpass(const Access& a, const Access& b) {
  return inOneInstance(a, b) && a.inPass->subpass == b.inPass->subpass &&
         a.inPass->subpass != subpassExternal && a.at.views == b.at.views;
}

inline bool inOtherSubpasses(const Access& a, const Access& b) {
  return inOneInstance(a, b) && !inOneSubpass(a, b);
}

/// Both are local, in different layers of their framebuffers. A barrier's transition fits any layer.
inline bool inOtherLayers(const Access& a, const Access& b) {
  return a.pixel && b.pixel && a.pixel->layerOrigin && b.pixel->layerOrigin &&
         a.pixel->layerOrigin != b.pixel->layerOrigin;
}

inline bool ofOneBarrierCommand(const Access& a, const Access& b) {
  return a.role == Role::BarrierTransition && b.role == Role::BarrierTransition && a.at.tick == b.at.tick;
}

inline bool ofOneFragment(const Access& a, const Access& b) {
  return a.fragment && b.fragment && a.operation == b.operation && a.at.views == b.at.views &&
         a.fragment->second == b.fragment->second;
}

inline bool isRasterized(const Access& access) {
  return access.role == Role::FixedFunction || access.role == Role::Clear;
}

inline bool isNoncoherentRead(const Access& access) {
  return access.role == Role::FixedFunction && access.type == access_type::colorAttachmentReadNoncoherent;
}

/// It is local, or would be if it were not to an attachment.
inline bool keepsToOwnTexel(const Access& access) {
  return access.pixel || (access.fragment && access.fragment->ownTexel);
}

inline bool isResolve(const Access& access) {
  return access.role == Role::Resolve || access.role == Role::ResolveInPlace;
}

inline bool isAttachmentAccess(const Access& access) {
  return isRasterized(access) || isResolve(access) || access.role == Role::InputRead ||
         access.role == Role::Store;
}

/// A write that does not depend on what a draw covers, or on the device.
inline bool isCertainWrite(const Access& access) {
  return access.writes && !access.fragment && !access.possible;
}

/// `a` reads the target of the resolve `b` earlier in their instance, and is no load.
inline bool readsBeforeResolve(const Access& a, const Access& b) {
  return b.role == Role::Resolve && b.writes && !a.writes && a.role != Role::Load && inOneInstance(a, b);
}

/// Of the attachment that the access goes through.
inline const AttachmentDescription& descriptionOf(const Access& access) {
  return access.inPass->info->pass.attachments[access.inPass->attachment];
}

}  // namespace passproof
