// Prints what the layer records of the entry point "main" of a SPIR-V file.
// Usage: reflect_shader FILE [ID VALUE SIZE]..., with one triple for each specialization constant.
#include <cstring>
#include <fstream>
#include <iostream>
#include <iterator>

#include "capture/reflection.hpp"

int main(int count, char** given) {
  const std::vector<std::string> arguments(given, std::next(given, count));
  std::ifstream file(arguments.at(1), std::ios::binary);
  const std::string bytes(std::istreambuf_iterator<char>(file), {});
  std::vector<std::uint32_t> code(bytes.size() / sizeof(std::uint32_t));
  if (code.empty()) return 1;
  std::memcpy(code.data(), bytes.data(), code.size() * sizeof(std::uint32_t));
  std::vector<VkSpecializationMapEntry> entries;
  std::vector<std::uint64_t> values;
  for (std::size_t index = 2; index + 2 < arguments.size(); index += 3) {
    entries.push_back({static_cast<std::uint32_t>(std::stoul(arguments[index])),
                       static_cast<std::uint32_t>(values.size() * sizeof(std::uint64_t)),
                       std::stoul(arguments[index + 2])});
    values.push_back(std::stoull(arguments[index + 1]));
  }
  const VkSpecializationInfo specialization{static_cast<std::uint32_t>(entries.size()), entries.data(),
                                            values.size() * sizeof(std::uint64_t), values.data()};
  for (const passproof::capture::EntryPoint& entry : passproof::capture::reflect(code, &specialization)) {
    if (entry.name == "main") std::cout << entry.use << '\n';
  }
}
