#include "cli/whatif/lines.hpp"

#include <fmt/format.h>

#include <map>

#include "formats/edit/json_editor.hpp"
#include "formats/json/document.hpp"
#include "formats/json/spelling.hpp"

namespace passproof::cli {
namespace {

/// For an element of an array, the array's.
std::string lastMember(std::string path) {
  if (path.ends_with(']')) path.erase(std::min(path.rfind('['), path.size()));
  return path.substr(path.rfind('.') + 1);
}

void changeFlags(JsonEditor& editor, const EditLine& edit) {
  const std::string path = editor.spelling(edit.path);
  const std::optional<EnumType> type = typeAt(path);
  if (!type || !isMask(*type))
    throw UserError(path + " is no mask; += and -= take masks and flags, and `set` any member");
  const bool impliesSome =
      lastMember(path) == "aspectMask" || lastMember(path) == "feedbackLoop" || lastMember(path) == "stage";
  if (impliesSome && !editor.get(path))
    throw UserError(path + " is omitted, which does not mean that it is empty; `set` it");
  const std::uint64_t old = editor.flags(path, *type);
  const std::uint64_t bits = flagsIn(edit.value, *type);
  const std::uint64_t now = edit.kind == EditLine::Kind::AddFlags ? old | bits : old & ~bits;
  if (now != old) editor.setFlags(path, *type, now);
}

void addElement(JsonEditor& editor, const std::string& given, const std::string& json) {
  const std::string path = editor.spelling(given);
  const std::optional<std::string> old = editor.get(path);
  if (!old || old->starts_with('[') || !path.ends_with(']') || path.ends_with("\"]"))
    return editor.insert(path, json);
  const std::size_t bracket = path.rfind('[');
  editor.insert(path.substr(0, bracket), json, std::stoul(path.substr(bracket + 1)));
}

}  // namespace

std::string_view helpText() {
  return R"(set PATH VALUE     change a value, as in: set attachments.albedo.loadOp LOAD
PATH += BITS       add flags, as in: dependencies[0].srcAccessMask += COLOR_ATTACHMENT_WRITE
PATH -= BITS       remove flags
add PATH JSON      add an element to an array, or before the element that PATH names
remove PATH        remove a member or an element
undo, redo         take back the last change; make it again
show [PATH]        print the file, or one value
why                report the current races and warnings in full (also: check)
operations         number the loads, draws, stores and transitions
ordered A B        how A is ordered before B, or where the chain breaks (also: why A B);
                   each is an operation's number, or the name or path of a subpass or command
solve PATH...      the least values of these members that leave no race
fix, tighten       apply a proved repair; remove what is not needed
preview fix        show what `fix`, or likewise `tighten`, would change; `accept` applies it
confirm            run the current state on a Vulkan device
diff, cpp          the changes so far; the dependencies and barriers as C++
save [FILE]        write the current state
reload             read the file again
quit               leave, with the exit status of `check`
)";
}

const std::vector<std::string>& commandNames() {
  static const std::vector<std::string> names = {
      "set",        "add",     "remove", "undo",   "redo",    "show",    "why",    "check",
      "operations", "ordered", "solve",  "fix",    "tighten", "preview", "accept", "confirm",
      "diff",       "cpp",     "save",   "reload", "help",    "quit",    "exit"};
  return names;
}

std::string takeWord(std::string& rest) {
  std::size_t end = 0;
  for (bool inQuotes = false; end < rest.size() && (inQuotes || (rest[end] != ' ' && rest[end] != '\t'));
       ++end)
    inQuotes = inQuotes != (rest[end] == '"');
  std::string word = rest.substr(0, end);
  rest.erase(0, rest.find_first_not_of(" \t", end));
  return word;
}

std::string withoutQuotes(const std::string& word) {
  return word.size() > 1 && word.front() == '"' && word.back() == '"' ? word.substr(1, word.size() - 2)
                                                                      : word;
}

std::optional<EnumType> typeAt(const std::string& path) {
  using Endings = std::map<std::string, EnumType>;
  static const Endings members = {{"stagemask", EnumType::Stage},
                                  {"stage", EnumType::Stage},
                                  {"accessmask", EnumType::Access},
                                  {"access", EnumType::Access},
                                  {"dependencyflags", EnumType::Dependency},
                                  {"layout", EnumType::Layout},
                                  {"loadop", EnumType::LoadOp},
                                  {"storeop", EnumType::StoreOp},
                                  {"format", EnumType::Format},
                                  {"aspectmask", EnumType::Aspect},
                                  {"rasterizationorder", EnumType::Aspect},
                                  {"feedbackloop", EnumType::Aspect}};
  static const Endings ownersOfFlags = {{"attachments", EnumType::AttachmentFlag},
                                        {"subpasses", EnumType::SubpassFlag},
                                        {"commands", EnumType::RenderingFlag},
                                        {"renderinginfo", EnumType::RenderingFlag}};
  const bool isFlags = path.ends_with(".flags");
  if (isFlags && path.starts_with("images")) return EnumType::ImageFlag;
  const std::string member = lowerCase(lastMember(isFlags ? path.substr(0, path.rfind('.')) : path));
  for (const auto& [ending, type] : isFlags ? ownersOfFlags : members) {
    if (member.ends_with(ending)) return type;
  }
  return isFlags || path == "flags" ? std::optional(EnumType::RenderPassFlag) : std::nullopt;
}

bool isMask(EnumType type) {
  return type != EnumType::Layout && type != EnumType::LoadOp && type != EnumType::StoreOp &&
         type != EnumType::Format;
}

std::vector<std::string> valuesAt(const std::string& path) {
  const std::string member = lastMember(path);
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
  if (typeAt(path) == EnumType::LoadOp) return {R"("LOAD")", R"("CLEAR")", R"("DONT_CARE")", R"("NONE")"};
  if (typeAt(path) == EnumType::StoreOp) return {R"("STORE")", R"("DONT_CARE")", R"("NONE")"};
  for (const char* name : {"colorWrite", "blend", "depthTest", "depthWrite", "stencilTest", "stencilWrite",
                           "readsInputs", "overlap", "repeat", "perFrame"}) {
    if (member == name) return {"true", "false"};
  }
  return {};
}

std::optional<EditLine> editIn(std::string line) {
  using Kind = EditLine::Kind;
  static const std::map<std::string, Kind> verbs = {
      {"set", Kind::Set}, {"add", Kind::Add}, {"remove", Kind::Remove}};
  const std::string verb = takeWord(line);
  const auto known = verbs.find(verb);
  std::string path = known == verbs.end() ? verb : takeWord(line);
  // The sign may stand without spaces.
  if (const std::size_t sign = path.find('=', path.rfind('"') + 1); sign != std::string::npos && sign > 0) {
    const std::size_t begin = sign - (path[sign - 1] == '+' || path[sign - 1] == '-' ? 1 : 0);
    line.insert(0, path.substr(begin) + (line.empty() ? "" : " "));
    path.erase(begin);
  }
  const bool hasSign = line.starts_with("+=") || line.starts_with("-=") || line.starts_with('=');
  if (known == verbs.end() && !hasSign) return std::nullopt;
  EditLine edit{known == verbs.end() ? Kind::Set : known->second, path, line};
  if (hasSign && edit.kind == Kind::Set) {
    if (line[0] != '=') edit.kind = line[0] == '+' ? Kind::AddFlags : Kind::RemoveFlags;
    edit.value.erase(0, line.find_first_not_of(" \t", line.find('=') + 1));
    if (edit.value.empty()) throw UserError("a value must follow " + line);
  }
  if (path.empty() || edit.value.empty() != (edit.kind == Kind::Remove))
    throw UserError(fmt::format("write: {} PATH{}", verb, edit.kind == Kind::Remove ? "" : " VALUE"));
  return edit;
}

std::string edited(const std::string& text, const EditLine& edit) {
  // A name needs no quotes.
  const bool bare =
      !edit.value.empty() && edit.value.find_first_of("{[\"") != 0 && JsonDocument(edit.value).error();
  const std::string json = bare ? passproof::quoted(edit.value) : edit.value;
  JsonEditor editor(text);
  switch (edit.kind) {
    case EditLine::Kind::Set: editor.set(edit.path, json); break;
    case EditLine::Kind::Add: addElement(editor, edit.path, json); break;
    case EditLine::Kind::Remove: editor.remove(edit.path); return editor.text();
    default: changeFlags(editor, edit); return editor.text();
  }
  editor.replaceNamesByIndices();
  return editor.text();
}

std::string asLines(const std::vector<std::string>& lines) {
  std::string text;
  for (const std::string& line : lines) text += printable(line) + "\n";
  return text;
}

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

}  // namespace passproof::cli
