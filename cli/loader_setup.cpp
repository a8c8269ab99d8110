#include "cli/loader_setup.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <sstream>

#include "capture/protocol.hpp"
#include "cli/files.hpp"
#include "cli/output_files.hpp"
#include "formats/edit/json_editor.hpp"
#include "formats/json/document.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;

constexpr const char* settingsFile = "vulkan/loader_settings.d/vk_loader_settings.json";
/// What the loader takes where XDG_CONFIG_DIRS and XDG_DATA_DIRS are unset.
constexpr const char* usualConfigFolders = "/etc/xdg";
constexpr const char* usualDataFolders = "/usr/local/share:/usr/share";

fs::path layerFolder() {
  std::error_code error;
  const fs::path own = programFolder();
  const fs::path installed = (own / PASSPROOF_INSTALLED_LAYER).lexically_normal();
  for (const fs::path& folder : {own / "layer", installed}) {
    if (fs::exists(folder / capture::manifestName, error) && fs::exists(folder / capture::libraryName, error))
      return folder;
  }
  throw UserError(fmt::format("the capture layer is missing: {} needs {} and {}", toText(installed),
                              capture::manifestName, capture::libraryName));
}

Environment ownEnvironment() {
  Environment variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (const std::size_t sign = text.find('='); sign != std::string_view::npos)
      variables.emplace(text.substr(0, sign), text.substr(sign + 1));
  }
  return variables;
}

std::string variableOr(const Environment& variables, const char* name, const std::string& fallback = {}) {
  const auto found = variables.find(name);
  return found == variables.end() || found->second.empty() ? fallback : found->second;
}

void makeFolders(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw UserError(fmt::format("cannot make the folder {}: {}", toText(folder), error.message()));
}

/// Implicit layers come before all others, and an override layer's paths do not hide them.
void writeImplicitManifest(const fs::path& manifest, const std::string& name) {
  const fs::path source = layerFolder();
  makeFolders(manifest.parent_path());
  // The manifest names the library from its own folder.
  std::error_code error;
  fs::create_symlink(source / capture::libraryName, manifest.parent_path() / capture::libraryName, error);
  JsonEditor editor(readFile(toText(source / capture::manifestName)));
  editor.set("layer.name", passproof::quoted(name));
  editor.set("layer.disable_environment", R"({"PASSPROOF_CAPTURE_DISABLE": "1"})");
  if (error) editor.set("layer.library_path", passproof::quoted(toText(source / capture::libraryName)));
  writeFile(manifest, editor.text());
}

std::optional<fs::path> settingsIn(const std::string& folders) {
  std::istringstream list(folders);
  for (std::string folder; std::getline(list, folder, ':');) {
    if (std::error_code ignored;
        !folder.empty() && fs::is_regular_file(toPath(folder) / settingsFile, ignored))
      return toPath(folder) / settingsFile;
  }
  return std::nullopt;
}

std::string textOrNothing(const fs::path& path) {
  try {
    return readFile(toText(path));
  } catch (const UserError&) {
    return {};  // The loader cannot read it either.
  }
}

/// A settings file has one for all programs, or one for each of several.
std::vector<const JsonNode*> layerListsOf(const JsonDocument& settings) {
  std::vector<const JsonNode*> lists;
  const auto add = [&](const JsonNode& one) {
    const JsonNode* layers = one.find("layers");
    if (layers != nullptr && layers->kind == JsonNode::Kind::Array) lists.push_back(layers);
  };
  if (settings.error()) return lists;
  if (const JsonNode* several = settings.root().find("settings_array")) {
    std::ranges::for_each(several->children, add);
  } else if (const JsonNode* one = settings.root().find("settings")) {
    add(*one);
  }
  return lists;
}

bool admitsOtherLayers(const JsonNode* list) {
  return std::ranges::any_of(list->children, [](const JsonNode& layer) {
    const JsonNode* control = layer.find("control");
    return control != nullptr && control->text == "unordered_layer_location";
  });
}

/// The system's settings, with the layer at the head of each list.
void writeAmendedSettings(const fs::path& source, const fs::path& target, const fs::path& manifest,
                          const std::string& name) {
  const JsonDocument settings(textOrNothing(source));
  std::vector<const JsonNode*> lists = layerListsOf(settings);
  if (lists.empty()) return;
  std::string text = settings.source().text;
  std::ranges::reverse(lists);
  for (const JsonNode* list : lists) {
    text.insert(
        list->begin + 1,
        fmt::format(R"({{"name": {}, "path": {}, "control": "on", "treat_as_implicit_manifest": true}}{})",
                    passproof::quoted(name), passproof::quoted(toText(manifest)),
                    list->children.empty() ? "" : ","));
  }
  makeFolders(target.parent_path());
  writeFile(target, text);
}

/// The loader looks in the user's own folders first. To get ahead of those would take the program's files
/// from it.
std::optional<fs::path> settingsOfUser(const Environment& variables) {
  const std::string config = variableOr(variables, "XDG_CONFIG_HOME");
  const std::string data = variableOr(variables, "XDG_DATA_HOME");
  const std::string home = variableOr(variables, "HOME");
  return settingsIn(fmt::format("{}:{}:{}:{}", config, data, config.empty() ? home + "/.config" : "",
                                data.empty() ? home + "/.local/share" : ""));
}

}  // namespace

fs::path programFolder() {
  std::error_code error;
  return fs::read_symlink("/proc/self/exe", error).parent_path();
}

LoaderSetup setUpLoader(const fs::path& folder) {
  if (toText(folder).find(':') != std::string::npos)
    throw UserError(
        fmt::format("Vulkan cannot load a layer from {}, as it has a colon; see TMPDIR", toText(folder)));
  // No list of layers to turn off can know this name.
  std::string name = toText(folder.filename());
  name = capture::layerPrefix + name.substr(name.find('-') + 1);
  const fs::path manifest = folder / "vulkan/implicit_layer.d" / capture::manifestName;
  writeImplicitManifest(manifest, name);

  LoaderSetup setup{ownEnvironment(), {}};
  Environment& variables = setup.environment;
  if (const std::optional<fs::path> own = settingsOfUser(variables)) {
    if (const JsonDocument settings(textOrNothing(*own));
        !std::ranges::all_of(layerListsOf(settings), admitsOtherLayers)) {
      setup.obstacle =
          fmt::format(R"(The loader settings file {} keeps out every layer that it does not list. Put )"
                      R"({{"control": "unordered_layer_location"}} first in its "layers", or move it away.)",
                      toText(*own));
    }
  } else if (const std::optional<fs::path> shared =
                 settingsIn(variableOr(variables, "XDG_CONFIG_DIRS", usualConfigFolders) +
                            ":/etc:" + variableOr(variables, "XDG_DATA_DIRS", usualDataFolders))) {
    writeAmendedSettings(*shared, folder / settingsFile, manifest, name);
  }

  const auto prepend = [&](const char* variable, const std::string& item, char separator,
                           const char* usual = "") {
    const std::string rest = variableOr(variables, variable, usual);
    variables[variable] = rest.empty() ? item : item + separator + rest;
  };
  // The first that is found is nearest the program, so the calls that other layers make are not recorded.
  // Older loaders know only the XDG variables, and a launcher may reset one of those.
  prepend(
      variables.contains("VK_IMPLICIT_LAYER_PATH") ? "VK_IMPLICIT_LAYER_PATH" : "VK_ADD_IMPLICIT_LAYER_PATH",
      toText(manifest.parent_path()), ':');
  prepend("XDG_CONFIG_DIRS", toText(folder), ':', usualConfigFolders);
  prepend("XDG_DATA_DIRS", toText(folder), ':', usualDataFolders);
  // Against VK_LOADER_LAYERS_DISABLE: older loaders know only the first, and with settings only the second
  // helps.
  prepend("VK_LOADER_LAYERS_ENABLE", name, ',');
  prepend("VK_LOADER_LAYERS_ALLOW", name, ',');
  return setup;
}

}  // namespace passproof::cli
