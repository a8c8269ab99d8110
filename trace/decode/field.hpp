// One entry of a trace as JSON, read in every spelling that GFXReconstruct has had.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "model/scenario/transfers.hpp"
#include "model/vulkan/types.hpp"

namespace passproof::trace {

/// The entry is not what its name says. It makes the trace invalid.
struct Malformed : std::runtime_error {
  using std::runtime_error::runtime_error;
};
/// The call has something that the model does not cover. It rules out a proof.
struct Uncovered : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct NameHash {
  using is_transparent = void;  // NOLINT(readability-identifier-naming): the standard's name.
  std::size_t operator()(std::string_view name) const { return std::hash<std::string_view>()(name); }
};
template <class Mapped>
using ByName = std::unordered_map<std::string, Mapped, NameHash, std::equal_to<>>;

/// In decimal, or in hexadecimal after "0x".
std::optional<std::uint64_t> spelledNumber(std::string_view text);
std::vector<std::string_view> wordsBetweenBars(std::string_view text);

/// A value, or the place of an omitted one. It is valid until its Parser parses again. The accessors throw.
class Field {
 public:
  Field() = default;

  /// Neither omitted nor null.
  [[nodiscard]] bool given() const;
  [[nodiscard]] bool isObject() const;
  [[nodiscard]] bool isArray() const;
  [[nodiscard]] bool isText() const;
  /// Even if it is null.
  [[nodiscard]] bool has(std::string_view member) const;
  /// 0 unless it is an object.
  [[nodiscard]] std::size_t memberCount() const;
  Field operator[](std::string_view member) const;
  /// Empty if it is not given.
  [[nodiscard]] std::vector<Field> elements() const;
  /// An array member, which must not be shorter than its count.
  [[nodiscard]] std::vector<Field> list(std::string_view member, std::string_view count) const;
  /// The structures of its pNext chain, each with the short name of its sType.
  [[nodiscard]] std::vector<std::pair<std::string, Field>> chain() const;
  /// The structure of the chain with that short name, if any.
  [[nodiscard]] Field extension(std::string_view type) const;

  [[nodiscard]] std::optional<std::uint64_t> asNumber() const;
  [[nodiscard]] std::uint64_t number() const;
  [[nodiscard]] std::uint64_t numberOr(std::uint64_t fallback) const { return given() ? number() : fallback; }
  [[nodiscard]] std::uint32_t uint32() const;
  [[nodiscard]] std::int64_t int32() const;
  /// At most `largestSize`, which VK_WHOLE_SIZE so becomes.
  [[nodiscard]] std::int64_t size() const;
  [[nodiscard]] std::uint64_t handle() const;
  [[nodiscard]] std::string_view text() const;
  /// A string as it is, and any other value as JSON.
  [[nodiscard]] std::string spelling() const;
  [[nodiscard]] std::string json() const;

  /// An enumerant or flags of a type that the model has.
  [[nodiscard]] std::uint64_t value(EnumType type) const;
  /// Likewise for the other types. A name that is not known counts as `other`.
  [[nodiscard]] std::uint64_t constant(std::uint64_t other = 0) const;
  template <EnumType Type>
  [[nodiscard]] Flags<Type> flags() const {
    return {value(Type)};
  }
  [[nodiscard]] StageMask stages() const { return flags<EnumType::Stage>(); }
  /// For a layout that only warnings depend on.
  [[nodiscard]] std::optional<Layout> layoutIfKnown() const;
  [[nodiscard]] Layout layout() const { return static_cast<Layout>(value(EnumType::Layout)); }

 private:
  friend class Parser;
  struct Access;

  [[noreturn]] void fail(std::string_view expected) const;

  std::array<std::uint64_t, 2> element_{};  ///< simdjson's, which is kept out of this header.
  std::string_view key_;
};

class Parser {
 public:
  /// The text must be followed by this many readable bytes.
  static constexpr std::size_t padding = 64;

  Parser();
  Parser(const Parser&) = delete;
  Parser(Parser&&) = delete;
  Parser& operator=(const Parser&) = delete;
  Parser& operator=(Parser&&) = delete;
  ~Parser();

  /// Nothing, and the reason in `error`, if it is not JSON.
  std::optional<Field> parse(std::string_view text);
  [[nodiscard]] const std::string& error() const { return error_; }

 private:
  struct State;
  std::unique_ptr<State> state_;
  std::string error_;
};

/// The element of an array that a trace may have left out.
inline Field elementOrNone(const std::vector<Field>& list, std::size_t index) {
  return index < list.size() ? list[index] : Field{};
}

inline std::uint64_t handleOr0(const Field& field) { return field.given() ? field.handle() : 0; }

}  // namespace passproof::trace
