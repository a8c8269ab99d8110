// What makes long programs quick changes no answer. The programs here repeat their parts, as long ones do,
// and the short cuts are taken from the first access on.
#include <catch2/catch.hpp>
#include <cstdlib>
#include <random>

#include "checker/graph/engine.hpp"
#include "checker/pruning/slices.hpp"
#include "model/accesses/lower.hpp"
#include "model/order/conflicts.hpp"
#include "smt/engine.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/random_scenario.hpp"

namespace passproof::test {
namespace {

constexpr std::uint32_t endless = 1U << 28U;

/// Strings the commands and instances of a random scenario together, some many times. Half of the results
/// have queues, semaphores, events and placements.
class Repeater {
 public:
  explicit Repeater(std::uint32_t seed) : random_(seed) {
    for (std::uint32_t attempt = 0; scenario_.commands.empty() || scenario_.bare; ++attempt)
      scenario_ = inputFrom(randomInput(seededTape(seed * 64 + attempt))).scenario;
    const Outline outline = outlineOf(scenario_);
    outline.forEachCommand(scenario_,
                           [&](const Command& command, const Instance* instance, SubpassIndex /*subpass*/) {
                             if (instance == nullptr || &command == &scenario_.commands[instance->begin()])
                               parts_.emplace_back();
                             parts_.back().push_back(command);
                           });
    scenario_.commands.clear();
    scenario_.repeat = false;
    submits_ = oneIn(2);
    queues_ = submits_ ? 1 + below(2) : 1;
    scenario_.queues.resize(queues_);
  }

  Scenario run() {
    scenario_.buffers.push_back({"other", {}, 64, {}});
    for (Buffer& buffer : scenario_.buffers) place(buffer);
    for (Image& image : scenario_.images) place(image);
    for (unsigned count = 2 + below(5); count > 0; --count)
      parts_.push_back({{oneIn(2) ? work() : barrier()}});
    for (unsigned count = 6 + below(24); count > 0 && scenario_.commands.size() < 60; --count) {
      const QueueMask queue = 1U << below(queues_);
      if (submits_ && oneIn(3)) addSignalOrWait(queue);
      for (const Command& command : parts_[below(parts_.size())]) {
        for (unsigned copies = command.as<Draw>() != nullptr && oneIn(6) ? 3 : 1; copies > 0; --copies)
          add(command, queue);
      }
    }
    return scenario_;
  }

 private:
  unsigned below(std::size_t count) { return static_cast<unsigned>(random_() % count); }
  bool oneIn(unsigned count) { return below(count) == 0; }

  template <class Resource>
  void place(Resource& resource) {
    if (oneIn(4)) resource.memory = "pool";
    const std::int64_t offset = 32 * std::int64_t{below(3)};
    if (submits_) resource.placement = {offset, offset + 64};
  }

  StageMask stages() {
    const std::array all = {stage::computeShader,  stage::computeShader, stage::copy,
                            stage::fragmentShader, stage::allCommands,   stage::allCommands};
    return all.at(below(all.size()));
  }

  ResourceRange resource() {
    if (oneIn(2)) return scenario_.wholeImage(below(2));
    return BufferRange{below(2), oneIn(2) ? Interval{0, 64} : Interval{16, 32}};
  }

  Command::Action work() {
    const bool copies = oneIn(3);
    const AccessMask read = copies ? access_type::transferRead : access_type::shaderStorageRead;
    const AccessMask write = copies ? access_type::transferWrite : access_type::shaderStorageWrite;
    return ResourceAccess{.resource = resource(),
                          .stages = copies ? stage::copy : stage::computeShader,
                          .types = oneIn(2) ? read : write | (oneIn(2) ? read : AccessMask{}),
                          .possible = !copies};
  }

  Command::Action barrier() {
    const auto types = [&] {
      return oneIn(4) ? AccessMask{} : access_type::memoryRead | access_type::memoryWrite;
    };
    Barrier one{.masks = {stages(), types(), stages(), types()}};
    if (oneIn(2)) one.resource = resource();
    if (one.resource && std::holds_alternative<ImageRange>(*one.resource) && oneIn(2))
      one.newLayout = Layout::General;
    return PipelineBarrier{oneIn(6) ? dependency_flag::byRegion : DependencyFlags{}, {one}};
  }

  ObjectIndex newObject(SyncObject::Kind kind) {
    scenario_.objects.push_back({kind, {}});
    return static_cast<ObjectIndex>(scenario_.objects.size() - 1);
  }

  void addSignal(QueueMask queue) {
    signals_.push_back(static_cast<CommandIndex>(scenario_.commands.size()));
    const StageMask stageMask = oneIn(2) ? stage::allCommands : stages();
    if (oneIn(2)) {
      lastSignal_ = {newObject(SyncObject::Kind::TimelineSemaphore), 1, stageMask};
      return add({Signal{{*lastSignal_}}}, queue);
    }
    const ObjectIndex event = newObject(SyncObject::Kind::Event);
    if (oneIn(2)) return add({SetEvent{event, stageMask}}, queue);
    Command set{barrier()};
    std::get<PipelineBarrier>(set.action).setsEvent = event;
    add(set, queue);
  }

  void addSignalOrWait(QueueMask queue) {
    if (signals_.empty() || oneIn(2)) return addSignal(queue);
    const Command signal =
        scenario_.commands[signals_[signals_.size() - 1 - below(std::min<std::size_t>(signals_.size(), 3))]];
    if (signal.as<Signal>() != nullptr) {
      const SyncOperation wait{signal.operations().front().object, 1, stages()};
      return oneIn(6) ? add({HostWait{{wait}}}, queue) : add({Wait{{wait}}}, queue);
    }
    const auto* set = signal.as<PipelineBarrier>();
    Command wait{set != nullptr ? PipelineBarrier{{}, set->barriers} : barrier()};
    std::get<PipelineBarrier>(wait.action).events = {set != nullptr ? set->setsEvent.value()
                                                                    : signal.as<SetEvent>()->event};
    add(wait, signal.queue);
  }

  void add(Command command, QueueMask queue) {
    command.queue = queue;
    if (auto* present = std::get_if<Present>(&command.action); present != nullptr && lastSignal_)
      present->waits = {*lastSignal_};
    scenario_.commands.push_back(std::move(command));
  }

  std::mt19937 random_;
  Scenario scenario_;
  std::vector<std::vector<Command>> parts_;
  std::vector<CommandIndex> signals_;
  std::optional<SyncOperation> lastSignal_;
  bool submits_ = false;
  unsigned queues_ = 1;
};

/// REPEATS sets how many there are.
template <class Property>
void forRepetitivePrograms(std::uint32_t usualCount, Property property) {
  const char* count = std::getenv("REPEATS");  // NOLINT(concurrency-mt-unsafe): there is one thread.
  for (std::uint32_t seed = 0; seed < (count == nullptr ? usualCount : std::stoul(count)); ++seed) {
    INFO("seed " << seed);
    const Scenario scenario = Repeater(seed).run();
    const Outline outline = outlineOf(scenario);
    REQUIRE(outline.errors.empty());
    property(lower(scenario, outline, {}));
  }
}

std::vector<Finding> findingsOf(const Execution& execution, const std::vector<Slice>& slices,
                                std::uint32_t patience) {
  std::vector<Finding> findings;
  GraphEngine(execution, {}, patience).findRaces(slices, {}, findings);
  return findings;
}

std::set<std::pair<std::uint32_t, Pair>> pairsIn(const std::vector<Finding>& findings) {
  std::set<std::pair<std::uint32_t, Pair>> pairs;
  for (const Finding& finding : findings) pairs.emplace(finding.slice, finding.pair);
  return pairs;
}

std::size_t pairCount(const std::vector<Slice>& slices) {
  std::size_t count = 0;
  for (const Slice& slice : slices) count += slice.pairs.size();
  return count;
}

using RaceList = std::vector<std::pair<Touch, Touch>>;

RaceList racesOf(const Execution& execution, const std::vector<Slice>& slices, std::uint32_t patience) {
  RaceList races;
  for (const Finding& finding : findingsOf(execution, slices, patience)) {
    const std::vector<Touch>& touches = slices[finding.slice].touches;
    races.emplace_back(touches[finding.pair.first], touches[finding.pair.second]);
  }
  return races;
}

/// Whether each of `races` has one of `others` on its memory between its two accesses. Then the two lists
/// would give one verdict on any stretch of the program.
bool eachEncloses(const Execution& execution, const RaceList& races, const RaceList& others) {
  const auto memoryOf = [&](const Touch& touch) { return execution.resources[touch.cell.resource].memory; };
  return std::ranges::all_of(races, [&](const auto& race) {
    return std::ranges::any_of(others, [&](const auto& other) {
      return other.first.access >= race.first.access && other.second.access <= race.second.access &&
             memoryOf(other.first) == memoryOf(race.first);
    });
  });
}

}  // namespace

TEST_CASE("a race among all pairs encloses one among the pairs that repeats leave") {
  std::size_t withRepeats = 0;
  std::size_t without = 0;
  forRepetitivePrograms(150, [&](const Execution& execution) {
    const RaceList all = racesOf(execution, slicesOf(execution, {}, {}, PairSelection::All), endless);
    for (const PairSelection selection : {PairSelection::Deciding, PairSelection::ForGivenMasks}) {
      const std::vector<Slice> slices = slicesOf(execution, {}, {}, {selection, 0});
      const RaceList few = racesOf(execution, slices, 0);
      REQUIRE(eachEncloses(execution, all, few));
      REQUIRE(eachEncloses(execution, few, all));
      withRepeats += pairCount(slices);
      without += pairCount(slicesOf(execution, {}, {}, {selection, endless}));
    }
  });
  // The property must not hold because nothing was left out.
  CHECK(withRepeats < without * 5 / 6);
}

TEST_CASE("passing over dependencies and links changes no pair's answer, and Z3 agrees") {
  smt::Solver solver;
  std::size_t racing = 0;
  std::size_t judged = 0;
  forRepetitivePrograms(150, [&](const Execution& execution) {
    const std::vector<Slice> slices = slicesOf(execution, {}, {}, {PairSelection::ForGivenMasks, 0});
    const auto pairs = pairsIn(findingsOf(execution, slices, 0));
    REQUIRE(pairs == pairsIn(findingsOf(execution, slices, endless)));
    std::vector<Finding> byZ3;
    smt::findRaces(solver, {&execution, &slices, {}, {}}, byZ3);
    REQUIRE(pairs == pairsIn(byZ3));
    racing += pairs.size();
    judged += pairCount(slices);
  });
  CHECK(racing > judged / 50);
  CHECK(racing < judged / 2);
}

TEST_CASE("a sweep that passes over dependencies finds the order that one over all does") {
  forRepetitivePrograms(300, [&](const Execution& execution) {
    GraphEngine hasty(execution, {}, 0);
    GraphEngine patient(execution, {}, endless);
    std::mt19937 random(execution.accesses.size());
    for (int trial = 0; trial < 500 && execution.accesses.size() > 1; ++trial) {
      const auto pick = [&] { return static_cast<std::uint32_t>(random() % execution.accesses.size()); };
      const auto [first, second] = std::minmax({pick(), pick()});
      const Touch a{&execution.accesses[{first}], execution.accesses[{first}].location};
      const Touch b{&execution.accesses[{second}], execution.accesses[{second}].location};
      const auto answers = [&](GraphEngine& engine) {
        const Ordering<bool> order = engine.ordering(a, b, trial % 2 == 0);
        return std::array{order.ordered, order.available, order.visible,
                          engine.joinedByPosition(a, b, trial % 2 == 0)};
      };
      REQUIRE(answers(hasty) == answers(patient));
    }
  });
}

}  // namespace passproof::test
