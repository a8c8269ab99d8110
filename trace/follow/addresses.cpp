#include "trace/follow/addresses.hpp"

#include "trace/decode/field.hpp"

namespace passproof::trace {
namespace {

std::uint32_t bindingOf(Addresses::Reach reach) { return static_cast<std::uint32_t>(reach); }

}  // namespace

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

void Candidates::remove(std::uint32_t binding, const Descriptor& descriptor) {
  const auto found = places_.find(descriptor.view.resource->serial);
  if (found == places_.end()) return;
  if (const auto place = found->second.extract(digestOf(binding, 0, descriptor))) {
    set_->edit().write(binding, place.mapped().second, {});
    slots_[binding].free.push_back(place.mapped().second);
  }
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
  const auto offer = [&](Reach reach, bool isFit) {
    if (isFit)
      all_.add(bindingOf(reach), {{buffer, {.elements = {0, buffer->size}}}, DescriptorKind::Storage});
  };
  offer(Reach::AnyBuffer, true);
  offer(Reach::Storage, (buffer->usage & VK_BUFFER_USAGE_STORAGE_BUFFER_BIT) != 0);
  offer(Reach::BuildInput,
        (buffer->usage & VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR) != 0);
  offer(Reach::BindingTable, (buffer->usage & VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR) != 0);
  if (!address || bySerial_.contains(buffer->serial)) return;
  bySerial_.emplace(buffer->serial, byAddress_.emplace(*address, buffer));
  largest_ = std::max(largest_, buffer->size);
}

void Addresses::remove(const Resource& buffer) {
  all_.remove(buffer);
  if (const auto entry = bySerial_.extract(buffer.serial)) byAddress_.erase(entry.mapped());
}

void Addresses::addStructure(Reach level, const View& structure) {
  const Descriptor descriptor{structure, DescriptorKind::AccelerationStructure};
  ++structureCounts_[digestOf(bindingOf(level), 0, descriptor)];
  all_.add(bindingOf(level), descriptor);
}

void Addresses::removeStructure(Reach level, const View& structure) {
  const Descriptor descriptor{structure, DescriptorKind::AccelerationStructure};
  const auto count = structureCounts_.find(digestOf(bindingOf(level), 0, descriptor));
  if (count == structureCounts_.end() || --count->second != 0) return;
  structureCounts_.erase(count);
  all_.remove(bindingOf(level), descriptor);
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

BindingUse guessedUse(Addresses::Reach reach, StageAccess how) {
  BindingUse use{BindingUse::anyAddress, bindingOf(reach), how.stage, !isWrite(how.type), isWrite(how.type)};
  (use.writes ? use.writeType : use.readType) = how.type;
  return use;
}

}  // namespace passproof::trace
