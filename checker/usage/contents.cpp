// Follows which contents are undefined, in recording order. A write of any kind counts as defining
// all of its subresources, so a warning means that no command can have defined what is read.
#include <fmt/format.h>

#include <functional>
#include <map>
#include <set>
#include <span>
#include <unordered_map>
#include <utility>

#include "checker/usage/checks.hpp"
#include "checker/usage/range_map.hpp"
#include "model/accesses/describe.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

/// How contents were lost.
struct Loss {
  struct Words {
    std::string how;
    std::string help{};
  };
  /// Few losses are ever read, so they are put into words only then.
  std::function<Words()> words;
  /// Draws that follow such a loss usually mean to overwrite everything.
  bool invitesOverwriting = false;
};

using Words = Loss::Words;

/// [renderpass-attachment-contents] For each subpass, the earlier one that failed to preserve the
/// attachment on a dependency chain that leads to it.
std::vector<std::optional<SubpassIndex>> unpreservedIn(const RenderPass& pass, const AttachmentUses& uses,
                                                       AttachmentIndex attachment) {
  std::vector<std::optional<SubpassIndex>> atStart(pass.subpasses.size());
  std::vector<std::optional<SubpassIndex>> atEnd(pass.subpasses.size());
  if (std::ranges::all_of(uses,
                          [](const AttachmentUse& use) { return (use.rendered | use.resolvedInto).empty(); }))
    return atStart;
  std::vector<bool> keeps;
  for (SubpassIndex subpass = 0; subpass < pass.subpasses.size(); ++subpass)
    keeps.push_back(useIn(uses, subpass) != nullptr || pass.subpasses[subpass].preserves(attachment));
  std::vector<std::vector<SubpassIndex>> sources(pass.subpasses.size());
  for (const SubpassDependency& dependency : pass.dependencies) {
    if (dependency.srcSubpass < dependency.dstSubpass && dependency.dstSubpass != subpassExternal)
      sources[dependency.dstSubpass].push_back(dependency.srcSubpass);
  }
  for (SubpassIndex subpass = 0; subpass < pass.subpasses.size(); ++subpass) {
    for (const SubpassIndex source : sources[subpass]) {
      if (atStart[subpass]) break;
      atStart[subpass] = atEnd[source];
      if (!atStart[subpass] && keeps[source] && !keeps[subpass]) atStart[subpass] = subpass;
    }
    const AttachmentUse* use = useIn(uses, subpass);
    if (use == nullptr || (use->writable() | use->resolvedInto).empty()) atEnd[subpass] = atStart[subpass];
  }
  return atStart;
}

class ContentsTracker {
 public:
  ContentsTracker(const Scenario& scenario, const Execution& execution, Diagnostics& warnings)
      : scenario_(scenario),
        execution_(execution),
        warnings_(warnings),
        lost_(execution.resources.size()),
        seenWrites_(execution.resources.size()) {}

  void run() {
    // An operation's reads see what was there before its writes.
    for (auto begin = execution_.accesses.begin(); begin != execution_.accesses.end();) {
      const auto end = std::find_if(begin, execution_.accesses.end(), [&](const Access& access) {
        return access.operation != begin->operation;
      });
      for (const bool writes : {false, true}) {
        for (const Access& access : std::span(begin, end)) {
          if (access.otherAspect || access.isSecondFragment() || access.isOnEvent()) continue;
          if (!writes) enterSubpass(access);
          if (access.writes == writes)
            (this->*(writes ? &ContentsTracker::write : &ContentsTracker::read))(access);
        }
      }
      begin = end;
    }
  }

 private:
  [[nodiscard]] static bool viaAttachment(const Access& access) {
    return access.inPass && access.inPass->attachment != attachmentUnused;
  }
  [[nodiscard]] const Instance& instanceOf(const Access& access) const {
    return execution_.instances[access.inPass.value().instance];
  }
  [[nodiscard]] const AttachmentDescription& attachmentOf(const Access& access) const {
    return instanceOf(access).pass().attachments[access.inPass.value().attachment];
  }
  [[nodiscard]] std::string by(const Access& access) const {
    return "the " + describe(scenario_, execution_, access);
  }

  void enterSubpass(const Access& access) {
    if (!viaAttachment(access) || access.isTransition()) return;
    const InPass within = access.inPass.value();
    if (within.instance != instance_) {
      instance_ = within.instance;
      entered_.clear();
      written_.clear();
      attachments_.clear();
    }
    attachments_.emplace(within.firstUse, access.location.resource);
    if (within.subpass == within.firstUse || !entered_.insert({within.attachment, within.subpass}).second)
      return;
    const Instance& instance = instanceOf(access);
    const auto [known, isNew] = unpreserved_.try_emplace({instance.info.get(), within.attachment});
    if (isNew)
      known->second =
          unpreservedIn(instance.pass(), instance.info->uses[within.attachment], within.attachment);
    const std::optional<SubpassIndex> culprit = known->second[within.subpass];
    if (!culprit) return;
    lostIn(access.location.resource)
        .assign(subresourcesOf(instance.attachments[within.attachment]), {[&instance, culprit, within] {
                  return Words{
                      subpassLabel(instance.pass(), *culprit) + " neither uses nor preserves it",
                      fmt::format("add {} to {}", within.attachment,
                                  instance.pass().subpasses[*culprit].origin.member("pPreserveAttachments"))};
                }});
  }

  /// A write takes the contents of every alias. Each learns of that only when it is next used.
  RangeMap<Loss>& lostIn(ResourceId resource) {
    const auto last = lastWrites_.find(execution_.resources[resource].memory.index);
    const Access* write = last == lastWrites_.end() ? nullptr : last->second;
    if (std::exchange(seenWrites_[resource.index], write) != write) {
      lost_[resource.index].assign(
          Location{resource, aspect::all, {}, {}},
          {[this, write] {
             return Words{
                 fmt::format("{} overwrites them through the alias {}", by(*write),
                             resourceLabel(scenario_, execution_.resources[write->location.resource]))};
           },
           true});
    }
    return lost_[resource.index];
  }

  [[nodiscard]] std::optional<Loss> lossByTransition(const Access& access, AspectMask one) const {
    const Operation& operation = execution_.operations[access.operation];
    const Command& command =
        scenario_.commands[access.inPass ? instanceOf(access).begin() : operation.command];
    const bool fromUndefined =
        access.inPass
            ? operation.from == subpassExternal &&
                  attachmentOf(access).initialLayout.of(one) == Layout::Undefined
            : operation.oldLayout == Layout::Undefined &&
                  (operation.ownership == Ownership::Kept || operation.newLayout != Layout::Undefined);
    if (fromUndefined)
      return Loss{[this, &access] {
                    return Words{by(access) + " starts from UNDEFINED",
                                 "give the image's real layout as the old or initial layout"};
                  },
                  true};
    const std::optional<ImageIndex> image = execution_.resources[access.location.resource].image;
    if (one != aspect::depth || !image || !scenario_.images[*image].flags.any(sampleLocationsCompatibleDepth))
      return std::nullopt;
    const auto ownBarrier = [&](const Barrier& barrier) {
      return barrier.origin == operation.origin && barrier.hasSampleLocations;
    };
    const bool located = access.inPass
                             ? command.as<BeginRenderPass>()->hasSampleLocations
                             : std::ranges::any_of(command.as<PipelineBarrier>()->barriers, ownBarrier);
    if (located) return std::nullopt;
    return Loss{[this, &access] {
      return Words{by(access) + " has no sample locations",
                   "chain the sample locations that depth was last rendered with"};
    }};
  }

  /// Nothing for a write that defines the contents.
  [[nodiscard]] std::optional<Loss> lossByWrite(const Access& access) const {
    const AspectMask one = access.location.aspects;
    if (access.role == Role::Load && attachmentOf(access).loadOp.of(one) == LoadOp::DontCare) {
      return Loss{[this, &access] {
                    const bool stencil = access.location.aspects == aspect::stencil;
                    return Words{
                        by(access) + " is DONT_CARE",
                        fmt::format("set {} to LOAD or CLEAR", attachmentOf(access).origin.member(
                                                                   stencil ? "stencilLoadOp" : "loadOp"))};
                  },
                  true};
    }
    if (access.role == Role::Store && attachmentOf(access).storeOp.of(one) != StoreOp::Store) {
      return Loss{[this, &access] {
        const bool none = attachmentOf(access).storeOp.of(access.location.aspects) == StoreOp::None;
        const bool ownMember = access.location.aspects == aspect::stencil && instanceOf(access).renderPass;
        return Words{by(access) + (none ? " is NONE, after a write" : " is DONT_CARE"),
                     fmt::format("set {} to STORE", attachmentOf(access).origin.member(
                                                        ownMember ? "stencilStoreOp" : "storeOp"))};
      }};
    }
    if (execution_.operations[access.operation].kind == Operation::Kind::Discard)
      return Loss{[] { return Words{"a shader resolve subpass starts with undefined attachments"}; }, true};
    return std::nullopt;
  }

  void write(const Access& access) {
    const ResourceId resource = access.location.resource;
    const std::vector<ResourceId> spared = laterAliasesOf(access);
    for (const ResourceId alias : spared) lostIn(alias);
    RangeMap<Loss>& lost = lostIn(resource);
    lastWrites_[execution_.resources[resource].memory.index] = seenWrites_[resource.index] = &access;
    for (const ResourceId alias : spared) seenWrites_[alias.index] = &access;

    if (viaAttachment(access) && !access.isTransition())
      written_.insert({access.inPass.value().attachment, access.location.aspects.bits});
    Location part = access.location;
    for (const AspectMask one : access.location.aspects.each()) {
      part.aspects = one;
      if (const std::optional<Loss> loss =
              access.isTransition() ? lossByTransition(access, one) : lossByWrite(access)) {
        lost.assign(part, *loss);
      } else if (!access.isTransition() && access.role != Role::Store &&
                 access.role != Role::ResolveInPlace) {
        lost.erase(part);
      }
    }
  }

  /// [renderpass-aliasing] An alias's final transition takes place before later aliases are used.
  [[nodiscard]] std::vector<ResourceId> laterAliasesOf(const Access& access) const {
    std::vector<ResourceId> aliases;
    if (!execution_.operations[access.operation].entersFinalLayout()) return aliases;
    const MemoryId memory = execution_.resources[access.location.resource].memory;
    for (const auto& [firstUse, resource] : attachments_) {
      if (firstUse > access.inPass.value().lastUse && execution_.resources[resource].memory == memory)
        aliases.push_back(resource);
    }
    return aliases;
  }

  /// Any draw may blend and test, but most that start on undefined contents do not. Those reads count
  /// where the draw states them, or where the attachment can be there for nothing else.
  [[nodiscard]] bool isMeant(const Access& read, const Loss& loss) const {
    if (read.role != Role::FixedFunction) return true;
    const AspectMask one = read.location.aspects;
    if (scenario_.commands[execution_.operations[read.operation].command].as<Draw>()->statedReads.any(one))
      return true;
    if (one == aspect::color) return false;
    if (!loss.invitesOverwriting) return true;
    // One aspect of a depth/stencil format often goes unused.
    Location other = read.location;
    other.aspects =
        useIn(instanceOf(read).info->uses[read.inPass.value().attachment], read.inPass.value().subpass)
            ->rendered.without(one);
    const bool otherIsLost =
        lost_[other.resource.index].find(other, [](const auto& /*box*/) { return true; }) != nullptr;
    return other.aspects.empty() || (one == aspect::depth && otherIsLost);
  }

  /// What holds only inside the instance, whatever is in memory.
  [[nodiscard]] std::optional<Loss> lossInInstance(const Access& read) const {
    if (!read.inPass || read.role == Role::Load || read.role == Role::RateRead) return std::nullopt;
    const InPass within = read.inPass.value();
    const Instance& instance = instanceOf(read);
    const AspectMask one = read.location.aspects;
    for (AttachmentIndex index = 0; index < instance.attachments.size(); ++index) {
      const ImageRange& view = instance.attachments[index];
      if (view.image != execution_.resources[read.location.resource].image ||
          !view.mipLevels.overlaps(read.location.mipLevels) || !view.layers.overlaps(read.location.elements))
        continue;
      for (const AttachmentUse& use : instance.info->uses[index]) {
        // [renderpass-resolve-operations]
        if (use.subpass < within.subpass || !use.resolvedInto.any(one)) continue;
        return Loss{[&] {
                      return Words{fmt::format("the resolve of {} may write it at any point of the instance",
                                               subpassLabel(instance.pass(), use.subpass)),
                                   "resolve into another attachment"};
                    },
                    true};
      }
    }
    if (!viaAttachment(read) || attachmentOf(read).loadOp.of(one) != LoadOp::None ||
        written_.contains({within.attachment, one.bits}))
      return std::nullopt;
    return Loss{[&instance, within] {
                  return Words{"its load operation is NONE",
                               fmt::format("set the load operation of {} to LOAD",
                                           attachmentLabel(instance.pass(), within.attachment))};
                },
                true};
  }

  void read(const Access& access) {
    const Operation& operation = execution_.operations[access.operation];
    if (operation.kind == Operation::Kind::Acquire) return;
    RangeMap<Loss>& lost = lostIn(access.location.resource);
    const auto* box = lost.find(access.location, [](const auto& /*box*/) { return true; });
    const std::optional<Loss> loss = box != nullptr ? box->value : lossInInstance(access);
    if (!loss || !isMeant(access, *loss)) return;
    const Resource& resource = execution_.resources[access.location.resource];
    const bool twoAspects =
        resource.image && scenario_.wholeImage(*resource.image).aspects == aspect::depthStencil;
    const std::string part =
        twoAspects
            ? fmt::format("the {} of ", aspectWord(box != nullptr ? box->aspect : access.location.aspects))
            : "";
    const Words words = loss->words();
    warnings_.push_back({"undefined-contents",
                         fmt::format("{} reads {}{}, whose contents are undefined: {}", by(access), part,
                                     resourceLabel(scenario_, resource), words.how),
                         operation.origin, words.help});
    // What the instance then does with the loaded values is the same mistake.
    if (access.role == Role::Load) lost.erase(access.location);
  }

  const Scenario& scenario_;
  const Execution& execution_;
  Diagnostics& warnings_;
  std::vector<RangeMap<Loss>> lost_;
  std::unordered_map<std::uint32_t, const Access*> lastWrites_;  ///< By memory.
  std::vector<const Access*> seenWrites_;                        ///< By resource.
  std::map<std::pair<const PassInfo*, AttachmentIndex>, std::vector<std::optional<SubpassIndex>>>
      unpreserved_;
  // Of the current instance.
  std::optional<InstanceId> instance_;
  std::set<std::pair<SubpassIndex, ResourceId>> attachments_;  ///< With their first use.
  std::set<std::pair<AttachmentIndex, SubpassIndex>> entered_;
  std::set<std::pair<AttachmentIndex, std::uint64_t>> written_;
};

}  // namespace

void checkContents(const Scenario& scenario, const Execution& execution, Diagnostics& warnings) {
  ContentsTracker(scenario, execution, warnings).run();
}

}  // namespace passproof
