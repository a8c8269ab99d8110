// Records one call. No lock is held while the driver runs, and nothing here throws or changes errno.
#pragma once

#include "capture/schema.hpp"

namespace passproof::capture {

struct Dispatch;

struct Call {
  const Command* command;
  const void* arguments;  ///< The parameters, laid out as a structure.
  Dispatch* dispatch;
  PFN_vkVoidFunction next;
  std::uint64_t resultPosition;  ///< In the file, if it was recorded before its result was known.
};

/// A generated entry point calls these two around `next`.
Call enter(std::size_t command, const void* arguments) noexcept;
void leave(const Call& call, std::int64_t result) noexcept;

/// Records a call at once.
void record(const Command& command, const void* arguments, std::int64_t result, Dispatch& dispatch) noexcept;

/// Records a command that the schema lacks. `handle` is its first argument, or null.
void recordUnknown(std::string_view name, const void* handle) noexcept;

}  // namespace passproof::capture
