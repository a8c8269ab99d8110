// Theorems about the rules. Z3 proves each for all values of all masks, on each of many shapes of
// pass and scenario. Each also has a false twin that Z3 must refute, so that no proof is vacuous.
#include <catch2/catch.hpp>

#include "checker/pruning/slices.hpp"
#include "model/accesses/lower.hpp"
#include "model/order/conflicts.hpp"
#include "model/scenario/bare_pass.hpp"
#include "smt/encoding.hpp"
#include "smt/solver.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/random_scenario.hpp"

namespace passproof::test {
namespace {

using smt::Bool;
using smt::Formula;
using smt::Mask;

constexpr std::uint32_t shapes = 25;

/// A scenario whose written masks are all variables.
struct OpenScenario {
  OpenScenario(Formula& formula, const Scenario& scenario)
      : execution(lower(scenario, outlineOf(scenario), {})),
        slices(slicesOf(execution, {}, {})),
        inputs(formula, execution) {
    for (SyncId id; id.index < execution.syncs.size(); ++id.index) {
      const Sync::Kind kind = execution.syncs[id].kind;
      if (kind != Sync::Kind::SubpassDependency && kind != Sync::Kind::Barrier) continue;
      open.push_back(id);
      for (const Member member : allMembers) inputs.open(id, member);
    }
  }

  /// The condition for each pair that `wanted` accepts.
  template <class Filter>
  std::vector<Bool> races(Filter wanted) {
    smt::Encoding encoding(inputs, {}, {});
    std::vector<Bool> result;
    for (const Slice& slice : slices) {
      const std::vector<Bool> terms = encoding.races(slice);
      for (std::size_t index = 0; index < terms.size(); ++index) {
        const Pair pair = slice.pairs[index];
        if (wanted(*slice.touches[pair.first].access, *slice.touches[pair.second].access))
          result.push_back(terms[index]);
      }
    }
    return result;
  }
  std::vector<Bool> races() {
    return races([](const Access& /*a*/, const Access& /*b*/) { return true; });
  }

  Execution execution;
  std::vector<Slice> slices;
  smt::Inputs inputs;
  std::vector<SyncId> open;
};

bool satisfiable(const Formula& formula, const std::vector<Bool>& goals, const std::vector<Bool>& given) {
  static smt::Solver solver;
  solver.open(formula);
  // A proof that takes this long is a failure, not a reason to wait.
  return solver.satisfiable(goals, given, Deadline(std::chrono::minutes(2)));
}

/// Random inputs with few enough dependencies for a proof over all their masks to be quick.
std::vector<std::string> smallInputs(std::size_t wanted) {
  constexpr std::uint32_t mostDependencies = 8;
  std::vector<std::string> inputs;
  for (std::uint32_t seed = 0; inputs.size() < wanted; ++seed) {
    std::string json = randomInput(seededTape(seed));
    const Scenario scenario = inputFrom(json).scenario;
    const std::uint32_t count = lower(scenario, outlineOf(scenario), {}).dependencies.size();
    if (count >= 2 && count <= mostDependencies) inputs.push_back(std::move(json));
  }
  return inputs;
}

/// Compares a scenario with a copy whose masks `relate` constrains. Returns whether the copy can lack a race
/// too.
template <class Relation>
bool copyNeverAddsRace(const std::string& json, Relation relate) {
  const Scenario scenario = inputFrom(json).scenario;
  Formula formula;
  OpenScenario before(formula, scenario);
  OpenScenario after(formula, scenario);
  for (ChoiceId id; id.index < before.execution.choices.size(); ++id.index)
    after.inputs.replace(id, before.inputs.choice(id));
  std::vector<Bool> given;
  for (const SyncId id : before.open) {
    for (const Member member : allMembers) {
      const Mask old = before.inputs.mask(id, member);
      const std::optional<Bool> relation = relate(formula, member, old, after.inputs.mask(id, member));
      if (relation) given.push_back(*relation);
      if (!relation) after.inputs.replace(id, member, old);
    }
  }
  const std::vector<Bool> racesBefore = before.races();
  const std::vector<Bool> racesAfter = after.races();
  std::vector<Bool> added;
  std::vector<Bool> removed;
  for (std::size_t index = 0; index < racesBefore.size(); ++index) {
    added.push_back(racesAfter[index] && !racesBefore[index]);
    removed.push_back(racesBefore[index] && !racesAfter[index]);
  }
  INFO(json);
  CHECK_FALSE(satisfiable(formula, added, given));
  return satisfiable(formula, removed, given);
}

Bool anyOf(Formula& formula, const std::vector<Bool>& terms) {
  Bool result = formula.constant(false);
  for (const Bool term : terms) result = result || term;
  return result;
}

/// The pass without multiview that the specification's "mental model" describes: a subpass for each
/// view of a subpass, an attachment for each view of an attachment. `source` gets each dependency's original.
RenderPass perViewExpansion(const RenderPass& pass, std::vector<std::uint32_t>& source) {
  constexpr std::uint32_t views = 2;
  RenderPass result;
  for (const AttachmentDescription& attachment : pass.attachments)
    result.attachments.insert(result.attachments.end(), views, attachment);
  std::vector<std::vector<std::pair<std::uint32_t, SubpassIndex>>> copies;
  for (const SubpassDescription& subpass : pass.subpasses) {
    copies.emplace_back();
    for (const std::uint32_t view : viewsOf(subpass.viewMask)) {
      copies.back().emplace_back(view, result.subpasses.size());
      SubpassDescription& copy = result.subpasses.emplace_back(subpass);
      copy.viewMask = 0;
      const auto retarget = [&](AttachmentReference& reference) {
        if (reference.used()) reference.attachment = reference.attachment * views + view;
      };
      for (auto* list : {&copy.inputAttachments, &copy.colorAttachments, &copy.resolveAttachments})
        std::ranges::for_each(*list, retarget);
      retarget(copy.depthStencilAttachment);
    }
  }
  const auto copiesOf = [&](SubpassIndex side) {
    return side == subpassExternal ? std::vector{std::pair(0U, subpassExternal)} : copies[side];
  };
  for (std::uint32_t index = 0; index < pass.dependencies.size(); ++index) {
    const SubpassDependency& dependency = pass.dependencies[index];
    for (const auto& [srcView, src] : copiesOf(dependency.srcSubpass)) {
      for (const auto& [dstView, dst] : copiesOf(dependency.dstSubpass)) {
        if (dependency.dependencyFlags.any(dependency_flag::viewLocal) &&
            std::int64_t{dstView} + dependency.viewOffset != srcView)
          continue;
        result.dependencies.push_back({src, dst});
        source.push_back(index);
      }
    }
  }
  return result;
}

/// An automatic transition covers all views at once, which an attachment for each view would not.
/// So either every subpass has the same views and no offset, or no layout changes.
void makeExpandable(RenderPass& pass, bool keepLayouts) {
  const PerAspect<Layout> general{Layout::General, Layout::General};
  for (AttachmentDescription& attachment : pass.attachments) {
    attachment.flags = {};
    if (!keepLayouts) attachment.initialLayout = attachment.finalLayout = general;
  }
  for (SubpassDescription& subpass : pass.subpasses) {
    if (keepLayouts) {
      subpass.viewMask = 3;
      continue;
    }
    subpass.depthStencilAttachment.layout = general;
    for (auto* list : {&subpass.inputAttachments, &subpass.colorAttachments, &subpass.resolveAttachments}) {
      for (AttachmentReference& reference : *list) reference.layout = general;
    }
  }
  for (SubpassDependency& dependency : pass.dependencies)
    dependency.viewOffset = keepLayouts ? 0 : dependency.viewOffset;
}

}  // namespace

TEST_CASE("widening a dependency never adds a race") {
  int removesOne = 0;
  for (const std::string& json : smallInputs(shapes)) {
    removesOne +=
        copyNeverAddsRace(json,
                          [](Formula& formula, Member member, Mask old, Mask wider) -> std::optional<Bool> {
                            if (member == Member::DependencyFlag) return std::nullopt;
                            Bool includes = formula.constant(true);
                            for (const StageMask bit : StageMask{~0ULL}.each())
                              includes =
                                  includes && (!formula.any(old, bit.bits) || formula.any(wider, bit.bits));
                            return includes;
                          })
            ? 1
            : 0;
  }
  CHECK(removesOne > 0);
}

TEST_CASE("dropping BY_REGION never adds a race") {
  int removesOne = 0;
  for (const std::string& json : smallInputs(4 * std::size_t{shapes})) {
    removesOne +=
        copyNeverAddsRace(json,
                          [](Formula& formula, Member member, Mask old, Mask dropped) -> std::optional<Bool> {
                            if (member != Member::DependencyFlag) return std::nullopt;
                            const auto onlyIfOld = [&](DependencyFlags flag) {
                              return !formula.any(dropped, flag.bits) || formula.any(old, flag.bits);
                            };
                            const Bool keepsViewLocal = !formula.any(old, dependency_flag::viewLocal.bits) ||
                                                        formula.any(dropped, dependency_flag::viewLocal.bits);
                            return onlyIfOld(dependency_flag::byRegion) &&
                                   onlyIfOld(dependency_flag::viewLocal) && keepsViewLocal;
                          })
            ? 1
            : 0;
  }
  CHECK(removesOne > 0);
}

TEST_CASE("full barriers between all subpasses remove every race between subpasses") {
  int needsThem = 0;
  for (std::uint32_t seed = 0; seed < shapes; ++seed) {
    const std::string json = randomBarePass(seededTape(seed), Views::Any);
    RenderPass pass = inputFrom(json).scenario.renderPasses.at(0);
    const std::size_t own = pass.dependencies.size();
    for (SubpassIndex dst = 0; dst < pass.subpasses.size(); ++dst) {
      for (SubpassIndex src = 0; src < dst; ++src) pass.dependencies.push_back({src, dst});
    }
    Formula formula;
    OpenScenario scenario(formula, onItsOwn(pass));
    std::vector<Bool> full;
    for (const SyncId id : scenario.open) {
      if (scenario.execution.syncs[id].item < own) continue;
      const auto has = [&](Member member, auto flags) {
        return formula.any(scenario.inputs.mask(id, member), flags.bits);
      };
      full.push_back(has(Member::SrcStageMask, stage::allGraphics) &&
                     has(Member::DstStageMask, stage::allGraphics) &&
                     has(Member::SrcAccessMask, access_type::memoryWrite) &&
                     has(Member::DstAccessMask, access_type::memoryRead) &&
                     has(Member::DstAccessMask, access_type::memoryWrite) &&
                     !has(Member::DependencyFlag, dependency_flag::byRegion | dependency_flag::viewLocal));
    }
    // The transitions at the edges of the pass are the business of the external dependencies.
    const auto betweenSubpasses = [&](const Access& a, const Access& b) {
      const auto atEdge = [&](const Access& one) {
        const Operation& operation = scenario.execution.operations[one.operation];
        return one.isTransition() && (operation.from == subpassExternal || operation.to == subpassExternal);
      };
      return !atEdge(a) && !atEdge(b) && (a.isTransition() || a.inPass->subpass != b.inPass->subpass);
    };
    const std::vector<Bool> races = scenario.races(betweenSubpasses);
    INFO(json);
    CHECK_FALSE(satisfiable(formula, races, full));
    needsThem += satisfiable(formula, races, {}) ? 1 : 0;
  }
  CHECK(needsThem > 0);
}

TEST_CASE("a multiview pass has a race exactly when its per-view expansion has one") {
  int masksMatter = 0;
  for (std::uint32_t seed = 0; seed < shapes; ++seed) {
    const std::string json = randomBarePass(seededTape(seed), Views::Several);
    RenderPass pass = inputFrom(json).scenario.renderPasses.at(0);
    makeExpandable(pass, seed % 2 == 0);
    std::vector<std::uint32_t> source;
    Formula formula;
    OpenScenario multiview(formula, onItsOwn(pass));
    OpenScenario expanded(formula, onItsOwn(perViewExpansion(pass, source)));
    std::vector<Bool> given;
    for (const SyncId id : multiview.open) {
      const Sync& sync = multiview.execution.syncs[id];
      const Bool viewLocal =
          formula.any(multiview.inputs.mask(id, Member::DependencyFlag), dependency_flag::viewLocal.bits);
      given.push_back(sync.flags.any(dependency_flag::viewLocal) ? viewLocal : !viewLocal);
      for (const SyncId copy : expanded.open) {
        if (source[expanded.execution.syncs[copy].item] != sync.item) continue;
        for (const Member member : allMembers)
          expanded.inputs.replace(copy, member, multiview.inputs.mask(id, member));
      }
    }
    for (OpenScenario* scenario : {&multiview, &expanded}) {
      for (ChoiceId id; id.index < scenario->execution.choices.size(); ++id.index) {
        const bool ofDraw = scenario->execution.choices[id].kind == Choice::Kind::Draw;
        scenario->inputs.replace(id, ofDraw ? formula.constant(true) : multiview.inputs.choice(id));
      }
    }
    const Bool racy = anyOf(formula, multiview.races());
    const Bool expansionRacy = anyOf(formula, expanded.races());
    INFO(seed << ": " << json);
    CHECK_FALSE(satisfiable(formula, {racy && !expansionRacy, expansionRacy && !racy}, given));
    masksMatter += satisfiable(formula, {racy}, given) && satisfiable(formula, {!racy}, given) ? 1 : 0;
  }
  CHECK(masksMatter > 0);
}

}  // namespace passproof::test
