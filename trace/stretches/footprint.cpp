#include "trace/stretches/footprint.hpp"

#include <set>

#include "trace/stretches/contention.hpp"
#include "trace/stretches/stretch.hpp"

namespace passproof::trace {
namespace {

/// It reads the scenario that the run would be judged as, and so misses no access that a verdict counts.
class FootprintReader {
 public:
  explicit FootprintReader(const ItemRef& run) : stretch_(stretchOf({&run, 1}, Keeping::MappedToo)) {
    for (const Command& command : stretch_.scenario.commands) {
      for (const ResourceAccess& access : command.accesses()) addAccess(access);
      const auto renderTo = [&](const ImageRange& view) { add(view, {.writes = true}); };
      if (const auto* begin = command.as<BeginRenderPass>())
        std::ranges::for_each(begin->attachments, renderTo);
      if (const auto* begin = command.as<BeginRendering>()) forEachView(*begin, renderTo);
      if (const auto* barrier = command.as<PipelineBarrier>()) addBarriers(*barrier);
    }
  }

  Footprint take() { return std::move(footprint_); }

 private:
  void addBarriers(const PipelineBarrier& command) {
    for (const Barrier& one : command.barriers) {
      if (one.writes() && std::holds_alternative<ImageRange>(*one.resource))
        add(*one.resource, {.writes = true});
      // [synchronization-dependencies-available-and-visible] Only HOST_WRITE makes a domain operation.
      if (!command.setsEvent && one.masks.srcStageMask.any(stage::host) &&
          one.masks.srcAccessMask.any(access_type::hostWrite))
        fromHost_.emplace_back(&one, command.events.has_value());
    }
  }

  static bool covers(const Barrier& barrier, const ResourceAccess& access) {
    if (!namedStages()(barrier.masks.dstStageMask).all(access.stages) ||
        !namedAccessTypes()(barrier.masks.dstAccessMask).all(access.types))
      return false;
    if (!barrier.resource) return true;
    if (const auto* own = std::get_if<BufferRange>(&*barrier.resource)) {
      const auto* used = std::get_if<BufferRange>(&access.resource);
      return used != nullptr && own->buffer == used->buffer && own->bytes.contains(used->bytes);
    }
    const auto& own = std::get<ImageRange>(*barrier.resource);
    const auto* used = std::get_if<ImageRange>(&access.resource);
    return used != nullptr && own.image == used->image && own.aspects.all(used->aspects) &&
           own.mipLevels.contains(used->mipLevels) && own.layers.contains(used->layers);
  }

  void addAccess(const ResourceAccess& access) {
    MappedUse use{.writes = isWrite(access.types), .stages = access.stages};
    if (access.guess == Guess::Bytes) use.extent = MappedUse::Extent::SomeBytes;
    if (const auto* range = std::get_if<ImageRange>(&access.resource)) {
      const Image& image = stretch_.scenario.images[range->image];
      if (*range != stretch_.scenario.wholeImage(range->image) || !access.area.contains(image.extentOf(0)))
        use.extent = MappedUse::Extent::SomeTexels;
    }
    for (const auto& [barrier, waitsForEvent] : fromHost_) {
      if (!covers(*barrier, access)) continue;
      use.afterHostBarrier = true;
      use.afterHostEvent = use.afterHostEvent || waitsForEvent;
    }
    add(access.resource, std::move(use));
  }

  void add(const ResourceRange& range, MappedUse use) {
    const auto* buffer = std::get_if<BufferRange>(&range);
    const Resource& resource = buffer != nullptr
                                   ? *stretch_.resources.buffers[buffer->buffer]
                                   : *stretch_.resources.images[std::get<ImageRange>(range).image];
    if (!resource.allocation || !resource.allocation->wasMapped || (!resource.linear && !use.writes)) return;
    use.bytes = resource.placement();
    if (buffer != nullptr) {
      const Interval own = buffer->bytes & Interval{0, resource.size};
      use.bytes = {resource.offset + own.begin, resource.offset + own.end};
    }
    if (use.bytes.empty() || !known_
                                  .emplace(&resource, use.bytes.begin, use.bytes.end, use.writes, use.extent,
                                           use.stages.bits, use.afterHostBarrier, use.afterHostEvent)
                                  .second)
      return;
    for (auto [next, end] = resource.allocation->resources.equal_range(resource.offset); next != end;
         ++next) {
      if (ResourceRef owned = next->second.lock(); owned.get() == &resource) use.resource = std::move(owned);
    }
    if (use.resource) footprint_[resource.memory].push_back(std::move(use));
  }

  Stretch stretch_;
  Footprint footprint_;
  std::vector<std::pair<const Barrier*, bool>> fromHost_;  ///< With whether it waits for an event.
  std::set<std::tuple<const Resource*, std::int64_t, std::int64_t, bool, MappedUse::Extent, std::uint64_t,
                      bool, bool>>
      known_;
};

}  // namespace

Footprint footprintOf(const ItemRef& run) { return FootprintReader(run).take(); }

}  // namespace passproof::trace
