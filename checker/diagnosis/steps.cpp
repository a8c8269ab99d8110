#include "checker/diagnosis/steps.hpp"

#include "model/pipeline.hpp"
#include "model/rules/implicit_order.hpp"

namespace passproof {

bool isResolveWrite(const Access& access) { return access.role == Role::Resolve && access.writes; }

StepKey stepKeyOf(const Program& program, const RacingPair* pair, const Access& access) {
  const bool apart = pair != nullptr && access.writes && isResolveWrite(program.accesses[pair->first]) &&
                     access.operation == program.accesses[pair->first].operation;
  return {access.operation, access.at.views, access.isSecondFragment(), access.stage.bits, apart};
}

bool racesAtEarlyTests(const Program& program, const RacingPair& pair, OperationId operation) {
  const auto isEarly = [&](AccessId id) {
    return program.accesses[id].operation == operation &&
           program.accesses[id].stage == stage::earlyFragmentTests;
  };
  return isEarly(pair.first) || isEarly(pair.second);
}

bool isDiscarded(const Program& program, const RacingPair& pair, const Access& access) {
  const Access& read = program.accesses[pair.first];
  const Access& write = program.accesses[pair.second];
  const auto followsShader = [](const Access& one) {
    return one.role == Role::FixedFunction && isLogicallyEarlier(stage::fragmentShader, one.stage);
  };
  if (!write.fragment || !write.isSecondFragment()) return false;
  // A rasterization-order flag, for whichever aspect, makes a fragment's shader wait for the earlier one's.
  return write.fragment->rasterizationOrder.empty() && read.stage == stage::fragmentShader &&
         followsShader(write) && ofOneFragment(read, access) && followsShader(access);
}

bool isOmitted(const Program& program, const RacingPair& pair, const Access& access) {
  if (access.role != Role::FixedFunction) return false;
  return isDiscarded(program, pair, access) ||
         (access.stage == stage::lateFragmentTests && racesAtEarlyTests(program, pair, access.operation));
}

}  // namespace passproof
