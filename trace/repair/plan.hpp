// Changes to a program, each of which holds for all calls of a site.
#pragma once

#include "trace/repair/corrections.hpp"

namespace passproof::trace {

/// The calls of `waiter` each wait for a semaphore.
struct PlannedWait {
  SiteIndex waiter = 0;
  /// It is that of these acquires. Otherwise it is new, and an earlier submission to `queue` signals it.
  std::optional<SiteIndex> acquire{};
  Handle queue = 0;
  std::size_t passedOver = 0;  ///< How many submissions to that queue lie between the two.
  StageMask signalStages{};
  StageMask waitStages{};

  bool operator==(const PlannedWait&) const = default;
};

/// A store operation that becomes NONE.
struct PlannedStore {
  SiteIndex site;
  std::string path;
  /// One line may make many render passes, of which only this one is known not to write the attachment.
  std::optional<CallNumber> only;

  auto operator<=>(const PlannedStore&) const = default;
};

struct Plan {
  std::map<MaskIndex, std::uint64_t> values;  ///< Of the masks that differ from what is written.
  std::vector<PartIndex> added;
  std::set<PartIndex> removed;
  std::vector<PlannedWait> waits;
  std::set<std::pair<SiteIndex, Handle>> idles;  ///< Before the calls of a site, the host waits for a queue.
  std::set<PlannedStore> stores;
  /// A new dependency can make a subpass lie between two uses of an attachment.
  std::set<std::tuple<SiteIndex, SubpassIndex, AttachmentIndex>> preserved;
  Corrections corrections;

  bool operator==(const Plan&) const = default;

  [[nodiscard]] std::uint64_t valueOf(const Program& program, MaskIndex mask) const;
  /// A part that is not there has no bit.
  [[nodiscard]] PerMember<std::uint64_t> valuesOf(const Program& program, PartIndex part) const;
  [[nodiscard]] bool has(const Program& program, PartIndex part) const;
  [[nodiscard]] bool changes(const Program& program, PartIndex part) const;

  void set(const Program& program, MaskIndex mask, std::uint64_t value);
  /// Adds bits in the mask's generation, and drops those that then say nothing.
  void widen(const Program& program, MaskIndex mask, std::uint64_t bits);
  /// Whether a barrier or dependency has an access type that none of its stages makes, and did not before.
  [[nodiscard]] bool hasStrayAccessType(const Program& program) const;
};

/// Bits that include these, which the generation has and which need no further feature.
StageMask spelling(StageMask stages, bool secondGeneration);
AccessMask spelling(AccessMask types, bool secondGeneration);

Masks masksOf(const PerMember<std::uint64_t>& bits);
bool isNew(const SitePart& part);

/// A signal and the call that waits for it.
struct WaitPairing {
  CallNumber signaller;
  CallNumber waiter;
};
std::vector<WaitPairing> pairingsOf(const Program& program, const PlannedWait& wait);

}  // namespace passproof::trace
