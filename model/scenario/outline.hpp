// The structure of a scenario: which commands form which render pass instance and subpass.
// Dynamic rendering becomes a pass with one subpass, so that every later step handles one kind.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "model/order/catalog.hpp"
#include "model/scenario/scenario.hpp"

namespace passproof {

/// A render pass with what follows from it alone.
struct PassInfo {
  explicit PassInfo(RenderPass description);
  RenderPass pass;
  std::vector<AttachmentUses> uses;
  /// For each subpass, in order, the later ones that a written dependency leads to.
  std::vector<std::vector<SubpassIndex>> successors;
};

struct Instance {
  std::shared_ptr<const PassInfo> info;
  std::optional<PassIndex> renderPass;  ///< Empty for dynamic rendering.
  /// One mip level each, cut to the framebuffer's layers unless multiview is on.
  std::vector<ImageRange> attachments;
  Rect renderArea;
  /// The command that begins each subpass, then the one that ends the instance.
  std::vector<CommandIndex> boundaries;
  /// The layers of each view before they are cut.
  std::vector<Interval> viewLayers{};
  std::int64_t framebufferLayers = 1;  ///< In each view.

  [[nodiscard]] const RenderPass& pass() const { return info->pass; }
  [[nodiscard]] CommandIndex begin() const { return boundaries.front(); }
  [[nodiscard]] CommandIndex end() const { return boundaries.back(); }
  /// The layers of an attachment that one view renders to.
  [[nodiscard]] Interval layersOf(AttachmentIndex attachment, std::uint32_t view) const;
  /// [renderpass-layout-transitions] The runs of layers that its automatic transitions cover, given the views
  /// that count. Views and the framebuffer's layers limit them only on a 1D or 2D image.
  [[nodiscard]] std::vector<Interval> layersTransitioned(const Scenario& scenario, AttachmentIndex attachment,
                                                         ViewMask views) const;
};

struct Outline {
  std::vector<Instance> instances;  ///< In recording order.
  /// Breaches of valid usage that leave the scenario without a meaning. With any, `instances` is incomplete.
  Diagnostics errors;

  /// Calls `visit(command, instance, subpass)` in order. The commands that begin and end an instance
  /// are in it; outside, `instance` is null.
  template <class Visitor>
  void forEachCommand(const Scenario& scenario, Visitor visit) const {
    auto instance = instances.begin();
    SubpassIndex subpass = 0;
    for (CommandIndex index = 0; index < scenario.commands.size(); ++index) {
      const bool inside = instance != instances.end() && instance->begin() <= index;
      subpass = inside ? subpass + (scenario.commands[index].as<NextSubpass>() == nullptr ? 0U : 1U) : 0;
      visit(scenario.commands[index], inside ? &*instance : nullptr, subpass);
      if (inside && instance->end() == index) {
        ++instance;
        subpass = 0;
      }
    }
  }
};

Outline outlineOf(const Scenario& scenario, const RuleSet& rules = {});

/// The runs of an attachment's layers that some views render to; all of them where multiview is off.
std::vector<Interval> layersOfViews(Interval layers, ViewMask views);

/// Whether two ranges may share memory.
bool sharesMemory(const Scenario& scenario, const ImageRange& left, const ImageRange& right);

}  // namespace passproof
