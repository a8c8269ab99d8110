#include "trace/stretches/contention.hpp"

#include "model/vulkan/stages.hpp"
#include "trace/stretches/like_buffers.hpp"

namespace passproof::trace {

Contention::Contention(std::span<const ItemRef> stretch, Keeping keeping) : keeping_(keeping) {
  for (const ItemRef& item : stretch) {
    if (item->run) add(*item->run);
    if (item->kind == Item::Kind::Present || item->kind == Item::Kind::Free ||
        item->kind == Item::Kind::HostWrite ||
        (item->kind == Item::Kind::HostCopy && isWrite(item->use.type)))
      write(*item->image);
  }
  mergeWritten();
  if (!writesThroughAddress_ || keeping_ == Keeping::MappedToo) return;
  for (const Resource* buffer : redundantBuffers(stretch)) known_[buffer] = false;
}

Contention::Contention(const Run& run) {
  add(run);
  mergeWritten();
}

void Contention::mergeWritten() {
  for (auto& [memory, ranges] : written_) {
    std::ranges::sort(ranges, {}, &Interval::begin);
    std::vector<Interval> merged;
    for (const Interval range : ranges) {
      if (merged.empty() || merged.back().end < range.begin) merged.push_back(range);
      merged.back().end = std::max(merged.back().end, range.end);
    }
    ranges = std::move(merged);
  }
}

void Contention::write(const Resource& resource) {
  if (known_.emplace(&resource, true).second && resource.memory != 0)
    written_[resource.memory].push_back(resource.placement());
}

void Contention::add(const Recording& recording, const PipelineBarrier& barrier) {
  for (const Barrier& one : barrier.barriers) {
    if (!one.writes()) continue;
    const auto* image = std::get_if<ImageRange>(&*one.resource);
    write(
        *recording.resources[image != nullptr ? image->image : std::get<BufferRange>(*one.resource).buffer]);
  }
}

void Contention::add(const Recording& recording, const Command::Action& action) {
  const auto renderTo = [&](const ImageRange& view) { write(*recording.resources[view.image]); };
  if (const auto* begin = std::get_if<BeginRenderPass>(&action))
    std::ranges::for_each(begin->attachments, renderTo);
  if (const auto* begin = std::get_if<BeginRendering>(&action)) forEachView(*begin, renderTo);
  if (const auto* barrier = std::get_if<PipelineBarrier>(&action)) add(recording, *barrier);
}

void Contention::add(const Run& run) {
  const Recording& recording = *run.recording;
  if (visited_.insert(&recording).second) {
    for (const Use& use : recording.uses) {
      if (isWrite(use.type)) write(*recording.resources[use.resource]);
    }
    for (const Command::Action& action : recording.actions) add(recording, action);
    for (const auto& command : recording.sequenced) {
      if (const auto* wait = std::get_if<WaitEvents>(&command)) add(recording, wait->barrier);
      if (const auto* set = std::get_if<SetEvent>(&command)) add(recording, set->barrier);
    }
  }
  for (const Run::Sequenced& one : run.sequenced) {
    if (one.secondary) add(*one.secondary);
  }
  addShaderWrites(run);
}

void Contention::addShaderWrites(const Run& run) {
  const auto writeStorage = [&](std::uint32_t /*first*/, const SetContents::Chunk& chunk) {
    if (!visited_.insert(&chunk).second) return true;
    for (const Descriptor& descriptor : chunk) {
      if (descriptor.kind == DescriptorKind::Storage && descriptor.view.resource)
        write(*descriptor.view.resource);
    }
    return true;
  };
  for (const Bindings& bindings : run.recording->bindings) {
    for (const BindingUse& use : *bindings.uses) {
      if ((!use.writes && !use.atomic) || use.set >= bindings.sets.size() ||
          bindings.sets[use.set].set == Bindings::noSet)
        continue;
      run.sets[bindings.sets[use.set].set]->forEachChunk(use.binding, writeStorage);
      writesThroughAddress_ = writesThroughAddress_ || use.pick == Guess::Address;
    }
  }
}

std::vector<const Resource*> Contention::written() const {
  std::vector<const Resource*> resources;
  resources.reserve(known_.size());
  for (const auto& [resource, isWritten] : known_) resources.push_back(resource);
  return resources;
}

bool Contention::isContended(const Resource& resource) {
  const auto [entry, isNew] = known_.try_emplace(&resource, false);
  if (!isNew) return entry->second;
  if (keeping_ == Keeping::MappedToo && resource.linear && resource.allocation &&
      resource.allocation->wasMapped)
    return entry->second = true;
  const auto ranges = written_.find(resource.memory);
  if (ranges == written_.end()) return false;
  const auto next = std::ranges::upper_bound(ranges->second, resource.offset, {}, &Interval::end);
  return entry->second = next != ranges->second.end() && next->overlaps(resource.placement());
}

const std::vector<std::uint32_t>& Contention::contendedIn(const SetContents::Chunk& chunk) {
  const auto [entry, isNew] = chunks_.try_emplace(&chunk);
  for (std::uint32_t index = 0; isNew && index < chunk.size(); ++index) {
    if (chunk[index].view.resource && isContended(*chunk[index].view.resource))
      entry->second.push_back(index);
  }
  return entry->second;
}

}  // namespace passproof::trace
