// Seeded random frames on two queues, with semaphores, fences, events, a setup and per-frame resources.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <catch2/catch.hpp>
#include <random>

#include "checker/graph/engine.hpp"
#include "checker/pruning/slices.hpp"
#include "formats/edit/revise.hpp"
#include "formats/write/scenario_writer.hpp"
#include "model/accesses/lower.hpp"
#include "tests/support/corpus.hpp"

namespace passproof::test {
namespace {

class Frames {
 public:
  explicit Frames(std::uint32_t seed) : random_(seed) {}

  std::string run() {
    const std::string setup = list(below(2), 's');
    const std::string commands = list(1 + below(4), 'f');
    const char* shared = pick({"true", "false"});
    const char* copies = pick({"true", "false"});
    return fmt::format(
        R"({{"queues": {{"q0": {{}}, "q1": {{}}}}, "semaphores": {{"back": {{"perFrame": {}}}}},
 "buffers": {{"a": {{"perFrame": true}}, "b": {{"perFrame": {}}}}}, "framesInFlight": {},
 "setup": [{}],
 "commands": [{}]}})",
        shared, copies, 1 + below(3), setup, commands);
  }

 private:
  unsigned below(std::size_t count) { return static_cast<unsigned>(random_() % count); }
  const char* pick(std::initializer_list<const char*> words) { return std::data(words)[below(words.size())]; }
  const char* stage() { return pick({"ALL_COMMANDS", "ALL_COMMANDS", "COMPUTE_SHADER", "TRANSFER"}); }

  std::string recorded() {
    const char* buffer = pick({"a", "b"});
    const char* src = stage();
    const char* dst = pick({"ALL_COMMANDS", "ALL_COMMANDS | HOST", "COMPUTE_SHADER"});
    const std::string masks = fmt::format(
        R"("pMemoryBarriers": [{{"srcStageMask": "{}", "srcAccessMask": "MEMORY_WRITE", "dstStageMask": "{}", )"
        R"("dstAccessMask": "MEMORY_READ | MEMORY_WRITE"}}])",
        src, dst);
    const std::string read = fmt::format(
        R"({{"cmd": "dispatch", "accesses": [{{"buffer": "{}", "access": "UNIFORM_READ"}}]}})", buffer);
    switch (below(6)) {
      case 0:
      case 1: return fmt::format(R"({{"cmd": "fillBuffer", "dstBuffer": "{}"}})", buffer);
      case 2: return fmt::format(R"({{"cmd": "pipelineBarrier", {}}})", masks);
      case 3:
        return fmt::format(
            R"({{"cmd": "setEvent", "event": "e{0}", {1}}}, {2}, {{"cmd": "waitEvents", "pEvents": ["e{0}"], {1}}},)"
            R"( {{"cmd": "resetEvent", "event": "e{0}", "stageMask": "ALL_COMMANDS"}})",
            ++events_, masks, read);
      default: return fmt::format("{}", read);
    }
  }

  std::string info(const std::string& semaphore) {
    return fmt::format(R"({{"semaphore": "{}", "stageMask": "{}"}})", semaphore, stage());
  }

  /// Each batch may wait for the one before it, and a frame's first for the last of an earlier frame.
  std::string list(unsigned batches, char name) {
    const bool loops = name == 'f' && below(2) == 0;
    std::string awaited = loops ? info("back") : "";
    std::vector<std::string> commands;
    for (unsigned index = 0; index < batches; ++index) {
      if (below(4) == 0) {
        const char* buffer = pick({"a", "b"});
        commands.push_back(
            fmt::format(R"({{"cmd": "access", "buffer": "{}", "stage": "HOST", "access": "{}"}})", buffer,
                        pick({"HOST_READ", "HOST_WRITE"})));
      }
      const bool last = index + 1 == batches;
      const std::string semaphore = last ? "back" : fmt::format("{}{}", name, index);
      const bool signals = last ? loops : below(4) != 0;
      const std::string signal = signals ? info(semaphore) : "";
      std::vector<std::string> inside(1 + below(2));
      for (std::string& one : inside) one = recorded();
      commands.push_back(fmt::format(
          R"({{"cmd": "submit", "queue": "q{}", "pWaitSemaphoreInfos": [{}], "pSignalSemaphoreInfos": [{}], "fence": "{}{}", "commands": [{}]}})",
          below(2), awaited, signal, name, index, fmt::join(inside, ",\n   ")));
      awaited = signals ? info(semaphore) : "";
      if (below(name == 's' ? 2 : 6) == 0)
        commands.push_back(fmt::format(R"({{"cmd": "waitForFences", "pFences": ["{}{}"]}})", name, index));
    }
    return fmt::format("{}", fmt::join(commands, ",\n  "));
  }

  std::mt19937 random_;
  unsigned events_ = 0;
};

/// FRAMES sets how many there are. Both verdicts must be common.
template <class Property>
void forRandomFrames(std::uint32_t usualCount, Property property) {
  const char* given = std::getenv("FRAMES");  // NOLINT(concurrency-mt-unsafe): there is one thread.
  const std::size_t count = given == nullptr ? usualCount : std::stoul(given);
  std::map<Verdict, std::size_t> verdicts;
  for (std::uint32_t seed = 0; seed < count; ++seed) {
    const std::string json = Frames(seed).run();
    INFO("seed " << seed << "\n" << json);
    const Input input = inputFrom(json);
    const Result result = check(input, Engine::Graph);
    REQUIRE(result.errors.empty());
    REQUIRE(result.unknowns.empty());
    property(json, input, result.verdict);
    ++verdicts[result.verdict];
  }
  CHECK(verdicts[Verdict::Race] > count / 5);
  CHECK(verdicts[Verdict::RaceFree] > count / 5);
}

}  // namespace

TEST_CASE("many more frames, with all their pairs, give the same verdict") {
  forRandomFrames(600, [](const std::string& /*json*/, const Input& input, Verdict verdict) {
    const Scenario& scenario = input.scenario;
    const Execution execution = lower(scenario, outlineOf(scenario), {}, 3 * scenario.framesInFlight + 2);
    std::vector<Finding> findings;
    GraphEngine(execution, {}).findRaces(slicesOf(execution, {}, {}, PairSelection::All), {}, findings);
    REQUIRE(findings.empty() == (verdict == Verdict::RaceFree));
  });
}

TEST_CASE("Z3 agrees on the frames as they are written back") {
  forRandomFrames(150, [](const std::string& /*json*/, const Input& input, Verdict verdict) {
    const Result result = check(inputFrom(scenarioAsJson(input.scenario, {})), Engine::Both);
    REQUIRE(result.contradictions.empty());
    REQUIRE(result.verdict == verdict);
  });
}

TEST_CASE("fix and tighten write frames that are proved, or fix refuses") {
  Checker checker;
  int repaired = 0;
  forRandomFrames(40, [&](const std::string& json, const Input& /*input*/, Verdict verdict) {
    const bool racy = verdict == Verdict::Race;
    const RevisedText revised = reviseText(json, racy ? Reviser::Fix : Reviser::Tighten, checker, {});
    INFO(fmt::format("{}", fmt::join(revised.reasons, "\n")));
    if (racy && revised.outcome == RevisedText::Outcome::Race) return;
    REQUIRE(revised.outcome == RevisedText::Outcome::Proved);
    repaired += racy ? 1 : 0;
  });
  CHECK(repaired > 5);
}

}  // namespace passproof::test
