#include "trace/follow/addressed_work.hpp"

#include "model/lists.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof::trace {

void AddressedWork::use(const View& view, StageAccess how, Guess guess) {
  // The same text may come to mean another buffer, or another size.
  buffer_.recording->digest.add({view.resource->serial, static_cast<std::uint64_t>(view.part.elements.begin),
                                 static_cast<std::uint64_t>(view.part.elements.end)});
  buffer_.use({.resource = buffer_.indexOf(view.resource),
               .possible = true,
               .part = view.part,
               .stage = how.stage,
               .type = how.type,
               .guess = guess});
  if (guess == Guess::None) known_.push_back({view, how.type});
}

// The accesses of one step are never judged against each other. Scratch memory, and a structure that is
// updated in place, are the only bytes that it may both read and write.
bool AddressedWork::overwritesItsOwn() const {
  const auto placeOf = [](const View& view) {
    const Interval bytes = view.part.elements;
    return Interval{view.resource->offset + bytes.begin, view.resource->offset + bytes.end};
  };
  for (const KnownUse& write : known_) {
    if (!isWrite(write.type)) continue;
    const Resource& written = *write.view.resource;
    for (const KnownUse& other : known_) {
      const bool sharesMemory = other.view.resource.get() == &written ||
                                (written.memory != 0 && other.view.resource->memory == written.memory);
      if (&other == &write || !sharesMemory || !placeOf(other.view).overlaps(placeOf(write.view))) continue;
      if (other.type != access_type::accelerationStructureRead || placeOf(other.view) != placeOf(write.view))
        return true;
    }
  }
  return false;
}

void AddressedWork::useBytes(std::uint64_t address, std::int64_t size, StageAccess how, Guess guess) {
  if (size == 0) return;
  try {
    use(addresses().at(address, size), how, guess);
  } catch (const Uncovered& what) {
    // The command's other accesses may still race.
    follower_.notModelled(what.what());
  }
}

void AddressedWork::useAtLeast(std::uint64_t address, std::int64_t size, StageAccess how) {
  useBytes(address, size, how);
  if (const std::optional<View> all = addresses().find(address, largestSize)) use(*all, how, Guess::Extent);
}

void AddressedWork::finish(std::optional<BindPoint> point) {
  if (overwritesItsOwn())
    follower_.notModelled(
        "a build or copy whose destination or scratch memory overlaps other memory that it uses, which is "
        "invalid");
  std::optional<std::uint32_t> bindings;
  if (point) bindings = useShaders(follower_, buffer_, *point);
  if (!guesses_.empty()) {
    if (bindings) append(guesses_, buffer_.at(*point).pipeline->uses);
    bindings = addBindings(follower_, buffer_, bindings ? buffer_.at(*point) : Bound{},
                           std::make_shared<const std::vector<BindingUse>>(std::move(guesses_)));
  }
  buffer_.addAccesses(follower_.place, bindings);
}

}  // namespace passproof::trace
