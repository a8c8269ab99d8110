// Traces.
#include "tests/fuzz/fuzzing.hpp"
#include "trace/trace_reader.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace passproof;
  const std::string_view bytes = test::textOf(data, size);
  if (!isTrace(bytes.substr(0, traceSignatureSize))) return 0;
  Input input;
  input.trace = traceFrom(sourceOf(std::string(bytes)));
  test::checkAndReport(std::move(input));
  return 0;
}
