#include "trace/stretches/descriptor_set.hpp"

namespace passproof::trace {

Digest digestOf(std::uint32_t binding, std::uint32_t element, const Descriptor& descriptor) {
  Digest digest;
  if (!descriptor.view.resource) return digest;
  const Part& part = descriptor.view.part;
  const auto bits = [](std::int64_t number) { return static_cast<std::uint64_t>(number); };
  digest.add({binding, element, static_cast<std::uint64_t>(descriptor.kind), descriptor.view.resource->serial,
              part.aspects.bits, bits(part.mipLevels.begin), bits(part.mipLevels.end),
              bits(part.elements.begin), bits(part.elements.end),
              static_cast<std::uint64_t>(descriptor.layout)});
  return digest;
}

namespace {

template <class Shared>
Shared& unshared(std::shared_ptr<Shared>& pointer) {
  if (pointer.use_count() != 1)
    pointer = pointer ? std::make_shared<Shared>(*pointer) : std::make_shared<Shared>();
  return *pointer;
}

}  // namespace

AccessMask readTypeOf(DescriptorKind kind) {
  if (kind == DescriptorKind::Uniform) return access_type::uniformRead;
  if (kind == DescriptorKind::AccelerationStructure) return access_type::accelerationStructureRead;
  return kind == DescriptorKind::Sampled ? access_type::shaderSampledRead : access_type::shaderStorageRead;
}

Part partOf(const Descriptor& descriptor, std::span<const std::uint32_t> offsets, std::uint32_t element) {
  Part part = descriptor.view.part;
  if (element < offsets.size())
    part.elements = Interval{part.elements.begin + offsets[element], part.elements.end + offsets[element]} &
                    Interval{0, descriptor.view.resource->size};
  return part;
}

Part partWithin(Part bound, Interval bytes) {
  const Interval whole = bound.elements;
  // [shaders-robust-buffer-access] An access that is out of bounds may go anywhere within them.
  if (bytes.end > whole.size() && bytes.end != Interval{}.end) return bound;
  if (bytes.begin >= whole.size()) return bound;
  bound.elements = {whole.begin + bytes.begin, whole.begin + std::min(bytes.end, whole.size())};
  return bound;
}

void SetContents::write(std::uint32_t binding, std::uint32_t element, Descriptor descriptor) {
  Chunk& chunk = unshared(chunks_[{binding, element / chunkSize}]);
  chunk.resize(std::max<std::size_t>(chunk.size(), element % chunkSize + 1));
  Descriptor& slot = chunk[element % chunkSize];
  const Digest before = digestOf(binding, element, slot);
  const Digest after = digestOf(binding, element, descriptor);
  digest_ = {digest_.low + after.low - before.low, digest_.high + after.high - before.high};
  slot = std::move(descriptor);
}

void SetContents::share(std::uint32_t binding, const SetContents& from, std::uint32_t fromBinding) {
  for (auto entry = from.chunks_.lower_bound({fromBinding, 0});
       entry != from.chunks_.end() && entry->first.first == fromBinding; ++entry)
    chunks_[{binding, entry->first.second}] = entry->second;
  Digest added = from.digest_;
  added.add({binding, fromBinding});
  digest_ = {digest_.low + added.low, digest_.high + added.high};
}

void SetContents::merge(const SetContents& later) {
  std::vector<std::pair<std::uint32_t, Descriptor>> added;
  for (const auto& [key, chunk] : later.chunks_) {
    if (const auto own = chunks_.find(key); own != chunks_.end() && own->second == chunk) continue;
    const std::uint32_t binding = key.first;
    for (std::uint32_t index = 0; index < chunk->size(); ++index) {
      const Descriptor& one = (*chunk)[index];
      const Descriptor earlier = at(binding, key.second * chunkSize + index);
      if (one.view.resource && digestOf(binding, 0, one) != digestOf(binding, 0, earlier))
        added.emplace_back(binding, one);
    }
  }
  for (auto& [binding, descriptor] : added) {
    std::uint32_t end = 0;
    forEachChunk(binding, [&](std::uint32_t first, const Chunk& chunk) {
      end = first + static_cast<std::uint32_t>(chunk.size());
      return true;
    });
    write(binding, end, std::move(descriptor));
  }
}

const Descriptor* SetContents::find(std::uint32_t binding, std::uint32_t element) const {
  const auto chunk = chunks_.find({binding, element / chunkSize});
  if (chunk == chunks_.end() || element % chunkSize >= chunk->second->size()) return nullptr;
  return &(*chunk->second)[element % chunkSize];
}

Descriptor SetContents::at(std::uint32_t binding, std::uint32_t element) const {
  const Descriptor* found = find(binding, element);
  return found != nullptr ? *found : Descriptor{};
}

SetContents& DescriptorSet::edit() { return unshared(contents_); }

}  // namespace passproof::trace
