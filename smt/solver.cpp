#include "smt/solver.hpp"

#include <fmt/format.h>
#include <z3++.h>

#include <algorithm>
#include <bit>
#include <limits>

namespace passproof::smt {

class Solver::Z3 {
 public:
  Z3() { solver_.set(withoutSignalHandler()); }

  void open(const Formula& formula) {
    formula_ = &formula;
    terms_.clear();
    model_.reset();
  }

  bool satisfiable(const std::vector<Bool>& goals, const std::vector<Bool>& given, const Deadline& deadline) {
    z3::expr_vector alternatives(context_);
    for (const Bool goal : goals) alternatives.push_back(termOf(goal.id, deadline).front());
    z3::expr_vector conditions(context_);
    conditions.push_back(z3::mk_or(alternatives));
    for (const Bool condition : given) conditions.push_back(termOf(condition.id, deadline).front());
    limitTime(deadline);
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

  bool minimize(const std::vector<Bool>& required, const std::vector<Penalty>& penalties,
                const Deadline& deadline) {
    z3::optimize optimizer(context_);
    optimizer.set(withoutSignalHandler());
    for (const Bool condition : required) optimizer.add(termOf(condition.id, deadline).front());
    for (const Penalty& penalty : penalties)
      optimizer.add(!termOf(penalty.condition.id, deadline).front(), penalty.weight);
    limitTime(deadline);
    const z3::check_result answer = optimizer.check();
    if (answer == z3::unknown) throw TimedOut();
    if (answer == z3::sat) model_ = optimizer.get_model();
    return answer == z3::sat;
  }

  bool valueOf(Bool term) { return model_.value().eval(termOf(term.id, {}).front(), true).is_true(); }

  std::uint64_t valueOf(Mask term) {
    const Term bits = bitsOf(termOf(term.id, {}));
    std::uint64_t value = 0;
    for (unsigned bit = 0; bit < maskWidth; ++bit)
      value |= model_.value().eval(bits[bit], true).is_true() ? 1ULL << bit : 0;
    return value;
  }

 private:
  static constexpr unsigned maskWidth = 64;
  /// One Boolean, one bit-vector, or for a mask that depends on a variable, a Boolean for each bit:
  /// Z3 is far quicker with those than with the same question in bit-vectors.
  using Term = std::vector<z3::expr>;

  /// The context's limit is read at each check, and is far cheaper to set than a solver's.
  void limitTime(const Deadline& deadline) {
    deadline.check();
    context_.set("timeout", static_cast<int>(std::clamp<std::int64_t>(deadline.remaining().count(), 1,
                                                                      std::numeric_limits<int>::max())));
  }

  /// Z3 would take Ctrl-C for itself during each query, through a global that threads share.
  z3::params withoutSignalHandler() {
    z3::params params(context_);
    params.set("ctrl_c", false);
    return params;
  }

  z3::expr number(std::uint64_t value) { return context_.bv_val(value, maskWidth); }

  Term bitsOf(const Term& mask) {
    if (mask.size() == maskWidth) return mask;
    const std::uint64_t value = mask.front().simplify().get_numeral_uint64();
    Term bits;
    for (unsigned bit = 0; bit < maskWidth; ++bit)
      bits.push_back(context_.bool_val((value >> bit & 1U) != 0));
    return bits;
  }

  Term both(const Term& left, const Term& right) {
    if (left.size() == 1 && right.size() == 1) return {left.front() & right.front()};
    const Term leftBits = bitsOf(left);
    const Term rightBits = bitsOf(right);
    Term bits;
    for (unsigned bit = 0; bit < maskWidth; ++bit) {
      const z3::expr& one = leftBits[bit];
      const z3::expr& other = rightBits[bit];
      if (one.is_false() || other.is_true()) {
        bits.push_back(one);
      } else {
        bits.push_back(other.is_false() || one.is_true() ? other : one && other);
      }
    }
    return bits;
  }

  z3::expr anyOf(const Term& bits) {
    z3::expr_vector possible(context_);
    for (const z3::expr& bit : bits) {
      if (bit.is_true()) return bit;
      if (!bit.is_false()) possible.push_back(bit);
    }
    if (possible.empty()) return context_.bool_val(false);
    return possible.size() == 1 ? possible[0] : z3::mk_or(possible);
  }

  Term either(const Term& left, const Term& right) {
    Term bits;
    for (unsigned bit = 0; bit < maskWidth; ++bit) bits.push_back(anyOf({left[bit], right[bit]}));
    return bits;
  }

  z3::expr overlap(const Term& left, const Term& right) {
    const Term common = both(left, right);
    return common.size() == 1 ? common.front() != number(0) : anyOf(common);
  }

  /// Translates without recursion: a long chain is a deep term.
  const Term& termOf(NodeId root, const Deadline& deadline) {
    const std::vector<Formula::Node>& nodes = formula_->nodes();
    terms_.resize(nodes.size());
    std::vector<NodeId> pending = {root};
    for (std::size_t steps = 1; !pending.empty(); ++steps) {
      if (steps % 4096 == 0) deadline.check();
      const NodeId id = pending.back();
      const Formula::Node& node = nodes[id];
      if (terms_[id].empty() && id > 1 && (terms_[node.left].empty() || terms_[node.right].empty())) {
        pending.insert(pending.end(), {node.left, node.right});
        continue;
      }
      if (terms_[id].empty()) terms_[id] = translate(id, node);
      pending.pop_back();
    }
    return terms_[root];
  }

  z3::expr variable(NodeId id, unsigned bit) {
    return context_.constant(context_.int_symbol(static_cast<int>(id * maskWidth + bit)),
                             context_.bool_sort());
  }

  Term translate(NodeId id, const Formula::Node& node) {
    const Term& left = terms_[node.left];
    const Term& right = terms_[node.right];
    switch (node.op) {
      case Op::False: return {context_.bool_val(false)};
      case Op::True: return {context_.bool_val(true)};
      case Op::BoolVariable: return {variable(id, 0)};
      case Op::BoolGiven: return {context_.bool_val(node.bits != 0)};
      case Op::Not: return {!left.front()};
      case Op::And: return {left.front() && right.front()};
      case Op::Or: return {left.front() || right.front()};
      case Op::Any: return {overlap(left, {number(node.bits)})};
      case Op::Overlap: return {overlap(left, right)};
      case Op::MaskGiven: return {number(node.bits)};
      case Op::Unite: return either(bitsOf(left), bitsOf(right));
      case Op::Restrict: return both(left, {number(node.bits)});
      case Op::Expand:
        return left.size() == 1 ? Term{expandGiven(*node.expansion, left.front())}
                                : expandBits(*node.expansion, left);
      default: break;
    }
    Term bits;
    for (unsigned bit = 0; bit < maskWidth; ++bit) bits.push_back(variable(id, bit));
    return bits;
  }

  /// Inputs repeat the same few masks, so what Z3 makes of a given one is kept.
  z3::expr expandGiven(const Expansion& expansion, const z3::expr& mask) {
    const auto key = std::pair(&expansion, mask.simplify().get_numeral_uint64());
    if (expanded_.contains(key)) return expanded_.at(key);
    Term unions = {number(0)};
    for (const Expansion::Row& row : expansion.rows) {
      unions.push_back(unions.back() |
                       z3::ite(overlap({mask}, {number(row.written)}), number(row.includes), number(0)));
    }
    return expanded_.emplace(key, unions.back().simplify()).first->second;
  }

  Term expandBits(const Expansion& expansion, const Term& mask) {
    Term bits;
    for (unsigned bit = 0; bit < maskWidth; ++bit) {
      Term sources;
      for (const Expansion::Row& row : expansion.rows) {
        if ((row.includes >> bit & 1U) != 0)
          sources.push_back(mask[static_cast<std::size_t>(std::countr_zero(row.written))]);
      }
      bits.push_back(anyOf(sources));
    }
    return bits;
  }

  z3::context context_;
  z3::solver solver_{context_, z3::solver::simple()};
  std::map<std::pair<const Expansion*, std::uint64_t>, z3::expr> expanded_;
  const Formula* formula_ = nullptr;
  std::vector<Term> terms_;
  std::optional<z3::model> model_;
};

Solver::Solver() : z3_(std::make_unique<Z3>()) {}
Solver::~Solver() = default;

void Solver::open(const Formula& formula) { z3_->open(formula); }

template <class Query>
bool Solver::guarded(Query query) {
  try {
    return query();
  } catch (const z3::exception& error) {
    // The solver may be left with this query's assertions, which would hide races in the next.
    const std::string message = error.msg();
    z3_ = std::make_unique<Z3>();
    throw Undecided("Z3 failed: " + message);
  }
}

bool Solver::satisfiable(const std::vector<Bool>& goals, const std::vector<Bool>& given,
                         const Deadline& deadline) {
  return guarded([&] { return z3_->satisfiable(goals, given, deadline); });
}

bool Solver::minimize(const std::vector<Bool>& required, const std::vector<Penalty>& penalties,
                      const Deadline& deadline) {
  return guarded([&] { return z3_->minimize(required, penalties, deadline); });
}

bool Solver::valueOf(Bool term) { return z3_->valueOf(term); }

std::uint64_t Solver::valueOf(Mask term) { return z3_->valueOf(term); }

std::string solverVersion() {
  unsigned major = 0;
  unsigned minor = 0;
  unsigned build = 0;
  unsigned revision = 0;
  Z3_get_version(&major, &minor, &build, &revision);
  return fmt::format("{}.{}.{}", major, minor, build);
}

}  // namespace passproof::smt
