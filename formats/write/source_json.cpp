#include "formats/write/source_json.hpp"

#include <nlohmann/json.hpp>

namespace passproof {

void addSource(nlohmann::ordered_json& object, CallSite site, const char* member) {
  for (const SourceFrame& frame : site.frames()) {
    nlohmann::ordered_json& json = object[member].emplace_back(nlohmann::ordered_json::object());
    if (!frame.file.empty()) json["file"] = frame.file;
    if (frame.line != 0) json["line"] = frame.line;
    if (frame.column != 0) json["column"] = frame.column;
    if (!frame.function.empty()) json["function"] = frame.function;
    if (frame.module.empty()) continue;
    json["module"] = frame.module;
    json["offset"] = frame.offset;
  }
}

}  // namespace passproof
