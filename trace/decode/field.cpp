#include "trace/decode/field.hpp"

#include <fmt/format.h>
#include <simdjson.h>

#include <bit>
#include <charconv>
#include <cstring>

#include "formats/json/encoding.hpp"
#include "model/vulkan/names.hpp"
#include "trace/decode/constants.hpp"
#include "trace/decode/support.hpp"

namespace passproof::trace {
namespace {

using Element = simdjson::dom::element;

constexpr std::size_t deepestEntry = 256;

template <class Word>
bool agreeAt(std::string_view left, std::string_view right, std::size_t at) {
  return std::memcmp(&left[at], &right[at], sizeof(Word)) == 0;
}

/// Keys are short, and a call to memcmp would cost more than comparing them.
bool isSameKey(std::string_view left, std::string_view right) {
  const std::size_t size = left.size();
  if (size != right.size()) return false;
  if (size >= 4 && size <= 8)
    return agreeAt<std::uint32_t>(left, right, 0) && agreeAt<std::uint32_t>(left, right, size - 4);
  if (size > 8 && size <= 16)
    return agreeAt<std::uint64_t>(left, right, 0) && agreeAt<std::uint64_t>(left, right, size - 8);
  return left == right;
}

/// The union of the words between bars.
template <class Lookup>
std::uint64_t unionOf(std::string_view text, Lookup lookUp) {
  std::uint64_t bits = 0;
  for (const std::string_view word : wordsBetweenBars(text)) {
    const std::optional<std::uint64_t> number = spelledNumber(word);
    bits |= number ? *number : lookUp(word);
  }
  return bits;
}

/// As the C libraries of Windows and of Linux print them, and Python.
std::size_t lengthOfNonNumber(std::string_view text) {
  for (const std::string_view word : {"nan(ind)", "nan(snan)", "nan", "inf", "NaN", "Infinity"}) {
    if (text.starts_with(word)) return word.size();
  }
  return 0;
}

/// Old versions print what C prints for a float, and a program's strings as they are.
std::string repaired(std::string_view text) {
  std::string result;
  bool inString = false;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t begin = at;
    if (const std::size_t length = inString ? 0 : lengthOfNonNumber(text.substr(at)); length != 0) {
      result += '0';
      at += length;
      continue;
    }
    const std::optional<char32_t> letter = nextCharacter(text, at);
    if (letter == U'"') inString = !inString;
    if (letter == U'\\' && at < text.size()) ++at;
    result += inString && (!letter || *letter < U' ') ? "?" : text.substr(begin, at - begin);
  }
  return result;
}

}  // namespace

std::optional<std::uint64_t> spelledNumber(std::string_view text) {
  const bool hex = text.starts_with("0x") || text.starts_with("0X");
  text.remove_prefix(hex ? 2 : 0);
  std::uint64_t value = 0;
  const char* end = std::to_address(text.end());
  const auto [stop, error] = std::from_chars(text.data(), end, value, hex ? 16 : 10);
  return error == std::errc{} && stop == end ? std::optional(value) : std::nullopt;
}

std::vector<std::string_view> wordsBetweenBars(std::string_view text) {
  std::vector<std::string_view> words;
  while (!text.empty()) {
    std::string_view word = text.substr(0, text.find('|'));
    text.remove_prefix(std::min(text.size(), word.size() + 1));
    while (word.starts_with(' ')) word.remove_prefix(1);
    while (word.ends_with(' ')) word.remove_suffix(1);
    words.push_back(word);
  }
  return words;
}

struct Field::Access {
  static Element of(const Field& field) { return std::bit_cast<Element>(field.element_); }
  static bool exists(const Field& field) { return field.element_[0] != 0; }
  static Field make(Element element, std::string_view key) {
    Field field;
    field.element_ = std::bit_cast<decltype(element_)>(element);
    field.key_ = key;
    return field;
  }
};

bool Field::given() const { return Access::exists(*this) && !Access::of(*this).is_null(); }

bool Field::isObject() const { return Access::exists(*this) && Access::of(*this).is_object(); }
bool Field::isArray() const { return Access::exists(*this) && Access::of(*this).is_array(); }
bool Field::isText() const { return Access::exists(*this) && Access::of(*this).is_string(); }
bool Field::has(std::string_view member) const { return Access::exists((*this)[member]); }
std::size_t Field::memberCount() const {
  return isObject() ? Access::of(*this).get_object().value_unsafe().size() : 0;
}

void Field::fail(std::string_view expected) const {
  constexpr std::size_t shown = 40;
  if (!Access::exists(*this)) throw Malformed(fmt::format("the member \"{}\" is missing", key_));
  throw Malformed(fmt::format("\"{}\" must be {}, not {}", key_, expected, json().substr(0, shown)));
}

Field Field::operator[](std::string_view member) const {
  Field found;
  found.key_ = member;
  if (!given()) return found;
  simdjson::dom::object object;
  if (Access::of(*this).get(object) != simdjson::SUCCESS) fail("an object");
  for (auto entry = object.begin(), end = object.end(); entry != end; ++entry) {
    if (!isSameKey(entry.key(), member)) continue;
    if (Access::exists(found)) throw Malformed(fmt::format("the member \"{}\" is given twice", member));
    found = Access::make(entry.value(), member);
  }
  return found;
}

std::vector<Field> Field::elements() const {
  std::vector<Field> result;
  if (!given()) return result;
  simdjson::dom::array array;
  if (Access::of(*this).get(array) != simdjson::SUCCESS) fail("an array");
  result.reserve(array.size());
  for (const Element element : array) result.push_back(Access::make(element, key_));
  return result;
}

std::vector<Field> Field::list(std::string_view member, std::string_view count) const {
  const std::uint64_t wanted = (*this)[count].numberOr(~0ULL);
  if (wanted == 0) return {};
  std::vector<Field> result = (*this)[member].elements();
  if (wanted != ~0ULL && wanted != result.size())
    throw Malformed(fmt::format("{} is {}, but {} has {} elements", count, wanted, member, result.size()));
  return result;
}

std::vector<std::pair<std::string, Field>> Field::chain() const {
  std::vector<std::pair<std::string, Field>> result;
  for (Field next = (*this)["pNext"]; next.given(); next = next["pNext"]) {
    // GFXReconstruct writes a message in place of a structure that it does not know.
    if (!Access::of(next).is_object()) {
      result.emplace_back(next.spelling(), Field{});
      break;
    }
    const std::string type = next["sType"].spelling();
    const std::optional<std::uint64_t> number = spelledNumber(type);
    const std::optional<std::uint64_t> known = number ? number : valueOf(EnumType::StructureType, type);
    if (known && hasName(EnumType::StructureType, *known)) {
      result.emplace_back(nameOf(EnumType::StructureType, *known), next);
    } else {
      const support::Row* newer = support::findStructure(next);
      result.emplace_back(shortName(EnumType::StructureType, newer != nullptr ? newer->name : type), next);
    }
  }
  return result;
}

Field Field::extension(std::string_view type) const {
  for (const auto& [name, structure] : chain()) {
    if (name == type) return structure;
  }
  return {};
}

std::optional<std::uint64_t> Field::asNumber() const {
  if (given()) {
    const Element element = Access::of(*this);
    std::uint64_t value = 0;
    if (element.get(value) == simdjson::SUCCESS) return value;
    if (element.is_bool()) return element.get_bool().value_unsafe() ? 1 : 0;
    if (element.is_string()) return spelledNumber(text());
  }
  return std::nullopt;
}

std::uint64_t Field::number() const {
  if (const std::optional<std::uint64_t> value = asNumber()) return *value;
  fail("a whole number from 0");
}

std::uint32_t Field::uint32() const {
  const std::uint64_t value = number();
  if (value > ~0U) fail("a number of 32 bits");
  return static_cast<std::uint32_t>(value);
}

std::int64_t Field::int32() const {
  std::int64_t value = 0;
  if (!given() || Access::of(*this).get(value) != simdjson::SUCCESS ||
      value != static_cast<std::int32_t>(value))
    fail("a whole number of 32 bits");
  return value;
}

std::int64_t Field::size() const {
  return static_cast<std::int64_t>(std::min<std::uint64_t>(number(), largestSize));
}

std::uint64_t Field::handle() const {
  if (!Access::exists(*this)) fail("a handle");
  return !given() || (Access::of(*this).is_string() && text() == "VK_NULL_HANDLE") ? 0 : number();
}

std::string_view Field::text() const {
  std::string_view value;
  if (!given() || Access::of(*this).get(value) != simdjson::SUCCESS) fail("a string");
  return value;
}

std::string Field::spelling() const {
  return given() && Access::of(*this).is_string() ? std::string(text()) : json();
}

std::string Field::json() const { return given() ? simdjson::minify(Access::of(*this)) : "null"; }

std::uint64_t Field::value(EnumType type) const {
  if (!given() || !Access::of(*this).is_string()) return number();
  if (const std::optional<std::uint64_t> spelled = spelledNumber(text())) return *spelled;
  constexpr std::size_t mostRemembered = 10'000;
  thread_local std::array<ByName<std::uint64_t>, static_cast<std::size_t>(EnumType::StructureType) + 1>
      remembered;
  ByName<std::uint64_t>& known = remembered.at(static_cast<std::size_t>(type));
  if (const auto found = known.find(text()); found != known.end()) return found->second;
  const std::uint64_t bits = unionOf(text(), [&](std::string_view word) {
    const std::optional<std::uint64_t> one = valueOf(type, word);
    if (!one) throw Uncovered(fmt::format("the {} {}", key_, word));
    return *one;
  });
  if (known.size() < mostRemembered) known.emplace(text(), bits);
  return bits;
}

std::uint64_t Field::constant(std::uint64_t other) const {
  if (!given() || !Access::of(*this).is_string()) return number();
  return unionOf(text(), [&](std::string_view word) {
    // GFXReconstruct writes "Unhandled" for a value that its headers lack.
    if (!word.starts_with("VK_") && !word.starts_with("Unhandled")) fail("a number or a Vulkan name");
    return constantNamed(word).value_or(other);
  });
}

std::optional<Layout> Field::layoutIfKnown() const {
  if (!given()) return std::nullopt;
  try {
    return layout();
  } catch (const Uncovered&) {
    return std::nullopt;
  } catch (const Malformed&) {
    return std::nullopt;
  }
}

struct Parser::State {
  simdjson::dom::parser parser;
};
static_assert(Parser::padding >= simdjson::SIMDJSON_PADDING);

Parser::Parser() : state_(std::make_unique<State>()) {
  if (state_->parser.allocate(std::size_t{1} << 16U, deepestEntry) != simdjson::SUCCESS)
    throw std::bad_alloc();
}
Parser::~Parser() = default;

std::optional<Field> Parser::parse(std::string_view text) {
  Element root;
  if (state_->parser.parse(text.data(), text.size(), false).get(root) == simdjson::SUCCESS)
    return Field::Access::make(root, "the entry");
  const std::string second = repaired(text);
  const simdjson::error_code error = state_->parser.parse(second).get(root);
  if (error == simdjson::SUCCESS) return Field::Access::make(root, "the entry");
  error_ = error == simdjson::DEPTH_ERROR ? fmt::format("it is nested deeper than {} levels", deepestEntry)
                                          : simdjson::error_message(error);
  return std::nullopt;
}

}  // namespace passproof::trace
