#include "trace/follow/addresses.hpp"

#include "trace/decode/field.hpp"

namespace passproof::trace {

void Candidates::add(std::uint32_t binding, const Descriptor& descriptor) {
  if (!descriptor.view.resource) return;
  const auto [place, isNew] =
      places_[descriptor.view.resource->serial].try_emplace(digestOf(binding, 0, descriptor));
  if (!isNew) return;
  Slots& slots = slots_[binding];
  if (slots.free.empty()) slots.free.push_back(slots.count++);
  place->second = {binding, slots.free.back()};
  set_->edit().write(binding, slots.free.back(), descriptor);
  slots.free.pop_back();
}

void Candidates::remove(const Resource& resource) {
  const auto found = places_.find(resource.serial);
  if (found == places_.end()) return;
  for (const auto& [digest, place] : found->second) {
    set_->edit().write(place.first, place.second, {});
    slots_[place.first].free.push_back(place.second);
  }
  places_.erase(found);
}

void Addresses::add(const ResourceRef& buffer, std::optional<std::uint64_t> address) {
  all_.add(0, {{buffer, {.elements = {0, buffer->size}}}, DescriptorKind::Storage});
  if (!address || bySerial_.contains(buffer->serial)) return;
  bySerial_.emplace(buffer->serial, byAddress_.emplace(*address, buffer));
  largest_ = std::max(largest_, buffer->size);
}

void Addresses::remove(const Resource& buffer) {
  all_.remove(buffer);
  if (const auto entry = bySerial_.extract(buffer.serial)) byAddress_.erase(entry.mapped());
}

std::optional<View> Addresses::find(std::uint64_t address, std::int64_t size) const {
  std::optional<View> best;
  const auto rank = [](const View& view) {
    return std::pair(view.part.elements.size(), -view.resource->size);
  };
  for (auto entry = std::make_reverse_iterator(byAddress_.upper_bound(address));
       entry != byAddress_.rend() && address - entry->first < static_cast<std::uint64_t>(largest_); ++entry) {
    const auto offset = static_cast<std::int64_t>(address - entry->first);
    const std::int64_t rest = entry->second->size - offset;
    if (rest <= 0) continue;
    const View view{entry->second, {.elements = {offset, offset + std::min(size, rest)}}};
    if (!best || rank(view) > rank(*best)) best = view;
  }
  return best;
}

View Addresses::at(std::uint64_t address, std::int64_t size) const {
  std::optional<View> view = find(address, size);
  if (!view) throw Uncovered("a device address that the trace does not get from any buffer");
  return std::move(*view);
}

}  // namespace passproof::trace
