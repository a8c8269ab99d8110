// Edits JSON text by path, and leaves all else as it is: comments, order, spacing and spelling.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "model/vulkan/types.hpp"

namespace passproof {

/// A path that leads nowhere, or a value that is not JSON. The text is then unchanged.
struct EditError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Paths look like `dependencies[0].srcAccessMask` or `images["shadow map"]`; the `p` of a pointer is
/// optional. An element's `name` may stand for its index: `attachments.albedo` or `attachments[albedo]`.
class JsonEditor {
 public:
  /// `text` is valid JSON in UTF-8.
  explicit JsonEditor(std::string text) : text_(std::move(text)) {}

  [[nodiscard]] const std::string& text() const { return text_; }

  /// The value's text, if the path has one.
  [[nodiscard]] std::optional<std::string> get(const std::string& path) const;
  /// The path as the file spells it. Its last member need not exist.
  [[nodiscard]] std::string spelling(const std::string& path) const;
  /// The paths of all values.
  [[nodiscard]] std::vector<std::string> paths() const;

  /// The bits of a mask in any of its forms; none if it is omitted.
  [[nodiscard]] std::uint64_t flags(const std::string& path, EnumType type) const;

  /// Replaces a value, or adds a member to an object.
  void set(const std::string& path, const std::string& json);
  /// Sets flags in the form that they have now: a number, an array, or names that are short or full.
  void setFlags(const std::string& path, EnumType type, std::uint64_t bits);
  /// Adds an element to an array, at the end by default. Counts and view offsets are kept in step.
  void insert(const std::string& path, const std::string& json, std::optional<std::size_t> index = {});
  void remove(const std::string& path);
  /// Writes the index wherever a pass refers to one of its subpasses or attachments by name.
  void replaceNamesByIndices();

 private:
  void keepInStep(const std::string& arrayPath, std::size_t index, bool inserted);

  std::string text_;
};

/// Of names and numbers that are joined by `|`, commas or spaces. Throws EditError.
std::uint64_t flagsIn(const std::string& text, EnumType type);

/// `text` as a JSON string.
std::string quoted(std::string_view text);

}  // namespace passproof
