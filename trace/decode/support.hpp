// What passproof makes of each command, structure, flag and enumerant. tools/generate_support.py fills these
// tables from trace/vulkan_support.tsv. Whatever they lack is unknown.
#pragma once

#include <span>
#include <unordered_set>

#include "trace/decode/field.hpp"

namespace passproof::trace::support {

enum class Support : std::uint8_t {
  Followed,
  NoBearing,
  Partly,  ///< A command whose handler names it as unknown, and follows enough to raise no false alarm.
  Unknown,
};

/// Members of a structure, or parameters. Those that lead to a chain or a value are first.
struct Shape {
  std::uint16_t first = 0;
  std::uint16_t checked = 0;
  std::uint16_t count = 0;
};

struct Member {
  enum class Kind : std::uint8_t {
    Structure,  ///< Or any nesting of arrays of them, like the other kinds.
    Chain,
    Value,    ///< `target` indexes the groups.
    Used,     ///< A handle of the type `target`.
    Subject,  ///< Likewise, which the call creates or changes.
  };
  std::string_view name;
  Kind kind;
  std::uint16_t target;
  Shape shape;
};

/// The types of handle that have fixed numbers.
constexpr std::uint16_t deviceType = 0;
constexpr std::uint16_t descriptorSetType = 1;

/// One for each name, the current one first. A structure's are those of its sType.
struct Row {
  std::string_view name;
  std::uint64_t value;
  Support support;
  Shape shape;
  bool hasSubject;
  bool isNewer;  ///< Older versions of the capture layer wrote only the name of this command.
};

struct Group {
  std::string_view name;
  std::span<const Row> rows;
  bool isFlags;
  std::uint64_t acceptedBits;
  std::optional<EnumType> type;  ///< The model's, whose spellings count too.
};

struct Table {
  std::span<const Group> groups;
  std::span<const Member> members;
  const Group& commands;
  const Group& structures;
};
extern const Table table;

/// A name may lack its vendor suffix. Null if there is no such row.
const Row* findRow(const Group& group, std::string_view name);
/// That of a structure in a chain.
const Row* findStructure(const Field& structure);

/// Which element of the call's own arrays something is in, such as which of its pCreateInfos.
using Element = std::optional<std::size_t>;

struct Finding {
  Element element;
  std::string what;
};
struct Mention {
  Element element;
  std::uint16_t type;
  std::uint64_t handle;
  bool isSubject;
};

/// Walks through the arguments of calls.
class Surveyor {
 public:
  /// All in them that the table lacks or calls unknown.
  std::vector<Finding> unknownsIn(const Row& command, const Field& args);
  /// The handles in them that are not null.
  std::vector<Mention> handlesIn(const Row& command, const Field& args);

 private:
  void walk(Shape shape, const Field& structure, bool isCall = false);
  void visit(const Member& member, const Field& value, bool isParameter);
  void checkChain(const Field& next);
  void checkValue(std::uint16_t group, const Field& value);
  void checkNumber(const Group& group, std::uint64_t number);
  void checkWord(const Group& group, std::string_view word);
  void note(std::string what);

  bool wantsHandles_ = false;
  Element element_;
  std::vector<Finding> findings_;
  std::vector<Mention> mentions_;
  ByName<const Row*> structures_;
  /// For each group, the texts that have passed.
  std::vector<std::unordered_set<std::string, NameHash, std::equal_to<>>> accepted_{table.groups.size()};
};

}  // namespace passproof::trace::support
