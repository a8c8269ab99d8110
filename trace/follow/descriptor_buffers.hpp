// [descriptorbuffers] The descriptors that one device has put in memory, and the sets that lie there.
#pragma once

#include <set>

#include "trace/follow/addresses.hpp"
#include "trace/follow/pipeline.hpp"

namespace passproof::trace {

/// A set that is bound at an offset in a descriptor buffer. Its contents are filled in at each submission.
struct BufferSet {
  /// Each binding of the layout is this many of `contents`. Of each pair only one has descriptors.
  enum class Role : std::uint8_t { Known, Guessed, Read, GuessedRead, Count };

  View place;  ///< From its first byte to the end of the buffer.
  std::shared_ptr<const SetLayout> layout;
  std::shared_ptr<DescriptorSet> contents = std::make_shared<DescriptorSet>();
  std::map<std::uint32_t, std::uint32_t> used{};  ///< The bindings that shaders name, and their ranks.

  /// The binding of `contents`.
  std::uint32_t numberOf(std::uint32_t binding, Role role);
};

class DescriptorBuffers {
 public:
  /// What vkGetDescriptorEXT has made. `bytes` is empty if the trace does not give them.
  void addDescriptor(std::uint64_t type, std::int64_t size, const std::string& bytes,
                     const Descriptor& descriptor);
  void setOffset(const std::shared_ptr<const SetLayout>& layout, std::uint32_t binding, std::int64_t offset);
  void setSize(const std::shared_ptr<const SetLayout>& layout, std::int64_t size);
  /// From now on, writes by the device to this buffer are noted, though it need not be mapped yet.
  void watch(const ResourceRef& buffer);
  /// The capture has looked at this part of a buffer. What no run gives is as it was, and at first zero.
  void see(const ResourceRef& buffer, Interval bytes);
  void change(const Resource& buffer, std::int64_t offset, std::string_view bytes);
  void remove(const Resource& resource);

  /// Returns false if it needs a type of descriptor that the trace has made none of.
  bool fill(BufferSet& set) const;
  /// Forgets the bytes of those that the run may write, and returns whether there was any.
  bool forgetWrittenBy(const Run& run);

 private:
  struct Made {
    std::uint64_t type;
    Descriptor descriptor;
  };
  struct Placement {
    std::map<std::uint32_t, std::int64_t> offsets{};
    std::int64_t size = largestSize;
  };
  struct Contents {
    ResourceRef buffer;
    Interval seen{0, 0};
    std::string bytes{};
    bool isWritten = false;  ///< By the device, so the host's view of it tells nothing.
  };

  [[nodiscard]] std::optional<Interval> bytesOf(const BufferSet& set, std::uint32_t number) const;
  [[nodiscard]] std::optional<std::vector<Descriptor>> heldIn(const Resource& buffer, Interval bytes,
                                                              const SetLayout::Binding& binding) const;

  Candidates byType_;
  std::map<std::uint64_t, std::int64_t> sizes_;  ///< By type.
  ByName<std::vector<Made>> byBytes_;
  std::unordered_map<std::uint64_t, std::vector<std::string>> bytesBySerial_;
  std::map<std::shared_ptr<const SetLayout>, Placement> placements_;
  std::map<std::uint64_t, Contents> contents_;  ///< By serial.
};

}  // namespace passproof::trace
