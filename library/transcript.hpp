// The library writes its arguments as input version 1, so that one reader judges files and structures alike.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "model/diagnostic.hpp"
#include "model/vulkan/types.hpp"

namespace passproof::v1 {

/// The members of one JSON object, or the elements of one array, and what was wrong with their source.
/// A key is empty for an element.
class Transcript {
 public:
  using Body = std::function<void()>;

  explicit Transcript(std::string path = {}, std::size_t depth = 1)
      : levels_{{std::move(path)}}, depth_(depth) {}

  void string(std::string_view key, std::string_view text);
  void number(std::string_view key, std::int64_t number) { add(key, std::to_string(number)); }
  void size(std::string_view key, std::uint64_t number) { add(key, std::to_string(number)); }
  void boolean(std::string_view key, bool value) { add(key, value ? "true" : "false"); }
  void enumerant(std::string_view key, EnumType type, std::int64_t value);
  void flags(std::string_view key, EnumType type, std::uint64_t bits);
  void object(std::string_view key, const Body& body) { nest(key, "{}", body); }
  void list(std::string_view key, const Body& body) { nest(key, "[]", body); }
  /// For an object or a list whose contents come from later calls.
  void open(std::string_view key, char bracket);
  void close(char bracket);
  /// Another transcript as a member, between `brackets`.
  void include(std::string_view key, std::string_view brackets, const Transcript& other);

  /// `write` gets each item, and adds it as an element.
  template <class Item, class Write>
  void array(std::string_view key, std::uint32_t count, const Item* items, Write write) {
    if (count == 0 || !isReadable(key, items, alignof(Item), count)) return;
    list(key, [&] {
      for (std::uint32_t index = 0; index < count; ++index) write(items[index]);
    });
  }

  /// `write` gets each item, and adds its members.
  template <class Item, class Write>
  void objects(std::string_view key, std::uint32_t count, const Item* items, Write write) {
    array(key, count, items, [&](const Item& item) { object({}, [&] { write(item); }); });
  }

  /// An empty transcript at the same place, for what is to be examined but not written.
  [[nodiscard]] Transcript aside() const { return Transcript(levels_.back().path); }
  void takeFindings(const Transcript& other);

  /// Reports a pointer or a count that cannot be right.
  bool isReadable(std::string_view key, const void* items, std::size_t alignment, std::uint32_t count = 1);
  void fail(std::string_view key, std::string message, std::string help = {});
  /// Of the object that is being written.
  void reportNotModelled(const std::string& what);

  /// As a JSON object.
  [[nodiscard]] std::string text() const { return "{" + text_ + "\n}\n"; }
  [[nodiscard]] std::uint32_t count() const { return levels_.front().count; }
  [[nodiscard]] const Diagnostics& errors() const { return errors_; }
  [[nodiscard]] const Diagnostics& notModelled() const { return notModelled_; }

 private:
  struct Level {
    std::string path;
    std::uint32_t count = 0;
  };

  [[nodiscard]] std::string pathOf(std::string_view key) const;
  [[nodiscard]] std::string newLine() const;
  void add(std::string_view key, const std::string& json);
  void nest(std::string_view key, std::string_view brackets, const Body& body);

  std::vector<Level> levels_;
  std::size_t depth_;
  std::string text_;
  Diagnostics errors_;
  Diagnostics notModelled_;
};

}  // namespace passproof::v1
