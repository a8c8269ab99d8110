// Makes the remedies for one racing pair. Each is empty where it does not fit.
#pragma once

#include "checker/diagnosis/diagnosis.hpp"
#include "checker/repair/relevance.hpp"

namespace passproof {

class Remedy {
 public:
  using Changes = std::vector<Change>;

  Remedy(const Subject& subject, GraphEngine& engine, Relevance& relevance, const PairToOrder& pair,
         std::size_t candidates);

  // remedies.cpp: dependencies and barriers.
  Changes mendOneLink();
  Changes mendTwoLinks();
  Changes mendWithAllCommands();
  Changes moveBarrier();
  Changes extendBarrier();
  Changes mendEvent();
  Changes setInitialLayout();
  Changes addLink();
  Changes addLinkAfterAllCommands();

  // queue_remedies.cpp: semaphores and the host.
  Changes mendSemaphore();
  Changes raiseValue();
  Changes addWait();
  Changes addSemaphore();
  Changes copyPerFrame();
  Changes waitOnHost();
  Changes makeVisibleToHost();

  // last_resorts.cpp: where no dependency serves.
  Changes storeNothing();
  Changes changePipeline();
  Changes restructure();

  /// Whether nothing but `restructure` can fit.
  [[nodiscard]] bool isHopeless() const;

 private:
  [[nodiscard]] const Operation& operation(const Access& access) const {
    return execution_.operations[access.operation];
  }
  [[nodiscard]] const Instance& instanceOf(const Access& access) const {
    return execution_.instances[access.inPass.value().instance];
  }
  [[nodiscard]] const Sync& syncOf(DependencyId id) const {
    return execution_.syncs[execution_.dependencies[id].sync];
  }
  /// The command of the access, or the one that begins, or ends, its instance.
  [[nodiscard]] CommandIndex beginOf(const Access& access) const {
    return access.inPass ? instanceOf(access).begin() : operation(access).command;
  }
  [[nodiscard]] CommandIndex endOf(const Access& access) const {
    return access.inPass ? instanceOf(access).end() : operation(access).command;
  }
  /// The dependencies between the two accesses; of very many, those near them.
  [[nodiscard]] std::vector<DependencyId> dependenciesBetween() const;
  /// No barrier can order the two: it takes a semaphore.
  [[nodiscard]] bool needsSemaphore() const;

  Changes mend(const NearestChain& chain);
  NearestChain chainToMend(bool withAllCommands);
  /// Adds what a dependency, barrier or semaphore lacks of these bits. False if it cannot have them.
  bool widen(Changes& changes, DependencyId id, Masks more, DependencyFlags excess = {}) const;
  [[nodiscard]] Masks lackingIn(DependencyId id, const RaceSide& source, const RaceSide& target) const;
  Changes retarget(bool keepsOldRange);

  /// Where a chain from a transition or an acquire should arrive if the second access is a transition too.
  [[nodiscard]] StageMask arrivalStage() const;
  /// A stage that a dependency holds back, which it is given if it has none.
  std::optional<RaceSide> heldBy(Changes& changes, DependencyId id) const;
  /// What a new link must wait for to have the first access before it.
  std::optional<RaceSide> departure(Changes& changes) const;
  /// Has the second access wait for that.
  bool arrive(Changes& changes, const RaceSide& source) const;
  /// Has the second access follow a semaphore's wait, whose stages it returns.
  StageMask stagesOfNewWait(Changes& changes) const;

  Changes addLinkInInstance(bool withAllStages);
  [[nodiscard]] Changes addBarrierInSubpass() const;
  bool addBarrier(Changes& changes, CommandIndex command, const Masks& masks,
                  DependencyFlags flags = {}) const;
  bool addDependency(Changes& changes, const Access& inside, SubpassIndex src, SubpassIndex dst,
                     Masks masks) const;
  void takeOverImplicit(const Access& inside, SubpassIndex src, SubpassIndex dst, Masks& masks) const;
  [[nodiscard]] bool hasOtherLayout(const Access& access, const Access& transition,
                                    SubpassIndex subpass) const;
  [[nodiscard]] bool ofOneBuild() const;
  [[nodiscard]] std::string adviceInSubpass() const;

  const Scenario& scenario_;
  const Execution& execution_;
  RuleSet rules_;
  GraphEngine& engine_;
  Relevance& relevance_;
  const PairToOrder& pair_;
  const Access& a_;
  const Access& b_;
  RaceSides sides_;
  bool oneRegion_;
  std::size_t candidates_;
  std::optional<NearestChain> chain_;
};

}  // namespace passproof
