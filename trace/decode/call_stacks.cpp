#include "trace/decode/call_stacks.hpp"

#include <fmt/format.h>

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

void CallStacks::define(const Field& meta) {
  std::vector<SourceFrame> frames;
  for (const Field& frame : meta["frames"].elements()) frames.push_back(sourceFrameOf(frame));
  sites_[meta["stack"].number()] = CallSite(std::move(frames));
}

CallSite CallStacks::siteOf(const Field& entry) const {
  if (sites_.empty()) return {};
  const Field stack = entry["stack"];
  if (!stack.given()) return {};
  const auto found = sites_.find(stack.number());
  if (found == sites_.end())
    throw Malformed(fmt::format("no earlier entry has the stack {}", stack.number()));
  return found->second;
}

}  // namespace passproof::trace
