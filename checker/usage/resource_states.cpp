#include "checker/usage/resource_states.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

using LossKind = ResourceState::Loss::Kind;
using Certainty = ResourceStates::Use::Certainty;

/// The kinds of warning besides those of LossKind.
constexpr unsigned wrongLayout = 4;
constexpr unsigned unmatchedAcquire = 5;

constexpr auto anyBox = [](const auto& /*box*/) { return true; };

std::string_view vuidOfLayout(AccessMask type, const Site& site) {
  // Each command has VUIDs of its own. A scenario's accesses stand for any, and get these.
  const bool ofShader = type.any(access_type::ofShaders);
  if (site.written == nullptr && site.call != (ofShader ? "vkCmdDraw" : "vkCmdCopyImage")) return "";
  if (type == access_type::transferRead) return "VUID-vkCmdCopyImage-srcImageLayout-00128";
  if (type == access_type::transferWrite) return "VUID-vkCmdCopyImage-dstImageLayout-00133";
  return ofShader ? "VUID-vkCmdDraw-imageLayout-00344" : "";
}

std::string labelOfAspect(const ResourceState& resource, AspectMask one, std::string_view noun = "") {
  std::string name = labelOf(resource);
  if (resource.image == nullptr || aspectsOf(resource.image->format) != aspect::depthStencil) return name;
  return fmt::format("the {}{} of {}", aspectWord(one), noun, name);
}

bool isExternalFamily(std::uint32_t family) {
  return family == VK_QUEUE_FAMILY_EXTERNAL || family == VK_QUEUE_FAMILY_FOREIGN_EXT;
}

/// Calls `visit` with each run of an attachment's layers that an instance renders to.
template <class Visitor>
void forEachRendered(const ImageRange& view, AspectMask one, ViewMask views,
                     std::optional<std::uint32_t> layerCount, Visitor visit) {
  Subresources part{one, Interval::only(view.mipLevels.begin), view.layers};
  if (views == 0) {
    if (layerCount) part.elements = view.layers & Interval{0, view.layers.begin + *layerCount};
    return visit(part);
  }
  for (const Interval layers : layersOfViews(view.layers, views)) {
    part.elements = layers;
    visit(part);
  }
}

std::pair<std::string, std::string> wordsFor(const ResourceState::Loss& loss) {
  const std::string where = loss.site.label();
  switch (loss.kind) {
    case LossKind::FromUndefined:
      return {fmt::format("the transition of {} starts from UNDEFINED, and nothing has written them since",
                          where),
              "write them first, or give the image's real layout as the old or initial layout"};
    case LossKind::NotStored:
      return {fmt::format("the instance that ends at {} does not store them", where),
              "set the store operation of that attachment to STORE"};
    case LossKind::NotTransferred:
      return {
          fmt::format("queue family {} has used it at {}, and nothing transfers its ownership to family {}",
                      loss.from, where, loss.to),
          fmt::format("release it on family {} and acquire it on family {}, with barriers that name both, or "
                      "create it with VK_SHARING_MODE_CONCURRENT",
                      loss.from, loss.to)};
    default:
      return {fmt::format("{} releases it from queue family {} to {}, and nothing has acquired it", where,
                          loss.from, loss.to),
              fmt::format("repeat that barrier on family {} before it is used again", loss.to)};
  }
}

}  // namespace

std::string labelOf(const ResourceState& resource) {
  if (!resource.name->empty()) return fmt::format("\"{}\"", *resource.name);
  return fmt::format("\"{} {}\"", resource.image != nullptr ? "VkImage" : "VkBuffer", resource.handle);
}

template <class Value>
void ResourceStates::assign(RangeMap<Value>& map, const Subresources& part, const Value& value) const {
  constexpr std::size_t mostParts = 128;
  if (ofTrace_ && map.size() > mostParts) map = {};
  map.assign(part, value);
}

bool ResourceStates::isNews(ResourceState& resource, unsigned kind) const {
  const auto bit = static_cast<std::uint8_t>(1U << kind);
  return !ofTrace_ || (std::exchange(resource.warned, resource.warned | bit) & bit) == 0;
}

// Layouts [resources-image-layouts].

void ResourceStates::setLayout(ResourceState& image, Subresources part, Layout layout) const {
  if (image.image->is3D && context_.maintenance9 != true) part.elements = {0, image.image->depth};
  assign(image.layouts, part, layout);
}

template <class Claim, class Predicate>
void ResourceStates::expect(ResourceState& image, const Subresources& part, const Site& site,
                            const Origin* origin, std::string_view vuid, Claim claim, Predicate fits) {
  const auto* wrong = image.layouts.find(part, [&](const auto& box) { return !fits(box.value, box.aspect); });
  if (wrong == nullptr || !isNews(image, wrongLayout)) return;
  warnings_->push_back({"layout-mismatch",
                        fmt::format("{}, but {} is in {}", claim(),
                                    labelOfAspect(image, wrong->aspect, " aspect"), nameOf(wrong->value)),
                        site.origin(origin),
                        {},
                        std::string(vuid)});
}

template <class Member>
void ResourceStates::expectLayout(ResourceState& image, const Subresources& part, Layout stated,
                                  const Site& site, const Origin* origin, std::string_view vuid,
                                  Member member) {
  // A transition from UNDEFINED is valid from any layout.
  if (stated == Layout::Undefined) return;
  expect(
      image, part, site, origin, vuid, [&] { return fmt::format("{} is {}", member(), nameOf(stated)); },
      [&](Layout layout, AspectMask one) {
        return layout == stated || canonicalLayout(layout, one) == canonicalLayout(stated, one);
      });
}

void ResourceStates::transition(const Barrier& barrier, ResourceState& image, Subresources part,
                                const Site& site) {
  expectLayout(image, part, barrier.oldLayout, site, &barrier.origin,
               barrier.isFirstGeneration() ? "VUID-VkImageMemoryBarrier-oldLayout-01197"
                                           : "VUID-VkImageMemoryBarrier2-oldLayout-01197",
               [] { return "oldLayout"; });
  if (image.image->is3D && !image.image->flags.any(arrayCompatible2D))
    part.elements = {0, image.image->depth};
  setLayout(image, part, barrier.newLayout);
  if (barrier.oldLayout == Layout::Undefined) lose(image, part, {LossKind::FromUndefined, site});
}

// Owners [resources-sharing], [synchronization-queue-transfers].

void ResourceStates::takeOwnership(ResourceState& resource, const Subresources& part, bool writes,
                                   const Site& site) {
  if (!context_.family) return;
  const std::uint32_t family = *context_.family;
  const bool loses =
      !resource.hostWrites &&
      rules_.OwnershipNeedsTransfer(resource.exclusive, context_.maintenance9 == true, resource.isAttachment);
  if (!loses && resource.owners.empty() && !resource.exclusive) return;
  const auto isForeign = [&](const auto& box) { return box.value.family != family || box.value.releasedTo; };
  while (const auto* box = resource.owners.find(part, isForeign)) {
    const ResourceState::Owner owner = box->value;
    const Subresources taken{box->aspect, box->mipLevels & part.mipLevels, box->elements & part.elements};
    if (rules_.ReleaseNeedsAcquire(!owner.releasedTo)) {
      lose(resource, taken, {LossKind::NotAcquired, owner.site, owner.family, owner.releasedTo.value()});
    } else if (loses && !owner.releasedTo) {
      lose(resource, taken, {LossKind::NotTransferred, owner.site, owner.family, family});
    }
    assign(resource.owners, taken, {.family = family, .site = site});
  }
  // Reads of a range that has an owner would only cut it up.
  if (writes || resource.owners.find(part, anyBox) == nullptr)
    assign(resource.owners, part, {.family = family, .site = site});
}

bool ResourceStates::acquire(const Barrier& barrier, ResourceState& resource, const Subresources& part,
                             const Site& site) {
  const auto isUnmatched = [&](const auto& box) {
    return box.value.family != barrier.srcQueueFamilyIndex ||
           box.value.releasedTo != barrier.dstQueueFamilyIndex;
  };
  const auto* unmatched = resource.owners.find(part, isUnmatched);
  if (rules_.AcquireNeedsRelease(unmatched == nullptr) && unmatched != nullptr &&
      isNews(resource, unmatchedAcquire)) {
    warnings_->push_back(
        {"undefined-contents",
         fmt::format(
             "this acquires {} from queue family {}, but no release to family {} has followed its use at "
             "{}, so its contents are undefined",
             labelOfAspect(resource, unmatched->aspect), barrier.srcQueueFamilyIndex,
             barrier.dstQueueFamilyIndex, unmatched->value.site.label()),
         site.origin(&barrier.origin),
         fmt::format("record the same barrier on family {} after its last use there",
                     barrier.srcQueueFamilyIndex),
         "VUID-vkQueueSubmit-pSubmits-02207"});
  }
  const auto* release = unmatched == nullptr ? resource.owners.find(part, anyBox) : nullptr;
  if (release != nullptr && resource.image != nullptr && barrier.oldLayout != barrier.newLayout) {
    const std::string released = release->value.site.label();
    expect(
        resource, part, site, &barrier.origin, "",
        [&] {
          return fmt::format("an acquire must repeat the layouts of its release, {}; its newLayout is {}",
                             released, nameOf(barrier.newLayout));
        },
        [&](Layout layout, AspectMask one) {
          return canonicalLayout(layout, one) == canonicalLayout(barrier.newLayout, one);
        });
  }
  const bool released = release != nullptr;
  assign(resource.owners, part, {.family = barrier.dstQueueFamilyIndex, .site = site});
  return released;
}

// [synchronization-image-barrier2-ignored-layout] Two equal layouts are ignored.
void ResourceStates::followBarrier(const Barrier& barrier, ResourceState& resource, Subresources part,
                                   const Site& site) {
  const bool transitions = resource.image != nullptr && barrier.oldLayout != barrier.newLayout;
  const bool external =
      isExternalFamily(barrier.srcQueueFamilyIndex) || isExternalFamily(barrier.dstQueueFamilyIndex);
  if (barrier.ownership != Ownership::Kept && external) {
    // Whoever has it meanwhile may do anything with it.
    if (transitions && barrier.ownership == Ownership::Release) transition(barrier, resource, part, site);
    resource.layouts.erase(part);
    resource.owners.erase(part);
    resource.losses.erase(part);
    if (transitions && barrier.ownership == Ownership::Acquire) setLayout(resource, part, barrier.newLayout);
    return;
  }
  if (barrier.ownership == Ownership::Acquire) {
    // A release that came before what is known has made the transition too.
    const bool unknown = resource.owners.find(part, anyBox) == nullptr;
    const bool made = acquire(barrier, resource, part, site) || unknown;
    if (transitions && made) setLayout(resource, part, barrier.newLayout);
    if (transitions && !made) transition(barrier, resource, part, site);
    return;
  }
  if (transitions || barrier.ownership == Ownership::Release) takeOwnership(resource, part, true, site);
  if (transitions && barrier.oldLayout == Layout::Undefined) resource.losses.erase(part);
  if (transitions) transition(barrier, resource, part, site);
  if (barrier.ownership == Ownership::Release && context_.family)
    assign(resource.owners, part, {barrier.srcQueueFamilyIndex, barrier.dstQueueFamilyIndex, site});
}

void ResourceStates::follow(const PipelineBarrier& barrier, CommandResources& resources, const Site& site) {
  for (const Barrier& one : barrier.barriers) {
    if (!one.resource) continue;
    if (const auto* image = std::get_if<ImageRange>(&*one.resource)) {
      followBarrier(one, resources.image(image->image), subresourcesOf(*image), site);
    } else {
      const auto& buffer = std::get<BufferRange>(*one.resource);
      followBarrier(one, resources.buffer(buffer.buffer), {.elements = buffer.bytes}, site);
    }
  }
}

// Contents.

void ResourceStates::lose(ResourceState& resource, const Subresources& part, ResourceState::Loss loss) const {
  const bool byOwner = loss.kind == LossKind::NotTransferred || loss.kind == LossKind::NotAcquired;
  if (!byOwner && (!ofTrace_ || resource.hostWrites)) return;
  loss.epoch = epoch_;
  assign(resource.losses, part, loss);
}

void ResourceStates::read(ResourceState& resource, const Subresources& part, const Use& use,
                          const Site& site) {
  takeOwnership(resource, part, false, site);
  if (resource.losses.empty()) return;
  // A shader may keep to the levels and layers that are defined, or read only what it has written itself.
  const bool meant =
      use.certainty == Certainty::Certain || (use.certainty == Certainty::SomePart && !use.writes &&
                                              resource.image != nullptr && resource.losses.covers(part));
  const auto* box = resource.losses.find(part, [&](const auto& one) {
    const LossKind kind = one.value.kind;
    return one.value.epoch == epoch_ &&
           (meant || kind == LossKind::NotTransferred || kind == LossKind::NotAcquired);
  });
  if (box == nullptr) return;
  if (isNews(resource, static_cast<unsigned>(box->value.kind))) {
    auto [how, help] = wordsFor(box->value);
    warnings_->push_back({"undefined-contents",
                          fmt::format("this reads {}, whose contents are undefined: {}",
                                      labelOfAspect(resource, box->aspect), how),
                          site.origin(), std::move(help)});
  }
  resource.losses.erase(part);
}

// A write of any part counts as defining all of its subresources.
void ResourceStates::write(ResourceState& resource, const Subresources& part, const Site& site) {
  takeOwnership(resource, part, true, site);
  if (!resource.losses.empty()) resource.losses.erase(part);
}

void ResourceStates::use(ResourceState& resource, const Subresources& part, const Use& use,
                         const Site& site) {
  if (!resource.layouts.empty() && use.certainty != Certainty::Assumed && !use.kinds.empty()) {
    const std::string_view vuid = vuidOfLayout(use.kinds.each().front(), site);
    if (use.layout != Layout::Undefined) {
      expectLayout(resource, part, use.layout, site, nullptr, vuid, [&] {
        return use.named.any(access_type::ofShaders) ? "the descriptor's imageLayout"
                                                     : "the layout that this gives";
      });
    } else {
      expect(
          resource, part, site, nullptr, vuid,
          [&] { return fmt::format("this is a {} access", nameOf(use.named)); },
          [&](Layout layout, AspectMask one) {
            bool fits = false;
            for (const AccessMask kind : use.kinds.each()) fits = fits || permits(layout, one, kind);
            return fits;
          });
    }
  }
  if (use.byHost) {
    // The host belongs to no family.
    if (use.writes) resource.owners.erase(part);
    if (use.writes) resource.losses.erase(part);
    return;
  }
  if (use.reads) read(resource, part, use, site);
  if (use.writes) write(resource, part, site);
}

void ResourceStates::present(ResourceState& image, const Site& site) {
  const Subresources whole{aspect::color, Interval::only(0), {0, image.image->layers()}};
  expect(
      image, whole, site, nullptr, "VUID-VkPresentInfoKHR-pImageIndices-01430",
      [] { return "presenting needs PRESENT_SRC"; },
      [](Layout layout, AspectMask /*one*/) {
        return layout == Layout::PresentSrc || layout == Layout::SharedPresent;
      });
  read(image, whole, {}, site);
}

// Render pass instances [renderpass-layout-transitions], [renderpass-attachment-contents].

void ResourceStates::begin(const BeginRenderPass& begin, CommandResources& resources, const Site& site) {
  attachments_.clear();
  pass_ = &resources.pass(begin.renderPass);
  subpass_ = 0;
  const RenderPass& pass = pass_->pass;
  if (begin.attachments.size() != pass.attachments.size()) return;
  const ViewMask views = pass.allViews();
  for (AttachmentIndex index = 0; index < begin.attachments.size(); ++index) {
    const ImageRange& view = begin.attachments[index];
    const AttachmentDescription& description = pass.attachments[index];
    const AttachmentUses& uses = pass_->uses[index];
    ResourceState& image = resources.image(view.image);
    image.isAttachment = true;
    const bool isRate = !uses.empty() && (uses.front().shadingRate || uses.front().densityMap);
    const bool whole = begin.renderArea.contains(image.image->extentOf(view.mipLevels.begin));
    // Views and the framebuffer's layers limit the transitions only on a 1D or 2D image.
    const bool is3D = image.image->is3D;
    for (const AspectMask one : aspectsOf(image.image->format).each()) {
      const bool discarded =
          !uses.empty() && !isRate && whole && !is3D && description.storeOp.of(one) == StoreOp::DontCare;
      forEachRendered(view, one, is3D ? 0 : views, is3D ? std::nullopt : begin.layers,
                      [&](const Subresources& part) {
                        attachments_.push_back({&image, part, index, discarded});
                        expectLayout(image, part, description.initialLayout.of(one), site, nullptr,
                                     pass.version2 ? "VUID-vkCmdBeginRenderPass2-initialLayout-03100"
                                                   : "VUID-vkCmdBeginRenderPass-initialLayout-00900",
                                     [&] { return "the initialLayout of " + attachmentLabel(pass, index); });
                        if (description.initialLayout.of(one) == Layout::Undefined) {
                          write(image, part, site);
                          lose(image, part, {LossKind::FromUndefined, site});
                        }
                        if (uses.empty()) return;
                        if (isRate || description.loadOp.of(one) == LoadOp::Load) read(image, part, {}, site);
                        write(image, part, site);
                      });
    }
  }
  // Of two attachments with one view, the one used last leaves it in its final layout.
  const auto lastUse = [&](const Attachment& one) {
    return pass_->uses[one.index].empty() ? 0 : pass_->uses[one.index].back().subpass;
  };
  if (!std::ranges::is_sorted(attachments_, {}, lastUse)) std::ranges::stable_sort(attachments_, {}, lastUse);
  enterSubpass();
}

void ResourceStates::enterSubpass() {
  for (const Attachment& one : attachments_) {
    if (const AttachmentUse* use = useIn(pass_->uses[one.index], subpass_))
      setLayout(*one.resource, one.part, use->layout.of(one.part.aspects));
  }
}

void ResourceStates::endPass(const Site& site) {
  for (const Attachment& one : attachments_)
    setLayout(*one.resource, one.part, pass_->pass.attachments[one.index].finalLayout.of(one.part.aspects));
  store(site);
}

void ResourceStates::store(const Site& site) {
  for (const Attachment& one : attachments_) {
    if (one.discarded) lose(*one.resource, one.part, {LossKind::NotStored, site});
  }
  // Another attachment may store the same view.
  for (const Attachment& one : attachments_) {
    if (!one.discarded && (pass_ == nullptr || !pass_->uses[one.index].empty()))
      one.resource->losses.erase(one.part);
  }
  attachments_.clear();
  pass_ = nullptr;
}

void ResourceStates::render(const BeginRendering& begin, const RenderingAttachment& attachment,
                            AspectMask one, std::span<const std::string_view, 2> vuids,
                            CommandResources& resources, const Site& site) {
  if (!attachment.imageView) return;
  const bool isRate = vuids[1].empty();
  const bool loads =
      isRate || (attachment.loadOp == LoadOp::Load && !begin.flags.any(rendering_flag::resuming));
  ResourceState& image = resources.image(attachment.imageView->image);
  image.isAttachment = true;
  const bool discarded =
      !isRate && attachment.storeOp == StoreOp::DontCare && !image.image->is3D &&
      !begin.flags.any(rendering_flag::suspending) &&
      begin.renderArea.contains(image.image->extentOf(attachment.imageView->mipLevels.begin));
  forEachRendered(*attachment.imageView, one, begin.viewMask, begin.layerCount,
                  [&](const Subresources& part) {
                    expectLayout(image, part, attachment.imageLayout, site, &attachment.origin, vuids[0],
                                 [] { return "imageLayout"; });
                    if (loads) read(image, part, {}, site);
                    write(image, part, site);
                    if (discarded) attachments_.push_back({&image, part, 0, true});
                  });
  if (attachment.resolveMode.empty() || !attachment.resolveImageView) return;
  ResourceState& target = resources.image(attachment.resolveImageView->image);
  forEachRendered(*attachment.resolveImageView, one, begin.viewMask, begin.layerCount,
                  [&](const Subresources& part) {
                    expectLayout(target, part, attachment.resolveImageLayout, site, &attachment.origin,
                                 vuids[1], [] { return "resolveImageLayout"; });
                    write(target, part, site);
                  });
}

void ResourceStates::begin(const BeginRendering& begin, CommandResources& resources, const Site& site) {
  using Vuids = std::array<std::string_view, 2>;
  static constexpr Vuids color = {"VUID-vkCmdBeginRendering-pRenderingInfo-09592",
                                  "VUID-vkCmdBeginRendering-pRenderingInfo-09593"};
  static constexpr Vuids depth = {"VUID-vkCmdBeginRendering-pRenderingInfo-09588",
                                  "VUID-vkCmdBeginRendering-pRenderingInfo-09589"};
  static constexpr Vuids stencil = {"VUID-vkCmdBeginRendering-pRenderingInfo-09590",
                                    "VUID-vkCmdBeginRendering-pRenderingInfo-09591"};
  static constexpr Vuids densityMap = {"VUID-vkCmdBeginRendering-imageView-12276", ""};
  static constexpr Vuids shadingRate = {"VUID-vkCmdBeginRendering-imageView-12277", ""};
  attachments_.clear();
  pass_ = nullptr;
  for (const RenderingAttachment& one : begin.colorAttachments)
    render(begin, one, aspect::color, color, resources, site);
  render(begin, begin.depthAttachment, aspect::depth, depth, resources, site);
  render(begin, begin.stencilAttachment, aspect::stencil, stencil, resources, site);
  render(begin, begin.fragmentDensityMapAttachment, aspect::color, densityMap, resources, site);
  render(begin, begin.fragmentShadingRateAttachment, aspect::color, shadingRate, resources, site);
}

void ResourceStates::follow(const Command::Action& action, CommandResources& resources, const Site& site) {
  if (const auto* barrier = std::get_if<PipelineBarrier>(&action)) return follow(*barrier, resources, site);
  if (const auto* pass = std::get_if<BeginRenderPass>(&action)) return begin(*pass, resources, site);
  if (const auto* rendering = std::get_if<BeginRendering>(&action)) return begin(*rendering, resources, site);
  if (pass_ == nullptr) {
    if (std::holds_alternative<EndRendering>(action)) store(site);
  } else if (std::holds_alternative<NextSubpass>(action)) {
    ++subpass_;
    enterSubpass();
  } else if (std::holds_alternative<EndRenderPass>(action)) {
    endPass(site);
  }
}

}  // namespace passproof
