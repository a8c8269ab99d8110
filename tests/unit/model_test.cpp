// Parts of the model that no scenario reaches, and the witnesses.
#include <catch2/catch.hpp>

#include "checker/graph/engine.hpp"
#include "checker/pruning/slices.hpp"
#include "model/scenario/compatibility.hpp"
#include "smt/engine.hpp"
#include "tests/support/corpus.hpp"

namespace passproof::test {
namespace {

/// A write on queue 1 at tick 10 and a read at tick 50, with the given dependencies between them.
bool racesWith(QueueMask readQueue, const std::vector<std::pair<Scope, Scope>>& scopes) {
  Execution execution;
  const Location location{execution.resources.add({"buffer", {}, std::nullopt, 0})};
  const SyncId full = execution.syncs.add(
      {Sync::Kind::Semaphore,
       "full",
       {stage::allCommands, access_type::memoryWrite, stage::allCommands, access_type::memoryRead}});
  for (const auto& [first, second] : scopes) execution.dependencies.add({full, first, second});
  execution.accesses.add({Role::Command,
                          execution.operations.add({Operation::Kind::Command}),
                          {10},
                          location,
                          stage::copy,
                          access_type::transferWrite,
                          true});
  execution.accesses.add({Role::Command,
                          execution.operations.add({Operation::Kind::Command}),
                          {50, allViews, readQueue},
                          location,
                          stage::copy,
                          access_type::transferRead});
  const std::vector<Slice> slices = slicesOf(execution, {}, {});
  std::vector<Finding> byGraph;
  GraphEngine(execution, {}).findRaces(slices, {}, byGraph);
  std::vector<Finding> byZ3;
  smt::Solver solver;
  smt::findRaces(solver, {&execution, &slices, {}, {}}, byZ3);
  REQUIRE(byGraph.size() == byZ3.size());
  return !byGraph.empty();
}

Scope on(QueueMask queue, Scope scope) {
  scope.queues = queue;
  return scope;
}

std::vector<Difference> differences(const std::string& first, const std::string& second) {
  return incompatibilities(inputFrom(first).scenario.renderPasses.at(0),
                           inputFrom(second).scenario.renderPasses.at(0));
}

}  // namespace

TEST_CASE("scopes express several queues, semaphores and events") {
  CHECK(racesWith(2, {{Scope::before(20), Scope::from(21)}}));
  CHECK_FALSE(racesWith(2, {{Scope::before(20), on(2, Scope::from(30))}}));
  CHECK_FALSE(racesWith(
      4, {{Scope::before(20), on(2, Scope::from(25))}, {on(2, Scope::before(30)), on(4, Scope::from(35))}}));
  CHECK(racesWith(
      4, {{Scope::before(20), on(2, Scope::from(32))}, {on(2, Scope::before(30)), on(4, Scope::from(35))}}));
  // An event that is set before the write does not cover it.
  CHECK(racesWith(1, {{Scope::before(5), Scope::from(40)}}));
}

TEST_CASE("HOST in two BY_REGION barriers does not make their chain global") {
  const Input input = inputFrom(R"({"images": {"x": {"layout": "GENERAL"}}, "commands": [
      {"cmd": "access", "image": "x", "stage": "FRAGMENT_SHADER", "access": "SHADER_SAMPLED_READ"},
      {"cmd": "pipelineBarrier", "dependencyFlags": "BY_REGION",
       "srcStageMask": "FRAGMENT_SHADER", "dstStageMask": "HOST|FRAGMENT_SHADER"},
      {"cmd": "pipelineBarrier", "dependencyFlags": "BY_REGION",
       "srcStageMask": "HOST|FRAGMENT_SHADER", "dstStageMask": "FRAGMENT_SHADER"},
      {"cmd": "access", "image": "x", "stage": "FRAGMENT_SHADER", "access": "SHADER_STORAGE_WRITE"}]})");
  CHECK(causesOf(check(input, GENERATE(Engine::Smt, Engine::Graph))) == std::set<std::string>{"by-region"});
}

TEST_CASE("a schedule runs the second access first, and leaves out no access") {
  int scheduled = 0;
  for (const Case& one : corpus()) {
    const Result result = check(one.input, Engine::Graph);
    for (const Race& race : result.races.list) {
      INFO(one.name);
      CHECK(race.witness.schedule.empty() != race.witness.whyNoSchedule.empty());
      if (race.witness.schedule.empty()) continue;
      std::vector<AccessId> order;
      for (const ScheduleStep& step : race.witness.schedule)
        order.insert(order.end(), step.accesses.begin(), step.accesses.end());
      const auto lastOfFirst = std::find(order.rbegin(), order.rend(), race.pairs.front().first).base();
      CHECK(std::ranges::find(order, race.pairs.front().second) < std::prev(lastOfFirst));
      CHECK(std::set(order.begin(), order.end()).size() == result.races.subject->execution.accesses.size());
      ++scheduled;
    }
  }
  CHECK(scheduled > 0);
}

TEST_CASE("ordered accesses have no schedule") {
  const Result result = check(caseNamed("subpass-dependencies/two-writers-blend").input);
  CHECK(result.races.list.at(0).witness.schedule.empty());
}

TEST_CASE("a time-out is unknown") {
  CheckOptions options;
  options.engine = GENERATE(Engine::Smt, Engine::Graph);
  options.timeout = {};
  const Result result = check(caseNamed("examples/deferred").input, options);
  CHECK(result.verdict == Verdict::Unknown);
  CHECK(result.unknowns.at(0).rule == "timeout");
}

TEST_CASE("compatibility") {
  const auto pass = [](const std::string& attachment, const std::string& subpasses,
                       const std::string& rest = "") {
    return R"({"attachments": [{"format": "R8_UNORM", "samples": 4}, {"format": "R8_UNORM", )" + attachment +
           R"("name": "x"}], "subpasses": [)" + subpasses + "]" + rest + "}";
  };
  const std::string plain = R"({"colorAttachments": [{"attachment": 1}]})";
  const std::string multisampled = R"({"colorAttachments": [{"attachment": 0}]})";
  const std::string resolving =
      R"({"colorAttachments": [{"attachment": 0}], "resolveAttachments": [{"attachment": 1}]})";
  CHECK(differences(pass("", plain), pass(R"("loadOp": "CLEAR", "finalLayout": "GENERAL",)",
                                          R"({"colorAttachments": [{"attachment": 1, "layout": 1}]})"))
            .empty());
  CHECK(differences(pass("", plain),
                    pass("", R"({"colorAttachments": [{"attachment": 1}, {"attachment": "UNUSED"}]})"))
            .empty());
  CHECK(differences(pass("", multisampled), pass("", resolving)).empty());
  CHECK(differences(pass("", multisampled + ", {}"), pass("", resolving + ", {}")).at(0).what ==
        "subpass 0's resolve attachment 0");
  CHECK(differences(pass("", plain), pass("", multisampled)).at(0).what ==
        "the sample count of subpass 0's colour attachment 0");
  CHECK(differences(pass("", plain), pass(R"("flags": "MAY_ALIAS",)", plain)).at(0).inSecond == "MAY_ALIAS");
  CHECK(
      differences(pass("", plain), pass("", plain, R"(, "dependencies": [{"srcSubpass": -1}])")).at(0).what ==
      "the number of dependencies");
  CHECK(differences(pass("", multisampled), pass(R"("samples": 2,)", multisampled)).at(0).inSecond == "2");
}

}  // namespace passproof::test
