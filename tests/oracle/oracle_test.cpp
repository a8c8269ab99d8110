// The parts of the oracle that the command line cannot reach: unsound rules, schedules and lost workers.
#include <unistd.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "formats/write/device_page.hpp"
#include "formats/write/difference_picture.hpp"
#include "runtime_oracle/confirm.hpp"
#include "runtime_oracle/schedules.hpp"
#include "runtime_oracle/worker.hpp"
#include "tests/support/corpus.hpp"

namespace passproof::oracle {
namespace {

using namespace std::chrono_literals;
using Pixels = Evidence::Pixels;

Result checked(const std::string& name, const RuleSet& rules = {}) {
  return test::check(test::caseNamed(name).input, Engine::Graph, rules);
}

std::vector<std::uint32_t> usableDevices() {
  std::vector<std::uint32_t> usable;
  const std::vector<ListedDevice> devices = listDevices(1min);
  for (std::uint32_t index = 0; index < devices.size(); ++index) {
    if (devices[index].unusable.empty()) usable.push_back(index);
  }
  REQUIRE_FALSE(usable.empty());
  return usable;
}

TEST_CASE("the control catches an unsound rule on every device") {
  const std::vector<std::pair<std::string, RuleSet>> mutants = {
      {"aliasing/aliases-no-dependency", {Rule::MemoryAliasing, RuleSet::Mutation::SwitchOff}},
      {"shader-accesses/storage-overlap", {Rule::ShaderMemoryModel, RuleSet::Mutation::DropProviso}}};
  for (const auto& [name, rules] : mutants) {
    for (const std::uint32_t device : usableDevices()) {
      CAPTURE(name, device);
      REQUIRE(checked(name).verdict == Verdict::Race);
      std::vector<Result> results = {checked(name, rules)};
      REQUIRE(results[0].verdict == Verdict::RaceFree);
      confirm(results, {.devices = {device}, .layer = LayerChoice::None, .rules = rules});
      CHECK(results[0].control.value().forced == Pixels::Diverged);
      REQUIRE(results[0].contradictions.size() == 1);
      CHECK(results[0].contradictions[0].rule == "device-diverges");
    }
  }
}

TEST_CASE("the page shows a contradicted proof, and keeps a driver's text as text") {
  const RuleSet rules{Rule::MemoryAliasing, RuleSet::Mutation::SwitchOff};
  std::vector<Result> results = {checked("aliasing/aliases-no-dependency", rules)};
  results[0].file = "<i>.json";
  ConfirmOptions options{.devices = usableDevices(), .layer = LayerChoice::None, .rules = rules};
  options.keepPictures = [](std::size_t, const Race* race, const Evidence& evidence,
                            const Pictures& pictures) {
    return std::vector{pictureAsUri(differencePicture(race, evidence, pictures))};
  };
  confirm(results, options);
  const std::string page = devicePage({"</title><b>", "a & b", "discrete GPU"}, results, "1");
  for (const char* part :
       {"contradicts 1 of the 1 proofs", "<details open><summary>Proofs that the device contradicts: 1",
        "src=\"data:image/svg+xml;base64,", "&lt;i&gt;.json", "a &amp; b", "Software</dt><dd>No."})
    CHECK_THAT(page, Catch::Contains(part));
  CHECK_THAT(page, !Catch::Contains("<b>") && !Catch::Contains("<i>"));
}

TEST_CASE("every witness's schedule is permitted") {
  std::size_t count = 0;
  for (const test::Case& one : test::corpus()) {
    const Result result = checked(one.name);
    for (const Race& race : result.races.list) {
      if (!race.witness.scheduleIsComplete) continue;
      CAPTURE(one.name);
      const Schedules schedules(result.races.subject->execution, {}, &race);
      CHECK(schedules.permits(schedules.ofWitness(race.witness)));
      ++count;
    }
  }
  CHECK(count > 50);
}

TEST_CASE("a witness says that two accesses run in order only if they cannot be swapped") {
  std::size_t count = 0;
  for (const test::Case& one : test::corpus()) {
    const Result result = checked(one.name);
    for (const Race& race : result.races.list) {
      if (!race.witness.whyNoSchedule.starts_with("the accesses run in order")) continue;
      CAPTURE(one.name);
      CHECK_FALSE(Schedules(result.races.subject->execution, {}, &race).widened(race, {}));
      ++count;
    }
  }
  CHECK(count > 10);
  CHECK_FALSE(checked("resolve/depth-resolve-test-stages").races.list.at(0).witness.schedule.empty());
}

TEST_CASE("a schedule against a dependency is not permitted") {
  const Result broken = checked("subpass-dependencies/deferred-no-dependency");
  const Result sound = checked("subpass-dependencies/deferred");
  const Schedules without(broken.races.subject->execution, {}, {});
  const Schedules with(sound.races.subject->execution, {}, {});
  REQUIRE(with.recordingOrder().size() == without.recordingOrder().size());
  CHECK(with.permits(with.reversed()));
  CHECK_FALSE(with.permits(without.reversed()));

  Schedule incomplete = with.recordingOrder();
  incomplete.pop_back();
  CHECK_FALSE(with.permits(incomplete));
}

TEST_CASE("a worker that crashes or hangs costs one request") {
  Worker worker([](const std::string& request) {
    if (request == "crash") std::raise(SIGABRT);
    if (request == "hang") pause();
    return request + request;
  });
  CHECK_THROWS_WITH(worker.ask("crash", 1min), Catch::Contains("crashed with signal"));
  CHECK(worker.ask("a", 1min) == "aa");
  CHECK_THROWS_WITH(worker.ask("hang", 100ms), Catch::Contains("did not finish"));
  const std::string large(1 << 20, '\0');
  CHECK(worker.ask(large, 1min).size() == 2 * large.size());
}

TEST_CASE("a request that crashes only after another one gets a new worker") {
  Worker worker([served = false](const std::string& request) mutable {
    if (std::exchange(served, true)) std::raise(SIGABRT);
    return request;
  });
  CHECK(worker.ask("first", 1min) == "first");
  CHECK(worker.ask("second", 1min) == "second");
}

TEST_CASE("an input whose worker is lost is skipped, and the next one runs") {
  std::vector<Result> results(2, checked("subpass-dependencies/two-writers-no-dependency"));
  ConfirmOptions options{.devices = {usableDevices().front()}, .layer = LayerChoice::None};
  options.progress = [&](std::size_t index) { options.timeout = index == 0 ? 0s : 60s; };
  confirm(results, options);
  CHECK_THAT(results[0].skipped, Catch::Contains("did not finish"));
  CHECK(results[0].verdict == Verdict::Race);
  CHECK(results[1].races.list.front().confirmation.value().forced == Pixels::Diverged);
}

}  // namespace
}  // namespace passproof::oracle
