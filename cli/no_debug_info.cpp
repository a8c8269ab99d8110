// Stands in for debug_info.cpp in a build without libdw.
#include "cli/debug_info.hpp"

namespace passproof::cli {

class DebugInfo::Tables {};

DebugInfo::DebugInfo(std::string path, const std::string& /*identity*/) : path_(std::move(path)) {}
DebugInfo::~DebugInfo() = default;

std::vector<SourceFrame> DebugInfo::framesAt(std::uint64_t returnAddress, const Callee& /*callee*/) {
  return {{.module = path_, .offset = returnAddress - 1}};
}

std::string DebugInfo::symbolAt(std::uint64_t /*returnAddress*/) { return ""; }

}  // namespace passproof::cli
