#include "formats/json/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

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

/// Overwrites comments and trailing commas with spaces, which leaves plain JSON with every offset in place.
std::optional<SyntaxError> blankExtensions(std::string& text) {
  std::size_t lastToken = std::string::npos;
  bool commaFollowsValue = false;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view rest = std::string_view(text).substr(at);
    if (rest.starts_with("//") || rest.starts_with("/*")) {
      const std::size_t close =
          rest[1] == '/' ? std::min(rest.find_first_of("\r\n"), rest.size()) : rest.find("*/", 2);
      if (close == std::string::npos) return SyntaxError{at, "this comment never ends", "close it with */"};
      const std::size_t length = rest[1] == '/' ? close : close + 2;
      text.replace(at, length, length, ' ');
      at += length;
      continue;
    }
    const char letter = rest[0];
    // The parser would take a NUL for the end of the file.
    if (letter == '\0') return SyntaxError{at, "the file holds a NUL byte, so it is not JSON text"};
    if (spaces.find(letter) == std::string::npos) {
      const char previous = lastToken == std::string::npos ? ',' : text[lastToken];
      if ((letter == '}' || letter == ']') && previous == ',' && commaFollowsValue) text[lastToken] = ' ';
      commaFollowsValue = letter == ',' && std::string_view("[{,:").find(previous) == std::string::npos;
      lastToken = at;
    }
    at = letter == '"' ? endOfString(text, at) : at + 1;
  }
  return std::nullopt;
}

/// The parser reports no positions, but its events come in the order of the text, so a cursor can follow.
class TreeBuilder final : public nlohmann::json_sax<nlohmann::json> {
 public:
  TreeBuilder(std::string_view text, JsonNode& root) : text_(text), root_(&root) {}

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
    node.text = std::move(value);
    node.end = cursor_ = endOfString(text_, cursor_);
    return true;
  }

  bool key(string_t& value) override {
    keyBegin_ = skipSeparators();
    cursor_ = endOfString(text_, cursor_);
    key_ = std::move(value);
    if (keys_.back().insert(key_).second) return true;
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
  std::size_t skipSeparators() {
    return cursor_ = std::min(text_.find_first_not_of(" \t\r\n,:", cursor_), text_.size());
  }

  JsonNode& add(JsonNode::Kind kind) {
    JsonNode& node = open_.empty() ? *root_ : open_.back()->children.emplace_back();
    node.kind = kind;
    node.keyBegin = node.begin = skipSeparators();
    if (!open_.empty() && open_.back()->kind == JsonNode::Kind::Object) {
      node.key = key_;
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
  if (std::optional<SyntaxError> error = blankExtensions(plain)) return error;
  if (plain.find_first_not_of(spaces) == std::string::npos) return SyntaxError{0, "the file is empty"};
  TreeBuilder builder(plain, root);
  nlohmann::json::sax_parse(plain, &builder);
  return builder.takeError();
}

}  // namespace

const JsonNode* JsonNode::find(std::string_view member) const {
  if (kind != Kind::Object) return nullptr;
  const auto found = std::ranges::find(children, member, &JsonNode::key);
  return found == children.end() ? nullptr : &*found;
}

JsonDocument::JsonDocument(std::string_view bytes) : source_(toUtf8(bytes)) {
  index();
  if (std::optional<SyntaxError> error = parse(source_, root_)) {
    error_ = {"invalid-input", std::move(error->message), originAt(error->offset, std::move(error->path)),
              std::move(error->help)};
  }
}

void JsonDocument::index() {
  constexpr std::size_t longestStretch = 1024;
  const std::string& text = source_.text;
  Milestone here{0, 1, 1};
  milestones_.push_back(here);
  while (here.offset < text.size()) {
    const char letter = text[here.offset++];
    const bool endsLine = letter == '\n' || (letter == '\r' && text[here.offset] != '\n');
    here.line += endsLine ? 1U : 0U;
    here.column = endsLine ? 1 : here.column + (startsCharacter(letter) ? 1U : 0U);
    if (endsLine || here.offset - milestones_.back().offset == longestStretch) milestones_.push_back(here);
  }
}

Origin JsonDocument::originAt(std::size_t offset, std::string path) const {
  const Milestone& known = *std::prev(std::ranges::upper_bound(milestones_, offset, {}, &Milestone::offset));
  const auto characters = std::ranges::count_if(
      std::string_view(source_.text).substr(known.offset, offset - known.offset), startsCharacter);
  return {std::move(path), known.line, known.column + static_cast<std::uint32_t>(characters)};
}

std::string memberPath(const std::string& parent, const std::string& key) {
  if (key.empty() || key.find_first_of(".[]\" ") != std::string::npos)
    return fmt::format("{}[\"{}\"]", parent, key);
  return parent.empty() ? key : parent + "." + key;
}

}  // namespace passproof
