// A plan in the terms of the program's source, as text, JSON or C++.
#pragma once

#include "trace/repair/revision.hpp"

namespace passproof::trace {

struct SiteChange {
  struct Value {
    std::string path;
    std::string from;  ///< Empty in what is new.
    std::string to;
    std::string inCpp;
  };

  const ProgramSite* site = nullptr;
  std::string_view kind{};
  std::uint64_t count = 0;  ///< Of the calls or barriers that it changes.
  std::string words{};      ///< What to do, where the values do not say it all.
  std::vector<Value> values{};
  std::string cpp{};  ///< Definitions of what it edits or adds, unless an earlier change has them.
  bool onlyForPossibleRace = false;
  bool sharesLine = false;  ///< Other sites make their calls on the same line of source.
};

struct ProgramAdvice {
  std::string file;
  std::string_view command;         ///< "fix" or "tighten".
  std::vector<SiteChange> changes;  ///< By site, in the order of their first calls.
  std::vector<std::string> notes;
};

/// It refers to the session's program.
std::vector<SiteChange> changesOf(RepairSession& session, const ProgramRevision& revision);

std::string adviceText(const ProgramAdvice& advice);
std::string adviceCpp(const ProgramAdvice& advice);
/// `report` is the JSON report of the trace with the changes made.
std::string adviceJson(const ProgramAdvice& advice, const std::string& report, bool withCpp);
/// The first of these objects, with the others as its `furtherProcesses`.
std::string joinedAdviceJson(const std::vector<std::string>& objects);

}  // namespace passproof::trace
