// Fossilize archives. The input is what follows the signature.
#include "tests/fuzz/fuzzing.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  passproof::test::readCheckAndReport("\201FOSSILIZEDB" + std::string(passproof::test::textOf(data, size)));
  return 0;
}
