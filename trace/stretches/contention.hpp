// Finds the resources whose memory a stretch may write. Accesses to the others cannot race, and are most of
// what a frame does.
#pragma once

#include <unordered_map>
#include <unordered_set>

#include "trace/stretches/timeline.hpp"

namespace passproof::trace {

/// Whose accesses a stretch keeps.
enum class Keeping : std::uint8_t { Contended, MappedToo };

class Contention {
 public:
  explicit Contention(std::span<const ItemRef> stretch, Keeping keeping = Keeping::Contended);
  explicit Contention(const Run& run);

  /// Those that are written themselves, if it is asked first.
  [[nodiscard]] std::vector<const Resource*> written() const;
  bool isContended(const Resource& resource);
  /// The places in a chunk of the descriptors whose resources are contended.
  const std::vector<std::uint32_t>& contendedIn(const SetContents::Chunk& chunk);

 private:
  void add(const Run& run);
  void add(const Recording& recording, const Command::Action& action);
  void add(const Recording& recording, const PipelineBarrier& barrier);
  void addShaderWrites(const Run& run);
  void mergeWritten();
  void write(const Resource& resource);

  Keeping keeping_ = Keeping::Contended;
  bool writesThroughAddress_ = false;
  std::unordered_map<const Resource*, bool> known_;
  /// For each allocation, the written bytes, in order and merged.
  std::unordered_map<std::uint64_t, std::vector<Interval>> written_;
  std::unordered_set<const void*> visited_;
  std::unordered_map<const SetContents::Chunk*, std::vector<std::uint32_t>> chunks_;
};

/// Calls `visit` with each attachment of a rendering, which may be const or not.
template <class Begin, class Visitor>
void forEachAttachment(Begin& begin, Visitor visit) {
  for (auto& color : begin.colorAttachments) visit(color);
  for (auto* one : {&begin.depthAttachment, &begin.stencilAttachment, &begin.fragmentShadingRateAttachment,
                    &begin.fragmentDensityMapAttachment})
    visit(*one);
}

template <class Begin, class Visitor>
void forEachView(Begin& begin, Visitor visit) {
  forEachAttachment(begin, [&](auto& attachment) {
    if (attachment.imageView) visit(*attachment.imageView);
    if (attachment.resolveImageView) visit(*attachment.resolveImageView);
  });
}

}  // namespace passproof::trace
