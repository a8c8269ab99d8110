#include "checker/diagnosis/steps.hpp"

#include "model/order/implicit_order.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {

bool isResolveWrite(const Access& access) { return access.role == Role::Resolve && access.writes; }

StepKey stepKeyOf(const Execution& execution, const RacingPair* pair, const Access& access) {
  const bool apart = pair != nullptr && access.writes && isResolveWrite(execution.accesses[pair->first]) &&
                     access.operation == execution.accesses[pair->first].operation;
  return {access.operation, access.at.views, access.isSecondFragment(), access.stage.bits, apart};
}

bool racesAtEarlyTests(const Execution& execution, const RacingPair& pair, OperationId operation) {
  const auto isEarly = [&](AccessId id) {
    return execution.accesses[id].operation == operation &&
           execution.accesses[id].stage == stage::earlyFragmentTests;
  };
  return isEarly(pair.first) || isEarly(pair.second);
}

bool isDiscarded(const Execution& execution, const RacingPair& pair, const Access& access) {
  const Access& read = execution.accesses[pair.first];
  const Access& write = execution.accesses[pair.second];
  const auto followsShader = [](const Access& one) {
    return one.role == Role::FixedFunction && isLogicallyEarlier(stage::fragmentShader, one.stage);
  };
  if (!write.fragment || !write.isSecondFragment()) return false;
  // A rasterization-order flag, for whichever aspect, makes a fragment's shader wait for the earlier one's.
  return write.fragment->rasterizationOrder.empty() && read.stage == stage::fragmentShader &&
         followsShader(write) && ofOneFragment(read, access) && followsShader(access);
}

bool isOmitted(const Execution& execution, const RacingPair& pair, const Access& access) {
  if (access.role != Role::FixedFunction) return false;
  return isDiscarded(execution, pair, access) ||
         (access.stage == stage::lateFragmentTests && racesAtEarlyTests(execution, pair, access.operation));
}

}  // namespace passproof
