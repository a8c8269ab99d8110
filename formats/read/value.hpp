// Reads JSON values as Vulkan's types, in every spelling that the input format allows. A bad value is
// reported and read as its default, so that one run shows all errors.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "formats/json/document.hpp"
#include "model/limits.hpp"
#include "model/vulkan/types.hpp"

namespace passproof {

/// What reading one input has found wrong.
struct ReadLog {
  const JsonDocument* document = nullptr;
  bool hasLines = true;  ///< False inside an archive, where lines would mean nothing.
  Diagnostics errors{};
  Diagnostics notModelled{};
  std::string rootPath{};       ///< Where the document is part of another.
  std::size_t suggestions = 0;  ///< Names sought for what is not modelled. Each search is slow.
};

/// A JSON value, or the place of an omitted one. Its path is spelt out only when it is asked for, so the
/// names of members are kept as pointers, and must outlive it as literals do.
class Value {
 public:
  static Value root(ReadLog& log) { return {log, log.document->root()}; }
  /// The root of a document that stands at `path` in another.
  Value(ReadLog& log, const JsonNode* root, std::string path, std::size_t /*offset*/) : Value(log, *root) {
    log.rootPath = std::move(path);
  }

  /// Neither omitted nor null.
  [[nodiscard]] bool given() const { return node_ != nullptr && node_->kind != JsonNode::Kind::Null; }
  /// Nor "NULL", as a pointer may be written.
  [[nodiscard]] bool pointsSomewhere() const;
  [[nodiscard]] bool is(JsonNode::Kind kind) const { return node_ != nullptr && node_->kind == kind; }
  [[nodiscard]] const JsonNode* node() const { return node_; }
  [[nodiscard]] std::string key() const { return node_ == nullptr ? "" : node_->key; }
  [[nodiscard]] Origin origin() const { return originAt(nearest_->begin); }

  /// No more errors are listed, so a suggestion would be wasted.
  [[nodiscard]] bool hasEnoughErrors() const { return log_->errors.size() >= limit::errors; }
  [[nodiscard]] ReadLog& log() const { return *log_; }
  void fail(std::string message, std::string help = {}) const;
  void failAtKey(std::string message, std::string help = {}) const;
  void reportNotModelled(const std::string& what) const;

  /// An object's member by its exact name.
  [[nodiscard]] Value member(const char* name) const;
  /// More than `most` are an error, and read as none.
  [[nodiscard]] std::vector<Value> members(std::size_t most = limit::elements) const;
  [[nodiscard]] std::vector<Value> elements(std::size_t most = limit::elements) const;

  [[nodiscard]] std::string string() const;
  [[nodiscard]] bool boolean(bool fallback) const;
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most, std::int64_t fallback = 0) const;
  [[nodiscard]] std::uint32_t uint32(std::uint32_t fallback = 0, std::uint32_t least = 0) const;
  /// Whether it is Vulkan's ~0 by number, or by one of these names in any case.
  [[nodiscard]] bool isAllOnes(std::initializer_list<std::string_view> names) const;
  /// An index, or ~0 written as `shortName`, `fullName`, -1 or 4294967295.
  [[nodiscard]] std::uint32_t indexOr(std::string_view shortName, std::string_view fullName) const;
  /// The index of its word in `words`, in any case; 0 if it is omitted.
  [[nodiscard]] std::size_t keyword(std::initializer_list<std::string_view> words) const;
  /// Likewise for the names of a small enum, which may also be numbers or be spelt as any enumerant is.
  [[nodiscard]] std::size_t constant(std::string_view prefix,
                                     std::initializer_list<std::string_view> names) const;

  [[nodiscard]] std::uint64_t enumerant(EnumType type, std::uint64_t fallback = 0) const;
  [[nodiscard]] std::uint64_t flagBits(EnumType type) const;
  [[nodiscard]] Layout layout() const { return static_cast<Layout>(enumerant(EnumType::Layout)); }
  [[nodiscard]] Format format() const { return static_cast<Format>(enumerant(EnumType::Format)); }
  [[nodiscard]] LoadOp loadOp() const { return static_cast<LoadOp>(enumerant(EnumType::LoadOp)); }
  [[nodiscard]] StoreOp storeOp() const { return static_cast<StoreOp>(enumerant(EnumType::StoreOp)); }
  [[nodiscard]] std::uint32_t samples() const;
  template <class FlagsType>
  [[nodiscard]] FlagsType flags() const {
    return {flagBits(typeOf(FlagsType{}))};
  }

 private:
  friend class Object;
  Value(ReadLog& log, const JsonNode& node) : log_(&log), node_(&node), nearest_(&node) {}

  template <EnumType Type>
  static constexpr EnumType typeOf(Flags<Type> /*flags*/) {
    return Type;
  }
  [[nodiscard]] Origin originAt(std::size_t offset) const;
  [[nodiscard]] std::vector<Value> children(JsonNode::Kind kind, std::size_t most) const;
  void failType(std::string_view expected) const;
  [[nodiscard]] std::uint64_t wordValue(EnumType type, std::string_view word) const;

  ReadLog* log_;
  const JsonNode* node_;
  const JsonNode* nearest_;               ///< Itself, or the object that it is omitted from.
  std::array<const char*, 3> omitted_{};  ///< The names that lead here from `nearest_`.
};

/// An object whose every member must be asked for; `finish` reports the others, since a misspelt
/// mask would silently change the verdict.
class Object {
 public:
  explicit Object(const Value& value);

  [[nodiscard]] const Value& value() const { return value_; }
  [[nodiscard]] Origin origin() const { return value_.origin(); }
  [[nodiscard]] std::string name() const { return value_.member("name").string(); }

  /// A member by its Vulkan name. The `p` of a pointer is optional.
  Value operator[](const char* name);
  /// An array member, checked against its count if that is given.
  std::vector<Value> array(const char* name, const char* countName, std::size_t most = limit::elements);
  /// Calls `read` with the structure of that name, or with this object if the members stand in it directly.
  void within(const char* name, const std::function<void(Object&)>& read);
  /// Members that are allowed and have no bearing on the verdict.
  void ignore(std::initializer_list<const char*> names);

  /// Checks `sType` if it is given, and returns it.
  std::optional<std::uint64_t> structureType(std::initializer_list<std::uint64_t> allowed);

  /// Hands each structure of the pNext chain to `read`, which returns false for one that it does
  /// not know. Those make the verdict unknown. Structures in `harmless` are skipped.
  using ExtensionReader = std::function<bool(std::uint64_t type, Object& extension)>;
  void extensions(const ExtensionReader& read, std::initializer_list<std::uint64_t> harmless = {});

  void finish();

 private:
  void markFound(const JsonNode& member);

  Value value_;
  std::vector<const char*> asked_;
  std::uint64_t found_ = 0;  ///< One bit for each of the first members, once it is asked for.
};

}  // namespace passproof
