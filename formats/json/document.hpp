// JSON with comments and trailing commas, as a tree that remembers where each value stands.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/json/encoding.hpp"
#include "model/diagnostic.hpp"

namespace passproof {

struct JsonNode {
  enum class Kind : std::uint8_t { Null, Boolean, Number, String, Array, Object };

  Kind kind = Kind::Null;
  std::string key{};   ///< For a member of an object.
  std::string text{};  ///< A string's contents, or a number's or Boolean's spelling.
  /// Offsets into the document's text.
  std::size_t keyBegin = 0;
  std::size_t begin = 0;
  std::size_t end = 0;
  std::vector<JsonNode> children{};

  [[nodiscard]] const JsonNode* find(std::string_view member) const;
};

class JsonDocument {
 public:
  static constexpr std::size_t deepestNesting = 256;

  explicit JsonDocument(std::string_view bytes);

  [[nodiscard]] const std::optional<Diagnostic>& error() const { return error_; }
  [[nodiscard]] const JsonNode& root() const { return root_; }
  /// The file as UTF-8, comments included, and how it was encoded.
  [[nodiscard]] const Transcoded& source() const { return source_; }
  /// The path of one of this document's nodes, given the root's.
  [[nodiscard]] std::string pathOf(const JsonNode& node, std::string path) const;
  /// Columns count characters.
  [[nodiscard]] Origin originAt(std::size_t offset, std::string path = {}) const;

 private:
  struct Place {
    std::uint32_t line = 1;
    std::uint32_t column = 1;
  };
  static constexpr std::size_t bytesPerMilestone = 64;
  [[nodiscard]] Place advance(Place place, std::size_t begin, std::size_t end) const;

  Transcoded source_;
  std::vector<Place> milestones_;
  JsonNode root_;
  std::optional<Diagnostic> error_;
};

/// `a.b`, or `a["odd name"]`.
std::string memberPath(std::string parent, std::string_view key);

}  // namespace passproof
