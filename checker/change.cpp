#include "checker/change.hpp"

#include <fmt/format.h>

#include "model/accesses/describe.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

void widen(Masks& masks, const Masks& more) {
  masks.srcStageMask |= more.srcStageMask;
  masks.srcAccessMask |= more.srcAccessMask;
  masks.dstStageMask |= more.dstStageMask;
  masks.dstAccessMask |= more.dstAccessMask;
}

/// Where the members of a dependency or barrier stand in the file.
struct Places {
  Origin stages;
  Origin types;
  Origin flags;
};

std::vector<std::string> wideningHelp(const Masks& masks, DependencyFlags flags, const Places& places) {
  std::vector<std::string> lines;
  const auto add = [&](auto bits, const Origin& origin, const char* member) {
    if (!bits.empty()) lines.push_back(fmt::format("add {} to {}", nameOf(bits), origin.member(member)));
  };
  add(masks.srcStageMask, places.stages, "srcStageMask");
  add(masks.srcAccessMask, places.types, "srcAccessMask");
  add(masks.dstStageMask, places.stages, "dstStageMask");
  add(masks.dstAccessMask, places.types, "dstAccessMask");
  if (!flags.empty())
    lines.push_back(fmt::format("remove {} from {}", nameOf(flags), places.flags.member("dependencyFlags")));
  return lines;
}

std::string members(const Masks& masks, DependencyFlags flags) {
  std::string text;
  const auto add = [&](auto bits, const char* member, bool always) {
    if (always || !bits.empty())
      text += fmt::format("{}{} {}", text.empty() ? "" : ", ", member, nameOf(bits));
  };
  add(masks.srcStageMask, "srcStageMask", true);
  add(masks.srcAccessMask, "srcAccessMask", false);
  add(masks.dstStageMask, "dstStageMask", true);
  add(masks.dstAccessMask, "dstAccessMask", false);
  add(flags, "dependencyFlags", false);
  return text;
}

const Barrier& barrierOf(const Change& change, const Scenario& scenario) {
  return scenario.commands.at(change.owner).as<PipelineBarrier>()->barriers.at(change.item);
}

}  // namespace

bool Change::sameSite(const Change& other) const {
  return kind == other.kind && owner == other.owner && item == other.item && srcSubpass == other.srcSubpass &&
         dstSubpass == other.dstSubpass && (kind != Kind::Advice || advice == other.advice);
}

void merge(std::vector<Change>& changes, const Change& change) {
  const auto known =
      std::ranges::find_if(changes, [&](const Change& other) { return other.sameSite(change); });
  if (known == changes.end()) {
    changes.push_back(change);
    return;
  }
  widen(known->masks, change.masks);
  const bool adds = change.kind == Change::Kind::AddDependency || change.kind == Change::Kind::AddBarrier;
  known->flags = adds ? known->flags & change.flags : known->flags | change.flags;
}

std::vector<std::string> helpFor(const Change& change, const Scenario& scenario) {
  switch (change.kind) {
    case Change::Kind::WidenDependency: {
      const SubpassDependency& dependency =
          scenario.renderPasses.at(change.owner).dependencies.at(change.item);
      const bool hasBarrier2 = dependency.masksOrigin != dependency.origin;
      return wideningHelp(hasBarrier2 ? change.masks : firstGeneration(change.masks), change.flags,
                          {dependency.masksOrigin, dependency.masksOrigin, dependency.origin});
    }
    case Change::Kind::WidenBarrier: {
      const Barrier& barrier = barrierOf(change, scenario);
      const bool ownStages = !barrier.isFirstGeneration();
      const Origin types =
          barrier.executionOnly ? Origin{barrier.origin.member("pMemoryBarriers[0]")} : barrier.origin;
      const bool needsEntry =
          barrier.executionOnly && !(change.masks.srcAccessMask | change.masks.dstAccessMask).empty();
      std::vector<std::string> lines =
          wideningHelp(ownStages ? change.masks : firstGeneration(change.masks), change.flags,
                       {barrier.stagesOrigin, types, scenario.commands.at(change.owner).infoOrigin()});
      if (needsEntry)
        lines.insert(lines.begin(),
                     fmt::format("add an entry to {}", barrier.origin.member("pMemoryBarriers")));
      for (const CommandIndex twin : scenario.twinsOf(change.owner)) {
        if (twin != change.owner) lines.push_back("make the same change to " + commandLabel(scenario, twin));
      }
      return lines;
    }
    case Change::Kind::AddDependency: {
      const RenderPass& pass = scenario.renderPasses.at(change.owner);
      return {fmt::format("add a dependency{} from {} to {} with {}",
                          scenario.bare ? "" : fmt::format(" to \"{}\"", pass.name),
                          subpassLabel(pass, change.srcSubpass), subpassLabel(pass, change.dstSubpass),
                          members(firstGeneration(change.masks), change.flags))};
    }
    case Change::Kind::AddBarrier:
      return {fmt::format("add a pipelineBarrier before {} with {}{}", commandLabel(scenario, change.owner),
                          members(change.masks, change.flags), change.advice)};
    default: return {change.advice};
  }
}

Origin originOf(const Change& change, const Scenario& scenario, const Origin& fallback) {
  if (change.kind == Change::Kind::WidenDependency)
    return scenario.renderPasses.at(change.owner).dependencies.at(change.item).origin;
  return change.kind == Change::Kind::WidenBarrier ? barrierOf(change, scenario).origin : fallback;
}

Scenario withChanges(Scenario scenario, std::vector<Change> changes) {
  // Inserting a command moves those after it, so insertions go last, from the end.
  std::ranges::stable_sort(changes, {}, [](const Change& change) {
    return std::pair(change.kind == Change::Kind::AddBarrier, ~change.owner);
  });
  for (const Change& change : changes) {
    if (change.kind == Change::Kind::WidenDependency) {
      SubpassDependency& dependency = scenario.renderPasses.at(change.owner).dependencies.at(change.item);
      widen(dependency.masks, change.masks);
      dependency.dependencyFlags = dependency.dependencyFlags.without(change.flags);
      if (change.flags.any(dependency_flag::viewLocal)) dependency.viewOffset = 0;
    } else if (change.kind == Change::Kind::WidenBarrier) {
      for (const CommandIndex twin : scenario.twinsOf(change.owner)) {
        auto& command = std::get<PipelineBarrier>(scenario.commands.at(twin).action);
        widen(command.barriers.at(change.item).masks, change.masks);
        command.dependencyFlags = command.dependencyFlags.without(change.flags);
      }
    } else if (change.kind == Change::Kind::AddDependency) {
      scenario.renderPasses.at(change.owner)
          .dependencies.push_back({change.srcSubpass, change.dstSubpass, change.masks, change.flags});
    } else if (change.kind == Change::Kind::AddBarrier) {
      scenario.commands.insert(
          scenario.commands.begin() + change.owner,
          scenario.commands.at(change.owner).precededBy(PipelineBarrier{change.flags, {{change.masks}}}));
    }
  }
  return scenario;
}

}  // namespace passproof
