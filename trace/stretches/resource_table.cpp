#include "trace/stretches/resource_table.hpp"

#include <fmt/format.h>

#include "model/scenario/coverage.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::trace {

std::uint32_t ResourceTable::indexOf(const Resource& resource) {
  const auto [entry, isNew] = indices_.try_emplace(&resource);
  if (!isNew) return entry->second;
  if (resource.memory != 0) bound_.push_back(&resource);
  (resource.image ? resources_.images : resources_.buffers).push_back(&resource);
  const bool named = !resource.name.empty();
  if (resource.image) {
    Image& image = scenario_->images.emplace_back(*resource.image);
    image.concurrent = !resource.exclusive;
    image.name = named ? resource.name : fmt::format("VkImage {}", resource.handle);
    if (!named)
      image.signature =
          fmt::format("{} {}x{}x{} image", nameOf(image.format), image.width, image.height, image.layers());
    return entry->second = static_cast<std::uint32_t>(scenario_->images.size() - 1);
  }
  scenario_->buffers.push_back({named ? resource.name : fmt::format("VkBuffer {}", resource.handle),
                                siteOf(resource.made).origin(),
                                resource.size,
                                {},
                                {},
                                named ? "" : fmt::format("buffer of {} bytes", resource.size),
                                false,
                                !resource.exclusive});
  return entry->second = static_cast<std::uint32_t>(scenario_->buffers.size() - 1);
}

PassIndex ResourceTable::indexOf(const RenderPass& pass) {
  const auto [entry, isNew] =
      indices_.try_emplace(&pass, static_cast<PassIndex>(scenario_->renderPasses.size()));
  if (isNew) scenario_->renderPasses.push_back(pass);
  return entry->second;
}

ResourceRange ResourceTable::rangeOf(const Resource& resource, const Part& part) {
  if (resource.image) return ImageRange{indexOf(resource), part.aspects, part.mipLevels, part.elements};
  return BufferRange{indexOf(resource), part.elements};
}

void ResourceTable::place(const Resource& resource, Interval placement, const std::string& memory) {
  const auto set = [&](auto& target) {
    target.placement = placement;
    target.memory = memory;
  };
  if (resource.image) {
    set(scenario_->images[indexOf(resource)]);
  } else {
    set(scenario_->buffers[indexOf(resource)]);
  }
}

void ResourceTable::shareMemory(Diagnostics& notModelled) {
  std::ranges::sort(bound_, {},
                    [](const Resource* one) { return std::tuple(one->memory, one->offset, one->serial); });
  std::vector<Interval> placements(bound_.size());
  for (std::size_t index = bound_.size(), next = index; index-- > 0;) {
    const Resource& one = *bound_[index];
    if (index + 1 < bound_.size() && bound_[index + 1]->offset != one.offset) next = index + 1;
    placements[index] = one.placement();
    if (!one.image || one.requiredSize || next == bound_.size() || bound_[next]->memory != one.memory)
      continue;
    if (bound_[next - 1]->memory != one.memory) continue;
    placements[index].end = bound_[next]->offset;
    notModelled.push_back(passproof::notModelled(
        "an image that shares an allocation, and whose memory requirements the trace does not give",
        one.image->origin));
  }
  for (std::size_t first = 0; first < bound_.size();) {
    std::size_t end = first + 1;
    for (std::int64_t reach = placements[first].end;
         end < bound_.size() && bound_[end]->memory == bound_[first]->memory && placements[end].begin < reach;
         ++end) {
      reach = std::max(reach, placements[end].end);
    }
    for (std::size_t index = first; end - first > 1 && index < end; ++index)
      place(*bound_[index], placements[index], fmt::format("memory {}", first));
    first = end;
  }
}

}  // namespace passproof::trace
