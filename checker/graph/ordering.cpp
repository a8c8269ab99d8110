#include "checker/graph/ordering.hpp"

#include <fmt/format.h>

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/pruning/slices.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/conflicts.hpp"
#include "model/order/implicit_order.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

class Answer {
 public:
  explicit Answer(const Subject& subject)
      : subject_(subject), rules_(subject.rules), engine_(subject.execution, rules_) {}

  void addConflict(const Slice& slice, Pair pair) {
    const Touch& a = slice.touches[pair.first];
    const Touch& b = slice.touches[pair.second];
    // With no device choice true, every side effect happens.
    std::vector<ChoiceId> choices = a->performedIf;
    choices.insert(choices.end(), b->performedIf.begin(), b->performedIf.end());
    if (slice.ifAliased) choices.push_back(*slice.ifAliased);
    const std::string both =
        fmt::format("{}, {} then {}", describe(subject_.scenario, subject_.execution, b.cell),
                    label(*a.access), label(*b.access));
    if (engine_.races(slice, pair, choices))
      return add(fmt::format("not safe: {}. {}", both, whereItBreaks(a, b)));
    if (!conflict(subject_.execution, rules_, a, b) || !engine_.safe(pair)) return;
    if (implicitlyOrdered(rules_, a, b))
      return add(fmt::format("safe: {}, by an order that needs no dependency", both));
    add(fmt::format("safe: {}, {}", both,
                    engine_.safeByDependency(pair) ? "by " + chain(a, b) : "through an access between them"));
  }

  void addExecutionOrder(const Access& first, const Access& second) {
    Access read = first;
    read.writes = false;
    const Touch a{&read, first.location};
    const Touch b{&second, second.location};
    const std::string both = fmt::format("{} then {}", label(first), label(second));
    if (!engine_.ordering(a, b, true).ordered)
      return add(fmt::format("not ordered, and in no conflict: {}", both));
    add(fmt::format("ordered{}, and in no conflict: {}, by {}",
                    engine_.ordering(a, b, false).ordered ? "" : " in each region", both, chain(a, b)));
  }

  OrderAnswer found;

 private:
  void add(std::string line) {
    if (std::ranges::count(found.lines, line) == 0) found.lines.push_back(std::move(line));
  }

  [[nodiscard]] std::string label(const Access& access) const {
    const std::string kind(kindWord(subject_.execution.operations[access.operation].kind));
    if (access.isTransition() || access.role == Role::Presentation) return "the " + kind;
    return fmt::format("the {}'s {} at {}", kind, access.writes ? "write" : "read", nameOf(access.stage));
  }

  NearestChain nearest(const Touch& a, const Touch& b) {
    NearestChain result = nearestChain(engine_, a, b);
    for (const NearestChain::Step& step : result.steps)
      found.links.insert(subject_.execution.dependencies[step.dependency].sync);
    return result;
  }

  std::string chain(const Touch& a, const Touch& b) {
    std::string text;
    for (const NearestChain::Step& step : nearest(a, b).steps) {
      text += (text.empty() ? "" : ", then ") +
              describe(subject_.scenario,
                       subject_.execution.syncs[subject_.execution.dependencies[step.dependency].sync]);
    }
    return text.empty() ? "a long chain" : text;
  }

  std::string whereItBreaks(const Touch& a, const Touch& b) {
    return explanationOf(subject_, a, b, causeOf(engine_, a, b), nearest(a, b));
  }

  const Subject& subject_;
  RuleSet rules_;
  GraphEngine engine_;
};

}  // namespace

OrderAnswer howOrdered(const Subject& subject, const AccessFilter& first, const AccessFilter& second) {
  const Execution& execution = subject.execution;
  // A pair in two frames counts only where the second stands before the first in the frame.
  const auto start = std::ranges::find_if(execution.accesses, first);
  const auto next = start == execution.accesses.end()
                        ? start
                        : std::find_if(std::next(start), execution.accesses.end(), second);
  if (next == execution.accesses.end()) return {};
  const auto frameOf = [&](const Access& access) { return execution.operations[access.operation].frame; };
  const auto wanted = [&](const Access& a, const Access& b) {
    return first(a) && second(b) && frameOf(a) == frameOf(*start) && frameOf(b) == frameOf(*next);
  };
  const std::vector<Slice> slices = slicesOf(execution, subject.rules, {}, PairSelection::All);
  Answer answer(subject);
  for (const Slice& slice : slices) {
    for (const Pair pair : slice.pairs) {
      if (wanted(*slice.touches[pair.first].access, *slice.touches[pair.second].access))
        answer.addConflict(slice, pair);
    }
  }
  if (!answer.found.lines.empty()) return answer.found;
  const auto last = std::find_if(std::make_reverse_iterator(next),
                                 std::make_reverse_iterator(execution.accesses.begin()), first);
  answer.addExecutionOrder(*last, *next);
  return answer.found;
}

}  // namespace passproof
