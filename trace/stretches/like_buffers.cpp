#include "trace/stretches/like_buffers.hpp"

#include <set>
#include <unordered_map>

namespace passproof::trace {
namespace {

class BufferKinds {
 public:
  void add(const Run& run) {
    for (const ResourceRef& resource : run.recording->resources) keep(*resource);
    for (const Run::Sequenced& one : run.sequenced) {
      if (one.secondary) add(*one.secondary);
    }
    for (const Bindings& bindings : run.recording->bindings) {
      for (const BindingUse& use : *bindings.uses) {
        if (use.set < bindings.sets.size() && bindings.sets[use.set].set != Bindings::noSet)
          add(*run.sets[bindings.sets[use.set].set], use.binding, use.pick == Guess::Address);
      }
    }
  }

  void keep(const Resource& resource) { resources_[&resource].isKept = true; }

  std::vector<const Resource*> redundant() {
    constexpr std::size_t keptOfKind = 16;
    std::vector<const Resource*> all;
    all.reserve(resources_.size());
    for (const auto& [resource, kind] : resources_) all.push_back(resource);
    std::ranges::sort(all, {},
                      [](const Resource* one) { return std::tuple(one->memory, one->offset, one->serial); });
    const Resource* furthest = nullptr;
    for (const Resource* one : all) {
      const bool together = furthest != nullptr && one->memory != 0 && furthest->memory == one->memory;
      if (together && furthest->placement().end > one->offset) {
        keep(*furthest);
        keep(*one);
      }
      if (!together || one->placement().end > furthest->placement().end) furthest = one;
    }
    std::map<Digest, std::size_t> counts;
    std::erase_if(all, [&](const Resource* one) {
      const Kind& kind = resources_[one];
      return kind.isKept || ++counts[kind.lists] <= keptOfKind;
    });
    return all;
  }

 private:
  struct Kind {
    Digest lists;  ///< Those of the addresses' that hold it.
    bool isKept = false;
  };

  void add(const SetContents& contents, std::uint32_t binding, bool byAddress) {
    if (!lists_.emplace(&contents, binding, byAddress).second) return;
    contents.forEachChunk(binding, [&](std::uint32_t /*first*/, const SetContents::Chunk& chunk) {
      for (const Descriptor& descriptor : chunk) {
        const Resource* resource = descriptor.view.resource.get();
        if (resource == nullptr) continue;
        if (!byAddress || descriptor.view.part.elements != Interval{0, resource->size}) keep(*resource);
        resources_[resource].lists.add({lists_.size(), static_cast<std::uint64_t>(descriptor.kind)});
      }
      return true;
    });
  }

  std::unordered_map<const Resource*, Kind> resources_;
  std::set<std::tuple<const SetContents*, std::uint32_t, bool>> lists_;
};

}  // namespace

std::vector<const Resource*> redundantBuffers(std::span<const ItemRef> stretch) {
  BufferKinds kinds;
  for (const ItemRef& item : stretch) {
    if (item->run) kinds.add(*item->run);
    if (item->image) kinds.keep(*item->image);
  }
  return kinds.redundant();
}

}  // namespace passproof::trace
