// What fix, tighten and contract claim, checked by other means than theirs.
#include "checker/repair/repair.hpp"

#include <catch2/catch.hpp>

#include "checker/repair/contract.hpp"
#include "checker/repair/layer_forecast.hpp"
#include "checker/repair/proposals.hpp"
#include "formats/edit/json_editor.hpp"
#include "formats/write/scenario_writer.hpp"
#include "model/scenario/bare_pass.hpp"
#include "model/vulkan/names.hpp"
#include "tests/support/corpus.hpp"

namespace passproof::test {
namespace {

Result checkScenario(const Scenario& scenario) { return check(inputFrom(scenario), Engine::Graph); }

/// Race-free, with no kind of warning and no race at an edge that `before` lacks.
bool isNoWorse(const Result& result, const Result& before) {
  return result.verdict == Verdict::RaceFree && result.warnings.size() <= before.warnings.size() &&
         std::ranges::includes(warningsOf(before), warningsOf(result));
}

struct Edit {
  Slot slot;
  std::uint64_t bit;
  unsigned price;
};

/// Every set of edits that costs less than `budget`. False if there are too many.
bool cheaperThan(unsigned budget, const Scenario& scenario, std::span<const Edit> edits,
                 std::vector<Scenario>& found) {
  constexpr std::size_t most = 1500;
  found.push_back(scenario);
  for (std::size_t index = 0; index < edits.size(); ++index) {
    const Edit& edit = edits[index];
    if (edit.price >= budget) continue;
    Scenario edited = scenario;
    assign(edited, edit.slot, valueAt(scenario, edit.slot) ^ edit.bit);
    if (found.size() > most || !cheaperThan(budget - edit.price, edited, edits.subspan(index + 1), found))
      return false;
  }
  return true;
}

bool isWeaker(const Contract& contract, const Contract& before) {
  const auto kept = [&](const OutsideScope& old) {
    return std::ranges::any_of(contract.otherResources,
                               [&](const OutsideScope& scope) { return scope.includes(old); });
  };
  const auto asStrong = [](const AttachmentContract& now, const AttachmentContract& old) {
    return std::ranges::equal(now.safeBefore, old.safeBefore, std::greater_equal<>()) &&
           std::ranges::equal(now.safeAfter, old.safeAfter, std::greater_equal<>());
  };
  return !std::ranges::all_of(before.otherResources, kept) ||
         !std::ranges::equal(contract.attachments, before.attachments, asStrong);
}

bool mayUse(PerAspect<Layout> layouts, AspectMask aspects, AccessMask type) {
  bool permitted = false;
  for (const AspectMask one : aspects.each())
    permitted = permitted || layouts.of(one) == Layout::Undefined || permits(layouts.of(one), one, type);
  return permitted;
}

std::size_t edgePairs(const Result& result) {
  std::size_t count = 0;
  for (const Race& race : result.backToBack.list) count += race.pairs.size();
  return count;
}

/// What only the contested readings excuse, and what the Khronos layer would report.
struct Doubts {
  explicit Doubts(const Scenario& given) {
    const Scenario scenario = given.bare ? backToBack(given) : given;
    Judgement pedantic(scenario, {}, withoutReadings());
    for (const Finding& finding : pedantic.findings()) pairs.insert(pedantic.keyOf(finding));
    hazards = forecastLayer(Judgement(scenario, {}).execution, {});
    if (given.bare) contract = contractOf(given, {}, withoutReadings());
  }

  [[nodiscard]] bool exceed(const Doubts& before) const {
    return !std::ranges::includes(before.pairs, pairs, std::less<>()) ||
           !std::ranges::includes(before.hazards, hazards, std::less<>()) ||
           isWeaker(contract, before.contract);
  }

  std::set<PairKey> pairs;
  LayerHazards hazards;
  Contract contract;
};

}  // namespace

TEST_CASE("a brute-force search finds no cheaper masks than the optimizer") {
  Checker checker;
  int searched = 0;
  for (const Case& one : corpus()) {
    const Scenario& scenario = one.input.scenario;
    if (one.verdict != "race" || scenario.bare || slotsOf(scenario).empty()) continue;
    CheckOptions pedantic;
    pedantic.rules = withoutReadings();
    Synthesis synthesis(scenario, pedantic.rules, {});
    synthesis.open = wideningsOf(scenario, synthesis.judgement());
    const std::optional<Synthesis::Solution> found = synthesis.cheapest(checker.solver());
    if (!found) continue;
    const Synthesis::Solution& repair = *found;
    std::vector<Edit> edits;
    for (const OpenSlot& open : synthesis.open) {
      for (const StageMask bit : StageMask{open.optional}.each()) {
        edits.push_back({open.slot, bit.bits,
                         open.slot.member == Member::DependencyFlag
                             ? cost::global
                             : cost::ofBit(open.slot.member, bit.bits)});
      }
    }
    std::vector<Scenario> cheaper;
    if (!cheaperThan(repair.cost, scenario, edits, cheaper)) continue;
    INFO(one.name << " at cost " << repair.cost);
    CHECK(checkScenario(repair.scenario).verdict == Verdict::RaceFree);
    CHECK(std::ranges::none_of(cheaper, [&](const Scenario& variant) {
      return Judgement(variant, {}, pedantic.rules).findings().empty();
    }));
    ++searched;
  }
  WARN(searched << " cases searched");
  CHECK(searched >= 20);
}

TEST_CASE("fix has nothing to change or to say where waits order the work") {
  int fixed = 0;
  for (const Case& one : corpus()) {
    const bool hasWaits =
        one.name.starts_with("guide/") || one.name.starts_with("queues/") || one.name.starts_with("frames/");
    // A bare pass also has the warnings about its edges repaired.
    if (one.verdict != "race-free" || !hasWaits || one.input.scenario.bare) continue;
    INFO(one.name);
    const Revision revision = fix(one.input.scenario, {});
    REQUIRE(revision.scenario);
    CHECK(scenarioAsJson(revision.scenario.value(), {}) == scenarioAsJson(one.input.scenario, {}));
    CAPTURE(revision.notes);
    CHECK(revision.notes.empty());
    ++fixed;
  }
  CHECK(fixed > 31);
}

TEST_CASE("each bit that tighten leaves is needed") {
  int bits = 0;
  for (const Case& one : corpus()) {
    if (one.verdict != "race-free") continue;
    const Scenario tight = tighten(one.input.scenario, {}).scenario.value();
    const Result before = checkScenario(one.input.scenario);
    const Contract promised = tight.bare ? contractOf(one.input.scenario, {}) : Contract{};
    const Doubts doubts(one.input.scenario);
    const auto isAcceptable = [&](const Scenario& variant) {
      const Result result = checkScenario(variant);
      return isNoWorse(result, before) && edgePairs(result) <= edgePairs(before) &&
             !(variant.bare && isWeaker(contractOf(variant, {}), promised)) &&
             !Doubts(variant).exceed(doubts);
    };
    INFO(one.name);
    CHECK(isAcceptable(tight));
    for (const Slot& slot : slotsOf(tight)) {
      if (slot.member == Member::DependencyFlag || slot.kind == Sync::Kind::Semaphore) continue;
      for (const StageMask bit : StageMask{valueAt(tight, slot)}.each()) {
        Scenario weaker = tight;
        assign(weaker, slot, valueAt(tight, slot) & ~bit.bits);
        INFO(pathOf(tight, slot) << " " << flagNames(typeOf(slot.member), bit.bits));
        CHECK_FALSE(isAcceptable(weaker));
        ++bits;
      }
    }
  }
  CHECK(bits > 0);
}

TEST_CASE("the contract agrees with checking each scenario") {
  std::set<bool> answers;
  for (const Case& one : corpus()) {
    if (one.verdict != "race-free" || !one.input.scenario.bare) continue;
    const Scenario& bare = one.input.scenario;
    const Contract contract = contractOf(bare, {});
    for (ImageIndex image = 0; image < bare.images.size(); ++image) {
      const std::vector<StageAccess> kinds = accessesOutside(bare.wholeImage(image).aspects);
      for (std::size_t index = 0; index < kinds.size() * 2; ++index) {
        const bool after = index % 2 == 1;
        const StageAccess kind = kinds[index / 2];
        Scenario scenario = bare;
        for (AttachmentDescription& attachment : scenario.renderPasses[0].attachments) attachment.flags = {};
        scenario.commands.insert(after ? scenario.commands.end() : scenario.commands.begin(),
                                 {ResourceAccess{bare.wholeImage(image), kind.stage, kind.type}});
        const AttachmentDescription& attachment = bare.renderPasses[0].attachments[image];
        const bool safe = Judgement(scenario, {}).findings().empty() &&
                          mayUse(after ? attachment.finalLayout : attachment.initialLayout,
                                 aspectsOf(attachment.format), kind.type);
        INFO(one.name << ", attachment " << image << (after ? ", then " : ", after ") << nameOf(kind.stage)
                      << " " << nameOf(kind.type));
        CHECK(safe == (after ? contract.attachments[image].safeAfter
                             : contract.attachments[image].safeBefore)[index / 2]);
        answers.insert(safe);
      }
    }
  }
  CHECK(answers.size() == 2);
}

TEST_CASE("edits keep comments, spelling and counts") {
  JsonEditor editor(
      "{\n  \"dependencyCount\": 2,\n  \"dependencies\": [\n    {\"a\": [\"host\"]}, // one\n    {\"b\": "
      "\"VK_ACCESS_HOST_READ_BIT\"} // two\n  ],\n"
      "  \"pNext\": {\"pViewOffsets\": [4, 5]},\n}");
  editor.setFlags("pDependencies[0].a", EnumType::Stage, (stage::host | stage::copy).bits);
  editor.setFlags("dependencies[1].b", EnumType::Access,
                  (access_type::hostRead | access_type::hostWrite).bits);
  editor.insert("dependencies", "{}");
  CHECK(editor.text() ==
        "{\n  \"dependencyCount\": 3,\n  \"dependencies\": [\n    {\"a\": [\"host\", \"COPY\"]}, // one\n"
        "    {\"b\": \"VK_ACCESS_HOST_READ_BIT | VK_ACCESS_HOST_WRITE_BIT\"}, // two\n    {}\n  ],\n  "
        "\"pNext\": {\"pViewOffsets\": [4, 5, 0]},\n}");
  editor.remove("dependencies[2]");
  editor.remove("dependencies[0]");
  CHECK(editor.get("pNext.viewOffsets") == "[5]");
  CHECK(editor.get("dependencyCount") == "1");
  CHECK_THROWS_AS(editor.set("dependencies[3].a", "1"), EditError);
  CHECK_THROWS_AS(editor.set("dependencyCount", "1, \"x\": 2"), EditError);
}

}  // namespace passproof::test
