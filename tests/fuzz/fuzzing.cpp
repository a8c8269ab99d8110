#include "tests/fuzz/fuzzing.hpp"

#include <array>
#include <random>

#include "checker/check.hpp"
#include "formats/read/reader.hpp"
#include "formats/write/json_report.hpp"
#include "formats/write/text_report.hpp"

namespace passproof::test {
namespace {

/// The strings and numbers that follow a colon, a bracket or a comma and are no member's name.
std::vector<std::string_view> valuesIn(std::string_view text) {
  std::vector<std::string_view> values;
  for (std::size_t at = 0; (at = text.find_first_of("\"-0123456789", at)) != std::string_view::npos;) {
    const std::size_t end =
        text[at] == '"' ? text.find('"', at + 1) : text.find_first_not_of("0123456789", at + 1) - 1;
    if (end >= text.size() - 1) break;
    if (text[end + 1] != ':') values.push_back(text.substr(at, end + 1 - at));
    at = end + 1;
  }
  return values;
}

/// Most changes of bytes only break the syntax. These keep it, and so reach the model.
std::string mutated(std::string_view text, std::minstd_rand& random) {
  static constexpr auto extremes = std::to_array<std::string_view>({"0",
                                                                    "1",
                                                                    "2",
                                                                    "3",
                                                                    "-1",
                                                                    "31",
                                                                    "32",
                                                                    "65536",
                                                                    "2147483647",
                                                                    "2147483648",
                                                                    "-2147483648",
                                                                    "4294967294",
                                                                    "4294967295",
                                                                    "9223372036854775807",
                                                                    "18446744073709551615",
                                                                    "null",
                                                                    "true",
                                                                    "[]",
                                                                    "{}",
                                                                    "\"\""});
  std::string result(text);
  const std::vector<std::string_view> values = valuesIn(text);
  if (values.empty()) return result;
  const auto pick = [&](const auto& list) { return list[random() % list.size()]; };
  const auto offsetOf = [&](std::string_view value) {
    return static_cast<std::size_t>(value.data() - text.data());
  };
  const auto lineOf = [&](std::string_view value) {
    const std::size_t begin = text.rfind('\n', offsetOf(value)) + 1;
    return text.substr(begin, text.find('\n', begin) + 1 - begin);
  };
  const std::string_view value = pick(values);
  switch (random() % 6) {
    case 0: return result.erase(offsetOf(lineOf(value)), lineOf(value).size());
    case 1: return result.insert(offsetOf(lineOf(value)), lineOf(pick(values)));
    case 2:
    case 3: return result.replace(offsetOf(value), value.size(), pick(extremes));
    default: return result.replace(offsetOf(value), value.size(), pick(values));
  }
}

}  // namespace

std::string_view textOf(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};  // NOLINT(*-reinterpret-cast): libFuzzer gives bytes.
}

void checkAndReport(Input input) {
  CheckOptions options;
  options.engine = Engine::Graph;
  options.timeout = std::chrono::seconds(2);
  const Result result = Checker().check(std::move(input), options);
  static_cast<void>(textErrors(result, {}) + textReport(result, {}) + jsonReport({result}));
}

void readCheckAndReport(std::string_view bytes) {
  for (Input& input : readInputs("input", bytes).inputs) checkAndReport(std::move(input));
}

}  // namespace passproof::test

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t most,
                                               unsigned seed) {
  std::minstd_rand random(seed);
  if (random() % 3 == 0) return LLVMFuzzerMutate(data, size, most);
  const std::string text = passproof::test::mutated(passproof::test::textOf(data, size), random);
  const std::size_t length = std::min(text.size(), most);
  std::copy_n(text.begin(), length, data);
  return length;
}
