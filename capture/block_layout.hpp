// The bytes of a uniform or storage block that a pointer can reach.
#pragma once

#include "capture/definitions.hpp"

namespace passproof::capture {

/// Counted from the start of a binding. By default, all of it.
struct Extent {
  static constexpr std::uint64_t unbounded = 1ULL << 40U;

  std::uint64_t begin = 0;
  std::uint64_t end = unbounded;
  bool isExact = false;  ///< Each of its bytes is meant, padding aside.

  auto operator<=>(const Extent&) const = default;
};

/// What a pointer into a block points to.
struct Pointee {
  Definitions::Id type = 0;  ///< 0 where further indices do not narrow it.
  Extent extent{};           ///< Over all the values that the indices so far may have.
  std::uint64_t spread = 0;  ///< How far after the extent's start it may start.

  auto operator<=>(const Pointee&) const = default;
};

class BlockLayout {
 public:
  using Id = Definitions::Id;

  explicit BlockLayout(const Definitions& module) : module_(&module) {}

  Pointee whole(Id block);
  /// After one index of an access chain.
  Pointee part(const Pointee& outer, Id index);

 private:
  struct Member {
    Id structure = 0;
    std::uint32_t index = 0;
  };

  std::uint64_t sizeOf(Id type, Member member, unsigned depth = 0);
  std::uint64_t sizeOfStructure(Id type, unsigned depth);
  [[nodiscard]] bool runsOn(Member member) const;

  const Definitions* module_;
  std::unordered_map<Id, std::uint64_t> sizes_;  ///< Of structures.
};

/// In order, with those that touch joined. Beyond `most` of them, one that holds all.
std::vector<Extent> joined(std::vector<Extent> extents, std::size_t most);

}  // namespace passproof::capture
