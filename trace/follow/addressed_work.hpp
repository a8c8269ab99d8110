// A command that names its memory by device address.
#pragma once

#include "trace/follow/follower.hpp"

namespace passproof::trace {

/// Collects the accesses of one step. None is sure to touch every byte, so none is a link between others.
class AddressedWork {
 public:
  AddressedWork(Follower& follower, CommandBuffer& buffer) : follower_(follower), buffer_(buffer) {}

  Addresses& addresses() { return follower_.addressesOf(*buffer_.device); }
  void use(const View& view, StageAccess how, Guess guess = Guess::None);
  /// As far as their buffer goes. An address that leads to no buffer rules out a proof.
  void useBytes(std::uint64_t address, std::int64_t size, StageAccess how, Guess guess = Guess::None);
  /// Those bytes, and on a guess the rest of their buffer.
  void useAtLeast(std::uint64_t address, std::int64_t size, StageAccess how);
  /// The trace does not show the address.
  void guess(Addresses::Reach reach, StageAccess how) { guesses_.push_back(guessedUse(reach, how)); }
  /// Adds the step, with what the shaders at that bind point do.
  void finish(std::optional<BindPoint> point = std::nullopt);

 private:
  struct KnownUse {
    View view;
    AccessMask type;
  };

  [[nodiscard]] bool overwritesItsOwn() const;

  Follower& follower_;
  CommandBuffer& buffer_;
  std::vector<BindingUse> guesses_;
  std::vector<KnownUse> known_;
};

}  // namespace passproof::trace
