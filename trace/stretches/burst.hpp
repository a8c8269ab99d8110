// Consecutive draws, dispatches and transfers with no other command between them. Where one access is made
// again and again, its first and its last occurrence make every pair that the others make, so only they are
// kept.
#pragma once

#include <array>

#include "trace/stretches/contention.hpp"
#include "trace/stretches/image_layouts.hpp"
#include "trace/stretches/resource_table.hpp"

namespace passproof::trace {

class Burst {
 public:
  /// A step, and what it adds to the scenario.
  struct Kept {
    const Run* run;
    const Step* step;
    Command::Action action;
  };

  Burst(Contention& contention, ImageLayouts& layouts, ResourceTable& table)
      : contention_(&contention), layouts_(&layouts), table_(&table) {}

  void add(const Run& run, const Step& step);
  /// Ends the burst.
  std::vector<Kept> take();

 private:
  /// What a step does through its attachments, through one Use, or through one binding.
  struct Piece {
    const Run* run = nullptr;
    const Step* step = nullptr;
    std::uint64_t order = 0;  ///< Of the step, then of the piece.
    const Use* use = nullptr;
    const BindingUse* binding = nullptr;
    std::uint32_t activation = 0;
  };
  struct Occurrences {
    Piece first;
    Piece last;
  };
  struct Hash {
    std::size_t operator()(Digest digest) const { return digest.low; }
  };

  void note(Digest key, Piece piece);
  void noteBindings(Digest step, Piece piece, const Bindings& bindings);
  /// Calls `visit(descriptor, element)` for those that the use may reach, and whose memory something writes.
  template <class Visitor>
  void forEachContended(const SetContents& contents, const BindingUse& use, Visitor visit);
  void addDescriptors(const Piece& piece, std::vector<ResourceAccess>& accesses, Draw* draw);
  void expand(const Piece& piece, Command::Action& action);

  Contention* contention_;
  ImageLayouts* layouts_;
  ResourceTable* table_;
  std::unordered_map<Digest, Occurrences, Hash> pieces_;
  std::uint64_t order_ = 0;
  std::uint32_t activation_ = 0;  ///< Of transform feedback.
  std::uint64_t accessCount_ = 0;
};

}  // namespace passproof::trace
