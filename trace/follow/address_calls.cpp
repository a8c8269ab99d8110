// Device addresses, and the accesses through them.
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

void getBufferAddress(Follower& follower, const Field& args) {
  Device& device = follower.deviceOf(args);
  device.addressTaken = true;
  if (!args["pInfo"]["buffer"].given()) return;
  const ResourceRef buffer = follower.buffers[args["pInfo"]["buffer"]];
  const std::uint64_t address = follower.result.numberOr(0);
  follower.addressesOf(device).add(buffer, address != 0 ? std::optional(address) : std::nullopt);
  constexpr std::uint64_t holdsDescriptors =
      VK_BUFFER_USAGE_SAMPLER_DESCRIPTOR_BUFFER_BIT_EXT | VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT;
  if (follower.facts.isCapture && (buffer->usage & holdsDescriptors) != 0)
    follower.descriptorBuffers[&device].watch(buffer);
}

/// Each workgroup takes its own element, so nothing is left to guess.
std::vector<BindingUse> withElementsOfGroups(const std::vector<BindingUse>& uses,
                                             const std::array<Interval, 3>& groups) {
  constexpr std::int64_t mostElements = 256;
  std::vector<BindingUse> result;
  for (const BindingUse& use : uses) {
    const Interval elements = use.groupAxis ? groups.at(*use.groupAxis) : Interval{};
    if (elements.end > mostElements) {
      result.push_back(use);
      continue;
    }
    for (std::int64_t element = elements.begin; element < elements.end; ++element)
      result.emplace_back(use).element = static_cast<std::uint32_t>(element);
  }
  return result;
}

}  // namespace

std::uint32_t addBindings(Follower& follower, CommandBuffer& buffer, const Bound& bound,
                          std::shared_ptr<const std::vector<BindingUse>> uses) {
  if (bound.groups)
    uses = std::make_shared<const std::vector<BindingUse>>(withElementsOfGroups(*uses, *bound.groups));
  if (!buffer.bufferSets.empty())
    uses = std::make_shared<const std::vector<BindingUse>>(
        throughDescriptorBuffers(follower, buffer, bound, *uses));
  Bindings bindings{std::move(uses), bound.sets};
  if (std::ranges::find(*bindings.uses, BindingUse::anyAddress, &BindingUse::set) != bindings.uses->end()) {
    follower.assume(
        "A device address leads to a buffer whose address the program had got before the work could start.");
    std::vector<BindingUse> own = *bindings.uses;
    // The use of a set that is not bound must not come to mean the one that is added here.
    std::erase_if(own, [&](const BindingUse& use) {
      return use.set != BindingUse::anyAddress && use.set >= bindings.sets.size();
    });
    for (BindingUse& use : own) {
      if (use.set != BindingUse::anyAddress) continue;
      use.set = static_cast<std::uint32_t>(bindings.sets.size());
      use.isArray = true;
      use.pick = Guess::Address;
    }
    bindings.sets.push_back(
        {buffer.indexIn(buffer.recording->sets, follower.addressesOf(*buffer.device).anyBuffer())});
    bindings.uses = std::make_shared<const std::vector<BindingUse>>(std::move(own));
  }
  buffer.recording->bindings.push_back(std::move(bindings));
  return static_cast<std::uint32_t>(buffer.recording->bindings.size() - 1);
}

void addAddressHandlers(Handlers& handlers) { handlers.calls["vkGetBufferDeviceAddress"] = getBufferAddress; }

}  // namespace passproof::trace
