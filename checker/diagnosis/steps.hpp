// The steps of a schedule that shows a racing pair, and the accesses that such a run does not make.
#pragma once

#include <tuple>

#include "checker/report.hpp"

namespace passproof {

/// Accesses with one key are one step: those of an operation, view, fragment and stage.
using StepKey = std::tuple<OperationId, ViewMask, bool, std::uint64_t, bool>;
/// If the pair starts with a resolve's write, that resolve's writes are a step apart from its reads, since
/// the store of its source waits only for the reads. `pair` may be null.
StepKey stepKeyOf(const Execution& execution, const RacingPair* pair, const Access& access);
bool isResolveWrite(const Access& access);

/// Whether one of the two accesses is this draw's or clear's, at the early fragment tests.
bool racesAtEarlyTests(const Execution& execution, const RacingPair& pair, OperationId operation);
/// Whether the pair needs this access's fragment to be discarded after its shader: only then can a later
/// fragment's write overtake the shader, for otherwise it waits for this fragment's own.
bool isDiscarded(const Execution& execution, const RacingPair& pair, const Access& access);
/// The model has a draw make every access that it might, but nothing is ordered through one that it omits.
bool isOmitted(const Execution& execution, const RacingPair& pair, const Access& access);

}  // namespace passproof
