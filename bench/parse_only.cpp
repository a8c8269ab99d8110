// The baseline for traces: prints the CPU seconds that simdjson needs to parse lines that are already in
// memory.
#include <simdjson.h>

#include <ctime>
#include <iostream>
#include <span>

int main(int count, char** words) {
  simdjson::padded_string text;
  if (count != 2 || simdjson::padded_string::load(std::span(words, 2)[1]).get(text) != simdjson::SUCCESS)
    return 2;
  const std::clock_t start = std::clock();
  simdjson::dom::parser parser;
  parser.threaded = false;
  simdjson::dom::document_stream entries;
  if (parser.parse_many(text).get(entries) != simdjson::SUCCESS) return 2;
  for (const auto entry : entries) {
    if (entry.error() != simdjson::SUCCESS) return 2;
  }
  std::cout << static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC << "\n";
}
