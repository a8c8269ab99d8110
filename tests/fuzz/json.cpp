// Passes, scenarios, Vulkan SC pipelines and Fossilize's JSON, in any encoding.
#include "tests/fuzz/fuzzing.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  passproof::test::readCheckAndReport(passproof::test::textOf(data, size));
  return 0;
}
