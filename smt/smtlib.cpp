#include "smt/smtlib.hpp"

#include <fmt/format.h>

#include <set>

#include "model/vulkan/names.hpp"

namespace passproof::smt {
namespace {

std::string hex(std::uint64_t bits) { return fmt::format("#x{:016x}", bits); }

/// A quoted symbol may hold any printable character but `|` and `\`; solvers agree only on ASCII.
std::string printable(std::string_view text) {
  std::string result;
  for (const char letter : text) {
    const bool plain = letter >= ' ' && letter <= '~' && letter != '|' && letter != '\\' && letter != ';' &&
                       letter != '(' && letter != ')';
    if (letter == '"') {
      result += '\'';
    } else {
      result += plain ? letter : '_';
    }
  }
  return result;
}

class Writer {
 public:
  Writer(const Formula& formula, const std::vector<Bool>& races)
      : formula_(formula),
        races_(races),
        uses_(formula.useCounts(races)),
        texts_(uses_.size()),
        inlined_(uses_.size()) {}

  std::string run(std::string_view status, std::string_view extent) {
    texts_[0] = "false";
    texts_[1] = "true";
    for (NodeId id = 2; id < uses_.size(); ++id) {
      if (uses_[id] != 0) define(id);
    }
    std::string goal;
    for (const Bool race : races_) goal += "\n  " + texts_[race.id];
    return fmt::format(
        "; Can two accesses race? `unsat` is the proof that none can, and a model is a witness.\n"
        "; Edit a mask under \"The input\" to ask what would happen then.\n; {}\n"
        "(set-info :smt-lib-version 2.6)\n(set-logic QF_BV)\n(set-info :status {})\n\n"
        "; The input: masks as they are written, and what it leaves open.\n{}\n"
        "; The rules that bear on these pairs. Make one false to switch it off.\n{}\n"
        "; What a mask stands for.\n"
        "(define-fun any ((mask (_ BitVec 64)) (bits (_ BitVec 64))) Bool (distinct (bvand mask bits) "
        "{}))\n{}\n"
        "; Scopes, chains and order.\n{}\n"
        "(assert (or false{}))\n(check-sat)\n",
        extent, status, inputs_, rules_, hex(0), functions_, terms_, goal.empty() ? " false" : goal);
  }

 private:
  void define(NodeId id) {
    const Formula::Node& node = formula_.nodes()[id];
    const Formula::Label* label = formula_.labelOf(id);
    std::string body = bodyOf(node);
    if (label == nullptr && uses_[id] == 1) {
      texts_[id] = std::move(body);
      inlined_[id] = true;
      return;
    }
    texts_[id] = label == nullptr ? fmt::format("t{}", id) : symbol(label->name, id);
    const std::string_view sort = node.isMask() ? "(_ BitVec 64)" : "Bool";
    const bool variable = node.op == Op::BoolVariable || node.op == Op::MaskVariable;
    std::string& givens = label != nullptr && label->ofRule ? rules_ : inputs_;
    std::string& section = variable || node.op == Op::BoolGiven || node.op == Op::MaskGiven ? givens : terms_;
    section += variable ? fmt::format("(declare-const {} {})", texts_[id], sort)
                        : fmt::format("(define-fun {} () {} {})", texts_[id], sort, body);
    section += label == nullptr || label->comment.empty() ? "\n" : " ; " + label->comment + "\n";
  }

  std::string symbol(const std::string& name, NodeId id) {
    std::string text = printable(name);
    while (!symbols_.insert(text).second) text += fmt::format(" #{}", id);
    return "|" + text + "|";
  }

  /// An operand of `and` or `or`, without its own parentheses if it is the same connective.
  std::string operand(NodeId id, Op parent, std::string_view word) {
    if (!inlined_[id] || formula_.nodes()[id].op != parent) return texts_[id];
    std::string text = std::move(texts_[id]);
    text.pop_back();
    return text.erase(0, word.size() + 2);
  }

  std::string bodyOf(const Formula::Node& node) {
    switch (node.op) {
      case Op::BoolGiven: return node.bits != 0 ? "true" : "false";
      case Op::MaskGiven: return hex(node.bits);
      case Op::Not: return fmt::format("(not {})", texts_[node.left]);
      case Op::And:
        if (node.right == 1) return texts_[node.left];
        return fmt::format("(and {} {})", operand(node.left, node.op, "and"),
                           operand(node.right, node.op, "and"));
      case Op::Or:
        return fmt::format("(or {} {})", operand(node.left, node.op, "or"),
                           operand(node.right, node.op, "or"));
      case Op::Any: return fmt::format("(any {} {})", texts_[node.left], hex(node.bits));
      case Op::Overlap: return fmt::format("(any {} {})", texts_[node.left], texts_[node.right]);
      case Op::Unite: return fmt::format("(bvor {} {})", texts_[node.left], texts_[node.right]);
      case Op::Restrict: return fmt::format("(bvand {} {})", texts_[node.left], hex(node.bits));
      case Op::Expand:
        declare(*node.expansion);
        return fmt::format("({} {})", node.expansion->name, texts_[node.left]);
      default: return {};
    }
  }

  void declare(const Expansion& expansion) {
    if (!expansions_.insert(&expansion).second) return;
    const EnumType type = &expansion == &namedAccessTypes() ? EnumType::Access : EnumType::Stage;
    functions_ += fmt::format("(define-fun {} ((mask (_ BitVec 64))) (_ BitVec 64) (bvor\n", expansion.name);
    for (const Expansion::Row& row : expansion.rows) {
      const std::string name = row.written == stage::presentationEngine.bits ? "the presentation engine"
                                                                             : flagNames(type, row.written);
      functions_ += fmt::format("  (ite (any mask {}) {} {}) ; {}\n", hex(row.written), hex(row.includes),
                                hex(0), name);
    }
    functions_ += "))\n";
  }

  const Formula& formula_;
  const std::vector<Bool>& races_;
  std::vector<std::uint32_t> uses_;
  std::vector<std::string> texts_;
  std::vector<bool> inlined_;
  std::set<std::string> symbols_;
  std::set<const Expansion*> expansions_;
  std::string inputs_;
  std::string rules_;
  std::string functions_;
  std::string terms_;
};

}  // namespace

std::string toSmtLib(const Formula& formula, const std::vector<Bool>& races, std::string_view status,
                     std::string_view extent) {
  return Writer(formula, races).run(status, extent);
}

}  // namespace passproof::smt
