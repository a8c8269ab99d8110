#include "smt/engine.hpp"

#include "smt/encoding.hpp"

namespace passproof::smt {
namespace {

/// Slices share a query until it has this many terms: small inputs take one call, large ones stay linear.
constexpr std::size_t termsPerQuery = 20'000;

class Query {
 public:
  Query(Solver& solver, const Question& question, std::vector<Finding>& findings)
      : solver_(solver),
        question_(question),
        findings_(findings),
        inputs_(formula_, *question.execution, Inputs::Sharing::EqualMasks),
        encoding_(inputs_, question.rules, question.deadline) {}

  /// The views of an attachment have nearly the same terms, so one follows another into a query.
  [[nodiscard]] bool takes(std::uint32_t index) const {
    const auto resourceOf = [&](std::uint32_t slice) {
      return (*question_.slices)[slice].touches.front().cell.resource;
    };
    const std::size_t terms = formula_.nodes().size();
    return terms < termsPerQuery ||
           (resourceOf(index) == resourceOf(index - 1) && (slices_ == 1 || lastAdded_ < termsPerQuery / 100));
  }

  void add(std::uint32_t index) {
    const Slice& slice = (*question_.slices)[index];
    const std::size_t before = formula_.nodes().size();
    const std::vector<Bool> races = encoding_.races(slice);
    lastAdded_ = formula_.nodes().size() - before;
    ++slices_;
    for (std::size_t pair = 0; pair < races.size(); ++pair) {
      // The rest are in an order that needs no dependency, whatever the masks and choices are.
      if (races[pair].id != formula_.constant(false).id)
        open_.push_back({index, slice.pairs[pair], races[pair]});
    }
  }

  void solve() {
    solver_.open(formula_);
    if (!solver_.satisfiable(goals(), {}, question_.deadline)) return;
    // A model in which every draw does all it may shows many races at once.
    std::vector<Bool> busyDraws;
    for (const auto& [id, term] : inputs_.choicesUsed()) {
      if (question_.execution->choices[id].kind == Choice::Kind::Draw) busyDraws.push_back(term);
    }
    for (const std::vector<Bool>& given : {busyDraws, std::vector<Bool>{}}) {
      while (!open_.empty() && solver_.satisfiable(goals(), given, question_.deadline)) takeWitnesses();
    }
  }

 private:
  struct Candidate {
    std::uint32_t slice;
    Pair pair;
    Bool race;
  };

  [[nodiscard]] std::vector<Bool> goals() const {
    std::vector<Bool> result;
    result.reserve(open_.size());
    std::vector<bool> listed(formula_.nodes().size());
    for (const Candidate& candidate : open_) {
      if (!listed[candidate.race.id]) result.push_back(candidate.race);
      listed[candidate.race.id] = true;
    }
    return result;
  }

  void takeWitnesses() {
    std::vector<ChoiceId> world;
    for (const auto& [id, term] : inputs_.choicesUsed()) {
      if (question_.execution->choices[id].kind != Choice::Kind::Draw && solver_.valueOf(term))
        world.push_back(id);
    }
    const std::size_t taken = std::erase_if(open_, [&](const Candidate& candidate) {
      if (question_.deadline.passed() || !solver_.valueOf(candidate.race)) return false;
      Finding finding{candidate.slice, candidate.pair, world};
      for (const TouchIndex index : {candidate.pair.first, candidate.pair.second}) {
        for (const ChoiceId id : (*question_.slices)[candidate.slice].touches[index]->performedIf) {
          if (solver_.valueOf(inputs_.choice(id))) finding.choices.push_back(id);
        }
      }
      findings_.push_back(std::move(finding));
      return true;
    });
    question_.deadline.check();
    if (taken == 0) throw Undecided("Z3 gave a model in which no pair races");
  }

  Solver& solver_;
  const Question& question_;
  std::vector<Finding>& findings_;
  Formula formula_;
  Inputs inputs_;
  Encoding encoding_;
  std::vector<Candidate> open_;
  std::size_t slices_ = 0;
  std::size_t lastAdded_ = 0;
};

}  // namespace

void findRaces(Solver& solver, const Question& question, std::vector<Finding>& findings) {
  std::uint32_t next = 0;
  for (bool first = true; first || next < question.slices->size(); first = false) {
    Query query(solver, question, findings);
    while (next < question.slices->size() && query.takes(next)) query.add(next++);
    query.solve();
  }
}

}  // namespace passproof::smt
