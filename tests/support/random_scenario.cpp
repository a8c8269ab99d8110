#include "tests/support/random_scenario.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <random>

namespace passproof::test {
namespace {

using Words = std::vector<std::string>;

std::string list(const Words& items) { return fmt::format("[{}]", fmt::join(items, ", ")); }

class Generator {
 public:
  explicit Generator(const Tape& tape) : tape_(tape), generosity_(below(4)) {}

  std::string pass(Views views) {
    multiview_ = views == Views::Several || (views == Views::Any && oneIn(5));
    subpasses_ = 1 + below(3);
    const std::string flags = oneIn(5) ? "MAY_ALIAS" : "0";
    Words attachments;
    for (const Image& image : images()) {
      attachments.push_back(fmt::format(
          R"({{"flags": "{}", "format": "{}", "samples": {}, "loadOp": "{}", "storeOp": "{}", "stencilLoadOp": "{}", "stencilStoreOp": "{}", "initialLayout": "{}", "finalLayout": "{}"}})",
          flags, image.format, image.samples, loadOp(), storeOp(), loadOp(), storeOp(),
          oneIn(3) ? "UNDEFINED" : layout(), layout()));
    }
    Words subpasses;
    for (unsigned index = 0; index < subpasses_; ++index) subpasses.push_back(subpass());
    return fmt::format(R"({{"attachments": {}, "subpasses": {}, "dependencies": {}}})", list(attachments),
                       list(subpasses), list(dependencies()));
  }

  std::string input() {
    if (oneIn(4)) return pass(Views::Any);
    const std::string description = pass(Views::Any);
    Words declared;
    for (const Image& image : images()) {
      declared.push_back(
          fmt::format(R"("{}": {{"format": "{}", "samples": {}, "arrayLayers": 2, "memory": "{}"}})",
                      image.name, image.format, image.samples, oneIn(6) ? "pool" : ""));
    }
    Words commands;
    for (unsigned count = 1 + below(5); count > 0; --count) addCommand(commands);
    const std::string device =
        pick({"", R"("maintenance7": true)",
              R"("maintenance7": true, "separateDepthStencilAttachmentAccess": true)"});
    return fmt::format(
        R"({{"passproof": 1, "images": {{{}}}, "buffers": {{"list": {{"size": 64}}}}, "device": {{{}}}, "renderPasses": {{"p": {}}}, "repeat": {},)"
        "\n\"commands\": [\n{}]}}",
        fmt::join(declared, ", "), device, description, oneIn(3), fmt::join(commands, ",\n"));
  }

 private:
  struct Image {
    std::string name;
    std::string format;
    int samples;
  };
  static std::vector<Image> images() {
    return {{"a", "R8G8B8A8_UNORM", 1},
            {"b", "R8G8B8A8_UNORM", 1},
            {"ds", "D24_UNORM_S8_UINT", 1},
            {"ms", "R8G8B8A8_UNORM", 4}};
  }

  unsigned below(std::size_t count) {
    return next_ < tape_.size() ? static_cast<unsigned>(tape_[next_++] % count) : 0;
  }
  bool oneIn(unsigned count) { return below(count) == count - 1; }
  /// Generous scenarios synchronize nearly everything, so that one missing bit decides them.
  bool generous() { return below(4) < generosity_ || (generosity_ == 3 && !oneIn(3)); }
  std::string pick(const Words& words) { return words[below(words.size())]; }

  std::string loadOp() { return pick({"LOAD", "CLEAR", "DONT_CARE", "NONE"}); }
  std::string storeOp() { return pick({"STORE", "NONE", "DONT_CARE"}); }
  std::string layout() {
    return pick({"GENERAL", "GENERAL", "GENERAL", "ATTACHMENT_OPTIMAL", "READ_ONLY_OPTIMAL",
                 "SHADER_READ_ONLY_OPTIMAL", "ATTACHMENT_FEEDBACK_LOOP_OPTIMAL"});
  }

  std::string some(const Words& words, const std::string& all) {
    if (generous()) return all;
    Words chosen = {"0"};
    for (unsigned count = below(4); count > 0; --count) chosen.push_back(pick(words));
    return fmt::format("{}", fmt::join(chosen, "|"));
  }

  std::string masks() {
    const Words stages = {"COLOR_ATTACHMENT_OUTPUT",
                          "FRAGMENT_SHADER",
                          "EARLY_FRAGMENT_TESTS",
                          "LATE_FRAGMENT_TESTS",
                          "VERTEX_SHADER",
                          "COMPUTE_SHADER",
                          "TRANSFER",
                          "TOP_OF_PIPE",
                          "BOTTOM_OF_PIPE",
                          "ALL_GRAPHICS",
                          "HOST"};
    const Words types = {"COLOR_ATTACHMENT_WRITE",
                         "COLOR_ATTACHMENT_READ",
                         "DEPTH_STENCIL_ATTACHMENT_WRITE",
                         "DEPTH_STENCIL_ATTACHMENT_READ",
                         "INPUT_ATTACHMENT_READ",
                         "SHADER_READ",
                         "SHADER_WRITE",
                         "TRANSFER_WRITE",
                         "MEMORY_READ",
                         "MEMORY_WRITE"};
    const std::string everyStage =
        oneIn(2) ? "ALL_COMMANDS"
                 : "EARLY_FRAGMENT_TESTS|FRAGMENT_SHADER|LATE_FRAGMENT_TESTS|COLOR_ATTACHMENT_OUTPUT";
    std::string text;
    for (const char* side : {"src", "dst"}) {
      text += fmt::format(R"("{}StageMask": "{}", )", side, some(stages, everyStage));
      text += fmt::format(R"("{}AccessMask": "{}", )", side, some(types, "MEMORY_READ|MEMORY_WRITE"));
    }
    return text;
  }

  std::string reference(unsigned attachment) {
    return fmt::format(R"({{"attachment": {}, "layout": "{}"}})", attachment, layout());
  }

  std::string subpass() {
    std::string text = fmt::format(R"({{"viewMask": {})", multiview_ ? 3 - below(3) : 0);
    const unsigned color = below(4);
    if (color < 2) text += R"(, "colorAttachments": )" + list({reference(color)});
    if (color == 2)
      text += R"(, "colorAttachments": )" + list({reference(3)}) + R"(, "resolveAttachments": )" +
              list({reference(1)});
    if (oneIn(3)) text += R"(, "depthStencilAttachment": )" + reference(2);
    if (oneIn(2)) text += R"(, "inputAttachments": )" + list({reference(below(3))});
    return text + "}";
  }

  Words dependencies() {
    Words result;
    for (unsigned src = 0; src <= subpasses_; ++src) {
      for (unsigned dst = src + 1; dst <= subpasses_ + 1; ++dst) {
        if ((src == 0 && dst == subpasses_ + 1) || (!generous() && !oneIn(3))) continue;
        const bool inside = src != 0 && dst <= subpasses_;
        const bool viewLocal = inside && multiview_ && oneIn(2);
        const auto index = [&](unsigned side) {
          return side == 0 || side > subpasses_ ? -1 : static_cast<int>(side) - 1;
        };
        std::string text =
            fmt::format(R"({{"srcSubpass": {}, "dstSubpass": {}, {})", index(src), index(dst), masks());
        text += fmt::format(R"("dependencyFlags": "{}|{}", )", oneIn(3) ? "BY_REGION" : "0",
                            viewLocal ? "VIEW_LOCAL" : "0");
        result.push_back(text + fmt::format(R"("viewOffset": {}}})", viewLocal && oneIn(4) ? 1 : 0));
      }
    }
    return result;
  }

  std::string image() {
    const std::string name = pick({"a", "b", "ds"});
    return oneIn(4)
               ? fmt::format(R"({{"image": "{}", "baseArrayLayer": {}, "layerCount": 1}})", name, below(2))
               : '"' + name + '"';
  }

  std::string resource() {
    return oneIn(4) ? fmt::format(R"("buffer": "list", "offset": {}, "size": 32)", 16 * below(3))
                    : R"("image": )" + image();
  }

  std::string barrier(bool inside) {
    const std::string flags =
        inside ? pick({"BY_REGION", "BY_REGION|VIEW_LOCAL"}) : pick({"0", "0", "BY_REGION"});
    std::string text = fmt::format(
        R"({{"cmd": "pipelineBarrier", "dependencyFlags": "{}", "memoryBarriers": [{{{}}}])", flags, masks());
    if (!inside && oneIn(2)) {
      text += R"(, "imageMemoryBarriers": [{)" + masks();
      text += fmt::format(R"("image": {}, "oldLayout": "GENERAL", )", image());
      text += fmt::format(R"("newLayout": "{}"}}])", layout());
    }
    return text + "}";
  }

  std::string draw() {
    std::string text = R"({"cmd": "draw")";
    for (const char* member :
         {"colorWrite", "blend", "depthWrite", "stencilWrite", "readsInputs", "overlap", "overlap"}) {
      if (oneIn(4) && text.find(member) == std::string::npos) text += fmt::format(R"(, "{}": false)", member);
    }
    if (oneIn(4))
      text += R"(, "rasterizationOrder": ")" + pick({"color", "depth", "color|depth|stencil"}) + '"';
    if (!oneIn(4)) return text + "}";
    text += R"(, "interlock": ")" + pick({"none", "pixel", "sample"}) + R"(", "accesses": [{)" + resource();
    text += R"(, "stage": ")" + pick({"FRAGMENT_SHADER", "FRAGMENT_SHADER", "VERTEX_SHADER"});
    text += R"(", "access": ")" + pick({"SHADER_SAMPLED_READ", "SHADER_STORAGE_WRITE"});
    return text + R"(", "region": ")" + pick({"own", "any"}) + R"("}]})";
  }

  void addContents(Words& commands) {
    for (unsigned count = 1 + below(3); count > 0; --count) {
      commands.push_back(oneIn(8) ? R"({"cmd": "clearAttachments", "attachments": [{}]})" : draw());
      if (count > 1 && generous()) commands.push_back(barrier(true));
    }
  }

  std::string area() {
    return oneIn(4) ? fmt::format(R"("renderArea": {{"offset": {{"x": {}}}, "extent": {{"width": 32}}}}, )",
                                  16 * below(3))
                    : "";
  }

  void addCommand(Words& commands) {
    const unsigned kind = below(10);
    if (kind < 3) {
      const std::string target = resource();
      commands.push_back(
          fmt::format(R"({{"cmd": "access", {}, {}}})", target,
                      pick({R"("stage": "FRAGMENT_SHADER", "access": "SHADER_SAMPLED_READ")",
                            R"("stage": "COPY", "access": "TRANSFER_WRITE")",
                            R"("stage": "COMPUTE_SHADER", "access": "SHADER_READ|SHADER_WRITE")",
                            R"("stage": "HOST", "access": "HOST_READ")"})));
    } else if (kind < 7) {
      commands.push_back(fmt::format(
          R"({{"cmd": "beginRenderPass", {}"renderPass": "p", "attachments": ["a", "b", "ds", "ms"]}})",
          area()));
      for (unsigned index = 0; index < subpasses_; ++index) {
        addContents(commands);
        commands.emplace_back(index + 1 < subpasses_ ? R"({"cmd": "nextSubpass"})"
                                                     : R"({"cmd": "endRenderPass"})");
      }
    } else if (kind == 7) {
      std::string begin = R"({"cmd": "beginRendering", )" + area() +
                          R"("colorAttachments": [{"imageView": ")" + pick({"a", "b"});
      begin += R"(", "imageLayout": ")" + pick({"GENERAL", "RENDERING_LOCAL_READ"});
      commands.push_back(begin + R"(", "loadOp": ")" + loadOp() + R"("}]})");
      addContents(commands);
      commands.emplace_back(R"({"cmd": "endRendering"})");
    } else {
      commands.push_back(
          pick({R"({"cmd": "waitIdle"})",
                R"({"cmd": "acquire", "image": "a", "waitDstStageMask": "COLOR_ATTACHMENT_OUTPUT"})",
                R"({"cmd": "present", "image": "a"})"}));
    }
    if (generous() || oneIn(3)) commands.push_back(barrier(false));
  }

  const Tape& tape_;
  std::size_t next_ = 0;
  unsigned generosity_;
  bool multiview_ = false;
  unsigned subpasses_ = 1;
};

}  // namespace

std::string randomInput(const Tape& tape) { return Generator(tape).input(); }

std::string randomBarePass(const Tape& tape, Views views) { return Generator(tape).pass(views); }

Tape seededTape(std::uint32_t seed) {
  constexpr std::size_t length = 600;
  std::mt19937 random(seed);
  Tape tape(length);
  for (std::uint8_t& number : tape) number = static_cast<std::uint8_t>(random() >> 24U);
  return tape;
}

}  // namespace passproof::test
