#include "cli/whatif_session.hpp"

#include <fmt/format.h>

#include <map>
#include <utility>

#include "checker/graph/ordering.hpp"
#include "checker/repair/repair.hpp"
#include "cli/checker_only.hpp"
#include "cli/confirm_command.hpp"
#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "formats/edit/revision_writer.hpp"
#include "formats/json/document.hpp"
#include "formats/json/spelling.hpp"
#include "model/accesses/describe.hpp"
#include "model/deadline.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::cli {
namespace {

constexpr std::string_view helpText =
    R"(set PATH VALUE     change a value, as in: set dependencies[0].srcAccessMask COLOR_ATTACHMENT_WRITE
add PATH JSON      add an element to an array, or before the element that PATH names
remove PATH        remove a member or an element
undo               take back the last change
show [PATH]        print the file, or one value
why                report the current races and warnings in full (also: check)
operations         number the loads, draws, stores and transitions
ordered A B        how A is ordered before B, or where the chain breaks (also: why A B);
                   each is an operation's number, commands[I] or subpasses[I]
solve PATH...      the least values of these members that leave no race
fix, tighten       apply a proved repair; remove what is not needed
confirm            run the current state on a Vulkan device
diff               the changes so far
save [FILE]        write the current state
quit               leave, with the exit status of `check`
)";

const std::vector<std::string>& commandNames() {
  static const std::vector<std::string> names = {
      "set",   "add", "remove",  "undo",    "show", "why",  "check", "operations", "ordered",
      "solve", "fix", "tighten", "confirm", "diff", "save", "help",  "quit",       "exit"};
  return names;
}

/// Takes the first word off `rest`. Spaces within quotes belong to it, as in `images["shadow map"]`.
std::string takeWord(std::string& rest) {
  std::size_t end = 0;
  for (bool inQuotes = false; end < rest.size() && (inQuotes || (rest[end] != ' ' && rest[end] != '\t'));
       ++end)
    inQuotes = inQuotes != (rest[end] == '"');
  std::string word = rest.substr(0, end);
  rest.erase(0, rest.find_first_not_of(" \t", end));
  return word;
}

std::string lastMember(const std::string& path) { return path.substr(path.rfind('.') + 1); }

std::optional<EnumType> typeOfMember(const std::string& member) {
  static const std::map<std::string, EnumType> endings = {{"stagemask", EnumType::Stage},
                                                          {"stage", EnumType::Stage},
                                                          {"accessmask", EnumType::Access},
                                                          {"access", EnumType::Access},
                                                          {"dependencyflags", EnumType::Dependency},
                                                          {"layout", EnumType::Layout},
                                                          {"loadop", EnumType::LoadOp},
                                                          {"storeop", EnumType::StoreOp},
                                                          {"format", EnumType::Format},
                                                          {"aspectmask", EnumType::Aspect}};
  for (const auto& [ending, type] : endings) {
    if (lowerCase(member).ends_with(ending)) return type;
  }
  return std::nullopt;
}

/// The values of a member that is no mask, those that take the least away first.
std::vector<std::string> valuesOf(const std::string& member) {
  if (member == "interlock") return {R"("none")", R"("sample")", R"("pixel")"};
  if (member == "rasterizationOrder")
    return {"[]",
            R"(["color"])",
            R"(["depth"])",
            R"(["stencil"])",
            R"(["depth", "stencil"])",
            R"(["color", "depth"])",
            R"(["color", "stencil"])",
            R"(["color", "depth", "stencil"])"};
  if (typeOfMember(member) == EnumType::LoadOp)
    return {R"("LOAD")", R"("CLEAR")", R"("DONT_CARE")", R"("NONE")"};
  if (typeOfMember(member) == EnumType::StoreOp) return {R"("STORE")", R"("DONT_CARE")", R"("NONE")"};
  for (const char* name : {"colorWrite", "blend", "depthTest", "depthWrite", "stencilTest", "stencilWrite",
                           "readsInputs", "overlap", "repeat", "perFrame"}) {
    if (member == name) return {"true", "false"};
  }
  return {};
}

/// Each race and warning in a few words, which stay the same across edits.
std::set<std::string> findingsOf(const std::vector<Result>& results) {
  std::set<std::string> lines;
  for (const Result& result : results) {
    const std::string pass = results.size() > 1 ? result.name + ": " : "";
    for (const auto& [races, label] : {std::pair(&result.races, "race:"),
                                       {&result.possible, "unknown: possible"},
                                       {&result.allowed, "warning: allowed"},
                                       {&result.backToBack, "warning: back-to-back"}}) {
      for (const Race& race : races->list) {
        const Resource& resource =
            races->subject->execution.resources[race.pairs.front().secondCell.resource];
        lines.insert(fmt::format("{}{} {} on {} [{}]", pass, label, nameOf(race.hazard),
                                 resourceLabel(races->subject->scenario, resource), infoOf(race.cause).name));
      }
    }
    for (const Diagnostic& one : result.warnings) lines.insert(pass + "warning: " + one.message);
    for (const Diagnostic& one : result.unknowns) lines.insert(pass + "unknown: " + one.message);
  }
  return lines;
}

std::string asLines(const std::vector<std::string>& lines) {
  std::string text;
  for (const std::string& line : lines) text += printable(line) + "\n";
  return text;
}

/// Text of several lines, in which only line ends and tabs may control the terminal.
std::string printableLines(const std::string& text) {
  std::string result;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t end = std::min(text.find_first_of("\r\n\t", at), text.size());
    result += printable(text.substr(at, end - at)) + (text[end] == '\r' ? "" : text.substr(end, 1));
    at = end + 1;
  }
  return result;
}

UserError refusalFor(const Diagnostic& error) {
  return UserError{fmt::format("{}{}{}{}", error.origin.path, error.origin.path.empty() ? "" : ": ",
                               error.message, error.help.empty() ? "" : "; " + error.help)};
}

AccessFilter selection(const Subject& subject, const std::string& word) {
  const Execution& execution = subject.execution;
  const std::size_t digits = word.find_first_of("0123456789");
  const std::string kind = word.substr(0, digits);
  const bool wellFormed =
      digits != std::string::npos && word.size() - digits < 10 &&
      word.find_first_not_of("0123456789", digits) == (kind.empty() ? std::string::npos : word.size() - 1);
  const std::uint32_t number = wellFormed ? static_cast<std::uint32_t>(std::stoul(word.substr(digits))) : 0;
  AccessFilter filter;
  if (wellFormed && kind.empty())
    filter = [number](const Access& access) { return access.operation.index == number; };
  if (digits != std::string::npos && word.ends_with(']') && (kind == "commands[" || kind == "setup["))
    filter = [&subject, word](const Access& access) {
      return commandPath(subject.scenario, subject.execution.operations[access.operation].command)
          .starts_with(word);
    };
  if (wellFormed && (kind == "subpasses[" || kind == "pSubpasses["))
    filter = [number](const Access& access) { return access.inPass && access.inPass->subpass == number; };
  if (!filter)
    throw UserError(fmt::format(
        "\"{}\" is no operation; write a number from `operations`, commands[I] or subpasses[I]", word));
  if (std::ranges::none_of(execution.accesses, filter))
    throw UserError(word + " makes no access; `operations` lists those that do");
  return filter;
}

}  // namespace

Session::Session(Document document, CheckOptions options, TextStyle style)
    : options_(std::move(options)), style_(style) {
  states_.push_back(stateOf(std::move(document)));
}

Session::State Session::stateOf(Document document) {
  const std::vector<Input> inputs = document.inputs();
  if (inputs.empty()) throw UserError("that would leave nothing to check");
  for (const Diagnostic& error : errorsOf(inputs)) throw refusalFor(error);
  State state{std::move(document), {}};
  for (const Input& input : inputs) state.results.push_back(checker_.check(input, options_));
  return state;
}

std::string Session::verdict() const {
  return results().size() == 1 ? fmt::format("{}\n", nameOf(results()[0].verdict)) : textSummary(results());
}

std::string Session::changesSince(const State& before) const {
  const std::set<std::string> old = findingsOf(before.results);
  const std::set<std::string> now = findingsOf(results());
  std::vector<std::string> lines;
  for (const std::string& line : old) {
    if (!now.contains(line)) lines.push_back("- " + line);
  }
  for (const std::string& line : now) {
    if (!old.contains(line)) lines.push_back("+ " + line);
  }
  return asLines(lines) + verdict();
}

std::string Session::moveTo(const std::string& text) {
  Document next = document();
  next.source.text = text;
  states_.push_back(stateOf(std::move(next)));
  return changesSince(states_[states_.size() - 2]);
}

std::string Session::edit(const std::string& command, const std::string& path, const std::string& value) {
  if (path.empty() || value.empty() != (command == "remove"))
    throw UserError(fmt::format("write: {} PATH{}", command, command == "remove" ? "" : " VALUE"));
  // A name needs no quotes.
  const bool bare = !value.empty() && std::string_view("{[\"").find(value[0]) == std::string_view::npos &&
                    JsonDocument(value).error();
  const std::string json = bare ? passproof::quoted(value) : value;
  JsonEditor editor(document().source.text);
  if (command == "set") editor.set(path, json);
  if (command == "remove") editor.remove(path);
  if (command == "add") {
    const std::optional<std::string> old = editor.get(path);
    const bool atElement = old && !old->starts_with('[') && path.ends_with(']') && !path.ends_with("\"]");
    const std::size_t bracket = path.rfind('[');
    if (atElement) {
      editor.insert(path.substr(0, bracket), json, std::stoul(path.substr(bracket + 1)));
    } else {
      editor.insert(path, json);
    }
  }
  return moveTo(editor.text());
}

std::string Session::show(const std::string& path) const {
  JsonEditor editor(document().source.text);
  if (const std::optional<std::string> value = editor.get(path)) return printableLines(*value) + "\n";
  // Only the reader can tell an omitted member from a misspelt one.
  editor.set(path, "null");
  Document trial = document();
  trial.source.text = editor.text();
  for (const Diagnostic& error : errorsOf(trial.inputs())) {
    if (error.message.starts_with("unknown member")) throw refusalFor(error);
  }
  return "(omitted)\n";
}

std::string Session::undo() {
  if (states_.size() == 1) throw UserError("there is nothing to undo");
  const State undone = std::move(states_.back());
  states_.pop_back();
  return changesSince(undone);
}

std::string Session::revise(Reviser reviser) {
  const Revised revised = cli::revise(document(), reviser, checker_, options_);
  std::string words = asLines(revised.changes) + asLines(revised.reasons);
  trouble_ = std::max(trouble_, revised.status);
  if (revised.status != ExitStatus::Success) return words;
  return words + (revised.document.source.text == document().source.text
                      ? "there is nothing to change\n"
                      : moveTo(revised.document.source.text));
}

std::optional<std::pair<unsigned, std::string>> Session::solveMasks(const Document& variant,
                                                                    const std::vector<std::string>& paths) {
  std::pair<unsigned, std::string> answer;
  std::size_t found = 0;
  bool solvable = true;
  for (const Input& input : variant.inputs()) {
    std::vector<Slot> slots = slotsOf(input.scenario);
    std::erase_if(slots, [&](const Slot& slot) {
      return std::ranges::count(paths, pathOf(input.scenario, slot)) == 0;
    });
    found += slots.size();
    const Revision revision = passproof::solve(checker_, input.scenario, slots, options_);
    solvable = solvable && revision.scenario;
    if (!solvable) continue;
    answer.first += revision.cost;
    for (const Slot& slot : slots) {
      answer.second +=
          printable(fmt::format("set {} {}", pathOf(input.scenario, slot),
                                flagNames(typeOf(slot.member), valueAt(*revision.scenario, slot)))) +
          "\n";
    }
    answer.second += asLines(revision.notes);
  }
  if (found != paths.size())
    throw UserError(
        "solve takes the masks and flags of dependencies, barriers and semaphores, load and store "
        "operations, and the "
        "switches of draws");
  return solvable ? std::optional(answer) : std::nullopt;
}

std::string Session::solve(const std::vector<std::string>& paths) {
  constexpr std::size_t mostCombinations = 256;
  if (paths.empty()) throw UserError("write: solve PATH...");
  if (std::ranges::any_of(results(), [](const Result& result) { return !result.unknowns.empty(); }))
    throw UserError("nothing can be proved of this input; `why` tells why");
  const JsonEditor current(document().source.text);
  std::vector<std::string> masks;
  std::vector<std::pair<JsonEditor, std::string>> variants = {{current, ""}};
  for (const std::string& path : std::set(paths.begin(), paths.end())) {
    const std::vector<std::string> values = valuesOf(lastMember(path));
    if (values.empty()) masks.push_back(current.spelling(path));
    if (variants.size() * values.size() > mostCombinations)
      throw UserError("that is too many members at once");
    for (const auto& [editor, lines] : values.empty() ? decltype(variants){} : std::exchange(variants, {})) {
      for (const std::string& value : values) {
        variants
            .emplace_back(editor,
                          lines + printable(fmt::format("set {} {}", current.spelling(path), value)) + "\n")
            .first.set(path, value);
      }
    }
  }
  for (const auto& [editor, lines] : variants) {
    Document variant = document();
    variant.source.text = editor.text();
    for (const Diagnostic& error : errorsOf(variant.inputs()))
      throw UserError(error.origin.path + ": " + error.message);
    if (const auto answer = solveMasks(variant, masks)) return "race-free with:\n" + lines + answer->second;
  }
  return fmt::format("proved: no value of {} makes the input race-free\n",
                     paths.size() == 1 ? "this member" : "these members");
}

std::string Session::report(const std::vector<Result>& list) const {
  std::string text;
  for (const Result& result : list) text += textReport(result, style_);
  return text;
}

const Subject& Session::onlySubject() const {
  if (results().size() != 1) throw UserError("this needs a file with one pass or one scenario");
  return *results()[0].races.subject;
}

std::string Session::operations() const {
  const Subject& subject = onlySubject();
  std::map<OperationId, std::string> lines;
  for (const Access& access : subject.execution.accesses) {
    const Operation& operation = subject.execution.operations[access.operation];
    if (operation.frame != 0) break;
    const std::string resource =
        operation.kind == Operation::Kind::Draw
            ? ""
            : ", on " +
                  resourceLabel(subject.scenario, subject.execution.resources[access.location.resource]);
    lines.try_emplace(access.operation,
                      fmt::format("{:3}  {}{}", access.operation.index,
                                  describe(subject.scenario, subject.execution, access), resource));
  }
  std::string text;
  for (const auto& entry : lines) text += printable(entry.second) + "\n";
  return text;
}

std::string Session::ordered(const std::string& first, const std::string& second) const {
  const Subject& subject = onlySubject();
  const std::vector<std::string> lines =
      howOrdered(subject, selection(subject, first), selection(subject, second));
  return asLines(lines.empty()
                     ? std::vector{fmt::format("not ordered: {} is recorded before {}", second, first)}
                     : lines);
}

std::string Session::save(const std::string& file) const {
  const bool quotedName = file.size() > 1 && file.front() == '"' && file.back() == '"';
  const std::string given = quotedName ? file.substr(1, file.size() - 2) : file;
  const std::string target = given.empty() ? document().file : given;
  if (target == "-") throw UserError("write: save FILE");
  if (document().converted) requireNotAnInput(target, document().inputs());
  writeFile(toPath(target), fromUtf8(document().source));
  return printable("saved " + target) + "\n";
}

std::string Session::run(const std::string& line) {
  std::string rest = line.substr(0, line.find_last_not_of(" \t\r\n") + 1);
  rest.erase(0, rest.find_first_not_of(" \t"));
  if (rest.empty() || rest[0] == '#') return {};
  const std::string command = takeWord(rest);
  if (std::ranges::count(commandNames(), command) == 0)
    throw UserError(fmt::format("\"{}\" is no command; {}", command, suggestionFor(command, commandNames())));
  try {
    if (command == "save") return save(rest);
    if (command == "set" || command == "add" || command == "remove") {
      const std::string path = takeWord(rest);
      return edit(command, path, rest);
    }
    std::vector<std::string> words;
    while (!rest.empty()) words.push_back(takeWord(rest));
    return ask(command, words);
  } catch (const EditError& error) {
    throw UserError(error.what());
  } catch (const Undecided& reason) {
    throw UserError(reason.what());
  }
}

std::string Session::ask(const std::string& command, const std::vector<std::string>& words) {
  if (command == "solve") return solve(words);
  if ((command == "ordered" || command == "why") && words.size() == 2) return ordered(words[0], words[1]);
  if (command == "show" && words.size() <= 1) return show(words.empty() ? "" : words[0]);
  if (command == "help") return std::string(helpText);
  if (command == "ordered" || !words.empty())
    throw UserError(fmt::format("that is not how `{}` is written; see `help`", command));
  if (command == "undo") return undo();
  if (command == "operations") return operations();
  if (command == "fix" || command == "tighten")
    return revise(command == "fix" ? Reviser::Fix : Reviser::Tighten);
  if (command == "confirm") {
    requireBuilt("confirm");
    std::vector<Result> confirmed = results();
    if constexpr (!checkerOnly) confirmOnBestDevice(confirmed);
    if (statusOf(confirmed, {}) == ExitStatus::Contradiction) trouble_ = ExitStatus::Contradiction;
    return report(confirmed);
  }
  if (command == "diff")
    return printableLines(
        unifiedDiff(document().file, states_.front().document.source.text, document().source.text));
  finished_ = command == "quit" || command == "exit";
  return finished_ ? "" : report(results());
}

std::vector<std::string> Session::completions(const std::string& before, const std::string& word) const {
  std::string rest = before.substr(std::min(before.find_first_not_of(' '), before.size()));
  const std::string command = takeWord(rest);
  std::vector<std::string> candidates;
  if (command.empty()) {
    candidates = commandNames();
  } else if (const std::optional<EnumType> type = typeOfMember(lastMember(takeWord(rest)));
             type && command == "set") {
    candidates = shortNames(*type);
  } else {
    // Only the next level, with the masks that the file omits.
    candidates = JsonEditor(document().source.text).paths();
    for (const Input& input : document().inputs()) {
      for (const Slot& slot : slotsOf(input.scenario)) candidates.push_back(pathOf(input.scenario, slot));
    }
    for (std::string& path : candidates) {
      const bool typedPlain = path.size() > 1 && path[0] == 'p' && path[1] < 'a' && !word.empty() &&
                              word[0] == lowerCase(path)[1];
      if (typedPlain) path = word[0] + path.substr(2);
    }
    std::erase_if(candidates, [&](const std::string& path) {
      return path.find_first_of(".[", word.size() + 1) != std::string::npos;
    });
  }
  std::erase_if(candidates, [&](const std::string& one) {
    return !lowerCase(one).starts_with(lowerCase(word)) || printable(one) != one;
  });
  const std::set<std::string> distinct(candidates.begin(), candidates.end());
  return {distinct.begin(), distinct.end()};
}

}  // namespace passproof::cli
