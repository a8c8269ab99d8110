// Lowers one render pass instance. Its parts are in the files beside this one.
#pragma once

#include "model/accesses/builder.hpp"
#include "model/rulebook/draws.hpp"
#include "model/rulebook/transitions.hpp"

namespace passproof {

void lowerInstance(Builder& builder, const Instance& instance);

/// One frame's occurrence of an instance, while it is lowered.
class InstanceContext {
 public:
  InstanceContext(Builder& builder, const Instance& instance);

  [[nodiscard]] Builder& builder() const { return *builder_; }
  [[nodiscard]] const RuleSet& rules() const { return builder_->rules(); }
  [[nodiscard]] const Instance& instance() const { return *instance_; }
  [[nodiscard]] const RenderPass& pass() const { return instance_->pass(); }
  [[nodiscard]] const AttachmentUses& uses(AttachmentIndex attachment) const {
    return instance_->info->uses[attachment];
  }

  /// A subpass from its loads to its stores.
  [[nodiscard]] Scope scopeOf(SubpassIndex subpass) const;
  [[nodiscard]] InPass inPass(SubpassIndex subpass, AttachmentIndex attachment) const;

  /// What a subpass does through an attachment.
  struct Site {
    OperationId operation;
    Tick tick;
    SubpassIndex subpass;
    std::uint32_t view;
  };
  /// A local access to one aspect of an attachment, inside the render area.
  [[nodiscard]] Access attachmentAccess(const Site& site, Role role, AttachmentIndex attachment,
                                        AspectMask one, StageAccess how) const;
  /// The side effect of `write` on the other aspect of its image, if the format has one.
  [[nodiscard]] std::optional<Access> onOtherAspect(const Access& write) const;
  /// Narrows an attachment access to a rectangle.
  void confine(Access& access, Rect area) const;

  void add(Access access);
  /// Whether an attachment access added so far writes this aspect and view.
  [[nodiscard]] bool wasWritten(AttachmentIndex attachment, AspectMask one, std::uint32_t view) const;

 private:
  Builder* builder_;
  const Instance* instance_;
  InstanceId id_;
  std::vector<PerAspect<ViewMask>> writtenViews_;
  std::vector<StageMask> busy_;  ///< For each subpass.
};

/// The subpass dependencies of an instance, and the automatic layout transitions between them.
class Transitions {
 public:
  explicit Transitions(InstanceContext& context);
  /// Adds the transitions into a subpass, or with EXTERNAL those into the final layouts.
  void addInto(SubpassIndex subpass);

 private:
  /// Consecutive uses of an aspect in one layout. With no subpass, the initial or the final layout.
  struct Run {
    Layout layout;
    std::vector<SubpassIndex> subpasses;
  };
  struct Alias {
    AttachmentIndex attachment;
    std::optional<ChoiceId> ifAliased;
  };
  struct Pending {
    AttachmentIndex attachment;
    AspectMask aspect;
    Layout from;
    Layout to;
    Between subpasses;
  };

  void addDependencies();
  void plan(AttachmentIndex attachment, AspectMask one);
  void add(const Pending& pending, OperationId operation, Tick tick);
  void findPaths(Between& subpasses) const;
  void tieToInitialLayout(Access& transition, const Pending& pending);
  void tieToFinalLayout(Access& transition, const Pending& pending);
  void tieBetweenReadOnlyLayouts(Access& transition, const Pending& pending);
  template <class Selector>
  void hook(std::vector<Hook>& hooks, Selector selects, std::optional<ChoiceId> ifAliased = {}) const;
  [[nodiscard]] bool isWritten(SubpassIndex src, SubpassIndex dst) const;
  std::optional<ChoiceId> unlessProposed(SubpassIndex src, SubpassIndex dst);
  DependencyId implicitDependency(std::uint32_t which, const Masks& masks, const Scope& first,
                                  const Scope& second);
  [[nodiscard]] std::vector<Alias> aliasesOf(AttachmentIndex attachment) const;
  [[nodiscard]] std::vector<Interval> layersCovered(AttachmentIndex attachment) const;
  [[nodiscard]] Scope before() const;
  [[nodiscard]] Scope after() const;

  InstanceContext* context_;
  TransitionRules rules_;
  std::vector<std::vector<DependencyId>> occurrences_;  ///< For each of the pass's dependencies.
  std::map<SubpassIndex, std::vector<Pending>> pending_;
  std::map<std::tuple<std::uint32_t, Tick, Tick>, DependencyId> implicit_;
};

void addLoads(InstanceContext& context, SubpassIndex subpass);
void addResolvesAndStores(InstanceContext& context, SubpassIndex subpass);
/// Completes the loads from `first` on, once all accesses of the instance are there.
void addUnmadeReads(InstanceContext& context, AccessId first);

/// The draws and clears of one subpass.
class Draws {
 public:
  Draws(InstanceContext& context, SubpassIndex subpass);
  void add(CommandIndex command, const Draw& draw);
  void add(CommandIndex command, const ClearAttachments& clear);
  void addShaderResolveDiscard();

 private:
  using Site = InstanceContext::Site;

  void addAttachmentAccesses(const Site& site, const Draw& draw, AttachmentIndex attachment,
                             const AttachmentUse& use);
  void addRendering(const Site& site, Role role, AttachmentIndex attachment, AspectMask one,
                    DrawRules::Does what, AspectMask rasterizationOrder, std::string_view choice);
  void addNonAttachment(const Site& site, const Draw& draw, std::size_t index);
  void localize(Access& access, const Site& site) const;
  void addSecondFragment(const Draw& draw);
  void addClear(const Site& site, const ClearAttachment& clear, const ClearRect& rect);
  void push(Access access, std::string_view choice);
  void flush();

  InstanceContext* context_;
  DrawRules rules_;
  SubpassIndex subpass_;
  const SubpassDescription* description_;
  std::uint32_t samples_;
  std::uint32_t activation_ = 0;
  std::uint32_t statedActivation_ = 0;
  CommandIndex command_ = 0;
  std::vector<Access> accesses_;  ///< Of the current command and view.
};

/// Takes locality from the non-attachment accesses, from `first` on, to what the instance renders to.
void delocalizeFeedback(InstanceContext& context, AccessId first);

}  // namespace passproof
