#include "smt/solver.hpp"

#include <fmt/core.h>
#include <z3++.h>

#include <algorithm>
#include <limits>

namespace passproof::smt {

class Solver::Z3 {
 public:
  void open(const Formula& formula) {
    formula_ = &formula;
    terms_.clear();
    model_.reset();
  }

  bool satisfiable(const std::vector<Bool>& goals, const std::vector<Bool>& given, const Deadline& deadline) {
    z3::expr_vector alternatives(context_);
    for (const Bool goal : goals) alternatives.push_back(termOf(goal.id, deadline));
    z3::expr_vector conditions(context_);
    conditions.push_back(z3::mk_or(alternatives));
    for (const Bool condition : given) conditions.push_back(termOf(condition.id, deadline));
    deadline.check();
    // The context's limit is read at each check, and is far cheaper to set than the solver's.
    const std::int64_t milliseconds =
        std::clamp<std::int64_t>(deadline.remaining().count(), 1, std::numeric_limits<int>::max());
    context_.set("timeout", static_cast<int>(milliseconds));
    solver_.push();
    solver_.add(z3::mk_and(conditions));
    const z3::check_result answer = solver_.check();
    const std::string reason = answer == z3::unknown ? solver_.reason_unknown() : "";
    if (answer == z3::sat) model_ = solver_.get_model();
    solver_.pop();
    if (answer != z3::unknown) return answer == z3::sat;
    if (reason == "timeout" || reason == "canceled") throw TimedOut();
    throw Undecided("Z3 gave up: " + reason);
  }

  z3::expr evaluate(NodeId id) { return model_.value().eval(termOf(id, {}), true); }

 private:
  static constexpr unsigned maskWidth = 64;

  z3::expr bits(std::uint64_t value) { return context_.bv_val(value, maskWidth); }
  z3::expr any(const z3::expr& left, const z3::expr& right) { return (left & right) != bits(0); }

  /// Translates without recursion: a long chain is a deep term.
  const z3::expr& termOf(NodeId root, const Deadline& deadline) {
    const std::vector<Formula::Node>& nodes = formula_->nodes();
    terms_.resize(nodes.size());
    std::vector<NodeId> pending = {root};
    for (std::size_t steps = 1; !pending.empty(); ++steps) {
      if (steps % 4096 == 0) deadline.check();
      const NodeId id = pending.back();
      const Formula::Node& node = nodes[id];
      if (!terms_[id] && id > 1 && (!terms_[node.left] || !terms_[node.right])) {
        pending.insert(pending.end(), {node.left, node.right});
        continue;
      }
      if (!terms_[id]) terms_[id].emplace(translate(id, node));
      pending.pop_back();
    }
    return terms_[root].value();
  }

  z3::expr translate(NodeId id, const Formula::Node& node) {
    using Op = Formula::Op;
    const auto left = [&] { return terms_[node.left].value(); };
    const auto right = [&] { return terms_[node.right].value(); };
    switch (node.op) {
      case Op::False: return context_.bool_val(false);
      case Op::True: return context_.bool_val(true);
      case Op::BoolVariable:
        return context_.constant(context_.int_symbol(static_cast<int>(id)), context_.bool_sort());
      case Op::BoolGiven: return context_.bool_val(node.bits != 0);
      case Op::Not: return !left();
      case Op::And: return left() && right();
      case Op::Or: return left() || right();
      case Op::Any: return any(left(), bits(node.bits));
      case Op::Overlap: return any(left(), right());
      case Op::MaskVariable:
        return context_.constant(context_.int_symbol(static_cast<int>(id)), context_.bv_sort(maskWidth));
      case Op::MaskGiven: return bits(node.bits);
      case Op::Restrict: return left() & bits(node.bits);
      default: return expand(*node.expansion, formula_->nodes()[node.left], left());
    }
  }

  /// Inputs repeat the same few masks, so what Z3 makes of a given one is kept.
  z3::expr expand(const Expansion& expansion, const Formula::Node& operand, const z3::expr& mask) {
    const bool given = operand.op == Formula::Op::MaskGiven;
    const auto key = std::pair(&expansion, operand.bits);
    if (given && expanded_.contains(key)) return expanded_.at(key);
    std::vector<z3::expr> unions = {bits(0)};
    for (const Expansion::Row& row : expansion.rows)
      unions.push_back(unions.back() | z3::ite(any(mask, bits(row.written)), bits(row.includes), bits(0)));
    return given ? expanded_.emplace(key, unions.back().simplify()).first->second : unions.back();
  }

  z3::context context_;
  z3::solver solver_{context_, z3::solver::simple()};
  std::map<std::pair<const Expansion*, std::uint64_t>, z3::expr> expanded_;
  const Formula* formula_ = nullptr;
  std::vector<std::optional<z3::expr>> terms_;
  std::optional<z3::model> model_;
};

Solver::Solver() : z3_(std::make_unique<Z3>()) {}
Solver::~Solver() = default;

void Solver::open(const Formula& formula) { z3_->open(formula); }

bool Solver::satisfiable(const std::vector<Bool>& goals, const std::vector<Bool>& given,
                         const Deadline& deadline) {
  try {
    return z3_->satisfiable(goals, given, deadline);
  } catch (const z3::exception& error) {
    // The solver may be left with this query's assertions, which would hide races in the next.
    const std::string message = error.msg();
    z3_ = std::make_unique<Z3>();
    throw Undecided("Z3 failed: " + message);
  }
}

bool Solver::valueOf(Bool term) { return z3_->evaluate(term.id).is_true(); }

std::uint64_t Solver::valueOf(Mask term) { return z3_->evaluate(term.id).get_numeral_uint64(); }

std::string solverVersion() {
  unsigned major = 0;
  unsigned minor = 0;
  unsigned build = 0;
  unsigned revision = 0;
  Z3_get_version(&major, &minor, &build, &revision);
  return fmt::format("{}.{}.{}", major, minor, build);
}

}  // namespace passproof::smt
