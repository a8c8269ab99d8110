// A formula over Booleans and 64-bit masks, as a graph in which equal terms are one node.
// Only structure is folded here. What a mask means, even a given one, is left to the solver.
#pragma once

#include <concepts>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "model/order/catalog.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof::smt {

class Formula;
using NodeId = std::uint32_t;

/// The two constants need no formula.
struct Bool {
  Bool() = default;
  Bool(std::same_as<bool> auto value) : id(value ? 1 : 0) {}
  Bool(Formula* owner, NodeId node) : formula(owner), id(node) {}

  Formula* formula = nullptr;
  NodeId id = 0;
};
Bool operator&&(Bool left, Bool right);
Bool operator||(Bool left, Bool right);
Bool operator!(Bool operand);

struct Mask {
  NodeId id = 0;
};

class Formula {
 public:
  enum class Op : std::uint8_t {
    False,
    True,
    BoolVariable,
    BoolGiven,
    Not,
    And,
    Or,
    Any,
    Overlap,
    // These are masks.
    MaskVariable,
    MaskGiven,
    Expand,
    Restrict,
    Unite,
  };

  /// A node's operands always have lower ids.
  struct Node {
    Op op;
    NodeId left = 0;
    NodeId right = 0;
    std::uint64_t bits = 0;
    const Expansion* expansion = nullptr;

    [[nodiscard]] bool isMask() const { return op >= Op::MaskVariable; }
    bool operator==(const Node&) const = default;
  };

  Formula();
  Formula(const Formula&) = delete;
  Formula(Formula&&) = delete;
  Formula& operator=(const Formula&) = delete;
  Formula& operator=(Formula&&) = delete;
  ~Formula() = default;

  Bool constant(bool value) { return {this, value ? 1U : 0U}; }
  /// A new named input: a constant where `given`, and otherwise a variable.
  Bool boolInput(const std::string& name, std::optional<bool> given);
  Mask maskInput(const std::string& name, std::optional<std::uint64_t> given, const std::string& comment);

  /// A new constant that is true, which a reader may edit to see what rests on the rule.
  Bool rule(const RuleInfo& info);

  /// One node for each value, with no name.
  Mask givenMask(std::uint64_t value) { return {intern({.op = Op::MaskGiven, .bits = value})}; }

  /// The same value as a node of its own, which can take another name.
  Bool copy(Bool term) { return {this, append({Op::And, term.id, constant(true).id})}; }
  static Bool negation(Bool operand);
  static Bool connect(Op op, Bool left, Bool right);
  /// Whether the mask has any of these bits.
  Bool any(Mask mask, std::uint64_t bits);
  Bool overlap(Mask left, Mask right);
  Mask expand(const Expansion& expansion, Mask mask);
  Mask restrict(Mask mask, std::uint64_t bits);
  Mask unite(Mask left, Mask right) { return {intern({Op::Unite, left.id, right.id})}; }

  /// Whether a node is still free for a name. Constants take none, and the first name stays.
  [[nodiscard]] bool takesName(NodeId id) const { return id > 1 && !labels_.contains(id); }
  void name(NodeId id, const std::string& name, const std::string& comment = {});

  struct Label {
    std::string name;
    std::string comment;
    bool ofRule = false;
  };
  [[nodiscard]] const Label* labelOf(NodeId id) const;
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  /// For each node, how often the roots' terms use it.
  [[nodiscard]] std::vector<std::uint32_t> useCounts(const std::vector<Bool>& roots) const;

 private:
  struct NodeHash {
    std::size_t operator()(const Node& node) const;
  };
  NodeId intern(const Node& node);
  NodeId append(const Node& node);

  std::vector<Node> nodes_;
  std::unordered_map<Node, NodeId, NodeHash> known_;
  std::unordered_map<NodeId, Label> labels_;
};

using Op = Formula::Op;

}  // namespace passproof::smt
