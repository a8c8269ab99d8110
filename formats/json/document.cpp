#include "formats/json/document.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <nlohmann/json.hpp>
#include <set>

#include "model/limits.hpp"

namespace passproof {
namespace {

struct SyntaxError {
  std::size_t offset;
  std::string message;
  std::string help{};
  std::string path{};
};

constexpr std::string_view spaces = " \t\r\n";

bool startsCharacter(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; }

/// The offset after the string that opens at `quote`.
std::size_t endOfString(std::string_view text, std::size_t quote) {
  std::size_t at = quote + 1;
  while (at < text.size() && text[at] != '"') at += text[at] == '\\' ? 2U : 1U;
  return std::min(at + 1, text.size());
}

bool isSpace(char letter) { return letter == ' ' || letter == '\n' || letter == '\r' || letter == '\t'; }

/// One pass before the parser's. It overwrites comments and trailing commas with spaces, which leaves
/// plain JSON with every offset in place, and counts the values before any memory is spent on them.
class Survey {
 public:
  explicit Survey(std::string& text) : text_(text) {}

  std::optional<SyntaxError> run() {
    for (std::size_t at = 0; at < text_.size();) {
      const char letter = text_[at];
      if (letter == '/' && (text_[at + 1] == '/' || text_[at + 1] == '*')) {
        if (!blankComment(at)) return SyntaxError{at, "this comment never ends", "close it with */"};
        continue;
      }
      // The parser would take a NUL for the end of the file.
      if (letter == '\0') return SyntaxError{at, "the file holds a NUL byte, so it is not JSON text"};
      if (!isSpace(letter)) addToken(at);
      if (values_ > limit::jsonValues) {
        return SyntaxError{at, fmt::format("the file has more than {} values", limit::jsonValues),
                           "split it into several files"};
      }
      // The parser stops here too, and says why.
      if (open_.size() > JsonDocument::deepestNesting) break;
      at = letter == '"' ? endOfString(text_, at) : at + 1;
    }
    return std::nullopt;
  }

  std::vector<std::uint32_t> sizes;  ///< Of each array and object, in the order in which they open.

 private:
  bool blankComment(std::size_t& at) {
    const bool toLineEnd = text_[at + 1] == '/';
    const std::size_t close =
        toLineEnd ? std::min(text_.find_first_of("\r\n", at), text_.size()) : text_.find("*/", at + 2);
    if (close == std::string::npos) return false;
    for (const std::size_t end = toLineEnd ? close : close + 2; at < end; ++at) text_[at] = ' ';
    return true;
  }

  void addToken(std::size_t at) {
    const char letter = text_[at];
    const bool expectsChild = previous_ == '[' || previous_ == '{' || previous_ == ',';
    if (letter == '}' || letter == ']') {
      if (previous_ == ',' && commaAfterValue_ != noComma) text_[commaAfterValue_] = ' ';
      if (!open_.empty()) open_.pop_back();
    } else if (letter == ',') {
      commaAfterValue_ = expectsChild || previous_ == ':' ? noComma : at;
    } else if (expectsChild && !open_.empty()) {
      ++sizes[open_.back()];
      ++values_;
    } else if (letter == '{' || letter == '[') {
      values_ += previous_ == ':' ? 0U : 1U;
    }
    if (letter == '{' || letter == '[') {
      open_.push_back(sizes.size());
      sizes.push_back(0);
    }
    previous_ = letter;
  }

  std::string& text_;
  std::vector<std::size_t> open_;
  std::size_t values_ = 0;
  char previous_ = ',';
  static constexpr std::size_t noComma = std::string::npos;
  std::size_t commaAfterValue_ = noComma;
};

/// The parser reports no positions, but its events come in the order of the text, so a cursor can follow.
class TreeBuilder final : public nlohmann::json_sax<nlohmann::json> {
 public:
  TreeBuilder(std::string_view text, std::vector<std::uint32_t> sizes, JsonNode& root)
      : text_(text), sizes_(std::move(sizes)), root_(&root) {}

  std::optional<SyntaxError> takeError() { return std::move(error_); }

  bool null() override { return scalar(JsonNode::Kind::Null); }
  bool boolean(bool /*value*/) override { return scalar(JsonNode::Kind::Boolean); }
  bool number_integer(number_integer_t /*value*/) override { return scalar(JsonNode::Kind::Number); }
  bool number_unsigned(number_unsigned_t /*value*/) override { return scalar(JsonNode::Kind::Number); }
  bool number_float(number_float_t /*value*/, const string_t& /*spelling*/) override {
    return scalar(JsonNode::Kind::Number);
  }
  bool binary(binary_t& /*value*/) override { return false; }
  bool start_object(std::size_t /*size*/) override { return open(JsonNode::Kind::Object); }
  bool start_array(std::size_t /*size*/) override { return open(JsonNode::Kind::Array); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool string(string_t& value) override {
    JsonNode& node = add(JsonNode::Kind::String);
    node.text = value;
    node.end = cursor_ = endOfString(text_, cursor_);
    return true;
  }

  bool key(string_t& value) override {
    keyBegin_ = skipSeparators();
    cursor_ = endOfString(text_, cursor_);
    key_ = value;
    if (key_.size() > limit::keyBytes) {
      error_ = {
          keyBegin_, fmt::format("this member's name is longer than {} bytes", limit::keyBytes), {}, path()};
      return false;
    }
    if (isNewKey()) return true;
    error_ = {keyBegin_, fmt::format("the member \"{}\" is given twice", key_), "keep one of them",
              memberPath(path(), key_)};
    return false;
  }

  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const nlohmann::detail::exception& error) override {
    // The library's text is "[code] where - what; last read: '...'; expected ...".
    std::string what = error.what();
    what.erase(0, what.find(" - ") == std::string::npos ? what.find("] ") + 2 : what.find(" - ") + 3);
    what.erase(std::min(what.find("; last read"), what.size()));
    // A number that overflows is quoted whole.
    if (what.starts_with("number overflow")) what = "this number is too large";
    const std::size_t offset = std::min(position, text_.size() + 1) - 1;
    if (offset >= text_.size()) {
      error_ = {text_.size(), "the file ends in the middle of the JSON",
                "it may be cut off, or lack a closing bracket or quote", path()};
    } else if (what.find("UTF-8") != std::string::npos) {
      error_ = {offset, "this text is not valid UTF-8", "save the file as UTF-8 or UTF-16", path()};
    } else if (what.find("literal") != std::string::npos && what.starts_with("invalid")) {
      error_ = {std::min(offset, skipSeparators()), "this is not JSON",
                "put names and flags in straight double quotes", path()};
    } else {
      error_ = {what.starts_with("unexpected") ? skipSeparators() : offset, "this is not valid JSON: " + what,
                "check the commas, quotes and brackets here", path()};
    }
    return false;
  }

 private:
  bool isNewKey() {
    constexpr std::size_t mostCompared = 32;
    const std::vector<JsonNode>& known = open_.back()->children;
    if (known.size() < mostCompared) return open_.back()->find(key_) == nullptr;
    if (known.size() == mostCompared) {
      for (const JsonNode& member : known) keys_.back().insert(member.key);
    }
    return keys_.back().insert(key_).second;
  }

  std::size_t skipSeparators() {
    while (cursor_ < text_.size() &&
           (isSpace(text_[cursor_]) || text_[cursor_] == ',' || text_[cursor_] == ':'))
      ++cursor_;
    return cursor_;
  }

  JsonNode& add(JsonNode::Kind kind) {
    JsonNode& node = open_.empty() ? *root_ : open_.back()->children.emplace_back();
    node.kind = kind;
    node.keyBegin = node.begin = skipSeparators();
    if (!open_.empty() && open_.back()->kind == JsonNode::Kind::Object) {
      node.key = std::move(key_);
      node.keyBegin = keyBegin_;
    }
    return node;
  }

  bool scalar(JsonNode::Kind kind) {
    JsonNode& node = add(kind);
    node.end = cursor_ = std::min(text_.find_first_of(" \t\r\n,]}", cursor_), text_.size());
    node.text = text_.substr(node.begin, node.end - node.begin);
    return true;
  }

  bool open(JsonNode::Kind kind) {
    if (open_.size() == JsonDocument::deepestNesting) {
      error_ = {skipSeparators(),
                fmt::format("values are nested more than {} deep", JsonDocument::deepestNesting)};
      return false;
    }
    open_.push_back(&add(kind));
    if (opened_ < sizes_.size()) open_.back()->children.reserve(sizes_[opened_++]);
    keys_.emplace_back();
    ++cursor_;
    return true;
  }

  bool close() {
    open_.back()->end = cursor_ = skipSeparators() + 1;
    open_.pop_back();
    keys_.pop_back();
    return true;
  }

  [[nodiscard]] std::string path() const {
    std::string result;
    for (std::size_t depth = 1; depth < open_.size(); ++depth) {
      const JsonNode& parent = *open_[depth - 1];
      result = parent.kind == JsonNode::Kind::Array
                   ? fmt::format("{}[{}]", result, parent.children.size() - 1)
                   : memberPath(result, open_[depth]->key);
    }
    return result;
  }

  std::string_view text_;
  std::vector<std::uint32_t> sizes_;
  std::size_t opened_ = 0;
  JsonNode* root_;
  std::size_t cursor_ = 0;
  std::vector<JsonNode*> open_;
  std::vector<std::set<std::string>> keys_;
  std::string key_;
  std::size_t keyBegin_ = 0;
  std::optional<SyntaxError> error_;
};

std::optional<SyntaxError> parse(const Transcoded& source, JsonNode& root) {
  if (!source.error.empty()) return SyntaxError{source.text.size(), source.error, "save the file as UTF-8"};
  std::string plain = source.text;
  // Tools that join or convert files leave a second byte-order mark, or a DOS end-of-file mark.
  if (plain.starts_with("\xEF\xBB\xBF")) plain.replace(0, 3, 3, ' ');
  if (plain.ends_with('\x1A')) plain.pop_back();
  Survey survey(plain);
  if (std::optional<SyntaxError> error = survey.run()) return error;
  if (plain.find_first_not_of(spaces) == std::string::npos) return SyntaxError{0, "the file is empty"};
  TreeBuilder builder(plain, std::move(survey.sizes), root);
  nlohmann::json::sax_parse(plain, &builder);
  return builder.takeError();
}

}  // namespace

const JsonNode* JsonNode::find(std::string_view member) const {
  if (kind != Kind::Object) return nullptr;
  for (const JsonNode& child : children) {
    if (child.key.size() == member.size() && child.key == member) return &child;
  }
  return nullptr;
}

JsonDocument::JsonDocument(std::string_view bytes) : milestones_(1) {
  if (bytes.size() > limit::jsonBytes) {
    error_ = {"invalid-input",
              fmt::format("the file is larger than {} MiB, the limit for JSON", limit::jsonBytes >> 20U)};
    return;
  }
  source_ = toUtf8(bytes);
  for (std::size_t end = bytesPerMilestone; end <= source_.text.size(); end += bytesPerMilestone)
    milestones_.push_back(advance(milestones_.back(), end - bytesPerMilestone, end));
  if (std::optional<SyntaxError> error = parse(source_, root_)) {
    error_ = {"invalid-input", std::move(error->message), originAt(error->offset, std::move(error->path)),
              std::move(error->help)};
  }
}

JsonDocument::Place JsonDocument::advance(Place place, std::size_t begin, std::size_t end) const {
  const std::string& text = source_.text;
  for (std::size_t at = begin; at < end;) {
    // Eight printable ASCII characters at once.
    constexpr std::uint64_t eachByte = 0x0101010101010101;
    std::uint64_t word = 0;
    if (end - at >= sizeof word) std::memcpy(&word, &text[at], sizeof word);
    if ((((word - eachByte * ' ') | word) & eachByte * 0x80) == 0) {
      at += sizeof word;
      place.column += sizeof word;
      continue;
    }
    const char letter = text[at++];
    if (letter == '\n' || (letter == '\r' && text[at] != '\n')) {
      place = {place.line + 1, 1};
    } else if (startsCharacter(letter)) {
      ++place.column;
    }
  }
  return place;
}

Origin JsonDocument::originAt(std::size_t offset, std::string path) const {
  offset = std::min(offset, source_.text.size());
  const std::size_t milestone = offset / bytesPerMilestone;
  const Place place = advance(milestones_[milestone], milestone * bytesPerMilestone, offset);
  return {std::move(path), place.line, place.column};
}

std::string JsonDocument::pathOf(const JsonNode& node, std::string path) const {
  for (const JsonNode* parent = &root_; parent != &node;) {
    const auto after = std::ranges::upper_bound(parent->children, node.begin, {}, &JsonNode::begin);
    if (after == parent->children.begin()) break;
    const JsonNode& child = *std::prev(after);
    if (parent->kind == JsonNode::Kind::Array) {
      path += '[';
      path += std::to_string(&child - parent->children.data());
      path += ']';
    } else {
      path = memberPath(std::move(path), child.key);
    }
    parent = &child;
  }
  return path;
}

std::string memberPath(std::string parent, std::string_view key) {
  const auto isOdd = [](char letter) {
    return letter == '.' || letter == '[' || letter == ']' || letter == '"' || letter == ' ';
  };
  if (key.empty() || std::ranges::any_of(key, isOdd)) return fmt::format("{}[\"{}\"]", parent, key);
  if (!parent.empty()) parent += '.';
  parent += key;
  return parent;
}

}  // namespace passproof
