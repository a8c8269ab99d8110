#include "formats/read/file_kind.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "formats/json/document.hpp"
#include "formats/json/spelling.hpp"
#include "formats/read/fossilize.hpp"

namespace passproof {
namespace {

using Kind = JsonNode::Kind;
using Words = std::initializer_list<std::string_view>;

constexpr std::size_t sniffedBytes = 8192;
constexpr std::string_view recordInstead =
    "record the program with `passproof run --save FILE -- PROGRAM`, or with GFXReconstruct";

bool mentions(std::string_view text, Words words) {
  return std::ranges::any_of(words,
                             [&](std::string_view word) { return text.find(word) != std::string::npos; });
}

bool isOneOf(std::string_view key, Words words) { return std::ranges::find(words, key) != words.end(); }

bool isNearOneOf(std::string_view key, Words words) {
  return std::ranges::any_of(words, [&](std::string_view word) { return isSlipFor(key, word); });
}

/// The start of a text, from its first character that is no space.
std::string startOfText(std::string_view bytes) {
  std::string text = toUtf8(bytes.substr(0, sniffedBytes)).text;
  return text.erase(0, text.find_first_not_of(" \t\r\n\xEF\xBB\xBF"));
}

Diagnostic thisFileIs(std::string_view kind, std::string_view help) {
  return {"invalid-input", fmt::format("this file is {}", kind), {}, std::string(help)};
}

std::optional<std::string_view> kindOfPackage(std::string_view bytes) {
  static constexpr auto kinds = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"PK\x03\x04", "a ZIP archive"},
      {"7z\xBC\xAF", "a 7-Zip archive"},
      {"BZh", "compressed with bzip2"},
      {"\x04\x22\x4D\x18", "compressed with LZ4"},
      {"\x1F\x8B", "compressed with gzip"},
      {"\x28\xB5\x2F\xFD", "compressed with Zstandard"},
      {"\xFD\x37zXZ", "compressed with xz"},
  });
  for (const auto& [start, kind] : kinds) {
    if (bytes.starts_with(start)) return kind;
  }
  // The name of a link comes before the magic, padded with zeros. No text has one there.
  constexpr std::size_t tarMagicAt = 256;
  constexpr std::string_view tarMagic("\0ustar", 6);
  if (bytes.substr(std::min(bytes.size(), tarMagicAt)).starts_with(tarMagic)) return "a tar archive";
  return std::nullopt;
}

/// Text that a Vulkan programmer might take for a trace or a pass.
std::optional<Diagnostic> errorForVulkanText(const std::string& text) {
  const bool isJson =
      text.starts_with('{') || text.starts_with('/') ||
      (text.starts_with('[') && text.find_first_not_of(" \t\r\n", 1) == text.find_first_of("{/"));
  const bool isDump = isJson ? text.starts_with('[') && mentions(text, {"\"apiCalls\""})
                             : mentions(text, {"Vulkan API Dump", ") returns VkResult", ") returns void"});
  if (isDump) return thisFileIs("a log of the api_dump layer, which passproof does not read", recordInstead);
  if (isJson) return std::nullopt;
  if (mentions(text, {"Validation Error:", "Validation Warning:", "VUID-", "SYNC-HAZARD-"}))
    return thisFileIs("a log of the validation layer, which does not hold the program's calls",
                      recordInstead);
  if (mentions(text, {"VULKANINFO"}))
    return thisFileIs("the output of vulkaninfo, which describes a device and no program", recordInstead);
  if (mentions(text, {"#include", "VK_STRUCTURE_TYPE_", "vk::"}) && mentions(text, {";", "#include"}))
    return thisFileIs("source code", fmt::format("write the pass as JSON, or {}", recordInstead));
  return std::nullopt;
}

/// Members that only a pass, a scenario or a trace has, at some depth.
bool hasVulkanMember(const JsonNode& node) {
  return std::ranges::any_of(node.children, [&](const JsonNode& child) {
    return isOneOf(child.key,
                   {"subpasses", "pSubpasses", "pAttachments", "colorAttachments", "pColorAttachments",
                    "inputAttachments", "pInputAttachments", "pDepthStencilAttachment", "initialLayout",
                    "finalLayout", "srcSubpass", "dstSubpass", "srcStageMask", "dstStageMask", "vkFunc"}) ||
           (child.key == "cmd" && (node.find("stage") != nullptr || node.find("access") != nullptr ||
                                   isNearOneOf(child.text, {"draw", "beginRenderPass", "beginRendering"}))) ||
           (child.key == "sType" && mentions(child.text, {"RENDER_PASS"})) || hasVulkanMember(child);
  });
}

bool holdsOnlyObjects(const JsonNode& node) {
  return std::ranges::all_of(node.children, [](const JsonNode& child) { return child.kind == Kind::Object; });
}

/// A member that other JSON has too, such as glTF's "images", in the form that it has in an input.
bool isSection(const JsonNode& member) {
  if (isNearOneOf(member.key, {"images", "buffers"}))
    return member.kind == Kind::Object && holdsOnlyObjects(member);
  return isNearOneOf(member.key, {"commands", "attachments"}) && member.kind == Kind::Array &&
         holdsOnlyObjects(member);
}

bool marksInput(const JsonNode& member) {
  if (member.key == "$schema") return mentions(member.text, {"passproof"});
  if (isNearOneOf(member.key, {"commands"})) {
    return std::ranges::any_of(member.children,
                               [](const JsonNode& command) { return command.find("cmd") != nullptr; });
  }
  return isNearOneOf(member.key,
                     {"passproof", "subpasses", "pSubpasses", "renderPasses", "GraphicsPipelineState"});
}

bool hasTopOfInput(const JsonNode& top) {
  const auto isAtHome = [](const JsonNode& member) {
    return isSection(member) || isOneOf(member.key, {"name", "description", "flags", "device", "repeat"});
  };
  return std::ranges::any_of(top.children, marksInput) ||
         (std::ranges::any_of(top.children, isSection) && std::ranges::all_of(top.children, isAtHome));
}

bool isMeantAsInput(const JsonNode& root) {
  // These speak of passes without being any: a schema, and what passproof itself writes.
  const JsonNode* schema = root.find("$schema");
  if (schema != nullptr && mentions(schema->text, {"json-schema.org"})) return false;
  if (root.children.size() == 1 && isOneOf(root.children.front().key, {"results", "contracts"})) return false;
  return hasVulkanMember(root) ||
         (root.kind == Kind::Array ? std::ranges::any_of(root.children, hasTopOfInput) : hasTopOfInput(root));
}

bool mentionsTrace(std::string_view text) {
  return mentions(text, {"\"vk", "passproof", "gfxrecon", "\"source-path\"", "\"vulkan-version\""});
}

}  // namespace

std::optional<Diagnostic> errorForOtherFormat(std::string_view bytes) {
  static constexpr auto kinds = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"\x03\x02\x23\x07", "a SPIR-V module"},
      {"RDOC", "a RenderDoc capture"},
      {"\x89PNG", "a PNG image"},
      {"\xFF\xD8\xFF", "a JPEG image"},
      {"\xABKTX", "a KTX texture"},
      {"%PDF", "a PDF document"},
      {"\177ELF", "a program or library"},
      {"MZ", "a program or library"},
      {"#version", "a GLSL shader"},
      {"version https://git-lfs", "a Git LFS pointer, and not the file that it points to"},
  });
  for (const auto& [start, kind] : kinds) {
    if (bytes.starts_with(start)) return thisFileIs(kind, knownFormats);
  }
  if (const std::optional<std::string_view> kind = kindOfPackage(bytes))
    return thisFileIs(
        *kind, "unpack it first; passproof reads single files, with one layer of gzip, xz or Zstandard");
  if (std::optional<Diagnostic> error = errorForVulkanText(startOfText(bytes))) return error;
  return bytes.starts_with('<') ? std::optional(thisFileIs("XML or HTML", knownFormats)) : std::nullopt;
}

bool isJsonOfAnotherKind(std::string_view bytes) {
  if (const JsonDocument whole(bytes); !whole.error()) return !isMeantAsInput(whole.root());
  if (mentionsTrace(bytes)) return false;
  // JSON Lines, of which the first lines will do.
  constexpr std::size_t mostLines = 100;
  std::size_t lines = 0;
  while (!bytes.empty() && lines < mostLines) {
    const std::string_view line = bytes.substr(0, bytes.find('\n'));
    bytes.remove_prefix(std::min(line.size() + 1, bytes.size()));
    if (line.find_first_not_of(" \t\r") == std::string_view::npos) continue;
    if (const JsonDocument one(line); one.error() || isMeantAsInput(one.root())) return false;
    ++lines;
  }
  return lines > 0;
}

bool isHeaderOfAnotherKind(std::string_view start) {
  const std::string text = startOfText(start);
  return (text.starts_with('{') || text.starts_with('[')) && !mentionsTrace(text) &&
         !mentions(text, {"\"function\"", "ubpasses\"", "\"cmd\""});
}

bool isPackage(std::string_view start) { return kindOfPackage(start).has_value(); }

bool namesCapture(std::string_view start) { return mentions(start, {".jsonl", ".gfxr", ".foz"}); }

bool startsLikeInput(std::string_view start) {
  if (isFossilizeArchive(start) || start.starts_with("GFXR")) return true;
  const std::string text = startOfText(start);
  return (text.starts_with('{') || text.starts_with('[') || text.starts_with("//")) &&
         (!text.starts_with("//") || mentions(text, {"\n{"})) &&
         mentions(text, {"\"passproof\":", "\"subpasses\":", "\"pSubpasses\":", "\"finalLayout\":",
                         "\"cmd\":", "\"passproof-capture\":", "\"gfxrecon-version\":"});
}

}  // namespace passproof
