#include "smt/formula.hpp"

#include <algorithm>

#include "model/deadline.hpp"

namespace passproof::smt {
namespace {

/// About a gigabyte of memory, with the solver's copy.
constexpr std::size_t mostNodes = 4'000'000;

}  // namespace

Bool operator&&(Bool left, Bool right) { return Formula::connect(Formula::Op::And, left, right); }
Bool operator||(Bool left, Bool right) { return Formula::connect(Formula::Op::Or, left, right); }
Bool operator!(Bool operand) { return Formula::negation(operand); }

std::size_t Formula::NodeHash::operator()(const Node& node) const {
  constexpr std::uint64_t mixer = 0x9E3779B97F4A7C15ULL;
  const std::uint64_t operands = (std::uint64_t{node.left} << 32U) | node.right;
  const std::uint64_t mixed = (operands * mixer + node.bits) * mixer + static_cast<std::uint64_t>(node.op);
  return static_cast<std::size_t>(mixed ^ (mixed >> 32U));
}

Formula::Formula() : nodes_{{Op::False}, {Op::True}} {}

NodeId Formula::append(const Node& node) {
  if (nodes_.size() >= mostNodes)
    throw Undecided("the formula is too large for Z3; the graph engine (--engine graph) takes larger inputs");
  nodes_.push_back(node);
  return static_cast<NodeId>(nodes_.size() - 1);
}

NodeId Formula::intern(const Node& node) {
  const auto [entry, isNew] = known_.try_emplace(node);
  if (isNew) entry->second = append(node);
  return entry->second;
}

Bool Formula::boolInput(const std::string& name, std::optional<bool> given) {
  const NodeId id =
      append({.op = given ? Op::BoolGiven : Op::BoolVariable, .bits = given.value_or(false) ? 1U : 0U});
  this->name(id, name);
  return {this, id};
}

Mask Formula::maskInput(const std::string& name, std::optional<std::uint64_t> given,
                        const std::string& comment) {
  const NodeId id = append({.op = given ? Op::MaskGiven : Op::MaskVariable, .bits = given.value_or(0)});
  this->name(id, name, comment);
  return {id};
}

Bool Formula::rule(const RuleInfo& info) {
  const NodeId id = append({.op = Op::BoolGiven, .bits = 1});
  labels_.emplace(id, Label{std::string(info.name), std::string(info.statement), true});
  return {this, id};
}

Bool Formula::negation(Bool operand) {
  if (operand.id <= 1) return operand.id == 0;
  Formula& formula = *operand.formula;
  const Node& node = formula.nodes_[operand.id];
  return {&formula, node.op == Op::Not ? node.left : formula.intern({Op::Not, operand.id})};
}

Bool Formula::connect(Op op, Bool left, Bool right) {
  const NodeId neutral = op == Op::And ? 1 : 0;
  if (left.id == neutral || left.id == right.id) return right;
  if (right.id == neutral) return left;
  if (left.id <= 1 || right.id <= 1) return op == Op::Or;
  return {left.formula, left.formula->intern({op, left.id, right.id})};
}

Bool Formula::any(Mask mask, std::uint64_t bits) { return {this, intern({Op::Any, mask.id, 0, bits})}; }

Bool Formula::overlap(Mask left, Mask right) { return {this, intern({Op::Overlap, left.id, right.id})}; }

Mask Formula::expand(const Expansion& expansion, Mask mask) {
  return {intern({Op::Expand, mask.id, 0, 0, &expansion})};
}

Mask Formula::restrict(Mask mask, std::uint64_t bits) {
  return bits == ~0ULL ? mask : Mask{intern({Op::Restrict, mask.id, 0, bits})};
}

void Formula::name(NodeId id, const std::string& name, const std::string& comment) {
  if (takesName(id)) labels_.emplace(id, Label{name, comment});
}

const Formula::Label* Formula::labelOf(NodeId id) const {
  const auto found = labels_.find(id);
  return found == labels_.end() ? nullptr : &found->second;
}

std::vector<std::uint32_t> Formula::useCounts(const std::vector<Bool>& roots) const {
  std::vector<std::uint32_t> counts(nodes_.size());
  for (const Bool root : roots) ++counts[root.id];
  // An absent operand is node 0, the constant false, which does no harm.
  for (std::size_t id = nodes_.size(); id-- > 2;) {
    if (counts[id] == 0) continue;
    ++counts[nodes_[id].left];
    ++counts[nodes_[id].right];
  }
  return counts;
}

}  // namespace passproof::smt
