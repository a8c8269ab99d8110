#include "model/scenario/outline.hpp"

#include <fmt/format.h>

#include <bit>

#include "model/rulebook/commands.hpp"
#include "model/scenario/dynamic_rendering.hpp"
#include "model/scenario/meaning.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

class Outliner {
 public:
  Outliner(const Scenario& scenario, const RuleSet& rules) : scenario_(scenario), rules_(rules) {}

  Outline run() {
    for (const RenderPass& pass : scenario_.renderPasses) checkMeaning(pass, outline_.errors);
    if (!outline_.errors.empty()) return std::move(outline_);
    for (const RenderPass& pass : scenario_.renderPasses) passes_.push_back(std::make_shared<PassInfo>(pass));
    // After one error in the structure, more would only follow from it.
    for (; index_ < scenario_.commands.size() && outline_.errors.empty(); ++index_) {
      const Command& command = scenario_.commands[index_];
      std::visit([&](const auto& action) { add(action); }, command.action);
      if (outline_.errors.empty() && index_ + 1 < scenario_.commands.size() && state_ != State::Outside &&
          (scenario_.commands[index_ + 1].queue != command.queue ||
           scenario_.commands[index_ + 1].inSetup != command.inSetup) &&
          scenario_.commands[index_ + 1].isRecordable())
        fail("a render pass instance must end in the list of commands that it begins in");
    }
    if (state_ != State::Outside && outline_.errors.empty()) {
      index_ = current().begin();
      fail(state_ == State::Suspended ? "this instance is suspended and never resumed"
                                      : "this render pass instance never ends",
           state_ == State::Suspended ? "add a beginRendering with the RESUMING flag"
                                      : "add its endRenderPass or endRendering");
    }
    return std::move(outline_);
  }

 private:
  enum class State : std::uint8_t { Outside, InRenderPass, InRendering, Suspended };

  Instance& current() { return outline_.instances.back(); }
  const SubpassDescription& subpass() { return current().pass().subpasses[current().boundaries.size() - 1]; }

  bool fail(std::string message, std::string help = {}) {
    outline_.errors.push_back(
        {"invalid-usage", std::move(message), scenario_.commands[index_].origin, std::move(help)});
    return false;
  }

  bool require(bool allowed, std::string_view where) {
    const std::string_view keyword = scenario_.commands[index_].keyword();
    if (allowed) return true;
    if (state_ == State::Suspended) {
      return fail(fmt::format("{} stands between a suspended instance and its resumption", keyword),
                  "move it into the instance, or after its end");
    }
    return fail(fmt::format("{} must stand {}", keyword, where),
                keyword == "access" ? "list it in a draw's \"accesses\"" : "");
  }
  bool requireOutside() { return require(state_ == State::Outside, "outside a render pass instance"); }
  bool requireInside() {
    return require(state_ == State::InRenderPass || state_ == State::InRendering,
                   "inside a render pass instance");
  }

  void bind(Instance instance, std::optional<std::uint32_t> layers) {
    const RenderPass& pass = instance.pass();
    for (AttachmentIndex index = 0; index < instance.attachments.size(); ++index) {
      ImageRange& view = instance.attachments[index];
      const Image& image = scenario_.images[view.image];
      if (aspectsOf(image.format) != aspectsOf(pass.attachments[index].format)) {
        fail(fmt::format("image \"{}\" is {}, but {} is {}", image.name, nameOf(image.format),
                         attachmentLabel(pass, index), nameOf(pass.attachments[index].format)),
             "list the images in the order of the pass's attachments");
      }
      // A view's aspectMask is ignored for attachments.
      view.aspects = aspectsOf(image.format);
      view.mipLevels = Interval::only(view.mipLevels.begin);
      instance.viewLayers.push_back(view.layers);
      fitLayers(instance, index, layers);
    }
    instance.boundaries = {index_};
    instance.framebufferLayers =
        instance.pass().multiview() ? 1 : (layers ? *layers : fewestLayers(instance));
    outline_.instances.push_back(std::move(instance));
  }

  /// A framebuffer can have no more layers than any attachment that is rendered to.
  static std::int64_t fewestLayers(const Instance& instance) {
    std::optional<std::int64_t> fewest;
    for (AttachmentIndex index = 0; index < instance.attachments.size(); ++index) {
      const std::int64_t layers = instance.attachments[index].layers.size();
      const auto renders = [](const AttachmentUse& use) { return !use.rendered.empty(); };
      if (std::ranges::any_of(instance.info->uses[index], renders))
        fewest = std::min(fewest.value_or(layers), layers);
    }
    return fewest.value_or(1);
  }

  void fitLayers(Instance& instance, AttachmentIndex index, std::optional<std::uint32_t> layers) {
    ImageRange& view = instance.attachments[index];
    std::int64_t needed = 0;
    for (const AttachmentUse& use : instance.info->uses[index]) {
      // One layer of a shading rate or density map attachment serves every view and layer.
      if ((use.shadingRate || use.densityMap) && view.layers.size() == 1) return;
      needed =
          std::max<std::int64_t>(needed, std::bit_width(instance.pass().subpasses[use.subpass].viewMask));
    }
    const bool cut = !instance.pass().multiview() && layers;
    if (cut) needed = *layers;
    // [VUID-VkFramebufferCreateInfo-flags-04535]
    if (instance.info->uses[index].empty()) needed = std::min(needed, view.layers.size());
    if (needed > view.layers.size()) {
      fail(fmt::format("the instance renders to {} layers, but the view of image \"{}\" has {}", needed,
                       scenario_.images[view.image].name, view.layers.size()),
           "raise the image's arrayLayers or the view's layerCount");
    } else if (cut) {
      view.layers.end = view.layers.begin + needed;
    }
  }

  void add(const BeginRenderPass& begin) {
    if (!requireOutside()) return;
    const auto& info = passes_[begin.renderPass];
    if (begin.attachments.size() != info->pass.attachments.size()) {
      fail(fmt::format("render pass \"{}\" has {} attachments, but {} images are given", info->pass.name,
                       info->pass.attachments.size(), begin.attachments.size()),
           "name one image for each attachment");
      return;
    }
    bind({info, begin.renderPass, begin.attachments, begin.renderArea, {}}, begin.layers);
    state_ = State::InRenderPass;
  }

  void add(const NextSubpass& /*next*/) {
    if (!require(state_ == State::InRenderPass, "between beginRenderPass and endRenderPass")) return;
    if (current().boundaries.size() == current().pass().subpasses.size())
      fail("the render pass has no further subpass");
    current().boundaries.push_back(index_);
  }

  void add(const EndRenderPass& /*end*/) {
    if (!require(state_ == State::InRenderPass, "after a beginRenderPass")) return;
    if (current().boundaries.size() < current().pass().subpasses.size()) {
      fail(fmt::format("the instance ends in subpass {} of {}", current().boundaries.size() - 1,
                       current().pass().subpasses.size()),
           "add a nextSubpass for each remaining subpass");
    }
    current().boundaries.push_back(index_);
    state_ = State::Outside;
  }

  void add(const BeginRendering& begin) {
    const bool joins = rules_.SuspendAndResume(begin);
    const bool resuming = joins && begin.flags.any(rendering_flag::resuming);
    if (resuming ? !require(state_ == State::Suspended,
                            "after a suspended instance, since it has the RESUMING flag")
                 : !requireOutside())
      return;
    RenderingAsPass converted = asRenderPass(scenario_, begin, scenario_.commands[index_], outline_.errors);
    if (outline_.errors.empty()) checkMeaning(converted.pass, outline_.errors);
    if (!outline_.errors.empty()) return;
    bind({std::make_shared<PassInfo>(std::move(converted.pass)),
          std::nullopt,
          std::move(converted.attachments),
          begin.renderArea,
          {}},
         begin.layerCount);
    if (resuming) resume();
    suspending_ = joins && begin.flags.any(rendering_flag::suspending);
    state_ = State::InRendering;
  }

  /// [renderpass-suspension]: the first piece loads, and the last one resolves and stores.
  void resume() {
    const Instance piece = std::move(current());
    outline_.instances.pop_back();
    RenderPass joined = piece.pass();
    const auto layouts = [](const RenderPass& pass) {
      std::vector<PerAspect<Layout>> result;
      result.reserve(pass.attachments.size());
      for (const AttachmentDescription& attachment : pass.attachments)
        result.push_back(attachment.initialLayout);
      return result;
    };
    const auto shape = [](const SubpassDescription& one) {
      std::vector<std::uint64_t> result = {one.viewMask, one.flags.bits,
                                           one.depthStencilAttachment.aspectMask.bits,
                                           one.renderToSingleSampled.value_or(0)};
      for (const AttachmentReference& color : one.colorAttachments) result.push_back(color.attachment);
      for (const AttachmentReference* reference : referencesOf(one))
        result.push_back(reference->feedbackLoopEnabled.bits);
      return result;
    };
    if (piece.attachments != current().attachments || piece.renderArea != current().renderArea ||
        layouts(joined) != layouts(current().pass()) || shape(joined.subpasses[0]) != shape(subpass())) {
      fail(
          "this instance has other attachments, layouts, views or another render area than the one it "
          "resumes",
          "repeat the members of the suspended beginRendering");
      return;
    }
    for (std::size_t index = 0; index < joined.attachments.size(); ++index) {
      joined.attachments[index].loadOp = current().pass().attachments[index].loadOp;
    }
    current().info = std::make_shared<PassInfo>(std::move(joined));
  }

  void add(const EndRendering& /*end*/) {
    if (!require(state_ == State::InRendering, "after a beginRendering")) return;
    if (!suspending_) current().boundaries.push_back(index_);
    state_ = suspending_ ? State::Suspended : State::Outside;
  }

  void add(const Draw& draw) {
    if (!requireInside()) return;
    for (const ResourceAccess& access : draw.accesses) checkMeaning(access, true, outline_.errors);
  }

  void add(const ClearAttachments& clear) {
    if (!requireInside()) return;
    for (const ClearAttachment& attachment : clear.attachments) {
      const std::size_t count = subpass().colorAttachments.size();
      if (attachment.aspectMask == aspect::color && attachment.colorAttachment >= count &&
          (!attachment.ifPresent || count != 0)) {
        outline_.errors.push_back(
            {"invalid-usage",
             fmt::format("colorAttachment is {}, but the subpass has {} colour attachments",
                         attachment.colorAttachment, count),
             attachment.origin});
      }
    }
  }

  void add(const PipelineBarrier& barrier) {
    barrier.setsEvent ? requireOutside() : require(state_ != State::Suspended, "");
  }

  void add(const ResourceAccess& access) {
    if (requireOutside()) checkMeaning(access, false, outline_.errors);
  }
  void add(const Work& work) {
    if (!requireOutside()) return;
    for (const ResourceAccess& access : work.accesses) checkMeaning(access, false, outline_.errors);
  }
  template <class Other>
  void add(const Other& /*action*/) {
    requireOutside();
  }

  const Scenario& scenario_;
  CommandRules rules_;
  Outline outline_;
  std::vector<std::shared_ptr<const PassInfo>> passes_;
  CommandIndex index_ = 0;
  State state_ = State::Outside;
  bool suspending_ = false;
};

}  // namespace

PassInfo::PassInfo(RenderPass description)
    : pass(std::move(description)), uses(usesOf(pass)), successors(pass.subpasses.size()) {
  for (const SubpassDependency& one : pass.dependencies) {
    if (one.srcSubpass < one.dstSubpass && one.dstSubpass != subpassExternal && !one.proposed)
      successors[one.srcSubpass].push_back(one.dstSubpass);
  }
  for (std::vector<SubpassIndex>& later : successors) std::ranges::sort(later);
}

Interval Instance::layersOf(AttachmentIndex attachment, std::uint32_t view) const {
  const Interval layers = attachments[attachment].layers;
  return pass().multiview() && layers.size() > 1 ? Interval::only(layers.begin + view) : layers;
}

std::vector<Interval> Instance::layersTransitioned(const Scenario& scenario, AttachmentIndex attachment,
                                                   ViewMask views) const {
  if (scenario.images[attachments[attachment].image].is3D) return {viewLayers[attachment]};
  return layersOfViews(attachments[attachment].layers, views);
}

Outline outlineOf(const Scenario& scenario, const RuleSet& rules) { return Outliner(scenario, rules).run(); }

std::vector<Interval> layersOfViews(Interval layers, ViewMask views) {
  if (views == 0 || layers.size() == 1) return {layers};
  std::vector<Interval> result;
  for (const std::uint32_t view : viewsOf(views)) {
    const Interval layer = Interval::only(layers.begin + view);
    if (!layers.contains(layer)) break;
    if (result.empty() || result.back().end != layer.begin) result.push_back(layer);
    result.back().end = layer.end;
  }
  return result;
}

bool sharesMemory(const Scenario& scenario, const ImageRange& left, const ImageRange& right) {
  if (left.image == right.image)
    return left.mipLevels.overlaps(right.mipLevels) && left.layers.overlaps(right.layers);
  const Image& one = scenario.images[left.image];
  const Image& other = scenario.images[right.image];
  return !one.memory.empty() && one.memory == other.memory &&
         (!one.placement || !other.placement || one.placement->overlaps(*other.placement));
}

}  // namespace passproof
