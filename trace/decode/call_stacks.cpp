#include "trace/decode/call_stacks.hpp"

namespace passproof::trace {
namespace {

SourceFrame sourceFrameOf(const Field& frame) {
  const auto text = [&](std::string_view member) {
    return frame[member].given() ? std::string(frame[member].text()) : std::string();
  };
  const auto number = [&](std::string_view member) {
    return frame[member].given() ? frame[member].uint32() : 0;
  };
  SourceFrame result{text("file"), number("line"), number("column"), text("function")};
  // The copies that a compiler makes of one call are one site.
  if (result.hasLine()) return result;
  result.module = text("module");
  result.offset = frame["offset"].numberOr(0);
  return result;
}

}  // namespace

CallStacks::CallStacks(std::string workingFolder) : folder_(std::move(workingFolder)) {
  if (!folder_.empty() && !folder_.ends_with('/')) folder_ += '/';
}

void CallStacks::define(const Field& stack) {
  std::vector<SourceFrame> frames;
  for (const Field& frame : stack["frames"].elements()) {
    SourceFrame& added = frames.emplace_back(sourceFrameOf(frame));
    if (added.file.starts_with(folder_) && added.file != folder_) added.folderLength = folder_.size();
  }
  sites_[stack["stack"].number()] = CallSite(std::move(frames));
}

CallSite CallStacks::siteOf(const Field& entry) const {
  if (sites_.empty()) return {};
  const Field stack = entry["stack"];
  if (!stack.given()) return {};
  const auto found = sites_.find(stack.number());
  return found == sites_.end() ? CallSite() : found->second;
}

}  // namespace passproof::trace
