#include "formats/read/value.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <limits>
#include <utility>

#include "formats/json/spelling.hpp"
#include "model/scenario/coverage.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

using Kind = JsonNode::Kind;

constexpr std::uint32_t allOnes32 = std::numeric_limits<std::uint32_t>::max();
constexpr std::size_t markedMembers = 64;

std::string_view trimmed(std::string_view text) {
  const auto isSpace = [](char letter) {
    return letter == ' ' || letter == '\t' || letter == '\r' || letter == '\n';
  };
  while (!text.empty() && isSpace(text.front())) text.remove_prefix(1);
  while (!text.empty() && isSpace(text.back())) text.remove_suffix(1);
  return text;
}

/// A pointer's name without its `p`. Empty for any other name.
std::string plainName(std::string_view name) {
  if (name.size() < 2 || name[0] != 'p' || name[1] < 'A' || name[1] > 'Z') return {};
  std::string plain(name.substr(1));
  plain[0] = static_cast<char>(plain[0] - 'A' + 'a');
  return plain;
}

/// A decimal or hexadecimal number that is not negative. Some writers give every number a ".0".
std::optional<std::uint64_t> unsignedIn(std::string_view text) {
  if (text.empty() || text[0] < '0' || text[0] > '9') return std::nullopt;
  const bool hex = text.starts_with("0x") || text.starts_with("0X");
  if (hex) text.remove_prefix(2);
  const std::size_t point = text.find('.');
  if (!hex && point != std::string::npos && text.find_first_not_of('0', point + 1) == std::string::npos)
    text = text.substr(0, point);
  std::uint64_t value = 0;
  const char* end = std::to_address(text.end());
  const auto [stop, error] = std::from_chars(text.data(), end, value, hex ? 16 : 10);
  if (error != std::errc{} || stop != end) return std::nullopt;
  return value;
}

/// Every kind of flags may be NONE, whether or not Vulkan has a name for that.
bool isNone(std::string_view word) {
  return equalInAnyCase(word, "none") || word.ends_with("eNone") || word.ends_with("::NONE") ||
         word.ends_with("::empty()");
}

std::string shown(const JsonNode& node) {
  constexpr std::size_t longest = 80;
  if (node.kind == Kind::Array) return "an array";
  if (node.kind == Kind::Object) return "an object";
  const std::string text = node.text.size() > longest ? node.text.substr(0, longest) + "..." : node.text;
  return node.kind == Kind::String ? "\"" + text + "\"" : text;
}

std::string_view nounFor(EnumType type) {
  // In the order of EnumType.
  static constexpr auto nouns = std::to_array<std::string_view>(
      {"pipeline stage", "access type", "dependency flag", "image aspect", "image layout", "format",
       "load operation", "store operation", "sample count", "attachment flag", "subpass flag",
       "render pass flag", "rendering flag", "resolve mode", "pipeline bind point", "image type",
       "image flag", "structure type"});
  return nouns.at(static_cast<std::size_t>(type));
}

}  // namespace

bool Value::pointsSomewhere() const {
  return given() && !(is(Kind::String) && equalInAnyCase(node_->text, "null"));
}

Origin Value::originAt(std::size_t offset) const {
  std::string path = log_->document->pathOf(*nearest_, log_->rootPath);
  for (const char* name : omitted_) {
    if (name != nullptr) path = memberPath(std::move(path), name);
  }
  return log_->hasLines ? log_->document->originAt(offset, std::move(path)) : Origin{std::move(path)};
}

void Value::fail(std::string message, std::string help) const {
  if (!hasEnoughErrors())
    log_->errors.push_back({"invalid-input", std::move(message), origin(), std::move(help)});
}

void Value::failAtKey(std::string message, std::string help) const {
  if (hasEnoughErrors()) return;
  log_->errors.push_back({"invalid-input", std::move(message),
                          originAt(node_ == nullptr ? nearest_->begin : node_->keyBegin), std::move(help)});
}

void Value::failType(std::string_view expected) const {
  fail(fmt::format("expected {}, but found {}", expected, node_ == nullptr ? "nothing" : shown(*node_)));
}

void Value::reportNotModelled(const std::string& what) const {
  log_->notModelled.push_back(notModelled(what, origin()));
}

Value Value::member(const char* name) const {
  if (const JsonNode* child = node_ == nullptr ? nullptr : node_->find(name)) return {*log_, *child};
  Value omitted = *this;
  omitted.node_ = nullptr;
  for (const char*& step : omitted.omitted_) {
    if (step != nullptr) continue;
    step = name;
    break;
  }
  return omitted;
}

std::vector<Value> Value::children(Kind kind, std::size_t most) const {
  std::vector<Value> result;
  if (!is(kind)) {
    if (pointsSomewhere()) failType(kind == Kind::Array ? "an array" : "an object");
  } else if (node_->children.size() > most) {
    fail(fmt::format("there are {} {} here, and the limit is {}", node_->children.size(),
                     kind == Kind::Array ? "elements" : "members", most));
  } else {
    result.reserve(node_->children.size());
    for (const JsonNode& child : node_->children) result.push_back({*log_, child});
  }
  return result;
}

std::vector<Value> Value::members(std::size_t most) const { return children(Kind::Object, most); }

std::vector<Value> Value::elements(std::size_t most) const { return children(Kind::Array, most); }

std::string Value::string() const {
  if (!is(Kind::String)) {
    if (given()) failType("a string");
    return {};
  }
  if (node_->text.size() <= limit::nameBytes) return node_->text;
  fail(fmt::format("this name is longer than {} bytes", limit::nameBytes));
  return {};
}

bool Value::boolean(bool fallback) const {
  if (!given()) return fallback;
  const std::string word = squashed(trimmed(node_->text));
  if (word == "TRUE" || word == "VKTRUE" || unsignedIn(word) == 1U) return true;
  if (word == "FALSE" || word == "VKFALSE" || unsignedIn(word) == 0U) return false;
  failType("true or false");
  return fallback;
}

std::int64_t Value::integer(std::int64_t least, std::int64_t most, std::int64_t fallback) const {
  if (!given()) return fallback;
  std::string_view text = trimmed(node_->text);
  const bool negative = text.starts_with('-');
  if (negative) text.remove_prefix(1);
  const std::optional<std::uint64_t> size = unsignedIn(text);
  if (size && *size <= std::numeric_limits<std::int64_t>::max()) {
    const std::int64_t value = static_cast<std::int64_t>(*size) * (negative ? -1 : 1);
    if (value >= least && value <= most) return value;
  }
  failType(most >= allOnes32 && (!size || negative || *size == 0)
               ? fmt::format("a whole number of at least {}", least)
               : fmt::format("a whole number from {} to {}", least, most));
  return fallback;
}

std::uint32_t Value::uint32(std::uint32_t fallback, std::uint32_t least) const {
  return static_cast<std::uint32_t>(integer(least, allOnes32, fallback));
}

bool Value::isAllOnes(std::initializer_list<std::string_view> names) const {
  if (!given()) return false;
  const std::string word = squashed(trimmed(node_->text));
  if (const auto number = unsignedIn(word)) return number == allOnes32 || number == ~0ULL;
  return word == "-1" || std::ranges::any_of(names, [&](std::string_view name) {
           return word == squashed(name) || "VK" + word == squashed(name);
         });
}

std::uint32_t Value::indexOr(std::string_view shortName, std::string_view fullName) const {
  if (isAllOnes({shortName, fullName})) return allOnes32;
  // A null may stand for ~0 as well as for 0.
  if (node_ == nullptr || (given() && unsignedIn(trimmed(node_->text)))) return uint32();
  fail(fmt::format("expected an index, but found {}", shown(*node_)),
       fmt::format("count from 0, or write \"{}\"", shortName));
  return 0;
}

std::size_t Value::keyword(std::initializer_list<std::string_view> words) const {
  if (!given()) return 0;
  const auto* found = std::ranges::find_if(
      words, [&](std::string_view word) { return equalInAnyCase(word, trimmed(node_->text)); });
  if (found != words.end()) return static_cast<std::size_t>(found - words.begin());
  fail(fmt::format("{} is not a value of \"{}\"", shown(*node_), key()),
       suggestionFor(node_->text, std::vector<std::string>(words.begin(), words.end())));
  return 0;
}

std::size_t Value::constant(std::string_view prefix, std::initializer_list<std::string_view> names) const {
  const std::string word = given() ? squashed(trimmed(node_->text)) : "0";
  std::size_t index = 0;
  for (const std::string_view name : names) {
    for (const std::string_view start : {std::string_view(), std::string_view("E"), prefix}) {
      if (unsignedIn(word) == index || withoutVendor(word) == squashed(start) + squashed(name)) return index;
    }
    ++index;
  }
  return keyword(names);
}

std::uint64_t Value::wordValue(EnumType type, std::string_view word) const {
  if (const std::optional<std::uint64_t> number = unsignedIn(word)) return *number;
  if (const std::optional<std::uint64_t> value = valueOf(type, word)) return *value;
  if (hasEnoughErrors()) return 0;
  std::string help = suggestionFor(shortName(type, word), shortNames(type));
  const EnumType twin = type == EnumType::Stage ? EnumType::Access : EnumType::Stage;
  if ((type == EnumType::Stage || type == EnumType::Access) && valueOf(twin, word))
    help = fmt::format("that is a name of the kind \"{}\"", nounFor(twin));
  fail(fmt::format("{} is no {}", shown({.kind = Kind::String, .text = std::string(word)}), nounFor(type)),
       std::move(help));
  return 0;
}

std::uint64_t Value::enumerant(EnumType type, std::uint64_t fallback) const {
  if (!given()) return fallback;
  if (!is(Kind::String) && !is(Kind::Number)) {
    failType(fmt::format("the name or number of the {}", nounFor(type)));
    return fallback;
  }
  const std::uint64_t value = wordValue(type, trimmed(node_->text));
  if (value <= allOnes32) return value;
  fail(fmt::format("{} is too large for the {}", shown(*node_), nounFor(type)));
  return fallback;
}

std::uint64_t Value::flagBits(EnumType type) const {
  std::uint64_t bits = 0;
  if (!given()) return bits;
  for (const Value& part : is(Kind::Array) ? elements() : std::vector<Value>{*this}) {
    if (!part.is(Kind::String) && !part.is(Kind::Number)) {
      part.failType(fmt::format("{} names or numbers", nounFor(type)));
      continue;
    }
    std::string_view rest = trimmed(part.node_->text);
    while (!rest.empty() && !hasEnoughErrors()) {
      const std::size_t bar = std::min(rest.find('|'), rest.size());
      const std::string_view word = trimmed(rest.substr(0, bar));
      if (!isNone(word)) bits |= part.wordValue(type, word);
      rest = trimmed(rest.substr(std::min(bar + 1, rest.size())));
    }
  }
  return bits;
}

std::uint32_t Value::samples() const {
  const std::size_t errors = log_->errors.size();
  const std::uint64_t count = given() ? flagBits(EnumType::SampleCount) : 1;
  if (hasName(EnumType::SampleCount, count)) return static_cast<std::uint32_t>(count);
  if (errors == log_->errors.size())
    fail(fmt::format("{} is no sample count", count), "expected 1, 2, 4, 8, 16, 32 or 64");
  return 1;
}

Object::Object(const Value& value) : value_(value) {
  constexpr std::size_t usualMembers = 16;
  if (value_.is(Kind::Object)) {
    asked_.reserve(usualMembers);
  } else if (value_.pointsSomewhere()) {
    value_.failType("an object");
  }
}

void Object::markFound(const JsonNode& member) {
  const auto index = static_cast<std::size_t>(&member - value_.node()->children.data());
  if (index < markedMembers) found_ |= 1ULL << index;
}

Value Object::operator[](const char* name) {
  const Value found = value_.member(name);
  if (!value_.is(Kind::Object)) return found;
  asked_.push_back(name);
  if (found.node() != nullptr) markFound(*found.node());
  if (name[0] != 'p') return found;
  const std::string otherName = plainName(name);
  const JsonNode* other = otherName.empty() ? nullptr : value_.node()->find(otherName);
  if (other == nullptr) return found;
  markFound(*other);
  const Value plain(*value_.log_, *other);
  if (found.node() != nullptr)
    plain.failAtKey(fmt::format(R"("{}" and "{}" are the same member)", name, otherName), "keep one of them");
  return plain;
}

std::vector<Value> Object::array(const char* name, const char* countName, std::size_t most) {
  const Value list = (*this)[name];
  std::vector<Value> elements = list.elements(most);
  const Value count = (*this)[countName];
  const bool isList = list.is(Kind::Array) ? list.node()->children.size() <= most : !list.pointsSomewhere();
  if (isList && count.uint32(static_cast<std::uint32_t>(elements.size())) != elements.size()) {
    count.fail(
        fmt::format("{} is {}, but {} has {} elements", countName, count.node()->text, name, elements.size()),
        "correct the count, or leave it out");
  }
  return elements;
}

void Object::within(const char* name, const std::function<void(Object&)>& read) {
  const Value structure = (*this)[name];
  if (!structure.pointsSomewhere()) return read(*this);
  Object inner(structure);
  read(inner);
  inner.finish();
}

void Object::ignore(std::initializer_list<const char*> names) {
  // Most objects have none of them.
  if (value_.is(Kind::Object) && std::cmp_equal(std::popcount(found_), value_.node()->children.size()))
    return;
  for (const char* name : names) (*this)[name];
}

std::optional<std::uint64_t> Object::structureType(std::initializer_list<std::uint64_t> allowed) {
  const Value given = (*this)["sType"];
  if (!given.given()) return std::nullopt;
  for (const std::string_view ending : {"", "_2"}) {
    const std::string word =
        shortName(EnumType::StructureType, trimmed(given.node()->text)) + std::string(ending);
    const std::optional<std::uint64_t> type =
        unsignedIn(word) ? unsignedIn(word) : valueOf(EnumType::StructureType, word);
    if (type && std::ranges::find(allowed, *type) != allowed.end()) return type;
  }
  given.fail(fmt::format("{} is not the sType of this structure", shown(*given.node())),
             fmt::format("write \"{}\", or leave it out", nameOf(EnumType::StructureType, *allowed.begin())));
  return std::nullopt;
}

void Object::extensions(const ExtensionReader& read, std::initializer_list<std::uint64_t> harmless) {
  const Value next = (*this)["pNext"];
  if (!next.pointsSomewhere()) return;
  std::vector<Value> chain = {next};
  std::vector<std::uint64_t> seen;
  for (std::size_t index = 0; index < chain.size(); ++index) {
    constexpr std::size_t longestChain = 1024;
    if (chain.size() > longestChain)
      return next.fail(fmt::format("this pNext chain is longer than {}", longestChain));
    const Value link = chain[index];
    if (link.is(Kind::Array)) {
      for (const Value& element : link.elements()) chain.push_back(element);
    }
    if (link.is(Kind::Array) || !link.pointsSomewhere()) continue;
    Object extension(link);
    if (!link.is(Kind::Object)) continue;
    chain.push_back(extension["pNext"]);
    const Value typeValue = extension["sType"];
    if (!typeValue.is(Kind::String) && !typeValue.is(Kind::Number)) {
      link.fail("a pNext structure needs its sType",
                R"(for example "sType": "SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE")");
      continue;
    }
    const std::string word(trimmed(typeValue.node()->text));
    const std::optional<std::uint64_t> type =
        unsignedIn(word) ? unsignedIn(word) : valueOf(EnumType::StructureType, word);
    if (!type) {
      // A name that the registry lacks may well be a newer structure.
      const std::optional<std::string> nearest =
          value_.log_->suggestions++ < limit::errors
              ? nearestName(shortName(EnumType::StructureType, word), shortNames(EnumType::StructureType))
              : std::nullopt;
      link.reportNotModelled(fmt::format("the pNext structure {}{}", shown(*typeValue.node()),
                                         nearest ? " (did you mean " + *nearest + "?)" : ""));
    } else if (std::ranges::find(seen, *type) != seen.end()) {
      typeValue.fail(fmt::format("{} is in this pNext chain twice", nameOf(EnumType::StructureType, *type)),
                     "keep one of them");
    } else if (read && read(*type, extension)) {
      extension.finish();
    } else if (std::ranges::find(harmless, *type) == harmless.end()) {
      link.reportNotModelled(
          fmt::format("the pNext structure {} here", nameOf(EnumType::StructureType, *type)));
    }
    if (type) seen.push_back(*type);
  }
}

void Object::finish() {
  if (!value_.is(Kind::Object)) return;
  const std::vector<JsonNode>& members = value_.node()->children;
  for (std::size_t index = 0; index < members.size() && !value_.hasEnoughErrors(); ++index) {
    const std::string& key = members[index].key;
    if ((index < markedMembers && (found_ >> index & 1U) != 0) || key == "name" || key == "description")
      continue;
    std::vector<std::string> known = {"name", "description"};
    for (const char* name : asked_) {
      known.emplace_back(name);
      if (std::string plain = plainName(name); !plain.empty()) known.push_back(std::move(plain));
    }
    if (std::ranges::find(known, key) != known.end()) continue;
    if (!nearestName(key, known)) known.assign(asked_.begin(), asked_.end());
    Value(*value_.log_, members[index])
        .failAtKey(fmt::format("unknown member {}", shown({.kind = Kind::String, .text = key})),
                   suggestionFor(key, known));
  }
}

}  // namespace passproof
