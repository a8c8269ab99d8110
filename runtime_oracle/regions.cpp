#include "runtime_oracle/regions.hpp"

#include "model/order/conflicts.hpp"
#include "runtime_oracle/runs.hpp"

namespace passproof::oracle {
namespace {

/// A resolve, or work at another sample count, would mix the samples of the two halves.
bool keepsSamplesApart(const Plan& plan, std::uint32_t samples) {
  return std::ranges::all_of(plan.made, [&](AccessId id) {
    const Access& access = plan.execution.accesses[id];
    return access.role != Role::Resolve &&
           (access.isTransition() || !access.pixel || access.pixel->samples == samples);
  });
}

}  // namespace

bool partsRegions(const Race& race) {
  return std::ranges::count(race.witness.schedule, ScheduleStep::Pixels::Others, &ScheduleStep::pixels) != 0;
}

Interval Region::layersOf(const Access& access) const {
  const Interval all = access.location.elements;
  const std::int64_t origin = access.pixel ? access.pixel->layerOrigin.value_or(all.begin) : all.begin;
  const Interval within = Interval{all.begin - origin, all.end - origin} & layers;
  return {within.begin + origin, within.end + origin};
}

Cut::Cut(const Rig& rig) {
  const Plan& plan = rig.plan;
  middle_ = rig.scaled({}).x.end / 2;
  if (plan.race == nullptr) return;
  const RacingPair& pair = plan.race->pairs.front();
  const Access& first = plan.execution.accesses[pair.first];
  const Access& second = plan.execution.accesses[pair.second];
  const Rect whole = first.inPass ? renderAreaOf(rig, plan.execution.instances[first.inPass->instance])
                                  : rig.extentOf(pair.firstCell);
  middle_ = (whole.x.begin + whole.x.end) / 2;

  if (!partsRegions(*plan.race) || !first.pixel || !second.pixel) return;
  const Pixel& one = *first.pixel;
  const Pixel& other = *second.pixel;
  if (atOnePixel({}, first, second)) {
    if (!keepsSamplesApart(plan, one.samples)) return;
    byOtherSamples_ = other.whole ? pair.second : pair.first;
    otherSamples_ = other.whole ? Half::Right : Half::Left;
  } else if (pair.firstCell.resource == pair.secondCell.resource && one.layerOrigin && other.layerOrigin &&
             one.layerOrigin != other.layerOrigin) {
    layer_ = pair.firstCell.elements.begin - *one.layerOrigin;
  }
}

std::vector<Region> Cut::regionsOf(const std::vector<AccessId>& step, Half half) const {
  if (byOtherSamples_) {
    const bool coversOthers = std::ranges::count(step, *byOtherSamples_) != 0;
    return std::vector<Region>(coversOthers == (half == otherSamples_) ? 1 : 0);
  }
  if (!layer_) return {{.pixels = {half == Half::Left ? Interval{0, middle_} : Interval{middle_}, {}}}};
  if (half == Half::Left) return {{.layers = Interval::only(*layer_)}};
  return {{.layers = {0, *layer_}}, {.layers = {*layer_ + 1}}};
}

}  // namespace passproof::oracle
