#include "trace/repair/advice.hpp"

#include <fmt/format.h>

#include <limits>

#include "checker/change.hpp"
#include "formats/edit/cpp_writer.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::trace {
namespace {

std::string subpassWord(SubpassIndex subpass) {
  return subpass == subpassExternal ? "EXTERNAL" : std::to_string(subpass);
}

class ChangeLister {
 public:
  ChangeLister(RepairSession& session, const ProgramRevision& revision)
      : session_(session),
        program_(session.program),
        plan_(revision.plan),
        certain_(revision.certain.value_or(revision.plan)) {}

  std::vector<SiteChange> run() {
    for (PartIndex part = 0; part < program_.parts.size(); ++part) {
      if (plan_.changes(program_, part)) add(part);
    }
    addRanges();
    addInitialLayouts();
    addRaisedWaits();
    for (const PlannedWait& wait : plan_.waits) add(wait);
    for (const auto& idle : plan_.idles) {
      SiteChange& change = start(idle.first, "add-host-wait", !certain_.idles.contains(idle));
      change.words = fmt::format(
          "before it, wait for the work on VkQueue {}: with vkQueueWaitIdle, or better with that work's "
          "fence",
          idle.second);
      if (change.site->call.starts_with("vk")) continue;
      change.words = fmt::format(
          "give each frame in flight its own copy of the data; or, as is checked here, wait before the write "
          "for the fence of the work on VkQueue {}",
          idle.second);
    }
    for (const PlannedStore& store : plan_.stores) {
      SiteChange& change = start(store.site, "set", !certain_.stores.contains(store));
      if (store.only) change.count = 1;
      change.words = "for the read-only attachment, with Vulkan 1.3 or VK_EXT_load_store_op_none:";
      change.values.push_back({store.path, {}, "NONE", "VK_ATTACHMENT_STORE_OP_NONE"});
    }
    for (const auto& entry : plan_.preserved) {
      start(std::get<0>(entry), "preserve", !certain_.preserved.contains(entry)).words =
          fmt::format("add attachment {} to pCreateInfo.pSubpasses[{}].pPreserveAttachments",
                      std::get<2>(entry), std::get<1>(entry));
    }
    std::map<std::pair<std::string_view, CallSite>, std::size_t> sitesOnLine;
    for (const ProgramSite& site : program_.sites) ++sitesOnLine[{site.call, site.stack.innermost(1)}];
    for (SiteChange& change : changes_)
      change.sharesLine =
          change.site->stack && sitesOnLine[{change.site->call, change.site->stack.innermost(1)}] > 1;
    std::ranges::stable_sort(changes_, {}, [](const SiteChange& change) { return change.site; });
    return std::move(changes_);
  }

 private:
  SiteChange& start(SiteIndex site, std::string_view kind, bool onlyForPossibleRace) {
    return changes_.emplace_back(SiteChange{.site = &program_.sites[site],
                                            .kind = kind,
                                            .count = program_.sites[site].count,
                                            .onlyForPossibleRace = onlyForPossibleRace});
  }

  static SiteChange::Value valueOf(const std::string& barrier, const RangeMember& member) {
    const std::string path = barrier + "." + member.path;
    if (path.ends_with("aspectMask")) {
      return {path, nameOf(AspectMask{member.from}), nameOf(AspectMask{member.to}),
              fullFlagNames(EnumType::Aspect, member.to, false)};
    }
    const auto words = [](std::uint64_t number) {
      return number == std::numeric_limits<std::uint64_t>::max() ? "VK_WHOLE_SIZE" : std::to_string(number);
    };
    return {path, words(member.from), words(member.to), words(member.to)};
  }

  void addRanges() {
    if (plan_.corrections.ranges.empty()) return;
    std::map<const PlannedRange*, std::uint64_t> counts;
    for (CallNumber call = 0; call < program_.calls.size(); ++call) {
      for (std::size_t entry = 0; entry < program_.formOf(call).entries.size(); ++entry)
        ++counts[plan_.corrections.rangeOf(program_, call, entry)];
    }
    for (const auto& [key, range] : plan_.corrections.ranges) {
      const SitePart& part = program_.parts[key.first];
      SiteChange& change = start(part.site, "set", !certain_.corrections.ranges.contains(key));
      change.count = counts[&range];
      change.words = "extend the range, which misses what the work around it touches:";
      for (const RangeMember& member : membersOf(range)) {
        if (member.from != member.to) change.values.push_back(valueOf(part.path, member));
      }
      change.cpp = wholeBarrier(key.first);
    }
  }

  void addInitialLayouts() {
    std::map<std::tuple<SiteIndex, AttachmentIndex, Layout>, std::uint64_t> counts;
    for (const auto& [key, layout] : plan_.corrections.initialLayouts)
      ++counts[{program_.siteOf(key.first), key.second, layout}];
    for (const auto& [key, count] : counts) {
      const auto& [site, attachment, layout] = key;
      SiteChange& change = start(site, "set", false);
      change.count = count;
      change.words = "each instance in this run finds the image in the layout of its subpass already:";
      change.values.push_back({fmt::format("pCreateInfo.pAttachments[{}].initialLayout", attachment),
                               "UNDEFINED", passproof::nameOf(layout), fullNameOf(layout)});
    }
  }

  void addRaisedWaits() {
    std::map<PartIndex, std::size_t> places;
    for (const auto& [call, waits] : program_.timelineWaits) {
      for (const TimelineWait& wait : waits) {
        const std::optional<std::uint64_t> value = plan_.corrections.valueOf(program_, call, wait);
        if (!value) continue;
        const CallForm::Entry& entry = program_.formOf(call).entries[wait.entry];
        const auto [place, isNew] = places.try_emplace(entry.part, changes_.size());
        if (isNew) addRaisedWait(entry, wait, *value);
        ++changes_[place->second].count;
      }
    }
  }

  void addRaisedWait(const CallForm::Entry& entry, const TimelineWait& wait, std::uint64_t value) {
    const std::pair key(entry.part, wait.semaphore);
    const std::size_t passedOver = plan_.corrections.raisedWaits.at(key);
    const SitePart& part = program_.parts[entry.part];
    SiteChange& change = start(part.site, "set", !certain_.corrections.raisedWaits.contains(key));
    change.count = 0;
    change.words = fmt::format(
        "wait for the last value of VkSemaphore {} that was submitted{}; the first time:", wait.semaphore,
        passedOver == 0 ? "" : fmt::format(" but {}", passedOver));
    const bool second = program_.masks[part.masks[DstStages]].secondGeneration;
    change.values.push_back(
        {second ? entry.path + ".value" : "pWaitSemaphoreValues" + entry.path.substr(entry.path.rfind('[')),
         std::to_string(wait.value), std::to_string(value), std::to_string(value)});
  }

  [[nodiscard]] SiteChange::Value valueOf(std::string path, MaskIndex index) const {
    const SiteMask& mask = program_.masks[index];
    const std::uint64_t bits = plan_.valueOf(program_, index);
    return {std::move(path), flagNames(typeOf(mask.member), mask.written),
            flagNames(typeOf(mask.member), bits),
            fullFlagNames(typeOf(mask.member), bits, mask.secondGeneration)};
  }

  /// Designated initializers, in the order of the structure.
  [[nodiscard]] std::string initializers(const SitePart& part, std::initializer_list<Member> members) const {
    std::string text;
    for (const Member member : members)
      text += fmt::format("    .{} = {},\n", nameOf(member), valueOf({}, part.masks[member]).inCpp);
    return text;
  }

  [[nodiscard]] std::string barrierCpp(const SitePart& part) const {
    const auto bits = [&](Member member) { return valueOf({}, part.masks[member]).inCpp; };
    if (!program_.masks[part.masks[SrcStages]].secondGeneration) {
      return fmt::format(
          "const VkMemoryBarrier barrier = {{\n    .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,\n    .pNext = "
          "nullptr,\n{}}};\n"
          "vkCmdPipelineBarrier(commandBuffer, {},\n                     {},\n"
          "                     {}, 1, &barrier, 0, nullptr, 0, nullptr);\n",
          initializers(part, {SrcTypes, DstTypes}), bits(SrcStages), bits(DstStages), bits(DependencyBits));
    }
    return fmt::format(
        "const VkMemoryBarrier2 barrier = {{\n    .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,\n    .pNext = "
        "nullptr,\n{}}};\n"
        "const VkDependencyInfo dependency = {{\n    .sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,\n    .pNext "
        "= nullptr,\n{}"
        "    .memoryBarrierCount = 1,\n    .pMemoryBarriers = &barrier,\n}};\n{}(commandBuffer, "
        "&dependency);\n",
        initializers(part, {SrcStages, SrcTypes, DstStages, DstTypes}), initializers(part, {DependencyBits}),
        program_.barrierCall);
  }

  std::string newName() { return fmt::format("change{}", ++names_); }

  /// All of the first call that has this barrier, once.
  std::string wholeBarrier(PartIndex index) {
    const auto example = session_.barrierExamples.find(index);
    if (example == session_.barrierExamples.end()) return {};
    const auto& [stretch, owner] = example->second;
    if (!shownCalls_.emplace(stretch.get(), owner).second) return {};
    const Command& written = stretch->scenario.commands[owner];
    Scenario scenario = stretch->scenario;
    auto& command = std::get<PipelineBarrier>(scenario.commands[owner].action);
    command.barriers.clear();
    for (std::uint32_t item = 0; item < written.as<PipelineBarrier>()->barriers.size(); ++item) {
      const PartIndex part = session_.barrierOf(written, item).value();
      if (!plan_.has(program_, part)) continue;
      const PerMember<std::uint64_t> bits = plan_.valuesOf(program_, part);
      Barrier& barrier = command.barriers.emplace_back(written.as<PipelineBarrier>()->barriers[item]);
      barrier.masks = masksOf(bits);
      const CallNumber call = session_.callOf(written).value();
      if (const PlannedRange* range =
              plan_.corrections.rangeOf(program_, call, session_.entryOf(call, barrier).value()))
        barrier.resource = hullOf(barrier.resource.value(), range->wanted);
      if (barrier.executionOnly && (bits[SrcTypes] | bits[DstTypes]) != 0) {
        barrier.executionOnly = false;
        barrier.origin.path = barrier.origin.member(program_.parts[part].path);
      }
      command.dependencyFlags = {bits[DependencyBits]};
    }
    return command.barriers.empty() ? "" : barrierAsCpp(scenario, newName(), owner);
  }

  /// All dependencies of the site's render pass, once.
  std::string wholeDependencies(SiteIndex site) {
    const auto example = session_.passExamples.find(site);
    if (example == session_.passExamples.end() || !shownPasses_.insert(site).second) return {};
    const auto& [stretch, owner] = example->second;
    Scenario scenario = stretch->scenario;
    RenderPass& pass = scenario.renderPasses[owner];
    for (std::uint32_t item = 0;
         const std::optional<PartIndex> part = session_.dependencyOf(pass, item, plan_); ++item) {
      const PerMember<std::uint64_t> bits = plan_.valuesOf(program_, *part);
      if (item == pass.dependencies.size())
        pass.dependencies.push_back({program_.parts[*part].srcSubpass, program_.parts[*part].dstSubpass});
      SubpassDependency& dependency = pass.dependencies[item];
      dependency.masks = masksOf(bits);
      dependency.dependencyFlags = {bits[DependencyBits]};
      if (!dependency.dependencyFlags.any(dependency_flag::viewLocal)) dependency.viewOffset = 0;
    }
    return renderPassAsCpp(scenario, newName(), owner);
  }

  void addNew(const SitePart& part, SiteChange& change) {
    const bool isBarrier = part.kind == SitePart::Kind::NewBarrier;
    change.kind = isBarrier ? "add-barrier" : "add-dependency";
    change.words =
        isBarrier ? fmt::format("{} it, add a {} with one memory barrier:", part.after ? "after" : "before",
                                program_.barrierCall)
                  : fmt::format("add a dependency from {} to {}:", subpassWord(part.srcSubpass),
                                subpassWord(part.dstSubpass));
    for (const Member member : allMembers) {
      if (plan_.valueOf(program_, part.masks[member]) == 0) continue;
      change.values.push_back(valueOf(std::string(nameOf(member)), part.masks[member]));
      change.values.back().from.clear();
    }
    change.cpp = isBarrier ? fmt::format("inline void {}(VkCommandBuffer commandBuffer) {{\n{}}}\n",
                                         newName(), barrierCpp(part))
                           : wholeDependencies(part.site);
  }

  /// Whether every call of its site has this barrier and no other.
  [[nodiscard]] bool isAlone(PartIndex part) const {
    return std::ranges::all_of(program_.forms, [&](const CallForm& form) {
      return form.site != program_.parts[part].site ||
             std::ranges::all_of(form.entries, [&](const CallForm::Entry& entry) {
               return entry.part == part || (form.entries.size() > 1 && program_.parts[entry.part].kind ==
                                                                            SitePart::Kind::ExecutionBarrier);
             });
    });
  }

  [[nodiscard]] std::string masksWords(PartIndex part) const {
    const PerMember<std::uint64_t> bits = Plan{}.valuesOf(program_, part);
    const auto words = [&](Member member) { return flagNames(typeOf(member), bits[member]); };
    return fmt::format("from {} ({}) to {} ({})", words(SrcStages), words(SrcTypes), words(DstStages),
                       words(DstTypes));
  }

  void add(PartIndex index) {
    const SitePart& part = program_.parts[index];
    const std::string subject = part.subject.empty() ? "" : fmt::format(" ({})", part.subject);
    SiteChange& change = start(part.site, "set", !certain_.changes(program_, index));
    change.count = part.count;
    if (isNew(part)) return addNew(part, change);
    const bool isExecution = part.kind == SitePart::Kind::ExecutionBarrier;
    if (plan_.removed.contains(index)) {
      change.kind = "remove";
      change.cpp = wholeBarrier(index);
      change.words =
          isAlone(index) ? "remove the call" + subject : fmt::format("remove {}{}", part.path, subject);
      // The site has other barriers in that place, or makes some calls without this one.
      if (part.count != change.site->count) change.words += " where it is " + masksWords(index);
      return;
    }
    for (const Member member : allMembers) {
      if (plan_.values.contains(part.masks[member]) && listed_.emplace(part.site, part.masks[member]).second)
        change.values.push_back(valueOf(part.paths[member], part.masks[member]));
    }
    if (change.values.empty()) return changes_.pop_back();
    // The stages of a first-generation call are those of all its barriers.
    const bool isOwn =
        isAlone(index) || std::ranges::any_of(change.values, [&](const SiteChange::Value& value) {
          return value.path.starts_with(part.path);
        });
    const Masks masks = masksOf(plan_.valuesOf(program_, index));
    if (isExecution && !(masks.srcAccessMask | masks.dstAccessMask).empty()) {
      change.words = "add an entry to pMemoryBarriers:";
    } else if (!subject.empty() && isOwn) {
      change.words = fmt::format("for {}:", part.subject);
    }
    change.cpp = part.kind == SitePart::Kind::Dependency ? wholeDependencies(part.site) : wholeBarrier(index);
  }

  void add(const PlannedWait& wait) {
    const auto isAlike = [&](const PlannedWait& other) {
      return other.waiter == wait.waiter && other.queue == wait.queue;
    };
    const bool onlyPossible = std::ranges::none_of(certain_.waits, isAlike);
    const std::vector<WaitPairing> pairings = pairingsOf(program_, wait);
    if (pairings.empty()) return;
    const ProgramSite& waiter = program_.sites[wait.waiter];
    const bool isPresent = waiter.call.starts_with("vkQueuePresent");
    const std::string name =
        wait.acquire ? "the acquire's semaphore" : fmt::format("new semaphore {}", ++semaphores_);
    std::map<SiteIndex, std::uint64_t> signallers;
    for (const WaitPairing pairing : pairings) {
      if (!wait.acquire || program_.calls[pairing.signaller].object == 0)
        ++signallers[program_.siteOf(pairing.signaller)];
    }
    for (const auto& [site, count] : signallers) {
      SiteChange& change = start(site, "add-signal", onlyPossible);
      change.count = count;
      change.words = wait.acquire ? "give it a semaphore to signal"
                                  : fmt::format("signal {} in its last batch; have one for each {}", name,
                                                isPresent ? "swapchain image" : "frame in flight");
      if (program_.sites[site].call.starts_with("vkQueueSubmit2")) addStages(change, wait.signalStages, true);
    }
    SiteChange& change = start(wait.waiter, "add-wait", onlyPossible);
    change.count = pairings.size();
    change.words = fmt::format("wait for {}{}", name, isPresent ? "" : " in its first batch");
    if (wait.acquire) change.words += ", and in no later call";
    if (wait.passedOver != 0)
      change.words +=
          fmt::format("; its signal comes {} submissions before that queue's latest", wait.passedOver);
    if (!isPresent) addStages(change, wait.waitStages, waiter.call.starts_with("vkQueueSubmit2"));
  }

  static void addStages(SiteChange& change, StageMask stages, bool second) {
    stages = spelling(stages, second);
    change.values.push_back({second ? "stageMask" : "pWaitDstStageMask",
                             {},
                             passproof::nameOf(stages),
                             fullFlagNames(EnumType::Stage, stages.bits, second)});
  }

  RepairSession& session_;
  const Program& program_;
  const Plan& plan_;
  Plan certain_;
  std::vector<SiteChange> changes_;
  std::set<std::pair<SiteIndex, MaskIndex>> listed_;
  std::set<std::pair<const Subject*, CommandIndex>> shownCalls_;
  std::set<SiteIndex> shownPasses_;
  std::size_t names_ = 0;
  std::size_t semaphores_ = 0;
};

}  // namespace

std::vector<SiteChange> changesOf(RepairSession& session, const ProgramRevision& revision) {
  return ChangeLister(session, revision).run();
}

}  // namespace passproof::trace
