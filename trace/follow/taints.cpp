#include "trace/follow/taints.hpp"

#include "model/scenario/coverage.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {

void Taints::before(Follower& follower, const support::Row& command, const Field& args) {
  held_.clear();
  isHolding_ = command.hasSubject;
  if (command.shape.checked == 0) return;
  for (const support::Finding& found : surveyor_.unknownsIn(command, args))
    held_.emplace_back(found.element, notModelled(found.what, follower.origin()));
  if (isHolding_) return;
  for (const auto& [element, diagnostic] : held_) follower.report(diagnostic);
  held_.clear();
}

bool Taints::hold(const Diagnostic& diagnostic) {
  if (isHolding_) held_.emplace_back(std::nullopt, diagnostic);
  return isHolding_;
}

void Taints::after(Follower& follower, const support::Row& command, const Field& args) {
  isHolding_ = false;
  if (held_.empty() && objects_.empty()) return;
  std::vector<support::Mention> subjects = surveyor_.handlesIn(command, args);
  const auto isSubject = [&](const support::Mention& one) { return command.hasSubject && one.isSubject; };
  // A call that makes nothing this time passes nothing on, but what is unknown in it must not be lost.
  const bool isUse = !command.hasSubject;
  if (isUse || std::ranges::any_of(subjects, isSubject)) {
    for (const support::Mention& one : subjects) {
      const auto known = isSubject(one) ? objects_.end() : objects_.find({one.type, one.handle});
      if (known == objects_.end()) continue;
      for (const Diagnostic& diagnostic : known->second) held_.emplace_back(one.element, diagnostic);
    }
  }
  std::erase_if(subjects, [&](const support::Mention& one) { return !isSubject(one); });
  const bool creates =
      follower.place.call.starts_with("vkCreate") || follower.place.call.starts_with("vkAllocate");
  std::multimap<support::Element, const support::Mention*> byElement;
  for (const support::Mention& subject : subjects) {
    if (creates) objects_.erase({subject.type, subject.handle});
    byElement.emplace(subject.element, &subject);
  }
  for (const auto& [element, diagnostic] : held_) {
    if (subjects.empty()) follower.report(diagnostic);
    auto [first, last] = byElement.equal_range(element);
    if (!element || first == last) std::tie(first, last) = std::pair(byElement.begin(), byElement.end());
    for (; first != last; ++first) taint(follower, *first->second, diagnostic);
  }
}

void Taints::taint(Follower& follower, const support::Mention& subject, const Diagnostic& diagnostic) {
  constexpr std::size_t mostKept = 8;
  // A set is read when it is submitted, so the command that uses it may be recorded already.
  if (const AllocatedSet* set =
          subject.type == support::descriptorSetType ? follower.sets.find(subject.handle) : nullptr;
      set != nullptr && set->set.use_count() > 1)
    follower.report(diagnostic);
  Diagnostics& kept = subject.type == support::deviceType && !follower.devices.empty()
                          ? devices_[&follower.devices.back()]
                          : objects_[{subject.type, subject.handle}];
  if (kept.size() < mostKept &&
      std::ranges::find(kept, diagnostic.message, &Diagnostic::message) == kept.end())
    kept.push_back(diagnostic);
}

Diagnostics Taints::ofDevice(const Device* device) const {
  const auto found = devices_.find(device);
  return found == devices_.end() ? Diagnostics{} : found->second;
}

}  // namespace passproof::trace
