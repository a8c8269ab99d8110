#include "formats/edit/json_editor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <sstream>

#include "formats/json/document.hpp"
#include "formats/json/spelling.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

using Kind = JsonNode::Kind;

struct Step {
  std::string key;
  std::optional<std::size_t> index;
};

std::vector<Step> stepsOf(const std::string& path) {
  std::vector<Step> steps;
  for (std::size_t at = 0; at < path.size();) {
    if (path[at] == '.' && !steps.empty()) ++at;
    const bool quotedKey = path.compare(at, 2, "[\"") == 0;
    const bool bracket = at < path.size() && path[at] == '[';
    const std::size_t end = bracket ? path.find(quotedKey ? "\"]" : "]", at + 2)
                                    : std::min(path.find_first_of(".[", at), path.size());
    const std::size_t begin = at + (bracket ? 1U : 0U) + (quotedKey ? 1U : 0U);
    const std::string word = end == std::string::npos ? "" : path.substr(begin, end - begin);
    const bool number =
        !word.empty() && word.size() < 10 && word.find_first_not_of("0123456789") == std::string::npos;
    if (end == std::string::npos || (!quotedKey && word.empty())) {
      throw EditError(fmt::format("\"{}\" is no path; one looks like dependencies[0].srcAccessMask", path));
    }
    steps.push_back(bracket && !quotedKey && number ? Step{{}, std::stoul(word)} : Step{word, {}});
    at = end + (begin - at);
  }
  return steps;
}

/// `pDependencies` and `dependencies` are one name.
std::string plainName(const std::string& key) {
  const bool pointer = key.size() > 1 && key[0] == 'p' && key[1] >= 'A' && key[1] <= 'Z';
  return pointer ? lowerCase(key.substr(1, 1)) + key.substr(2) : key;
}

const JsonNode* memberOf(const JsonNode& parent, const std::string& key) {
  const JsonNode* child = parent.find(key);
  for (const JsonNode& other : parent.children) {
    if (child == nullptr && plainName(other.key) == plainName(key)) child = &other;
  }
  return child;
}

/// `what` is the array, for an error.
std::size_t indexByName(const JsonNode& array, const std::string& name, const std::string& what) {
  std::vector<std::string> names;
  std::vector<std::size_t> found;
  for (std::size_t index = 0; index < array.children.size(); ++index) {
    const JsonNode* own = array.children[index].find("name");
    if (own != nullptr) names.push_back(own->text);
    if (own != nullptr && own->text == name) found.push_back(index);
  }
  if (found.size() == 1) return found.front();
  if (!found.empty())
    throw EditError(fmt::format("several of {} are named \"{}\"; write the index", what, name));
  throw EditError(fmt::format("none of {} is named \"{}\"; {}", what, name,
                              names.empty() ? "write an index" : suggestionFor(name, names)));
}

/// Each string under `node` that names a subpass or attachment of its pass, with the index, in the text's
/// order.
void findNames(const JsonNode& node, const JsonNode* pass, const std::string& key,
               std::vector<std::pair<const JsonNode*, std::size_t>>& found) {
  if (node.kind == Kind::Object && memberOf(node, "subpasses") != nullptr) pass = &node;
  for (const JsonNode& child : node.children)
    findNames(child, pass, node.kind == Kind::Array ? key : plainName(child.key), found);
  if (pass == nullptr || node.kind != Kind::String || node.text.empty()) return;
  const std::string word = lowerCase(node.text);
  const bool isIndex = word == "external" || word == "unused" || word == "null" || word.starts_with("vk") ||
                       word.find_first_not_of("-0123456789") == std::string::npos || word.starts_with("0x");
  const bool ofSubpass = key == "srcSubpass" || key == "dstSubpass" || key == "subpass";
  if (isIndex || (!ofSubpass && key != "attachment" && key != "preserveAttachments")) return;
  if (const JsonNode* list = memberOf(*pass, ofSubpass ? "subpasses" : "attachments"))
    found.emplace_back(&node, indexByName(*list, node.text, list->key));
}

/// Where a path leads. `node` is null if only its last member is missing.
struct Place {
  const JsonNode* parent = nullptr;
  const JsonNode* node = nullptr;
  std::string key;
  std::string parentPath;
  std::string path;
};

Place locate(const JsonDocument& document, const std::string& path) {
  Place place{nullptr, &document.root(), {}, {}, {}};
  for (Step step : stepsOf(path)) {
    if (place.node == nullptr) {
      std::vector<std::string> keys;
      keys.reserve(place.parent->children.size());
      for (const JsonNode& child : place.parent->children) keys.push_back(child.key);
      throw EditError(fmt::format("there is no {}; {}", place.path, suggestionFor(place.key, keys)));
    }
    const JsonNode& parent = *place.node;
    const std::string name = place.path.empty() ? "the file" : place.path;
    if (parent.kind == Kind::Array && !step.index) step.index = indexByName(parent, step.key, name);
    if (parent.kind != (step.index ? Kind::Array : Kind::Object))
      throw EditError(fmt::format("{} is not an {}", name, step.index ? "array" : "object"));
    if (step.index && *step.index >= parent.children.size())
      throw EditError(fmt::format("{} has {} elements", name, parent.children.size()));
    const JsonNode* child = step.index ? &parent.children[*step.index] : memberOf(parent, step.key);
    const std::string& key = child == nullptr ? step.key : child->key;
    place = {&parent, child, key, place.path,
             step.index ? fmt::format("{}[{}]", place.path, *step.index) : memberPath(place.path, key)};
  }
  return place;
}

void requireJson(const std::string& json) {
  // A comment at its end would swallow what follows it in the file.
  const JsonDocument document("[" + json + "]");
  if (document.error()) throw EditError(fmt::format("the value is not JSON: {}", document.error()->message));
  if (document.root().children.size() != 1 || document.root().children[0].end != json.size() + 1)
    throw EditError("expected one JSON value");
}

/// What parts a child from the one before: a new line with its indentation if it starts a line, else a space.
std::string gapBefore(const std::string& text, const JsonNode& child) {
  const std::size_t previous = text.find_last_not_of(" \t", child.keyBegin - 1);
  if (text[previous] != '\n') return " ";
  const std::size_t begin = previous > 0 && text[previous - 1] == '\r' ? previous - 1 : previous;
  return text.substr(begin, child.keyBegin - begin);
}

/// The comma that follows a value, if one does.
std::optional<std::size_t> commaAfter(const std::string& text, std::size_t at) {
  while ((at = text.find_first_not_of(" \t\r\n", at)) != std::string::npos && text[at] == '/') {
    at = text[at + 1] == '/' ? text.find_first_of("\r\n", at) : text.find("*/", at + 2) + 2;
  }
  return at != std::string::npos && text[at] == ',' ? std::optional(at) : std::nullopt;
}

void insertChild(std::string& text, const JsonNode& parent, std::size_t index, const std::string& item) {
  if (parent.children.empty()) {
    text.insert(parent.begin + 1, item);
    return;
  }
  if (index == 0) {
    text.insert(parent.children[0].keyBegin, item + "," + gapBefore(text, parent.children[0]));
    return;
  }
  const JsonNode& previous = parent.children[index - 1];
  const std::optional<std::size_t> comma = commaAfter(text, previous.end);
  const std::string gap = gapBefore(text, previous);
  // A comment at the end of the previous line stays with that line.
  std::size_t at = comma ? *comma + 1 : previous.end;
  const std::size_t next = text.find_first_not_of(" \t", at);
  if (gap != " " && text.compare(next, 2, "//") == 0) at = text.find_first_of("\r\n", next);
  text.insert(at, gap + item + (comma ? "," : ""));
  if (!comma) text.insert(previous.end, ",");
}

void removeChild(std::string& text, const JsonNode& parent, const JsonNode& child) {
  const std::optional<std::size_t> own = commaAfter(text, child.end);

  if (own) text.erase(*own, 1);
  const std::string gap = gapBefore(text, child);
  const std::size_t rest = text.find_first_not_of(" \t", child.end);
  const bool ownLine = gap != " " && (text[rest] == '\r' || text[rest] == '\n');
  const std::size_t begin = child.keyBegin - (ownLine ? gap.size() : 0);
  text.erase(begin, rest - begin);
  if (own || &child == parent.children.data()) return;
  const std::size_t previous = commaAfter(text, std::prev(&child)->end).value();
  text.erase(previous, gap == " " && text[previous + 1] == ' ' ? 2 : 1);
}

void collectPaths(const JsonNode& node, const std::string& path, std::vector<std::string>& paths) {
  for (std::size_t index = 0; index < node.children.size(); ++index) {
    const std::string own = node.kind == Kind::Array ? fmt::format("{}[{}]", path, index)
                                                     : memberPath(path, node.children[index].key);
    paths.push_back(own);
    collectPaths(node.children[index], own, paths);
  }
}

/// The words of a flags value as the user wrote them.
std::vector<std::string> wordsOf(const JsonNode& node) {
  std::vector<std::string> words;
  for (const JsonNode& part : node.kind == Kind::Array ? node.children : std::vector{node}) {
    std::string text = part.text;
    std::ranges::replace(text, '|', ' ');
    std::istringstream stream(text);
    for (std::string word; stream >> word;) words.push_back(word);
  }
  return words;
}

}  // namespace

std::string quoted(std::string_view text) {
  std::string result = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') result += '\\';
    result += letter >= 0 && letter < ' ' ? fmt::format("\\u{:04x}", static_cast<int>(letter))
                                          : std::string(1, letter);
  }
  return result + '"';
}

std::uint64_t flagsIn(const std::string& text, EnumType type) {
  JsonNode node{Kind::String, {}, text};
  std::ranges::replace_if(
      node.text, [](char letter) { return std::string_view(",[]\"").find(letter) != std::string_view::npos; },
      ' ');
  std::uint64_t bits = 0;
  for (const std::string& word : wordsOf(node)) {
    const bool isHex = lowerCase(word).starts_with("0x");
    const char* last = std::next(word.data(), std::ssize(word));
    std::uint64_t number = 0;
    const auto [end, error] =
        std::from_chars(std::next(word.data(), isHex ? 2 : 0), last, number, isHex ? 16 : 10);
    const std::optional<std::uint64_t> value =
        error == std::errc{} && end == last ? number : valueOf(type, word);
    if (!value && lowerCase(word) != "none") {
      throw EditError(fmt::format("\"{}\" is no flag of this member; {}", word,
                                  suggestionFor(shortName(type, word), shortNames(type))));
    }
    bits |= value.value_or(0);
  }
  return bits;
}

std::uint64_t JsonEditor::flags(const std::string& path, EnumType type) const {
  const JsonDocument document(text_);
  const JsonNode* node = locate(document, path).node;
  std::uint64_t bits = 0;
  if (node == nullptr || node->kind == Kind::Null) return bits;
  for (const std::string& word : wordsOf(*node)) bits |= flagsIn(word, type);
  return bits;
}

void JsonEditor::replaceNamesByIndices() {
  const JsonDocument document(text_);
  std::vector<std::pair<const JsonNode*, std::size_t>> found;
  findNames(document.root(), nullptr, {}, found);
  std::ranges::reverse(found);
  for (const auto& [node, index] : found)
    text_.replace(node->begin, node->end - node->begin, std::to_string(index));
}

std::optional<std::string> JsonEditor::get(const std::string& path) const {
  const JsonDocument document(text_);
  const JsonNode* node = locate(document, path).node;
  return node == nullptr ? std::nullopt : std::optional(text_.substr(node->begin, node->end - node->begin));
}

std::string JsonEditor::spelling(const std::string& path) const {
  return locate(JsonDocument(text_), path).path;
}

std::vector<std::string> JsonEditor::paths() const {
  std::vector<std::string> result;
  collectPaths(JsonDocument(text_).root(), {}, result);
  return result;
}

void JsonEditor::set(const std::string& path, const std::string& json) {
  requireJson(json);
  const JsonDocument document(text_);
  const Place place = locate(document, path);
  if (place.node != nullptr) {
    text_.replace(place.node->begin, place.node->end - place.node->begin, json);
  } else {
    insertChild(text_, *place.parent, place.parent->children.size(),
                passproof::quoted(place.key) + ": " + json);
  }
}

void JsonEditor::setFlags(const std::string& path, EnumType type, std::uint64_t bits) {
  const JsonDocument document(text_);
  const JsonNode* node = locate(document, path).node;
  const std::vector<std::string> old = node == nullptr ? std::vector<std::string>{} : wordsOf(*node);
  if (old.size() == 1 && old[0] != "0" && old[0][0] >= '0' && old[0][0] <= '9') {
    return set(path, node->kind == Kind::Number ? std::to_string(bits) : fmt::format("\"{:#x}\"", bits));
  }
  std::vector<std::string> words;
  for (const std::string& word : old) {
    const std::uint64_t value = valueOf(type, word).value_or(0);
    if ((bits & value) != 0) words.push_back(word);
    bits &= ~value;
  }
  const bool full = !old.empty() && old[0].starts_with("VK_");
  for (const StageMask bit : StageMask{bits}.each()) {
    words.push_back(
        full ? fullFlagNames(type, bit.bits, old[0].find("_2_") != std::string::npos || bit.bits >> 32U != 0)
             : flagNames(type, bit.bits));
  }
  const bool array = node != nullptr && node->kind == Kind::Array;
  const bool tight = node != nullptr && node->text.find('|') != std::string::npos &&
                     node->text.find(" |") == std::string::npos;
  const std::string_view bar = tight ? "|" : " | ";
  std::string joined;
  for (const std::string& word : words)
    joined += array ? (joined.empty() ? "" : ", ") + passproof::quoted(word)
                    : std::string(joined.empty() ? "" : bar) + word;
  const std::string single = words.empty() ? "0" : passproof::quoted(joined);
  set(path, array ? "[" + joined + "]" : single);
}

void JsonEditor::insert(const std::string& path, const std::string& json, std::optional<std::size_t> index) {
  requireJson(json);
  const std::string old = get(path).value_or("null");
  if (old == "null" || old == "\"NULL\"") set(path, "[]");
  const JsonDocument document(text_);
  const Place place = locate(document, path);
  if (place.node->kind != Kind::Array)
    throw EditError(fmt::format("{} is not an array; `set` replaces a value", place.path));
  const std::size_t at = index.value_or(place.node->children.size());
  insertChild(text_, *place.node, at, json);
  keepInStep(place.path, at, true);
}

void JsonEditor::remove(const std::string& path) {
  const JsonDocument document(text_);
  const Place place = locate(document, path);
  if (place.node == nullptr || place.parent == nullptr)
    throw EditError(fmt::format("there is no {} to remove", place.path));
  removeChild(text_, *place.parent, *place.node);
  if (place.parent->kind == Kind::Array)
    keepInStep(place.parentPath, static_cast<std::size_t>(place.node - place.parent->children.data()), false);
}

void JsonEditor::keepInStep(const std::string& arrayPath, std::size_t index, bool inserted) {
  static const std::map<std::string, std::string> irregular = {{"dependencies", "dependencyCount"},
                                                               {"subpasses", "subpassCount"},
                                                               {"viewOffsets", "dependencyCount"},
                                                               {"viewMasks", "subpassCount"}};
  const JsonDocument document(text_);
  const Place place = locate(document, arrayPath);
  const std::string name = plainName(place.key);
  if (name.empty()) return;
  const std::string count =
      irregular.contains(name) ? irregular.at(name) : name.substr(0, name.size() - 1) + "Count";
  if (place.parent->find(count) != nullptr)
    set(memberPath(place.parentPath, count), std::to_string(place.node->children.size()));
  if (name != "dependencies") return;
  // VkRenderPassMultiviewCreateInfo has one view offset for each dependency, or none.
  for (const std::string& path : paths()) {
    const bool own = path.starts_with(memberPath(place.parentPath, "pNext")) ||
                     path.starts_with(memberPath(place.parentPath, "next"));
    if (!own || !path.ends_with("iewOffsets[0]")) continue;
    const std::string offsets = path.substr(0, path.rfind('['));
    return inserted ? insert(offsets, "0", index) : remove(fmt::format("{}[{}]", offsets, index));
  }
}

}  // namespace passproof
