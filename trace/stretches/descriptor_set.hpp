// What a descriptor set holds. A copy is cheap even for a large array, so each submission keeps its own.
#pragma once

#include <map>
#include <span>

#include "trace/stretches/digest.hpp"
#include "trace/stretches/resources.hpp"

namespace passproof::trace {

/// The descriptor types, by the accesses that they allow.
enum class DescriptorKind : std::uint8_t {
  None,
  Uniform,
  Sampled,
  Storage,
  InputAttachment,
  AccelerationStructure
};

struct Descriptor {
  View view{};
  DescriptorKind kind = DescriptorKind::None;
  Layout layout = Layout::Undefined;  ///< Of an image, if the trace gives it.
};

Digest digestOf(std::uint32_t binding, std::uint32_t element, const Descriptor& descriptor);
AccessMask readTypeOf(DescriptorKind kind);
/// What an element of a binding reaches, given the binding's dynamic offsets.
Part partOf(const Descriptor& descriptor, std::span<const std::uint32_t> offsets, std::uint32_t element);
/// These bytes, counted from the start of a buffer's part, as far as that goes.
Part partWithin(Part bound, Interval bytes);

class SetContents {
 public:
  /// Consecutive array elements of one binding. Copies of a set share those that they do not change.
  using Chunk = std::vector<Descriptor>;
  static constexpr std::uint32_t chunkSize = 256;

  void write(std::uint32_t binding, std::uint32_t element, Descriptor descriptor);
  /// Gives a binding that has nothing all the descriptors of another.
  void share(std::uint32_t binding, const SetContents& from, std::uint32_t fromBinding);
  /// Keeps all that it has, and appends to each binding what `later` has in place of that.
  void merge(const SetContents& later);
  [[nodiscard]] Descriptor at(std::uint32_t binding, std::uint32_t element) const;
  [[nodiscard]] const Descriptor* find(std::uint32_t binding, std::uint32_t element) const;
  [[nodiscard]] Digest digest() const { return digest_; }

  /// Calls `visit(firstElement, chunk)` for as long as it returns true.
  template <class Visitor>
  void forEachChunk(std::uint32_t binding, Visitor visit) const {
    for (auto entry = chunks_.lower_bound({binding, 0});
         entry != chunks_.end() && entry->first.first == binding; ++entry) {
      if (!visit(entry->first.second * chunkSize, *entry->second)) return;
    }
  }

 private:
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::shared_ptr<Chunk>> chunks_;
  Digest digest_;  ///< The sum over the descriptors, so that a write costs the same in a set of any size.
};

/// A set is read when it is submitted, since UPDATE_AFTER_BIND lets it change until then.
class DescriptorSet {
 public:
  DescriptorSet() = default;
  explicit DescriptorSet(bool growsUntilStart) : growsUntilStart_(growsUntilStart) {}

  /// What it gains while submitted work still waits for a signal is within that work's reach too.
  [[nodiscard]] bool growsUntilStart() const { return growsUntilStart_; }
  [[nodiscard]] std::shared_ptr<const SetContents> snapshot() const { return contents_; }
  [[nodiscard]] const SetContents& contents() const { return *contents_; }
  SetContents& edit();

 private:
  std::shared_ptr<SetContents> contents_ = std::make_shared<SetContents>();
  bool growsUntilStart_ = false;
};

}  // namespace passproof::trace
