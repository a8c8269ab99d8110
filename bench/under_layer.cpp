// Runs a file's calls once on lavapipe, under the Khronos layer's synchronization validation.
// Usage: under_layer FILE|COUNT FOLDER. A count stands for that many of the shape "passes". The folder is for
// the layer's manifest. Status 3: it cannot run.
#include <fmt/format.h>

#include <fstream>
#include <span>
#include <sstream>

#include "bench/passes_under_layer.hpp"
#include "formats/read/reader.hpp"
#include "model/accesses/lower.hpp"
#include "runtime_oracle/experiment.hpp"

namespace passproof::oracle {
namespace {

void runFile(Device& device, const std::string& file) {
  std::ostringstream bytes;
  bytes << std::ifstream(file, std::ios::binary).rdbuf();
  Input input = std::move(readInputs(file, bytes.str()).inputs.at(0));
  const Outline outline = outlineOf(input.scenario);
  if (!input.errors.empty() || !outline.errors.empty()) throw std::runtime_error("it is invalid");
  Execution execution = lower(input.scenario, outline, {});
  const Races races{std::make_shared<Subject>(Subject{std::move(input.scenario), std::move(execution)}), {}};
  consultLayer(device, {&races, nullptr, {}, 1, false});
}

void runUnderLayer(const std::string& what, const std::string& manifests) {
  Connection connection(true, manifests);
  const auto lavapipe = std::ranges::find_if(
      connection.adapters, [](const Adapter& adapter) { return adapter.name.name.starts_with("llvmpipe"); });
  if (connection.layerVersion.empty() || lavapipe == connection.adapters.end())
    throw std::runtime_error("this needs lavapipe and the validation layer");
  Device device(connection, *lavapipe);
  if (what.find_first_not_of("0123456789") == std::string::npos) {
    runPasses(device, narrow(std::stoul(what)));
  } else {
    runFile(device, what);
  }
  fmt::print("layer {}, {}\n", connection.layerVersion, lavapipe->name.name);
}

}  // namespace
}  // namespace passproof::oracle

int main(int count, char** words) {
  const std::span arguments(words, static_cast<std::size_t>(count));
  try {
    if (count != 3) throw std::runtime_error("usage: under_layer FILE|COUNT FOLDER");
    passproof::oracle::runUnderLayer(arguments[1], arguments[2]);
    return 0;
  } catch (const std::exception& error) {
    static_cast<void>(std::fputs(error.what(), stderr));
    return 3;
  }
}
