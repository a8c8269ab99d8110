// What is unknown about an object costs the proof only once work uses the object, or one that is made from
// it.
#pragma once

#include <map>

#include "model/diagnostic.hpp"
#include "trace/decode/support.hpp"

namespace passproof::trace {

struct Device;
struct Follower;

class Taints {
 public:
  /// These two go around the handler of each call that has taken effect.
  void before(Follower& follower, const support::Row& command, const Field& args);
  void after(Follower& follower, const support::Row& command, const Field& args);
  /// False unless the call creates or changes objects, which the diagnostic then stays with.
  bool hold(const Diagnostic& diagnostic);
  [[nodiscard]] Diagnostics ofDevice(const Device* device) const;

 private:
  void taint(Follower& follower, const support::Mention& subject, const Diagnostic& diagnostic);

  support::Surveyor surveyor_;
  bool isHolding_ = false;
  std::vector<std::pair<support::Element, Diagnostic>> held_;
  std::map<std::pair<std::uint16_t, std::uint64_t>, Diagnostics> objects_;  ///< By type and handle.
  std::map<const Device*, Diagnostics> devices_;
};

}  // namespace passproof::trace
