#include "checker/pruning/repeats.hpp"

#include <map>
#include <set>
#include <utility>

#include "model/order/conflicts.hpp"

namespace passproof {
namespace {

/// The rules tell one resource from two only by pixels, atomics, transitions, transform feedback, cells
/// and the ranges of barriers. Resources with none of these differ in nothing but their bytes.
std::vector<ResourceId> anonymousResources(const Settings& settings, const Slice& slice) {
  std::map<ResourceId, std::pair<Location, bool>> resources;
  for (const Touch& touch : slice.touches) {
    auto& [cell, plain] = resources.try_emplace(touch.cell.resource, touch.cell, true).first->second;
    plain = plain && cell == touch.cell && !touch->pixel && !touch->atomic && touch->reach() == Rect{} &&
            (touch->role == Role::Command || touch->role == Role::NonAttachment) &&
            touch->stage != stage::transformFeedback && !settings.isNamed(cell.resource);
  }
  std::vector<ResourceId> result;
  for (const auto& [resource, facts] : resources) {
    if (facts.second && !slice.ifAliased) result.push_back(resource);
  }
  return result;
}

/// Adds what ties the access to its group's dependencies. False if a hook leads out of the setting.
bool addHooks(Shape& shape, const Access& access, const Settings::Setting& setting) {
  for (const auto* hooks : {&access.afterAvailabilityOf, &access.beforeVisibilityOf}) {
    shape.add(hooks->size());
    for (const Hook& hook : *hooks) {
      if (hook.dependency < setting.begin || hook.dependency >= setting.end) return false;
      shape.add(hook.dependency.index - setting.begin.index, hook.onlyIf ? hook.onlyIf->index + 1 : 0);
    }
  }
  shape.add(access.unmadeReads.size());
  for (const UnmadeRead& read : access.unmadeReads)
    shape.add(setting.landmarks.rankOf(read.tick), read.stages.bits);
  return true;
}

}  // namespace

Settings::Settings(const Execution& execution, Likeness likeness)
    : execution_(&execution),
      likeness_(likeness),
      named_(execution.resources.size()),
      ofInstances_(execution.instances.size()) {
  std::vector<Interval> strays;
  for (const Dependency& dependency : execution.dependencies) {
    if (dependency.range) named_[dependency.range->resource.index] = true;
    const std::optional<InstanceId> owner = instanceAt(dependency.tick());
    for (const Scope* scope : {&dependency.first, &dependency.second}) {
      const bool open = scope == &dependency.first ? scope->includesAllEarlier() : scope->includesAllLater();
      if (!open && !(owner && execution.instanceTicks[*owner].contains(scope->ticks)))
        strays.push_back(scope->ticks);
    }
  }
  std::ranges::sort(strays, {}, &Interval::begin);
  for (const Interval stray : strays) {
    if (strays_.empty() || strays_.back().end < stray.begin) strays_.push_back(stray);
    strays_.back().end = std::max(strays_.back().end, stray.end);
  }
}

std::optional<InstanceId> Settings::instanceAt(Tick tick) const {
  const auto& all = execution_->instanceTicks;
  const auto found = std::ranges::upper_bound(all, tick, {}, &Interval::end);
  if (found == all.end() || !found->contains(tick)) return std::nullopt;
  return InstanceId{static_cast<std::uint32_t>(found - all.begin())};
}

const Settings::Setting& Settings::of(const Access& access) {
  if (access.inPass) {
    std::optional<Setting>& setting = ofInstances_[access.inPass->instance.index];
    if (setting) return *setting;
    const Interval ticks = execution_->instanceTicks[access.inPass->instance];
    setting = {std::nullopt,
               execution_->firstDependencyAfter(ticks.begin - 1),
               execution_->firstDependencyAfter(ticks.end - 1),
               {}};
    describe(*setting, ticks);
    return *setting;
  }
  // Outside an instance only a barrier's transition has a dependency of its own, just before it.
  const std::vector<Hook>& hooks = access.afterAvailabilityOf;
  ofOperation_.number.reset();
  ofOperation_.begin = hooks.empty() ? DependencyId{} : hooks.front().dependency;
  ofOperation_.end = {ofOperation_.begin.index + (hooks.empty() ? 0 : 1)};
  if (!instanceAt(access.at.tick)) describe(ofOperation_, {access.at.tick - 1, access.at.tick + 2});
  return ofOperation_;
}

void Settings::describe(Setting& setting, Interval ticks) {
  const auto stray = std::ranges::upper_bound(strays_, ticks.begin, {}, &Interval::end);
  if (stray != strays_.end() && stray->overlaps(ticks)) return;
  setting.landmarks.assign(*execution_, setting.begin, setting.end);
  shape_.clear();
  for (DependencyId id = setting.begin; id < setting.end; ++id.index) {
    const Dependency& dependency = execution_->dependencies[id];
    // An event leaves a gap between its scopes, which need not lie in the order of the groups.
    const bool within = ticks.contains(dependency.tick()) && ticks.contains(dependency.second.ticks.begin) &&
                        (dependency.first.includesAllEarlier() || ticks.contains(dependency.first.ticks)) &&
                        (dependency.second.includesAllLater() || ticks.contains(dependency.second.ticks));
    if (!within) return;
    addDependency(shape_, *execution_, dependency, setting.landmarks, likeness_);
    if (dependency.range) shape_.add(*dependency.range);
  }
  setting.number = numberOf(numbers_, shape_);
}

void addTouch(Shape& shape, const Touch& touch, bool withResource) {
  const Access& access = *touch.access;
  shape.add(withResource, access.role, access.at.views, access.at.queue, access.stage.bits, access.type.bits,
            access.writes, access.atomic, access.queueFamily, access.possible, access.areaCoversImage,
            access.rewritesSubresource, access.otherAspect, access.unless, access.pixel.has_value(),
            access.inPass.has_value(), access.fragment.has_value());
  if (withResource) shape.add(touch.cell);
  shape.add(touch.bytes());
  // Else a guess could stand in for an access that is certain.
  shape.add(access.guess, access.bindingOffset.has_value());
  if (access.bindingOffset) shape.add(*access.bindingOffset, access.placement.begin);
  shape.add(access.area.x);
  shape.add(access.area.y);
  if (const std::optional<Pixel>& pixel = access.pixel)
    shape.add(pixel->layerOrigin.has_value(), pixel->layerOrigin.value_or(0), pixel->samples, pixel->whole,
              pixel->fragmentRegion);
  if (const std::optional<InPass>& within = access.inPass) {
    shape.add(within->subpass, within->attachment, within->firstUse, within->lastUse, within->readOnlyLayout,
              within->feedbackLoop);
  }
  if (const std::optional<Fragment>& fragment = access.fragment) {
    shape.add(fragment->second, fragment->rasterizationOrder.bits, fragment->interlock, fragment->ownTexel,
              access.stage == stage::transformFeedback ? fragment->activation : 0);
  }
}

Repeats::Repeats(Settings& settings, Slice& slice)
    : settings_(&settings), slice_(&slice), anonymous_(anonymousResources(settings, slice)) {
  slice.twins.resize(slice.touches.size());
}

std::uint32_t Repeats::numberOfOperation(TouchRange operation) {
  shape_.clear();
  for (TouchIndex index = operation.begin; index < operation.end; ++index) {
    const Touch& touch = slice_->touches[index];
    addTouch(shape_, touch, !std::binary_search(anonymous_.begin(), anonymous_.end(), touch.cell.resource));
  }
  return numberOf(operationNumbers_, shape_);
}

void Repeats::pairUp(TouchIndex earlier, TouchRange later) {
  for (TouchIndex index = later.begin; index < later.end; ++index) slice_->twins[index] = earlier++;
}

std::optional<TouchRange> Repeats::earlierGroup(std::span<const TouchRange> operations) {
  const Settings::Setting& setting = settings_->of(*slice_->touches[operations.front().begin].access);
  if (!setting.number) return std::nullopt;
  groupShape_.clear();
  groupShape_.add(*setting.number);
  std::vector<TouchRange> samples;
  // With no dependency and no certain access between them, no draw links another. Then it does not matter
  // how many of a kind there are.
  std::set<std::pair<std::uint32_t, std::uint32_t>> draws;
  for (const TouchRange operation : operations) {
    const Access& first = *slice_->touches[operation.begin].access;
    const std::pair kind(numberOfOperation(operation), setting.landmarks.rankOf(first.at.tick));
    if (!first.fragment) draws.clear();
    if (first.fragment && operations.size() > 1 && !draws.insert(kind).second) continue;
    samples.push_back(operation);
    groupShape_.add(kind.first, kind.second);
    for (TouchIndex index = operation.begin; index < operation.end; ++index) {
      if (!addHooks(groupShape_, *slice_->touches[index].access, setting)) return std::nullopt;
    }
  }
  const auto [entry, isNew] = groups_.try_emplace(groupShape_);
  Group& group = entry->second;
  group.samples.resize(samples.size());
  for (std::size_t index = 0; index < samples.size(); ++index) {
    if (!isNew) pairUp(group.samples[index], samples[index]);
    group.samples[index] = samples[index].begin;
  }
  const TouchRange earlier = std::exchange(group.whole, {operations.front().begin, operations.back().end});
  return isNew ? std::nullopt : std::optional(earlier);
}

std::optional<TouchRange> Repeats::earlierOperation(TouchRange operation) {
  const Access& first = *slice_->touches[operation.begin].access;
  if (!first.fragment && first.role != Role::Clear) return std::nullopt;
  const std::uint32_t number = numberOfOperation(operation);
  lastOperations_.resize(operationNumbers_.size());
  const TouchRange earlier = std::exchange(lastOperations_[number], operation);
  if (earlier.begin == earlier.end || !inOneInstance(*slice_->touches[earlier.begin].access, first))
    return std::nullopt;
  pairUp(earlier.begin, operation);
  return earlier;
}

}  // namespace passproof
