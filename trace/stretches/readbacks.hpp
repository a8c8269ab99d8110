// Follows which device writes no dependency has taken to the host. A trace does not show the host's reads, so
// these are looked at where a call shows that the host means to read: see ResourceHistory.
#pragma once

#include "trace/stretches/resources.hpp"

namespace passproof::trace {

bool leadsToHost(const Masks& masks);

class Readbacks {
 public:
  void write(const Resource& resource, const Part& part, StageAccess how, const Site& site,
             PendingUses::Moment moment);
  /// A memory barrier or a subpass dependency.
  void depend(const Masks& masks);
  void depend(const Masks& masks, const Resource& resource, const Part& part);
  /// [synchronization-semaphores-signaling] It makes all writes available, but to the device alone.
  void signal() { signalled_ = writes_; }

  /// A finished write to these bytes of the resource's memory that has not reached the host.
  [[nodiscard]] const DeviceWrite* missedIn(const Resource& resource, Interval bytes,
                                            const PendingUses& pending) const;
  [[nodiscard]] StageAccess kindOf(const DeviceWrite& write) const { return kinds_[write.kind].how; }

 private:
  /// All writes of one stage and type. Each member counts writes, as DeviceWrite::number does.
  struct Kind {
    StageAccess how;
    std::uint64_t available = 0;
    std::uint64_t atHost = 0;
  };

  std::vector<Kind> kinds_;
  std::uint64_t writes_ = 0;
  std::uint64_t signalled_ = 0;
  std::uint64_t hostDependencies_ = 0;
};

}  // namespace passproof::trace
