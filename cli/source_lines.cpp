#include "cli/source_lines.hpp"

#include <algorithm>
#include <fstream>
#include <map>
#include <nlohmann/json.hpp>
#include <sstream>

#include "capture/protocol.hpp"
#include "cli/debug_info.hpp"
#include "formats/write/source_json.hpp"
#include "model/lists.hpp"

namespace passproof::cli {
namespace {

bool holdsAny(std::string_view path, std::initializer_list<std::string_view> parts) {
  return std::ranges::any_of(
      parts, [&](std::string_view part) { return path.find(part) != std::string_view::npos; });
}

/// A language's bindings for Vulkan, or its own library: no one would change these lines.
bool isPassage(const SourceFrame& frame) {
  return holdsAny(frame.file,
                  {"/include/c++/", "/rustc/", "/ash-0.", "/vulkan/vulkan.hpp", "/vulkan/vulkan_funcs.hpp",
                   "/vulkan/vulkan_raii.hpp", "/vulkan/vulkan_handles.hpp"});
}

class StackResolver {
 public:
  /// The header's list.
  std::string resolve(std::istream& recorded) {
    // A trace's entry may have 128 MiB.
    constexpr std::size_t longest = std::size_t{64} << 20U;
    std::string list;
    // A last line with no end may be cut short.
    for (std::string line; std::getline(recorded, line) && !recorded.eof() && list.size() < longest;) {
      std::istringstream words(line);
      std::string kind;
      std::uint32_t number = 0;
      std::string name;
      words >> kind >> number >> name >> std::ws;
      if (kind == "module") {
        modules_[number].second = name;
        std::getline(words, modules_[number].first);
        continue;
      }
      nlohmann::ordered_json stack = {{"stack", number}};
      addSource(stack, CallSite(framesOf(name, words)), "frames");
      if (!list.empty()) list += ',';
      list += stack.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
    }
    return list;
  }

 private:
  using Module = std::pair<std::string, std::string>;  ///< Its path and identity.

  std::vector<SourceFrame> framesOf(const std::string& command, std::istream& addresses) {
    std::vector<SourceFrame> frames;
    DebugInfo::Callee callee{command};
    Module inner;
    std::uint64_t address = 0;
    for (std::uint32_t number = 0; addresses >> number >> address;) {
      const Module& module = modules_[number];
      // What starts a program or a thread is the same for all.
      if (holdsAny(module.first, {"/libc.so", "/libc-2.", "/libpthread", "/libstdc++.so", "/ld-linux"}))
        break;
      DebugInfo& info = infos_.try_emplace(module, module.first, module.second).first->second;
      if (module != inner) callee.address.reset();
      append(frames, info.framesAt(address, callee));
      callee = {info.symbolAt(address), address - 1};
      inner = module;
    }
    if (!std::ranges::all_of(frames, isPassage)) std::erase_if(frames, isPassage);
    constexpr std::size_t mostFrames = 24;
    frames.resize(std::min(frames.size(), mostFrames));
    return frames;
  }

  std::map<std::uint32_t, Module> modules_;
  std::map<Module, DebugInfo> infos_;
};

}  // namespace

bool addSourceLines(const std::filesystem::path& trace) {
  const std::filesystem::path stacks = trace.parent_path() / capture::stacksFolder / trace.filename();
  std::ifstream recorded(stacks, std::ios::binary);
  const std::string list = StackResolver().resolve(recorded);
  std::ifstream calls(trace, std::ios::binary);
  std::string header;
  if (list.empty() || !std::getline(calls, header) || !header.ends_with("}}")) return true;
  header.insert(header.size() - 2, R"(,"stacks":[)" + list + "]");

  std::filesystem::path copy = stacks;
  copy += ".new";
  std::ofstream whole(copy, std::ios::binary);
  whole << header << '\n';
  std::string block(std::size_t{1} << 20U, '\0');
  while (calls.read(block.data(), std::ssize(block)).gcount() > 0) whole.write(block.data(), calls.gcount());
  whole.close();
  std::error_code error;
  if (whole && !calls.bad()) std::filesystem::rename(copy, trace, error);
  if (whole && !calls.bad() && !error) return true;
  std::filesystem::remove(copy, error);
  return false;
}

}  // namespace passproof::cli
