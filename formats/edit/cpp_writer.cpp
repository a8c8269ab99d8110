#include <fmt/format.h>

#include "formats/edit/revision_writer.hpp"
#include "formats/json/encoding.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

/// A backslash at the end of a line, or its trigraph, would draw the next line into the comment.
std::string comment(const std::string& text) { return "// " + printable(text) + ".\n"; }

std::string subpassAsCpp(SubpassIndex subpass) {
  return subpass == subpassExternal ? "VK_SUBPASS_EXTERNAL" : std::to_string(subpass);
}

/// The first generation has no empty stage mask, but TOP_OF_PIPE and BOTTOM_OF_PIPE mean the same.
std::string masksAsCpp(const Masks& masks, bool second) {
  const auto stages = [&](StageMask mask, StageMask none) {
    return fullFlagNames(EnumType::Stage, (mask.empty() && !second ? none : mask).bits, second);
  };
  const std::string srcStages =
      "        .srcStageMask = " + stages(masks.srcStageMask, stage::topOfPipe) + ",\n";
  const std::string dstStages =
      "        .dstStageMask = " + stages(masks.dstStageMask, stage::bottomOfPipe) + ",\n";
  const std::string srcTypes =
      "        .srcAccessMask = " + fullFlagNames(EnumType::Access, masks.srcAccessMask.bits, second) + ",\n";
  const std::string dstTypes =
      "        .dstAccessMask = " + fullFlagNames(EnumType::Access, masks.dstAccessMask.bits, second) + ",\n";
  return srcStages + (second ? srcTypes + dstStages : dstStages + srcTypes) + dstTypes;
}

std::string memoryBarrier(const Masks& masks) {
  return "    {\n        .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,\n        .pNext = nullptr,\n" +
         masksAsCpp(masks, true) + "    },\n";
}

std::string dependenciesAsCpp(const RenderPass& pass, const std::string& name) {
  const auto needsBarrier2 = [](const SubpassDependency& one) {
    const Masks& masks = one.masks;
    return ((masks.srcStageMask | masks.dstStageMask).bits |
            (masks.srcAccessMask | masks.dstAccessMask).bits) >>
               32U !=
           0;
  };
  const bool version2 = pass.version2 || std::ranges::any_of(pass.dependencies, needsBarrier2);
  std::string barriers;
  std::string dependencies;
  std::string offsets;
  std::size_t barrierCount = 0;
  for (const SubpassDependency& one : pass.dependencies) {
    const std::string next =
        needsBarrier2(one) ? fmt::format("&{}Masks[{}]", name, barrierCount++) : "nullptr";
    if (needsBarrier2(one)) barriers += memoryBarrier(one.masks);
    dependencies += "    {\n";
    if (version2)
      dependencies +=
          "        .sType = VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2,\n        .pNext = " + next + ",\n";
    dependencies += fmt::format(
        "        .srcSubpass = {},\n        .dstSubpass = {},\n{}        .dependencyFlags = {},\n",
        subpassAsCpp(one.srcSubpass), subpassAsCpp(one.dstSubpass),
        masksAsCpp(needsBarrier2(one) ? Masks{} : one.masks, false),
        fullFlagNames(EnumType::Dependency, one.dependencyFlags.bits, false));
    dependencies += (version2 ? fmt::format("        .viewOffset = {},\n", one.viewOffset) : "") + "    },\n";
    offsets += fmt::format("{}{}", offsets.empty() ? "" : ", ", one.viewOffset);
  }
  std::string text =
      barriers.empty()
          ? ""
          : fmt::format("inline constexpr VkMemoryBarrier2 {}Masks[] = {{\n{}}};\n", name, barriers);
  text += fmt::format("inline constexpr VkSubpassDependency{} {}[] = {{\n{}}};\n", version2 ? "2" : "", name,
                      dependencies);
  return version2 || !pass.multiview()
             ? text
             : text + fmt::format("inline constexpr int32_t {}ViewOffsets[] = {{{}}};\n", name, offsets);
}

}  // namespace

std::string synchronizationAsCpp(const Scenario& scenario, const std::string& name,
                                 const std::vector<std::string>& changes) {
  std::string text = fmt::format("\nnamespace {} {{\n\n", name);
  for (const std::string& change : changes) text += comment(change);
  for (std::size_t index = 0; index < scenario.renderPasses.size(); ++index) {
    const RenderPass& pass = scenario.renderPasses[index];
    const std::string label = pass.name.empty() ? "The render pass" : "Render pass \"" + pass.name + "\"";
    text += "\n" + comment(label + (pass.dependencies.empty() ? " needs no dependency" : "'s dependencies"));
    if (!pass.dependencies.empty())
      text += dependenciesAsCpp(pass, scenario.bare ? "dependencies" : fmt::format("dependencies{}", index));
  }
  for (std::size_t index = 0; index < scenario.commands.size(); ++index) {
    const Command& any = scenario.commands[index];
    for (std::size_t item = 0; item < any.operations().size(); ++item) {
      const SyncOperation& one = any.operations()[item];
      if (any.as<Wait>() == nullptr && !one.hasStageMask2) continue;
      text += "\n" + comment(fmt::format(R"(The stages of {} "{}")",
                                         any.as<Wait>() != nullptr ? "a wait for" : "a signal of",
                                         scenario.objects[one.object].name));
      text += fmt::format("inline constexpr VkPipelineStageFlags{} semaphoreStages{}_{} = {};\n",
                          one.hasStageMask2 ? "2" : "", index, item,
                          fullFlagNames(EnumType::Stage, one.stageMask.bits, one.hasStageMask2));
    }
    const auto* command = any.as<PipelineBarrier>();
    if (command == nullptr || command->barriers.empty()) continue;
    const bool hasRanges =
        std::ranges::any_of(command->barriers, [](const Barrier& one) { return one.resource.has_value(); });
    // A revision moves the commands, but not those of another list.
    const bool isNested = any.inSetup || any.origin.path.find('.') != std::string::npos;
    const std::string place =
        isNested && !any.origin.path.empty() ? any.origin.path : fmt::format("commands[{}]", index);
    text += "\n" + comment(fmt::format(
                       "The {} at {}",
                       hasRanges ? "masks of the memory, buffer and image barriers" : "barriers", place));
    text += fmt::format("inline constexpr VkDependencyFlags barrierFlags{} = {};\n", index,
                        fullFlagNames(EnumType::Dependency, command->dependencyFlags.bits, false));
    text += fmt::format("inline constexpr VkMemoryBarrier2 barriers{}[] = {{\n", index);
    for (const Barrier& barrier : command->barriers) text += memoryBarrier(barrier.masks);
    text += "};\n";
  }
  return text + fmt::format("\n}}  // namespace {}\n", name);
}

}  // namespace passproof
