// The call stacks of a capture. Each is written once, and calls refer to it by its number.
#pragma once

#include "model/call_site.hpp"
#include "trace/decode/field.hpp"

namespace passproof::trace {

class CallStacks {
 public:
  /// Files under `workingFolder` are shown relative to it.
  explicit CallStacks(std::string workingFolder);

  /// A `meta` entry that has a `stack`, or one of the header's `stacks`.
  void define(const Field& stack);
  /// That of a call's entry, which may have none. A stack that was never resolved is none too.
  [[nodiscard]] CallSite siteOf(const Field& entry) const;

 private:
  std::string folder_;
  std::unordered_map<std::uint64_t, CallSite> sites_;
};

}  // namespace passproof::trace
