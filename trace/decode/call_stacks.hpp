// The call stacks of a capture. Each is written once, and calls refer to it by its number.
#pragma once

#include "model/call_site.hpp"
#include "trace/decode/field.hpp"

namespace passproof::trace {

class CallStacks {
 public:
  /// A `meta` entry that has a `stack`.
  void define(const Field& meta);
  /// That of a call's entry, which may have none.
  [[nodiscard]] CallSite siteOf(const Field& entry) const;

 private:
  std::unordered_map<std::uint64_t, CallSite> sites_;
};

}  // namespace passproof::trace
