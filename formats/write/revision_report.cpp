#include "formats/write/revision_report.hpp"

#include <nlohmann/json.hpp>

namespace passproof {

std::string revisionJson(const RevisionReport& report) {
  nlohmann::ordered_json json = {{"file", report.file},
                                 {"changes", report.changes},
                                 {"notes", report.notes},
                                 {"readings", report.readings}};
  if (report.output) json["output"] = *report.output;
  return json.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

}  // namespace passproof
