#include "trace/repair/trial.hpp"

#include <deque>

#include "checker/graph/engine.hpp"
#include "checker/repair/layer_forecast.hpp"
#include "model/accesses/lower.hpp"
#include "model/order/conflicts.hpp"

namespace passproof::trace {
namespace {

/// A trace does not show the host's reads. A barrier to the host says that there are some, and they may rely
/// on a chain of barriers that ends in it.
std::optional<Scenario> withHostReads(const Scenario& scenario) {
  std::vector<ResourceRange> ranges;
  bool everything = false;
  for (const Command& command : scenario.commands) {
    const auto* barrier = command.as<PipelineBarrier>();
    if (barrier == nullptr) continue;
    for (const Barrier& one : barrier->barriers) {
      if (!one.masks.dstStageMask.any(stage::host)) continue;
      everything = everything || !one.resource;
      if (one.resource && std::ranges::find(ranges, *one.resource) == ranges.end())
        ranges.push_back(*one.resource);
    }
  }
  if (everything) {
    ranges.clear();
    for (BufferIndex buffer = 0; buffer < scenario.buffers.size(); ++buffer)
      ranges.emplace_back(BufferRange{buffer, {0, scenario.buffers[buffer].size.value_or(Interval{}.end)}});
    for (ImageIndex image = 0; image < scenario.images.size(); ++image)
      ranges.emplace_back(scenario.wholeImage(image));
  }
  if (ranges.empty()) return std::nullopt;
  Scenario result = scenario;
  result.commands.push_back({WaitIdle{}});
  for (const ResourceRange& range : ranges)
    result.commands.push_back({ResourceAccess{range, stage::host, access_type::hostRead}});
  return result;
}

/// An execution whose masks can be changed, with the pairs that are safe at the start.
class SafePairs {
 public:
  SafePairs(const Scenario& scenario, const Outline& outline, const RuleSet& rules, const Deadline& deadline)
      : execution(lower(scenario, outline, rules)),
        rules_(rules),
        slices_(slicesOf(execution, rules, deadline)) {
    std::vector<Finding> findings;
    GraphEngine engine(execution, rules);
    engine.findRaces(slices_, deadline, findings);
    hadRaces = !findings.empty();
    for (const Finding& finding : findings) {
      if (const Ordering<bool> order = orderOf(engine, finding); order.ordered)
        halfOrdered_.emplace_back(finding, order);
    }
    std::map<std::uint32_t, std::set<Pair>> racing;
    for (const Finding& finding : findings) racing[finding.slice].insert(finding.pair);
    for (const auto& entry : racing)
      std::erase_if(slices_[entry.first].pairs, [&](Pair pair) { return entry.second.contains(pair); });
    for (const Sync& sync : execution.syncs) written.push_back(bitsOf(sync.masks, sync.flags));
  }

  [[nodiscard]] bool areSafe(const Deadline& deadline) const {
    GraphEngine engine(execution, rules_);
    return !engine.findsRace(slices_, deadline) && std::ranges::all_of(halfOrdered_, [&](const auto& one) {
      const Ordering<bool> now = orderOf(engine, one.first);
      return now.ordered && (now.available || !one.second.available);
    });
  }

  Execution execution;
  std::vector<PerMember<std::uint64_t>> written;  ///< For each sync.
  std::map<PartIndex, std::vector<SyncId>> syncs;
  bool hadRaces = false;

 private:
  Ordering<bool> orderOf(GraphEngine& engine, const Finding& finding) const {
    const Slice& slice = slices_[finding.slice];
    const Touch& a = slice.touches[finding.pair.first];
    const Touch& b = slice.touches[finding.pair.second];
    engine.races(slice, finding.pair, finding.choices);
    return engine.ordering(a, b, inOneRegion(rules_, *a.access, *b.access));
  }

  RuleSet rules_;
  std::vector<Slice> slices_;
  /// A race that lacks only visibility seldom shows on a device. Without its execution dependency it would.
  std::vector<std::pair<Finding, Ordering<bool>>> halfOrdered_;
};

}  // namespace

bool namesHost(const Masks& masks) {
  return (masks.srcStageMask | masks.dstStageMask).any(stage::host) ||
         (masks.srcAccessMask | masks.dstAccessMask).any(access_type::hostRead | access_type::hostWrite);
}

class Trial::Sample {
 public:
  Sample(RepairSession& session, const Plan& start, std::shared_ptr<const Subject> subject)
      : session_(session), start_(start), subject_(std::move(subject)) {
    for (const Sync& sync : subject_->execution.syncs) {
      if (const std::optional<PartIndex> part = session.partOf(subject_->scenario, sync, start))
        parts.insert(*part);
    }
  }

  [[nodiscard]] bool tellsApart(const Plan& one, const Plan& other) const {
    return std::ranges::any_of(parts, [&](PartIndex part) {
      return one.valuesOf(session_.program, part) != other.valuesOf(session_.program, part);
    });
  }

  bool staysSafe(const Plan& plan) {
    const Deadline deadline(session_.options.timeout);
    if (standards_.empty()) prepare(deadline);
    return std::ranges::all_of(standards_, [&](SafePairs& standard) {
      adopt(standard, plan);
      return standard.areSafe(deadline);
    });
  }

  /// After `staysSafe`.
  bool pleasesLayer(const Plan& plan) {
    const Deadline deadline(session_.options.timeout);
    SafePairs& standard = standards_.back();
    if (!hazards_) {
      adopt(standard, start_);
      hazards_ = forecastLayer(standard.execution, deadline);
    }
    adopt(standard, plan);
    return std::ranges::includes(*hazards_, forecastLayer(standard.execution, deadline), std::less<>());
  }

  std::set<PartIndex> parts;

 private:
  void prepare(const Deadline& deadline) {
    const std::optional<Scenario> probed = withHostReads(subject_->scenario);
    const Scenario& scenario = probed ? *probed : subject_->scenario;
    const Outline outline = outlineOf(scenario, session_.options.rules);
    if (!outline.errors.empty()) throw Undecided(outline.errors.front().message);
    const RuleSet strict = withoutReadings(session_.options.rules);
    // Readings only add order, so they matter only where a pair races without them.
    if (standards_.emplace_back(scenario, outline, strict, deadline).hadRaces &&
        strict != session_.options.rules)
      standards_.emplace_back(scenario, outline, session_.options.rules, deadline);
    for (SafePairs& standard : standards_) {
      for (const SyncId id : IdRange<SyncId>{{0}, {standard.execution.syncs.size()}}) {
        if (const std::optional<PartIndex> part =
                session_.partOf(scenario, standard.execution.syncs[id], start_))
          standard.syncs[*part].push_back(id);
      }
    }
  }

  /// A sync may lack bits that its call has, as half of an ownership transfer does, so only the difference
  /// counts.
  void adopt(SafePairs& standard, const Plan& plan) const {
    for (const auto& [part, syncs] : standard.syncs) {
      const PerMember<std::uint64_t> before = start_.valuesOf(session_.program, part);
      const PerMember<std::uint64_t> after = plan.valuesOf(session_.program, part);
      for (const SyncId id : syncs) {
        PerMember<std::uint64_t> bits = standard.written[id.index];
        for (const Member member : allMembers) {
          if (bits[member] == before[member]) bits[member] = after[member];
          bits[member] &= after[member] | ~before[member];
        }
        standard.execution.syncs[id].masks = masksOf(bits);
        standard.execution.syncs[id].flags = {bits[DependencyBits]};
      }
    }
  }

  RepairSession& session_;
  const Plan& start_;
  std::shared_ptr<const Subject> subject_;
  std::deque<SafePairs> standards_;
  std::optional<LayerHazards> hazards_;
};

Trial::Trial(RepairSession& session, Plan start) : session_(session), start_(std::move(start)) {}
Trial::~Trial() = default;

void Trial::offer(const Result& stretch) {
  auto sample = std::make_unique<Sample>(session_, start_, stretch.races.subject);
  const std::size_t before = shown_.size();
  shown_.insert(sample->parts.begin(), sample->parts.end());
  if (shown_.size() != before) {
    samples_.push_back(std::move(sample));
    sampled_.insert(offered_);
  }
  ++offered_;
}

Plan Trial::descend(const std::vector<Step>& steps, std::vector<bool>& refused) {
  Plan plan = start_;
  for (std::size_t index = 0; index < steps.size(); ++index) {
    if (refused[index]) continue;
    Plan next = plan;
    steps[index](next);
    if (next == plan || next.hasStrayAccessType(session_.program)) continue;
    std::vector<Sample*> concerned;
    for (const std::unique_ptr<Sample>& sample : samples_) {
      if (sample->tellsApart(plan, next)) concerned.push_back(sample.get());
    }
    refused[index] = !std::ranges::all_of(concerned, [&](Sample* one) { return one->staysSafe(next); }) ||
                     !std::ranges::all_of(concerned, [&](Sample* one) { return one->pleasesLayer(next); });
    if (!refused[index]) plan = std::move(next);
  }
  return plan;
}

bool Trial::findObjection(const Plan& plan) {
  if (sampled_.size() == offered_ || plan == start_) return false;
  // The stretches that object are mostly alike, so more are kept only if a few have not been enough.
  const std::size_t known = samples_.size();
  const std::size_t most = std::max<std::size_t>(2, known / 2);
  std::size_t number = 0;
  std::optional<std::string> failure;
  session_.play(start_, [&](const Result& stretch, const auto& /*sources*/) {
    if (sampled_.contains(number++) || samples_.size() - known >= most || failure) return;
    auto sample = std::make_unique<Sample>(session_, start_, stretch.races.subject);
    try {
      if (!sample->tellsApart(start_, plan) || (sample->staysSafe(plan) && sample->pleasesLayer(plan)))
        return;
    } catch (const Undecided& reason) {
      failure = reason.what();
      return;
    }
    samples_.insert(samples_.begin(), std::move(sample));
    sampled_.insert(number - 1);
  });
  if (failure) throw Undecided(*failure);
  return samples_.size() != known;
}

Plan Trial::search(const std::vector<Step>& steps) {
  std::vector<bool> refused(steps.size());
  Plan plan = descend(steps, refused);
  while (findObjection(plan)) plan = descend(steps, refused);
  return plan;
}

}  // namespace passproof::trace
