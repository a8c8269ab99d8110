// Reads the names of a scenario's images, buffers, passes, queues and synchronization objects, and ranges of
// them.
#pragma once

#include <unordered_map>

#include "formats/read/value.hpp"
#include "model/scenario/scenario.hpp"

namespace passproof {

class Resources {
 public:
  /// Reads `images`, `buffers`, `renderPasses`, `queues` and `semaphores` into the scenario.
  Resources(Object& root, Scenario& scenario);

  /// Each of these reports a name that is missing or unknown, and returns nothing.
  [[nodiscard]] std::optional<PassIndex> renderPass(const Value& name) const;
  /// A name, or an object with a name and a range.
  [[nodiscard]] std::optional<ImageRange> image(const Value& value) const;
  /// `buffer`, `offset` and `size` of an object.
  [[nodiscard]] std::optional<BufferRange> buffer(Object& object) const;
  /// All of one.
  [[nodiscard]] std::optional<BufferRange> buffer(const Value& name) const;
  /// All of the `image` or `buffer` of an object, or of each resource in its `memory`.
  [[nodiscard]] std::vector<ResourceRange> inMemory(Object& object) const;
  /// An image, where null means none.
  [[nodiscard]] std::optional<ImageRange> imageView(const Value& value) const;
  /// The first queue where the name is omitted.
  [[nodiscard]] QueueMask queue(const Value& name) const;
  /// All queues where the list is omitted.
  [[nodiscard]] QueueMask queues(const Value& names) const;
  /// These are declared by use. A semaphore is binary until it is seen to have a value.
  ObjectIndex object(const Value& name, SyncObject::Kind kind);
  [[nodiscard]] const Scenario& scenario() const { return *scenario_; }
  /// Applies the members of a VkImageSubresourceRange.
  void narrow(Object& object, std::optional<ImageRange>& range) const;

 private:
  using Names = std::unordered_map<std::string, std::uint32_t>;
  static std::optional<std::uint32_t> lookUp(const Names& names, const Value& name, std::string_view kind,
                                             std::string_view section);

  Scenario* scenario_;
  Names images_;
  Names buffers_;
  Names passes_;
  Names queues_;
  std::map<SyncObject::Kind, Names> objects_;
};

/// A VkRect2D; every pixel if it is omitted.
Rect readRect(const Value& value);

/// A base and a count of which the rest is the default, within `size`.
Interval readInterval(const Value& base, const Value& count, std::int64_t size);

/// Whether a member of a map by name is only that map's own name or description.
bool isAnnotation(const Value& member);

}  // namespace passproof
