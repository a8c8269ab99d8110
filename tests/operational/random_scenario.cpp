#include "tests/operational/random_scenario.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstdlib>
#include <functional>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

namespace passproof::operational {
namespace {

using Texts = std::vector<std::string>;

std::string listOf(const Texts& items) { return fmt::format("[{}]", fmt::join(items, ",\n")); }

// Of the images, a and b have colour and z has depth. m and n are the multisampled ones of each kind.
bool hasDepth(const std::string& image) { return image == "z" || image == "n"; }
bool isMultisampled(const std::string& image) { return image == "m" || image == "n"; }

/// Each scenario has a few traits, so that the rest of it stays simple enough to be race-free often.
class Generator {
 public:
  explicit Generator(std::uint32_t seed) : random_(seed) {}

  std::string scenario() {
    const unsigned count = 1 + below(3);
    for (unsigned index = 0; index < count; ++index) {
      if (index > 0 || repeat_) addSynchronization();
      addWork();
    }
    if (!volume_ && chance(10)) {
      const std::string stages = choose({"COLOR_ATTACHMENT_OUTPUT", "ALL_COMMANDS", "FRAGMENT_SHADER"});
      commands_.insert(commands_.begin(),
                       fmt::format(R"({{"cmd":"acquire","image":"a","waitDstStageMask":"{}"}})", stages));
      commands_.emplace_back(R"({"cmd":"present","image":"a"})");
    }
    Texts images;
    for (const char* name : {"a", "b", "z", "m", "n"}) {
      const bool shares = aliased_ && (name[0] == 'a' || name[0] == 'b');
      const std::string layers =
          volume_ && name[0] == 'a'
              ? R"("imageType":"3D","flags":"2D_ARRAY_COMPATIBLE","extent":{"width":64,"height":64,"depth":2})"
              : fmt::format(R"("arrayLayers":{})", multiview_ || layered_ ? 2 : 1);
      images.push_back(fmt::format(R"("{}":{{{},{},"layout":"GENERAL"{}}})", name, formatOf(name), layers,
                                   shares ? R"(,"memory":"heap")" : ""));
    }
    Texts features;
    if (chance(30)) features = {R"("maintenance7":true,"separateDepthStencilAttachmentAccess":true)"};
    if (volume_ && chance(70)) features.push_back(fmt::format(R"("maintenance9":{})", chance(60)));
    return fmt::format(
        R"({{"passproof":1,"repeat":{},"device":{{{}}},"images":{{{}}},"renderPasses":{{{}}},"commands":{}}})",
        repeat_, fmt::join(features, ","), fmt::join(images, ",\n"), fmt::join(passes_, ",\n"),
        listOf(commands_));
  }

 private:
  // No two arguments of one call may draw, since their order is the compiler's choice.
  unsigned below(std::size_t limit) { return static_cast<unsigned>(random_() % limit); }
  bool chance(unsigned percent) { return below(100) < percent; }
  std::string choose(const Texts& texts) { return texts[below(texts.size())]; }
  std::string some(const Texts& flags) {
    Texts chosen;
    for (const std::string& flag : flags) {
      if (!chance(flaws_)) chosen.push_back('"' + flag + '"');
    }
    return fmt::format("[{}]", fmt::join(chosen, ","));
  }

  [[nodiscard]] std::string formatOf(const std::string& image) const {
    const char* depth = stencil_ ? "D24_UNORM_S8_UINT" : "D32_SFLOAT";
    return fmt::format(R"("format":"{}","samples":{})", hasDepth(image) ? depth : "R8G8B8A8_UNORM",
                       isMultisampled(image) ? 4 : 1);
  }
  std::string image() { return choose({"a", "a", "b", depth_ ? "z" : "a"}); }

  /// An image, or one slice of the 3D image.
  std::string view(const std::string& name) {
    if (!volume_ || name != "a") return '"' + name + '"';
    return fmt::format(R"({{"image":"a","baseArrayLayer":{},"layerCount":1}})", below(2));
  }

  std::string range() {
    const std::string name = image();
    if ((multiview_ || layered_) && chance(layered_ ? 60 : 30))
      return fmt::format(R"({{"image":"{}","baseArrayLayer":{},"layerCount":1}})", name, below(2));
    if (name == "z" && stencil_ && chance(50))
      return fmt::format(R"({{"image":"z","aspectMask":"{}"}})", choose({"DEPTH", "STENCIL"}));
    return view(name);
  }

  /// The members for the stages, and those for the access types.
  std::pair<std::string, std::string> masks(bool local, bool inPass) {
    Texts ofStages;
    Texts ofTypes;
    for (const char* side : {"src", "dst"}) {
      Texts stages = {"EARLY_FRAGMENT_TESTS", "FRAGMENT_SHADER", "LATE_FRAGMENT_TESTS",
                      "COLOR_ATTACHMENT_OUTPUT"};
      if (!local || chance(15))
        stages.push_back(chance(local ? 50 : 90) ? "VERTEX_SHADER" : "GEOMETRY_SHADER");
      if (!local && !inPass) stages.insert(stages.end(), {"COMPUTE_SHADER", "TRANSFER"});
      if ((readers_ || depthResolves_) && side[0] == 's' && chance(60))
        std::erase(stages, "COLOR_ATTACHMENT_OUTPUT");
      std::string mask = some(stages);
      if (!local && chance(25)) mask = inPass ? R"("ALL_GRAPHICS")" : R"("ALL_COMMANDS")";
      if (!local && chance(flaws_ / 2)) mask = choose({R"("TOP_OF_PIPE")", R"("BOTTOM_OF_PIPE")"});
      const std::string types =
          chance(40) ? some({"MEMORY_READ", "MEMORY_WRITE"})
                     : some({"INPUT_ATTACHMENT_READ", "SHADER_READ", "SHADER_WRITE", "COLOR_ATTACHMENT_READ",
                             "COLOR_ATTACHMENT_WRITE", "DEPTH_STENCIL_ATTACHMENT_READ",
                             "DEPTH_STENCIL_ATTACHMENT_WRITE", "TRANSFER_READ", "TRANSFER_WRITE"});
      ofStages.push_back(fmt::format(R"("{}StageMask":{})", side, mask));
      ofTypes.push_back(fmt::format(R"("{}AccessMask":{})", side, types));
    }
    return {ofStages[0] + "," + ofStages[1], ofTypes[0] + "," + ofTypes[1]};
  }

  std::string flags(bool byRegion, bool betweenSubpasses) {
    Texts names;
    if (byRegion) names.emplace_back(R"("BY_REGION")");
    if (betweenSubpasses && multiview_ && chance(50)) names.emplace_back(R"("VIEW_LOCAL")");
    return fmt::format(R"("dependencyFlags":[{}])", fmt::join(names, ","));
  }

  void addBarrier(bool inPass) {
    const bool byRegion = chance(inPass ? 70 : byRegion_ ? 70 : 12);
    auto [stages, barrier] = masks(byRegion && chance(85), inPass);
    std::string command = flags(byRegion, inPass);
    (firstGeneration_ ? command : barrier) += "," + stages;
    const bool ofImage = chance(inPass ? 10 : byRegion_ ? 70 : 35);
    if (ofImage) barrier += R"(,"image":)" + view(image());
    if (ofImage && (inPass || chance(30))) {
      barrier += R"(,"oldLayout":"GENERAL","newLayout":"GENERAL")";
    } else if (ofImage) {
      barrier += chance(80) ? R"(,"oldLayout":"GENERAL","newLayout":"TRANSFER_DST_OPTIMAL")"
                            : R"(,"oldLayout":"READ_ONLY_OPTIMAL","newLayout":"SHADER_READ_ONLY_OPTIMAL")";
      if (chance(5)) barrier += "},{" + barrier;
    }
    commands_.push_back(fmt::format(R"({{"cmd":"pipelineBarrier",{},"{}":[{{{}}}]}})", command,
                                    ofImage ? "imageMemoryBarriers" : "memoryBarriers", barrier));
  }

  void addSynchronization() {
    for (unsigned count = below(3); count > 0; --count) addBarrier(false);
    if (chance(8)) commands_.emplace_back(R"({"cmd":"waitIdle"})");
  }

  void addWork() {
    const unsigned kind = below(10);
    if (kind < 5) return addRenderPass();
    if (kind < 7) return addRendering();
    if (chance(15)) return addHostAccess();
    const std::string what = choose(
        {R"("COMPUTE_SHADER","access":"SHADER_WRITE")",
         R"("COMPUTE_SHADER","access":"SHADER_READ|SHADER_WRITE")",
         R"("FRAGMENT_SHADER","access":"SHADER_SAMPLED_READ")", R"("VERTEX_SHADER","access":"SHADER_READ")",
         R"("COPY","access":"TRANSFER_READ")", R"("COPY","access":"TRANSFER_WRITE")"});
    commands_.push_back(fmt::format(R"({{"cmd":"access","image":{},"stage":{}}})", range(), what));
  }

  void addHostAccess() {
    if (chance(70)) {
      commands_.emplace_back(
          R"({"cmd":"pipelineBarrier","memoryBarriers":[{"srcStageMask":"ALL_COMMANDS",)"
          R"("srcAccessMask":"MEMORY_WRITE","dstStageMask":"HOST","dstAccessMask":"HOST_READ"}]})");
    }
    if (chance(70)) commands_.emplace_back(R"({"cmd":"waitIdle"})");
    commands_.push_back(fmt::format(R"({{"cmd":"access","image":"a","stage":"HOST","access":"{}"}})",
                                    choose({"HOST_READ", "HOST_WRITE"})));
  }

  std::string half() {
    return fmt::format(R"({{"offset":{{"x":{},"y":0}},"extent":{{"width":32,"height":64}}}})", 32 * below(2));
  }
  std::string renderArea() { return halves_ && chance(70) ? R"(,"renderArea":)" + half() : ""; }

  void addDraw() {
    std::string draw = R"({"cmd":"draw")";
    for (const char* member : {"colorWrite", "blend", "depthTest", "depthWrite", "stencilTest",
                               "stencilWrite", "readsInputs", "overlap"}) {
      if (chance(30)) draw += fmt::format(R"(,"{}":false)", member);
    }
    if (chance(25) && draw.find("readsInputs") == std::string::npos) draw += R"(,"readsInputs":true)";
    if (chance(25))
      draw += R"(,"rasterizationOrder":)" +
              choose({R"("color")", R"("depth")", R"(["color","depth","stencil"])"});
    if ((shaders_ || layered_) && chance(60)) {
      if (chance(layered_ ? 80 : 30)) draw += R"(,"interlock":"pixel")";
      draw += R"(,"accesses":[{"image":)" + range();
      draw += R"(,"access":")" + choose({"SHADER_SAMPLED_READ", "SHADER_SAMPLED_READ", "SHADER_WRITE"});
      draw += choose({R"(","stage":"FRAGMENT_SHADER","region":"own"}])",
                      R"(","stage":"FRAGMENT_SHADER","region":"own"}])", R"(","stage":"FRAGMENT_SHADER"}])",
                      R"(","stage":"VERTEX_SHADER"}])"});
    }
    commands_.push_back(draw + "}");
  }

  void addSubpassCommands(bool hasColor) {
    const unsigned count = chance(10) ? 0 : 1 + below(2);
    for (unsigned index = 0; index < count; ++index) {
      if (index > 0 && chance(60)) addBarrier(true);
      if (!chance(12)) {
        addDraw();
        continue;
      }
      const char* aspect = hasColor && chance(70) ? "COLOR" : "DEPTH";
      commands_.push_back(
          fmt::format(R"({{"cmd":"clearAttachments","attachments":[{{"aspectMask":"{}"}}]{}}})", aspect,
                      halves_ ? R"(,"rects":[{"layerCount":1,"rect":)" + half() + "}]" : ""));
    }
  }

  std::string operations(const char* load, const char* store) {
    if (readers_ && chance(80)) return fmt::format(R"("{}":"LOAD","{}":"NONE")", load, store);
    const std::string loadOp = choose({"LOAD", "LOAD", "CLEAR", "DONT_CARE", "NONE"});
    return fmt::format(R"("{}":"{}","{}":"{}")", load, loadOp, store,
                       choose({"STORE", "DONT_CARE", "NONE", "NONE"}));
  }

  std::string layout(const std::string& image, bool rendered) {
    if (!transitions_) return loops_ ? "ATTACHMENT_FEEDBACK_LOOP_OPTIMAL" : "GENERAL";
    if (chance(10)) return rendered ? "ATTACHMENT_OPTIMAL" : "READ_ONLY_OPTIMAL";
    if (!hasDepth(image))
      return choose({"GENERAL", rendered ? "COLOR_ATTACHMENT_OPTIMAL" : "SHADER_READ_ONLY_OPTIMAL"});
    return choose({"GENERAL", "DEPTH_STENCIL_READ_ONLY_OPTIMAL", "DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL",
                   rendered ? "DEPTH_STENCIL_ATTACHMENT_OPTIMAL" : "SHADER_READ_ONLY_OPTIMAL"});
  }

  /// Adds the subpass's commands too.
  std::string subpass(const Texts& images) {
    Texts inputs;
    Texts colors;
    std::string rest;
    const bool resolves = isMultisampled(images.back()) && chance(60);
    for (std::size_t index = 0; index < images.size(); ++index) {
      const std::string& name = images[index];
      const bool rendered =
          resolves ? index == 0 || isMultisampled(name) : !isMultisampled(name) && chance(readers_ ? 15 : 60);
      const std::string reference =
          fmt::format(R"({{"attachment":{},"layout":"{}"}})", index, layout(name, rendered));
      if (!resolves && chance(rendered ? 20 : 60)) inputs.push_back(reference);
      if (!rendered) continue;
      if (name == "z" && resolves) {
        rest += fmt::format(
            R"(,"pNext":{{"sType":"SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE","depthResolveMode":"SAMPLE_ZERO",)"
            R"("stencilResolveMode":"{}","depthStencilResolveAttachment":{}}})",
            choose({"NONE", "SAMPLE_ZERO"}), reference);
      } else if (hasDepth(name)) {
        rest += R"(,"depthStencilAttachment":)" + reference;
      } else if (resolves && index == 0) {
        rest += R"(,"resolveAttachments":)" + listOf({reference});
      } else {
        colors.push_back(reference);
      }
    }
    if (multiview_) rest += fmt::format(R"(,"viewMask":{})", choose({"1", "2", "3", "3"}));
    addSubpassCommands(!colors.empty());
    return fmt::format(R"({{"inputAttachments":{},"colorAttachments":{}{}}})", listOf(inputs), listOf(colors),
                       rest);
  }

  [[nodiscard]] unsigned chanceOfDependency(bool inner, bool adjacent) const {
    if (external_) return inner ? 60 : 90;
    if (!adjacent) return 30;
    return inner ? 92 : 70;
  }

  /// Subpasses count from 0; -1 and `count` stand for EXTERNAL.
  Texts dependencies(int count) {
    Texts result;
    for (int src = -1; src < count; ++src) {
      for (int dst = src + 1; dst <= count; ++dst) {
        const bool inner = src >= 0 && dst < count;
        if ((src < 0 && dst == count) || !chance(chanceOfDependency(inner, dst == src + 1))) continue;
        const bool byRegion = chance(inner || byRegion_ ? 50 : 15);
        const std::string flagged = flags(byRegion, inner);
        const bool shifted = flagged.find("VIEW_LOCAL") != std::string::npos && chance(25);
        const auto [stages, types] = masks(byRegion && chance(90), inner);
        result.push_back(fmt::format(R"({{"srcSubpass":{},"dstSubpass":{},{},{},{},"viewOffset":{}}})", src,
                                     dst == count ? -1 : dst, stages, types, flagged, shifted ? 1 : 0));
      }
    }
    return result;
  }

  void addRenderPass() {
    Texts images = {choose({"a", "a", "b"})};
    if (chance(35)) images.emplace_back(images[0] == "a" ? "b" : "a");
    if (depth_ && chance(80)) images = chance(50) ? Texts{"z"} : Texts{images[0], "z"};
    if (!depth_ && chance(15)) images.emplace_back("m");
    if (depthResolves_) images = {"z", "n"};
    Texts attachments;
    Texts views;
    for (const std::string& name : images) {
      views.push_back(view(name));
      std::string members = formatOf(name) + "," + operations("loadOp", "storeOp");
      if (hasDepth(name) && stencil_) members += "," + operations("stencilLoadOp", "stencilStoreOp");
      members += R"(,"initialLayout":")" + (transitions_ && chance(30) ? "UNDEFINED" : layout(name, true));
      members += R"(","finalLayout":")" + layout(name, false) + '"';
      attachments.push_back("{" + members +
                            (aliased_ && (name == "a" || name == "b") ? R"(,"flags":"MAY_ALIAS"})" : "}"));
    }
    const std::string name = fmt::format("p{}", passes_.size());
    commands_.push_back(fmt::format(R"({{"cmd":"beginRenderPass","renderPass":"{}","attachments":{}{}}})",
                                    name, listOf(views), renderArea()));
    Texts subpasses;
    for (unsigned count = 1 + below(3); count > 0; --count) {
      subpasses.push_back(subpass(images));
      commands_.emplace_back(count > 1 ? R"({"cmd":"nextSubpass"})" : R"({"cmd":"endRenderPass"})");
    }
    passes_.push_back(fmt::format(R"("{}":{{"attachments":{},"subpasses":{},"dependencies":{}}})", name,
                                  listOf(attachments), listOf(subpasses),
                                  listOf(dependencies(static_cast<int>(subpasses.size())))));
  }

  std::string renderingAttachment(const std::string& image) {
    const std::string inLayout = chance(25) ? "RENDERING_LOCAL_READ" : layout(image, true);
    std::string members = operations("loadOp", "storeOp");
    if (image == "m")
      members += R"(,"resolveMode":"AVERAGE","resolveImageLayout":"GENERAL","resolveImageView":)" + view("a");
    return fmt::format(R"({{"imageView":{},"imageLayout":"{}",{}}})", view(image), inLayout, members);
  }

  void addRendering() {
    std::string members =
        R"("colorAttachments":)" + listOf({renderingAttachment(choose({"a", "a", "b", depth_ ? "a" : "m"}))});
    if (depth_) members += R"(,"depthAttachment":)" + renderingAttachment("z");
    if (depth_ && stencil_ && chance(60)) members += R"(,"stencilAttachment":)" + renderingAttachment("z");
    if (multiview_) members += R"(,"viewMask":3)";
    members += renderArea();
    for (const std::string& flag : chance(15) ? Texts{R"("SUSPENDING")", R"("RESUMING")"} : Texts{"0"}) {
      commands_.push_back(fmt::format(R"({{"cmd":"beginRendering","flags":{},{}}})", flag, members));
      addSubpassCommands(true);
      commands_.emplace_back(R"({"cmd":"endRendering"})");
    }
  }

  std::mt19937 random_;
  unsigned flaws_ = 3 + 9 * below(4);  ///< The chance that a mask lacks a flag.
  bool repeat_ = chance(15);
  bool depth_ = chance(40);
  bool stencil_ = chance(40);
  bool transitions_ = chance(55);
  bool loops_ = chance(25);
  bool shaders_ = chance(35);
  bool halves_ = chance(15);
  bool multiview_ = chance(15);
  bool aliased_ = chance(12);
  bool volume_ = !multiview_ && chance(12);
  bool layered_ = !multiview_ && !volume_ && chance(12);
  bool firstGeneration_ = chance(30);          ///< Barriers have the form of vkCmdPipelineBarrier.
  bool depthResolves_ = depth_ && chance(15);  ///< Few gates wait for them at their own stage.
  bool byRegion_ = chance(15);                 ///< Around transitions, and between passes.
  bool external_ = chance(15);                 ///< Most subpasses have dependencies from and to EXTERNAL.
  bool readers_ = chance(12);  ///< Most subpasses only read, and few gates wait for their loads.
  Texts passes_;
  Texts commands_;
};

/// The small changes that a scenario allows.
class Disturbances {
 public:
  explicit Disturbances(Scenario& scenario) {
    for (RenderPass& pass : scenario.renderPasses) add(pass);
    for (std::size_t index = 0; index < scenario.commands.size(); ++index)
      add(scenario.commands[index], fmt::format("commands[{}]", index));
    if (!scenario.bare) offer("repeat", scenario.repeat, {false, true});
  }

  std::string applyOne(std::mt19937& random) {
    return changes_.empty() ? "" : changes_[random() % changes_.size()](random());
  }

 private:
  template <class Value>
  void offer(const std::string& name, Value& member, const std::vector<Value>& values) {
    changes_.emplace_back([=, &member](std::size_t choice) {
      member = values[choice % values.size()];
      return fmt::format("{} = {}; ", name, static_cast<std::uint32_t>(member));
    });
  }

  template <EnumType Type>
  void offer(const std::string& name, Flags<Type>& member, Flags<Type> flags) {
    changes_.emplace_back([=, &member](std::size_t choice) {
      const std::vector<Flags<Type>> bits = (flags | member).each();
      member.bits ^= bits[choice % bits.size()].bits;
      return fmt::format("{} = {:#x}; ", name, member.bits);
    });
  }

  void add(Masks& masks, const std::string& name) {
    constexpr StageMask stages = stage::framebufferSpace | stage::topOfPipe | stage::bottomOfPipe |
                                 stage::vertexShader | stage::allGraphics | stage::allCommands;
    constexpr AccessMask types =
        access_type::ofAttachments | access_type::shaderRead | access_type::memoryWrite;
    offer(name + ".srcStageMask", masks.srcStageMask, stages);
    offer(name + ".dstStageMask", masks.dstStageMask, stages);
    offer(name + ".srcAccessMask", masks.srcAccessMask, types);
    offer(name + ".dstAccessMask", masks.dstAccessMask, types);
  }

  void add(RenderPass& pass) {
    for (std::size_t index = 0; index < pass.attachments.size(); ++index) {
      AttachmentDescription& attachment = pass.attachments[index];
      const std::string name = fmt::format("{}.attachments[{}]", pass.name, index);
      offer(name + ".loadOp", attachment.loadOp.colorOrDepth, {LoadOp::Load, LoadOp::Clear, LoadOp::None});
      offer(name + ".storeOp", attachment.storeOp.colorOrDepth, {StoreOp::Store, StoreOp::None});
      offer(name + ".finalLayout", attachment.finalLayout.colorOrDepth, {Layout::General});
    }
    for (std::size_t index = 0; index < pass.dependencies.size(); ++index) {
      const std::string name = fmt::format("{}.dependencies[{}]", pass.name, index);
      add(pass.dependencies[index].masks, name);
      offer(name + ".dependencyFlags", pass.dependencies[index].dependencyFlags, dependency_flag::byRegion);
    }
  }

  void add(Command& command, const std::string& name) {
    if (auto* barrier = std::get_if<PipelineBarrier>(&command.action)) {
      for (Barrier& one : barrier->barriers) add(one.masks, name);
      offer(name + ".dependencyFlags", barrier->dependencyFlags, dependency_flag::byRegion);
    }
    auto* draw = std::get_if<Draw>(&command.action);
    if (draw == nullptr) return;
    offer(name + ".overlap", draw->overlap, {!draw->overlap});
    offer(name + ".blend", draw->blend, {!draw->blend});
    offer(name + ".colorWrite", draw->colorWrite, {!draw->colorWrite});
    offer(name + ".depthWrite", draw->depthWrite, {!draw->depthWrite});
    offer(name + ".rasterizationOrder", draw->rasterizationOrder, aspect::all);
    for (ResourceAccess& access : draw->accesses)
      offer(name + ".ownRegion", access.ownRegion, {!access.ownRegion});
  }

  std::vector<std::function<std::string(std::size_t)>> changes_;
};

}  // namespace

std::vector<std::uint32_t> seeds(std::uint32_t usual) {
  const char* given = std::getenv("PASSPROOF_SEEDS");  // NOLINT(concurrency-mt-unsafe): one thread.
  const std::string text = given == nullptr ? std::to_string(usual) : given;
  const std::size_t plus = text.find('+');
  const bool hasFirst = plus != std::string::npos;
  std::vector<std::uint32_t> all(std::stoul(hasFirst ? text.substr(plus + 1) : text));
  std::iota(all.begin(), all.end(), static_cast<std::uint32_t>(hasFirst ? std::stoul(text) : 0));
  return all;
}

std::pair<Input, std::string> disturbedCase(std::uint32_t seed) {
  std::mt19937 random(seed);
  const test::Case& one = test::corpus()[random() % test::corpus().size()];
  Input input = one.input;
  std::string label = one.name + " with ";
  Disturbances disturbances(input.scenario);
  for (auto count = 1 + random() % 4; count > 0; --count) label += disturbances.applyOne(random);
  return {std::move(input), std::move(label)};
}

std::string randomScenario(std::uint32_t seed) { return Generator(seed).scenario(); }

}  // namespace passproof::operational
