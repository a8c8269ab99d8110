// The buffers of one device that have a device address.
#pragma once

#include <map>
#include <unordered_map>

#include "trace/stretches/recording.hpp"

namespace passproof::trace {

/// Views that an access may reach, any of them. They are the elements of a binding, so a submission sees
/// those that are there from when it is made until it can start, and not when it was recorded.
class Candidates {
 public:
  /// Adds it to a binding, unless it is there.
  void add(std::uint32_t binding, const Descriptor& descriptor);
  void remove(std::uint32_t binding, const Descriptor& descriptor);
  void remove(const Resource& resource);
  [[nodiscard]] std::shared_ptr<const DescriptorSet> set() const { return set_; }

 private:
  struct Slots {
    std::uint32_t count = 0;
    std::vector<std::uint32_t> free{};
  };

  std::shared_ptr<DescriptorSet> set_ = std::make_shared<DescriptorSet>(true);
  std::map<std::uint32_t, Slots> slots_;  ///< By binding.
  /// For each resource by its serial, the binding and element of each of its descriptors.
  std::unordered_map<std::uint64_t, std::map<Digest, std::pair<std::uint32_t, std::uint32_t>>> places_;
};

class Addresses {
 public:
  /// What an address that the trace does not show may lead to. Each is a binding of `anyBuffer`.
  enum class Reach : std::uint8_t { AnyBuffer, Storage, BuildInput, BindingTable, BottomLevel, TopLevel };

  /// A trace may show that a buffer has an address, and not which.
  void add(const ResourceRef& buffer, std::optional<std::uint64_t> address);
  void remove(const Resource& buffer);
  void addStructure(Reach level, const View& structure);
  void removeStructure(Reach level, const View& structure);
  /// The bytes from an address on, as far as their buffer goes. Of buffers that share the address, it takes
  /// the smallest that has all the bytes, or else the one that has most. A size of `largestSize` is the rest.
  [[nodiscard]] std::optional<View> find(std::uint64_t address, std::int64_t size) const;
  /// Likewise, but throws Uncovered where there is none.
  [[nodiscard]] View at(std::uint64_t address, std::int64_t size) const;
  [[nodiscard]] std::shared_ptr<const DescriptorSet> anyBuffer() const { return all_.set(); }

 private:
  Candidates all_;
  std::multimap<std::uint64_t, ResourceRef> byAddress_;
  std::unordered_map<std::uint64_t, decltype(byAddress_)::iterator> bySerial_;
  std::int64_t largest_ = 0;
  std::map<Digest, std::uint32_t> structureCounts_;  ///< Several may have the same bytes.
};

/// An access to any of what is within that reach when its command is submitted.
BindingUse guessedUse(Addresses::Reach reach, StageAccess how);

}  // namespace passproof::trace
