// A warning must not be a false alarm, so any two dependencies count as chaining.
#include "trace/stretches/readbacks.hpp"

namespace passproof::trace {
namespace {

bool makesAvailable(const Masks& masks, StageAccess write) {
  return namedStages()(masks.srcStageMask).any(write.stage) &&
         namedAccessTypes()(masks.srcAccessMask).any(write.type);
}

}  // namespace

// [memory-model-vulkan-availability-visibility]
bool leadsToHost(const Masks& masks) {
  return masks.dstStageMask.any(stage::host) &&
         namedAccessTypes()(masks.dstAccessMask).any(access_type::hostRead | access_type::hostWrite);
}

void Readbacks::write(const Resource& resource, const Part& part, StageAccess how, const Site& site,
                      PendingUses::Moment moment) {
  if (!resource.linear || !resource.allocation) return;
  auto kind = std::ranges::find(kinds_, how, &Kind::how);
  if (kind == kinds_.end()) kind = kinds_.insert(kind, {how});
  constexpr std::size_t mostParts = 32;
  RangeMap<DeviceWrite>& writes = resource.history.writes;
  if (writes.size() > mostParts) writes = {};
  writes.assign(part, {++writes_, static_cast<std::size_t>(kind - kinds_.begin()), site, moment});
}

void Readbacks::depend(const Masks& masks) {
  const bool toHost = leadsToHost(masks);
  hostDependencies_ += toHost ? 1 : 0;
  for (Kind& kind : kinds_) {
    if (makesAvailable(masks, kind.how)) kind.available = writes_;
    if (toHost) kind.atHost = std::max(kind.available, signalled_);
  }
}

void Readbacks::depend(const Masks& masks, const Resource& resource, const Part& part) {
  RangeMap<DeviceWrite>& writes = resource.history.writes;
  if (writes.empty()) return;
  const bool toHost = leadsToHost(masks);
  const auto changes = [&](const auto& box) {
    const DeviceWrite& write = box.value;
    const Kind& kind = kinds_[write.kind];
    if (!toHost) return !write.availableBefore && makesAvailable(masks, kind.how);
    return write.availableBefore || write.number <= std::max(kind.available, signalled_) ||
           makesAvailable(masks, kind.how);
  };
  while (const auto* box = writes.find(part, changes)) {
    const Part common{box->aspect, box->mipLevels & part.mipLevels, box->elements & part.elements};
    DeviceWrite write = box->value;
    write.availableBefore = hostDependencies_ + 1;
    toHost ? writes.erase(common) : writes.assign(common, write);
  }
}

const DeviceWrite* Readbacks::missedIn(const Resource& resource, Interval bytes,
                                       const PendingUses& pending) const {
  const Interval own = bytes & resource.placement();
  if (own.empty()) return nullptr;
  const Part part{
      aspect::all,
      {},
      resource.image ? Interval{} : Interval{own.begin - resource.offset, own.end - resource.offset}};
  const auto* box = resource.history.writes.find(part, [&](const auto& one) {
    const DeviceWrite& write = one.value;
    const bool atHost = write.number <= kinds_[write.kind].atHost ||
                        (write.availableBefore && *write.availableBefore <= hostDependencies_);
    return !atHost && pending.isDone(write.moment);
  });
  return box != nullptr ? &box->value : nullptr;
}

}  // namespace passproof::trace
