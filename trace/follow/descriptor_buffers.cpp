#include "trace/follow/descriptor_buffers.hpp"

#include "trace/stretches/contention.hpp"

namespace passproof::trace {

std::uint32_t BufferSet::numberOf(std::uint32_t binding, Role role) {
  const std::uint32_t rank = used.try_emplace(binding, static_cast<std::uint32_t>(used.size())).first->second;
  return rank * static_cast<std::uint32_t>(Role::Count) + static_cast<std::uint32_t>(role);
}

void DescriptorBuffers::addDescriptor(std::uint64_t type, std::int64_t size, const std::string& bytes,
                                      const Descriptor& descriptor) {
  // The stride of an array of one type does not change, and a size of 0 tells that it is not known.
  std::int64_t& known = sizes_.try_emplace(type, size).first->second;
  if (known != size) known = 0;
  byType_.add(static_cast<std::uint32_t>(type), descriptor);
  byType_.add(VK_DESCRIPTOR_TYPE_MUTABLE_EXT, descriptor);
  if (bytes.empty()) return;
  std::vector<Made>& alike = byBytes_[bytes];
  const auto same = std::ranges::find_if(alike, [&](const Made& one) {
    return one.type == type && one.descriptor.view.resource == descriptor.view.resource &&
           one.descriptor.view.part == descriptor.view.part;
  });
  if (same != alike.end()) {
    if (same->descriptor.layout != descriptor.layout) same->descriptor.layout = Layout::Undefined;
    return;
  }
  // Two are enough to tell that the bytes decide nothing, for as long as both live.
  constexpr std::size_t mostAlike = 64;
  if (alike.size() >= mostAlike) {
    known = 0;
    return;
  }
  alike.push_back({type, descriptor});
  if (descriptor.view.resource) bytesBySerial_[descriptor.view.resource->serial].push_back(bytes);
}

void DescriptorBuffers::setOffset(const std::shared_ptr<const SetLayout>& layout, std::uint32_t binding,
                                  std::int64_t offset) {
  placements_[layout].offsets[binding] = offset;
}

void DescriptorBuffers::setSize(const std::shared_ptr<const SetLayout>& layout, std::int64_t size) {
  placements_[layout].size = size;
}

void DescriptorBuffers::watch(const ResourceRef& buffer) {
  contents_.try_emplace(buffer->serial,
                        Contents{.buffer = buffer, .isWritten = !buffer->history.uses.empty()});
}

void DescriptorBuffers::see(const ResourceRef& buffer, Interval bytes) {
  constexpr std::int64_t largest = std::int64_t{1} << 26U;
  if (bytes.end > std::min(largest, buffer->size))
    throw Malformed("these bytes lie beyond their descriptor buffer, or beyond 64 MiB");
  watch(buffer);
  Contents& contents = contents_.at(buffer->serial);
  const Interval seen = contents.seen;
  const bool adjoins = !seen.empty() && seen.begin <= bytes.end && bytes.begin <= seen.end;
  contents.seen =
      adjoins ? Interval{std::min(seen.begin, bytes.begin), std::max(seen.end, bytes.end)} : bytes;
  contents.bytes.resize(std::max(contents.bytes.size(), static_cast<std::size_t>(bytes.end)));
}

void DescriptorBuffers::change(const Resource& buffer, std::int64_t offset, std::string_view bytes) {
  Contents& contents = contents_.at(buffer.serial);
  if (!contents.seen.contains(Interval{offset, offset + std::ssize(bytes)}))
    throw Malformed("this run lies outside the bytes that its entry covers");
  contents.bytes.replace(static_cast<std::size_t>(offset), bytes.size(), bytes);
}

void DescriptorBuffers::remove(const Resource& resource) {
  byType_.remove(resource);
  contents_.erase(resource.serial);
  const auto own = bytesBySerial_.extract(resource.serial);
  if (!own) return;
  for (const std::string& bytes : own.mapped()) {
    std::vector<Made>& alike = byBytes_[bytes];
    std::erase_if(alike, [&](const Made& one) { return one.descriptor.view.resource.get() == &resource; });
    if (alike.empty()) byBytes_.erase(bytes);
  }
}

/// [vkGetDescriptorSetLayoutBindingOffsetEXT] Nothing if the program has not asked where the binding is.
std::optional<Interval> DescriptorBuffers::bytesOf(const BufferSet& set, std::uint32_t number) const {
  static const Placement none;
  const auto found = placements_.find(set.layout);
  const Placement& placement = found == placements_.end() ? none : found->second;
  const auto own = placement.offsets.find(number);
  if (own == placement.offsets.end() && set.layout->bindings.size() != 1) return std::nullopt;
  Interval bytes{own == placement.offsets.end() ? 0 : own->second, placement.size};
  for (const auto& [other, offset] : placement.offsets) {
    if (offset > bytes.begin) bytes.end = std::min(bytes.end, offset);
  }
  const SetLayout::Binding& binding = set.layout->bindings.at(number);
  if (const auto size = sizes_.find(binding.type); size != sizes_.end() && size->second != 0)
    bytes.end = bytes.begin + product(binding.count, size->second);
  if (binding.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) bytes.end = bytes.begin + binding.count;
  const Interval whole = set.place.part.elements;
  return Interval{whole.begin + bytes.begin, whole.begin + bytes.end} & whole;
}

/// Nothing unless the bytes of each element are those of just one descriptor, or are zeros in an array.
std::optional<std::vector<Descriptor>> DescriptorBuffers::heldIn(const Resource& buffer, Interval bytes,
                                                                 const SetLayout::Binding& binding) const {
  constexpr std::uint32_t longestArray = 1U << 14U;
  const auto contents = contents_.find(buffer.serial);
  const auto size = sizes_.find(binding.type);
  if (contents == contents_.end() || contents->second.isWritten || !contents->second.seen.contains(bytes) ||
      bytes.empty() || size == sizes_.end() || size->second == 0 || binding.count > longestArray)
    return std::nullopt;
  std::vector<Descriptor> held;
  for (std::int64_t at = bytes.begin; at + size->second <= bytes.end; at += size->second) {
    const std::string_view own =
        std::string_view(contents->second.bytes)
            .substr(static_cast<std::size_t>(at), static_cast<std::size_t>(size->second));
    const auto alike = byBytes_.find(own);
    if (alike == byBytes_.end()) {
      if (binding.count == 1 || own.find_first_not_of('\0') != std::string_view::npos) return std::nullopt;
      held.emplace_back();
      continue;
    }
    if (std::ranges::count(alike->second, binding.type, &Made::type) != 1) return std::nullopt;
    held.push_back(std::ranges::find(alike->second, binding.type, &Made::type)->descriptor);
  }
  return held.empty() ? std::nullopt : std::optional(std::move(held));
}

bool DescriptorBuffers::fill(BufferSet& set) const {
  using Role = BufferSet::Role;
  SetContents contents;
  bool isComplete = true;
  for (const auto& [number, rank] : set.used) {
    const SetLayout::Binding& binding = set.layout->bindings.at(number);
    const std::optional<Interval> bytes = bytesOf(set, number);
    Part read = set.place.part;
    if (const auto placement = placements_.find(set.layout); placement != placements_.end())
      read = partWithin(read, {0, placement->second.size});
    read.elements = bytes.value_or(read.elements);
    contents.write(set.numberOf(number, bytes ? Role::Read : Role::GuessedRead), 0,
                   {{set.place.resource, read}, DescriptorKind::Uniform});
    if (binding.type == VK_DESCRIPTOR_TYPE_SAMPLER || binding.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
      continue;
    if (const auto held = bytes ? heldIn(*set.place.resource, *bytes, binding) : std::nullopt) {
      for (std::uint32_t element = 0; element < held->size(); ++element)
        contents.write(set.numberOf(number, Role::Known), element, (*held)[element]);
      continue;
    }
    contents.share(set.numberOf(number, Role::Guessed), byType_.set()->contents(),
                   static_cast<std::uint32_t>(binding.type));
    isComplete =
        isComplete &&
        (binding.type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT ? !sizes_.empty() : sizes_.contains(binding.type));
  }
  set.contents->edit() = std::move(contents);
  return isComplete;
}

bool DescriptorBuffers::forgetWrittenBy(const Run& run) {
  if (std::ranges::all_of(contents_, [](const auto& entry) { return entry.second.isWritten; })) return false;
  Contention contention(run);
  bool any = false;
  for (auto& [serial, contents] : contents_) {
    if (!contents.isWritten && contention.isContended(*contents.buffer)) any = contents.isWritten = true;
  }
  return any;
}

}  // namespace passproof::trace
