#include "checker/guesses.hpp"

#include <map>
#include <unordered_map>

#include "model/order/conflicts.hpp"
#include "model/order/implicit_order.hpp"

namespace passproof {
namespace {

/// The part of `own`'s cell that `other` touches too.
Interval sharedElements(const Touch& own, const Touch& other) {
  if (own.cell.resource == other.cell.resource || !own->inOrder) return own.cell.elements;
  const Interval shared = own.bytes() & other.bytes();
  return {shared.begin - own->placement.begin, shared.end - own->placement.begin};
}

bool coverAll(std::vector<Interval>& parts, Interval whole) {
  std::ranges::sort(parts, {}, &Interval::begin);
  for (const Interval part : parts) {
    if (part.begin <= whole.begin) whole.begin = std::max(whole.begin, part.end);
  }
  return whole.empty();
}

bool startApart(const Access& a, const Access& b) {
  return a.bindingOffset && b.bindingOffset &&
         *a.bindingOffset - *b.bindingOffset != b.placement.begin - a.placement.begin;
}

bool mayKeepToItsPixel(const Access& access) {
  return access.guess == Guess::Pixel && !access.pixel && access.fragment &&
         (access.inPass->feedbackLoop || access.fragment->interlock != Interlock::None);
}

bool isSafeAtOnePixel(GraphEngine& engine, const Slice& slice, const Finding& finding) {
  const Touch& a = slice.touches[finding.pair.first];
  const Touch& b = slice.touches[finding.pair.second];
  if (!mayKeepToItsPixel(*a.access) && !mayKeepToItsPixel(*b.access)) return false;
  Access first = *a.access;
  Access second = *b.access;
  const Pixel pixel = first.pixel.value_or(second.pixel.value_or(Pixel{}));
  for (Access* one : {&first, &second}) {
    if (mayKeepToItsPixel(*one)) one->pixel = pixel;
  }
  const RuleSet& rules = engine.dependencies().ruleSet();
  if (!atOnePixel(rules, first, second)) return false;
  if (implicitlyOrdered(rules, {&first, a.cell}, {&second, b.cell})) return true;
  engine.races(slice, finding.pair, finding.choices);
  const Ordering<bool> ordering = engine.ordering(a, b, true);
  return a->writes ? ordering.visible : ordering.ordered;
}

/// The access reaches some part of its range.
bool isOfRange(Guess guess) { return guess == Guess::IndirectRange || guess == Guess::Extent; }

}  // namespace

Guesses::Guesses(const std::vector<Slice>& slices, const std::vector<Finding>& findings,
                 GraphEngine& engine) {
  std::unordered_map<const Access*, std::vector<Interval>> racyParts;
  const auto note = [&](const Touch& own, const Touch& other) {
    if (isOfRange(own->guess) && !isOfResource(other->guess))
      racyParts[own.access].push_back(sharedElements(own, other));
  };
  for (const Finding& finding : findings) {
    const std::vector<Touch>& touches = slices[finding.slice].touches;
    note(touches[finding.pair.first], touches[finding.pair.second]);
    note(touches[finding.pair.second], touches[finding.pair.first]);
    if (isSafeAtOnePixel(engine, slices[finding.slice], finding))
      safeAtOnePixel_.emplace(touches[finding.pair.first].access, touches[finding.pair.second].access);
  }
  for (auto& [access, parts] : racyParts) {
    if (coverAll(parts, access->location.elements)) racyThroughout_.insert(access);
  }
}

Guess Guesses::between(const Access& a, const Access& b) const {
  if (isOfResource(b.guess)) return b.guess;
  if (isOfResource(a.guess)) return a.guess;
  for (const Access* one : {&a, &b}) {
    if (isOfRange(one->guess) && !racyThroughout_.contains(one)) return one->guess;
  }
  // [vkCopyImageToMemory] Once the device has written an image, the host's read of it needs a barrier.
  const bool hostReads = b.stage == stage::host && !b.writes && a.location.resource == b.location.resource;
  if (b.guess == Guess::Plane || (a.guess == Guess::Plane && !hostReads)) return Guess::Plane;
  if (safeAtOnePixel_.contains({&a, &b})) return Guess::Pixel;
  if (a.guess == Guess::Overlap && b.guess == Guess::Overlap && a.operation == b.operation)
    return Guess::Overlap;
  // It appends to what has been captured before.
  if (b.guess == Guess::Counter) return Guess::Counter;
  if (b.guess == Guess::HostBytes) return Guess::HostBytes;
  const auto guessesBytes = [](const Access& one) {
    return one.guess == Guess::Bytes || one.guess == Guess::Pixel;
  };
  return (guessesBytes(a) || guessesBytes(b)) && startApart(a, b) ? Guess::Bytes : Guess::None;
}

Diagnosed diagnoseWithGuesses(const Subject& subject, const std::vector<Slice>& slices,
                              std::vector<Finding> findings, GraphEngine& engine, const Deadline& deadline) {
  const Guesses guesses(slices, findings, engine);
  std::map<Guess, std::vector<Finding>> byGuess;
  for (Finding& finding : findings) {
    const std::vector<Touch>& touches = slices[finding.slice].touches;
    byGuess[guesses.between(*touches[finding.pair.first].access, *touches[finding.pair.second].access)]
        .push_back(std::move(finding));
  }
  Diagnosed all;
  for (auto& entry : byGuess) {
    const Guess guess = entry.first;
    const auto restsOnIt = [&](const Access& a, const Access& b) { return guesses.between(a, b) == guess; };
    Diagnosed some = diagnose(subject, slices, std::move(entry.second), engine, deadline, restsOnIt);
    all.complete = all.complete && some.complete;
    for (Race& race : some.races) {
      race.guess = guess;
      if (guess != Guess::None) race.notes.emplace_back(sentenceOf(guess));
      all.races.push_back(std::move(race));
    }
  }
  return all;
}

}  // namespace passproof
