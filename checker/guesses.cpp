#include "checker/guesses.hpp"

#include <map>
#include <unordered_map>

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

}  // namespace

Guesses::Guesses(const std::vector<Slice>& slices, const std::vector<Finding>& findings) {
  std::unordered_map<const Access*, std::vector<Interval>> racyParts;
  const auto note = [&](const Touch& own, const Touch& other) {
    if (own->guess == Guess::IndirectRange && !isOfResource(other->guess))
      racyParts[own.access].push_back(sharedElements(own, other));
  };
  for (const Finding& finding : findings) {
    const std::vector<Touch>& touches = slices[finding.slice].touches;
    note(touches[finding.pair.first], touches[finding.pair.second]);
    note(touches[finding.pair.second], touches[finding.pair.first]);
  }
  for (auto& [access, parts] : racyParts) {
    if (coverAll(parts, access->location.elements)) racyThroughout_.insert(access);
  }
}

Guess Guesses::between(const Access& a, const Access& b) const {
  if (isOfResource(b.guess)) return b.guess;
  if (isOfResource(a.guess)) return a.guess;
  for (const Access* one : {&a, &b}) {
    if (one->guess == Guess::IndirectRange && !racyThroughout_.contains(one)) return Guess::IndirectRange;
  }
  return (a.guess == Guess::Bytes || b.guess == Guess::Bytes) && startApart(a, b) ? Guess::Bytes
                                                                                  : Guess::None;
}

Diagnosed diagnoseWithGuesses(const Subject& subject, const std::vector<Slice>& slices,
                              std::vector<Finding> findings, GraphEngine& engine, const Deadline& deadline) {
  const Guesses guesses(slices, findings);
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
