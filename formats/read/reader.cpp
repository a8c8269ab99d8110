#include "formats/read/reader.hpp"

#include <fmt/format.h>

#include <map>
#include <span>
#include <utility>

#include "formats/json/spelling.hpp"
#include "formats/read/file_kind.hpp"
#include "formats/read/fossilize.hpp"
#include "formats/read/pass_reader.hpp"
#include "formats/read/scenario_reader.hpp"
#include "model/scenario/bare_pass.hpp"

namespace passproof {
namespace {

using Kind = JsonNode::Kind;

constexpr std::int64_t inputVersion = 1;

bool hasAny(const Value& object, std::initializer_list<const char*> names) {
  return std::ranges::any_of(names, [&](const char* name) { return object.member(name).node() != nullptr; });
}

class FileReader {
 public:
  explicit FileReader(const std::string& file) : file_(file) {}

  FileContents run(std::string_view bytes) {
    if (isFossilizeArchive(bytes)) {
      readArchive(bytes);
    } else if (const std::optional<Diagnostic> error = errorForOtherFormat(bytes)) {
      addInvalid({*error});
    } else {
      readJson(withoutFossilizePayload(bytes));
    }
    return std::move(contents_);
  }

 private:
  void addInvalid(Diagnostics errors, const std::string& name = {}) {
    if (!errors.empty()) contents_.inputs.push_back({file_, name, {}, std::move(errors), {}, {}});
  }

  /// Takes what the log holds.
  void add(ReadLog& log, std::string name, Scenario scenario) {
    contents_.inputs.push_back({file_,
                                std::move(name),
                                std::move(scenario),
                                std::exchange(log.errors, {}),
                                {},
                                std::exchange(log.notModelled, {})});
  }

  /// False, with one error, once the file has too many passes or too many bad ones.
  bool hasRoom() {
    if (full_) return false;
    full_ = contents_.inputs.size() >= limit::passes || invalidPasses_ >= limit::errors;
    if (!full_) return true;
    addInvalid(
        {{"invalid-input",
          invalidPasses_ >= limit::errors
              ? fmt::format("{} passes have errors, so the rest of the file is not read", invalidPasses_)
              : fmt::format("the file has more than {} passes", limit::passes)}});
    return false;
  }

  void addPass(ReadLog& log, Object& object, const std::string& fallbackName, bool version2 = false) {
    if (!hasRoom()) return;
    RenderPass pass = readRenderPass(object);
    invalidPasses_ += log.errors.empty() ? 0U : 1U;
    pass.version2 = pass.version2 || version2;
    if (pass.name.empty()) pass.name = fallbackName;
    add(log, pass.name, onItsOwn(pass));
  }

  void addForeignPass(ReadLog& log, const Value& value, const std::string& name, bool version2) {
    if (!hasRoom()) return;
    Object object(value);
    addPass(log, object, name, version2);
    contents_.foreignPasses.push_back(
        log.document->source().text.substr(value.node()->begin, value.node()->end - value.node()->begin));
  }

  void readArchive(std::string_view bytes) {
    FossilizeArchive archive = readFossilizeArchive(bytes);
    for (const FossilizeArchive::Entry& entry : archive.renderPasses) {
      if (!hasRoom()) break;
      const JsonDocument document(entry.json);
      const std::size_t before = contents_.inputs.size();
      ReadLog log{&document, false};
      if (!document.error()) readFossilizeJson(log);
      if (contents_.inputs.size() != before) continue;
      ++invalidPasses_;
      const std::string why = document.error() ? ": " + document.error()->message : "";
      addInvalid(
          {{"invalid-input", "this render pass entry holds no readable render pass" + why, {entry.hash}}},
          entry.hash);
    }
    addInvalid(std::move(archive.errors));
    (contents_.inputs.empty() ? contents_.warnings : contents_.inputs.back().warnings) =
        std::move(archive.warnings);
  }

  void readFossilizeJson(ReadLog& log) {
    const Value root = Value::root(log);
    static_cast<void>(root.member("version").integer(oldestFossilizeVersion, newestFossilizeVersion));
    for (const bool version2 : {false, true}) {
      const std::vector<Value> passes =
          root.member(version2 ? "renderPasses2" : "renderPasses").members(limit::passes);
      if (!log.errors.empty()) return addInvalid(std::move(log.errors));
      for (const Value& value : passes) {
        addForeignPass(log, value, value.key(), version2);
      }
    }
  }

  void readVulkanSc(ReadLog& log) {
    const Value state = Value::root(log).member("GraphicsPipelineState");
    if (state.given() && !hasAny(state, {"Renderpass", "Renderpass2", "GraphicsPipeline"})) {
      state.fail("this pipeline state has no Renderpass, Renderpass2 or GraphicsPipeline");
      return addInvalid(std::move(log.errors));
    }
    for (const bool version2 : {false, true}) {
      const Value value = state.member(version2 ? "Renderpass2" : "Renderpass");
      if (!value.pointsSomewhere()) continue;
      addForeignPass(log, value, {}, version2);
    }
  }

  /// The members that any file of input version 1 may have at its top. False for another version.
  bool readHeader(ReadLog& log, Object& root) {
    root.ignore({"$schema"});
    const Value version = root["passproof"];
    const std::int64_t number = version.integer(0, Interval{}.end, inputVersion);
    if (number != inputVersion)
      version.fail(fmt::format("this passproof reads input version {}, not {}", inputVersion, number),
                   "a newer passproof may read it");
    if (log.errors.empty()) return true;
    addInvalid(std::move(log.errors));
    return false;
  }

  void readScenarioFile(ReadLog& log) {
    Object root(Value::root(log));
    if (!readHeader(log, root)) return;
    Scenario scenario = readScenario(root);
    if (log.errors.empty() && scenario.commands.empty() && scenario.renderPasses.empty()) {
      root.value().fail("this scenario has no command and no render pass, so there is nothing to check",
                        R"(list what the device does under "commands")");
    }
    if (!scenario.commands.empty() || !log.errors.empty()) {
      const std::string name = scenario.name;
      return add(log, name, std::move(scenario));
    }
    // With no commands, it is a file of separate passes.
    std::multimap<std::string, Diagnostic> notModelled;
    for (const Diagnostic& one : std::exchange(log.notModelled, {}))
      notModelled.emplace(one.origin.path, one);
    for (const RenderPass& pass : scenario.renderPasses) {
      Scenario bare = onItsOwn(pass);
      bare.device = scenario.device;
      const std::string inside = pass.origin.path + ".";
      for (auto one = notModelled.lower_bound(inside);
           one != notModelled.end() && one->first.starts_with(inside); ++one)
        log.notModelled.push_back(one->second);
      add(log, pass.name, std::move(bare));
    }
  }

  /// A pass whose members are all misspelt should still get suggestions.
  static bool resemblesPass(const Value& value) {
    static const std::vector<std::string> names = {"pSubpasses",  "subpasses",     "pAttachments",
                                                   "attachments", "pDependencies", "sType"};
    constexpr std::size_t mostTried = 64;
    if (!value.is(Kind::Object)) return false;
    const std::span<const JsonNode> members = value.node()->children;
    return hasAny(value, {"pSubpasses", "subpasses"}) ||
           std::ranges::any_of(members.first(std::min(members.size(), mostTried)), [](const JsonNode& child) {
             return child.key != "dependencies" && child.key != "type" &&
                    nearestName(child.key, names).has_value();
           });
  }

  /// False if it is an array of something else.
  bool readArrayOfPasses(ReadLog& log, const Value& root) {
    constexpr std::size_t mostTried = 1000;
    const std::vector<Value> values = root.elements(limit::passes);
    if (!log.errors.empty()) {
      addInvalid(std::move(log.errors));
      return true;
    }
    if (std::ranges::none_of(std::span(values).first(std::min(values.size(), mostTried)), resemblesPass))
      return false;
    for (const Value& value : values) {
      Object object(value);
      addPass(log, object, value.origin().path);
    }
    return true;
  }

  void readJson(std::string_view bytes) {
    const JsonDocument document(bytes);
    if (std::optional<Diagnostic> error = document.error()) {
      // Advice on quotes and commas is no use for a file that does not even start as JSON does.
      const std::string& text = document.source().text;
      const std::size_t start = text.find_first_not_of(" \t\r\n\xEF\xBB\xBF");
      if (document.source().error.empty() && start != text.find_first_of("{[\"/")) error->help = knownFormats;
      return addInvalid({*error});
    }
    ReadLog log{&document};
    const Value root = Value::root(log);
    const bool isPass = hasAny(root, {"pSubpasses", "subpasses"});
    if (hasAny(root, {"GraphicsPipelineState", "ComputePipelineState"})) return readVulkanSc(log);
    if (!isPass && !hasAny(root, {"passproof", "commands", "images"}) &&
        root.member("version").is(Kind::Number)) {
      if (hasAny(root, {"renderPasses", "renderPasses2", "samplers", "setLayouts", "pipelineLayouts",
                        "shaderModules", "graphicsPipelines", "computePipelines", "raytracingPipelines",
                        "applicationInfo", "link"})) {
        return readFossilizeJson(log);
      }
    }
    if (!isPass && hasAny(root, {"passproof", "commands", "images", "buffers", "renderPasses"}))
      return readScenarioFile(log);
    if (resemblesPass(root)) {
      Object object(root);
      if (readHeader(log, object)) addPass(log, object, {});
    } else if (!root.is(Kind::Array) || !readArrayOfPasses(log, root)) {
      root.fail("this JSON is neither a render pass nor a scenario", std::string(knownFormats));
      addInvalid(std::move(log.errors));
    }
  }

  const std::string& file_;
  FileContents contents_;
  std::size_t invalidPasses_ = 0;
  bool full_ = false;
};

}  // namespace

FileContents readInputs(const std::string& file, std::string_view bytes) {
  return FileReader(file).run(bytes);
}

}  // namespace passproof
