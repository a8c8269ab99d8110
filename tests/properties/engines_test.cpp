// Properties of random scenarios. RC_PARAMS sets the seed and the count, as in
// RC_PARAMS="seed=7 max_success=100000" build/bin/test_properties "Z3 and the graph engine*".
#include <rapidcheck.h>

#include <catch2/catch.hpp>

#include "checker/graph/engine.hpp"
#include "checker/pruning/slices.hpp"
#include "model/accesses/lower.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/random_scenario.hpp"

namespace passproof::test {
namespace {

/// Shrinks by cutting the tape short and by lowering its numbers.
rc::Gen<std::string> inputs() {
  const auto shrinks = [](const Tape& tape) {
    return rc::seq::concat(rc::shrink::removeChunks(tape),
                           rc::shrink::eachElement(tape, &rc::shrink::integral<std::uint8_t>));
  };
  const auto seeds =
      rc::gen::noShrink(rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint32_t>()));
  return rc::gen::map(rc::gen::shrink(rc::gen::map(seeds, seededTape), shrinks), randomInput);
}

bool hasRace(const Scenario& scenario, std::uint32_t frames, PairSelection selection) {
  const Execution execution = lower(scenario, outlineOf(scenario), {}, frames);
  const std::vector<Slice> slices = slicesOf(execution, {}, {}, selection);
  std::vector<Finding> findings;
  GraphEngine(execution, {}).findRaces(slices, {}, findings);
  return !findings.empty();
}

/// Runs a property that returns whether the input is racy, and requires both kinds to be common.
template <class Property>
void forRandomInputs(Property property) {
  int racy = 0;
  int all = 0;
  const bool holds = rc::check([&] {
    const std::string json = *inputs().as("input");
    const Input input = inputFrom(json);
    RC_ASSERT(input.errors.empty());
    RC_ASSERT(outlineOf(input.scenario).errors.empty());
    racy += property(input) ? 1 : 0;
    ++all;
  });
  REQUIRE(holds);
  WARN(racy << " of " << all << " inputs have a race");
  CHECK(racy > all / 8);
  CHECK(all - racy > all / 8);
}

}  // namespace

TEST_CASE("Z3 and the graph engine find the same racing pairs") {
  forRandomInputs([](const Input& input) {
    CheckOptions options;
    options.engine = Engine::Both;
    options.allow = {"back-to-back"};
    const Result result = check(input, options);
    RC_ASSERT(result.contradictions.empty());
    RC_ASSERT(result.unknowns.empty());
    return result.verdict == Verdict::Race;
  });
}

TEST_CASE(
    "two frames, the deciding pairs and the report each give the verdict of four frames and all pairs") {
  forRandomInputs([](const Input& input) {
    const bool racy = hasRace(input.scenario, 4, PairSelection::All);
    RC_ASSERT(hasRace(input.scenario, framesThatCoverAnyNumber(input.scenario), PairSelection::Deciding) ==
              racy);
    RC_ASSERT((check(input, Engine::Graph).verdict == Verdict::Race) == racy);
    return racy;
  });
}

}  // namespace passproof::test
