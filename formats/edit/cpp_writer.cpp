#include "formats/edit/cpp_writer.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <cctype>
#include <map>
#include <span>

#include "checker/change.hpp"
#include "formats/json/encoding.hpp"
#include "model/accesses/describe.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/texel_block.hpp"

namespace passproof {
namespace {

/// A backslash at the end of a line, or its trigraph, would draw the next line into the comment.
std::string comment(const std::string& text) { return "// " + printable(text) + ".\n"; }

std::string subpassAsCpp(SubpassIndex subpass) {
  return subpass == subpassExternal ? "VK_SUBPASS_EXTERNAL" : std::to_string(subpass);
}

/// The first generation has no empty stage mask, but TOP_OF_PIPE and BOTTOM_OF_PIPE mean the same.
std::string stagesAsCpp(StageMask mask, StageMask none, bool second) {
  if (mask.empty() && second) return "VK_PIPELINE_STAGE_2_NONE";
  return fullFlagNames(EnumType::Stage, (mask.empty() ? none : mask).bits, second);
}

std::string memberAsCpp(std::string_view name, std::string_view value) {
  return fmt::format("        .{} = {},\n", name, value);
}

/// A first-generation barrier has no stages of its own.
std::string masksAsCpp(const Masks& masks, bool second, bool withStages = true) {
  const auto types = [&](const char* name, AccessMask mask) {
    return memberAsCpp(name, fullFlagNames(EnumType::Access, mask.bits, second));
  };
  const std::string srcStages =
      memberAsCpp("srcStageMask", stagesAsCpp(masks.srcStageMask, stage::topOfPipe, second));
  const std::string dstStages =
      memberAsCpp("dstStageMask", stagesAsCpp(masks.dstStageMask, stage::bottomOfPipe, second));
  const std::string srcTypes = types("srcAccessMask", masks.srcAccessMask);
  const std::string dstTypes = types("dstAccessMask", masks.dstAccessMask);
  if (!withStages) return srcTypes + dstTypes;
  return srcStages + (second ? srcTypes + dstStages : dstStages + srcTypes) + dstTypes;
}

bool needsSecondGeneration(const Masks& masks) {
  return ((masks.srcStageMask | masks.dstStageMask).bits |
          (masks.srcAccessMask | masks.dstAccessMask).bits) >>
             32U !=
         0;
}

std::string structureAsCpp(std::string_view type, const std::string& members) {
  return fmt::format("    {{\n        .sType = VK_STRUCTURE_TYPE_{},\n        .pNext = nullptr,\n{}    }},\n",
                     type, members);
}

std::string dependenciesAsCpp(const RenderPass& pass, const std::string& name) {
  const auto needsBarrier2 = [](const SubpassDependency& one) { return needsSecondGeneration(one.masks); };
  const bool version2 = pass.version2 || std::ranges::any_of(pass.dependencies, needsBarrier2);
  std::string barriers;
  std::string dependencies;
  std::string offsets;
  std::size_t barrierCount = 0;
  for (const SubpassDependency& one : pass.dependencies) {
    const std::string next =
        needsBarrier2(one) ? fmt::format("&{}Masks[{}]", name, barrierCount++) : "nullptr";
    if (needsBarrier2(one)) barriers += structureAsCpp("MEMORY_BARRIER_2", masksAsCpp(one.masks, true));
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

/// A function whose parameters are the handles that its statements name.
class FunctionWriter {
 public:
  explicit FunctionWriter(const Scenario& scenario) : scenario_(scenario) {}

  std::string barrier(const PipelineBarrier& command, const std::string& name) {
    const bool second =
        std::ranges::any_of(command.barriers,
                            [](const Barrier& one) {
                              return !one.isFirstGeneration() || needsSecondGeneration(one.masks);
                            }) ||
        command.setsEvent;
    parameters_ = {"VkCommandBuffer commandBuffer"};
    std::array<List, 3> lists = {{{"Memory", "memory", "MEMORY"},
                                  {"BufferMemory", "bufferMemory", "BUFFER_MEMORY"},
                                  {"ImageMemory", "imageMemory", "IMAGE_MEMORY"}}};
    for (const Barrier& one : command.barriers) {
      if (one.executionOnly && !second) continue;
      const bool ofImage = one.resource && std::holds_alternative<ImageRange>(*one.resource);
      List& list = lists.at(ofImage ? 2 : static_cast<std::size_t>(one.resource.has_value()));
      list.elements += structureAsCpp(fmt::format("{}_BARRIER{}", list.structureType, second ? "_2" : ""),
                                      masksAsCpp(one.masks, second, second) + resourceOf(one));
      ++list.count;
    }
    for (const List& list : lists) {
      if (list.count != 0)
        body_ += fmt::format("  const Vk{}Barrier{} {}Barriers[] = {{\n{}  }};\n", list.type,
                             second ? "2" : "", list.name, list.elements);
    }
    const std::string flags = fullFlagNames(EnumType::Dependency, command.dependencyFlags.bits, false);
    second ? callWithInfo(command, flags, lists) : callWithLists(command, flags, lists);
    return function("void", name);
  }

  /// The operations are the function's result, since the program puts them into its own VkSubmitInfo.
  std::string semaphores(const Command& command, const std::string& name) {
    const bool waits = command.as<Signal>() == nullptr;
    std::vector<const SyncOperation*> operations;
    bool second = false;
    for (std::uint32_t item = 0; item < command.operations().size(); ++item) {
      const SyncOperation& one = command.operations()[item];
      if (scenario_.objects[one.object].kind == SyncObject::Kind::Fence) continue;
      operations.push_back(&one);
      second = second || (command.as<Present>() == nullptr && !submitsInFirstGeneration(command, item));
    }
    if (operations.empty()) return {};
    std::vector<std::string> handles;
    std::vector<std::string> stages;
    std::string infos;
    for (const SyncOperation* one : operations) {
      handles.push_back(
          parameter("VkSemaphore", "semaphore", one->object, scenario_.objects[one->object].name));
      stages.push_back(stagesAsCpp(one->stageMask, stage::bottomOfPipe, second));
      infos += structureAsCpp("SEMAPHORE_SUBMIT_INFO", memberAsCpp("semaphore", handles.back()) +
                                                           memberAsCpp("value", std::to_string(one->value)) +
                                                           memberAsCpp("stageMask", stages.back()) +
                                                           memberAsCpp("deviceIndex", "0"));
    }
    if (second) {
      body_ = fmt::format("  return {{{{\n{}  }}}};\n", infos);
      return function(fmt::format("std::array<VkSemaphoreSubmitInfo, {}>", operations.size()), name);
    }
    body_ = fmt::format("  return {{{}}};\n", fmt::join(handles, ", "));
    std::string text = function(fmt::format("std::array<VkSemaphore, {}>", operations.size()), name);
    if (!waits || command.as<Present>() != nullptr) return text;
    return text + fmt::format("inline constexpr VkPipelineStageFlags {}DstStageMask[] = {{{}}};\n", name,
                              fmt::join(stages, ", "));
  }

 private:
  struct List {
    std::string_view type;
    std::string_view name;
    std::string_view structureType;
    std::string elements{};
    std::size_t count = 0;

    [[nodiscard]] std::string pointer() const {
      return count == 0 ? "nullptr" : fmt::format("{}Barriers", name);
    }
  };

  /// Of the user's name only letters and digits remain, so two names may need their indices to differ.
  std::string parameter(std::string_view type, std::string_view kind, std::uint32_t index,
                        const std::string& given) {
    const auto [entry, isNew] = names_.try_emplace({kind, index}, fmt::format("{}_", kind));
    std::string& name = entry->second;
    if (!isNew) return name;
    for (const char letter : given) {
      const bool kept = letter > 0 && std::isalnum(letter) != 0;
      if (kept || name.back() != '_') name += kept ? letter : '_';
    }
    while (std::ranges::count(names_, name, [](const auto& one) { return one.second; }) > 1)
      name += std::to_string(index);
    parameters_.push_back(fmt::format("{} {}", type, name));
    return name;
  }

  static std::string familyAsCpp(std::uint32_t family) {
    if (family == VK_QUEUE_FAMILY_EXTERNAL) return "VK_QUEUE_FAMILY_EXTERNAL";
    if (family == VK_QUEUE_FAMILY_FOREIGN_EXT) return "VK_QUEUE_FAMILY_FOREIGN_EXT";
    return family == VK_QUEUE_FAMILY_IGNORED ? "VK_QUEUE_FAMILY_IGNORED" : std::to_string(family);
  }

  std::string resourceOf(const Barrier& barrier) {
    if (!barrier.resource) return {};
    const std::string families =
        memberAsCpp("srcQueueFamilyIndex", familyAsCpp(barrier.srcQueueFamilyIndex)) +
        memberAsCpp("dstQueueFamilyIndex", familyAsCpp(barrier.dstQueueFamilyIndex));
    if (const auto* range = std::get_if<BufferRange>(&*barrier.resource)) {
      const Buffer& buffer = scenario_.buffers[range->buffer];
      const bool toEnd = range->bytes.end >= buffer.size.value_or(Interval{}.end);
      return families + memberAsCpp("buffer", parameter("VkBuffer", "buffer", range->buffer, buffer.name)) +
             memberAsCpp("offset", std::to_string(range->bytes.begin)) +
             memberAsCpp("size", toEnd ? "VK_WHOLE_SIZE" : std::to_string(range->bytes.size()));
    }
    const auto& range = std::get<ImageRange>(*barrier.resource);
    const Image& image = scenario_.images[range.image];
    // The first plane is kept as the colour aspect, and all planes together are that aspect.
    AspectMask aspects = range.aspects;
    if (aspectsOf(image.format) == aspect::color) {
      if (aspects == aspectsNamed(image.format, aspect::color)) {
        aspects = aspect::color;
      } else if (aspects.any(aspect::color)) {
        aspects = aspects.without(aspect::color) | planeAspect(0);
      }
    }
    const bool allSlices = image.is3D && range.layers == Interval{0, image.depth};
    return memberAsCpp("oldLayout", fullNameOf(barrier.oldLayout)) +
           memberAsCpp("newLayout", fullNameOf(barrier.newLayout)) + families +
           memberAsCpp("image", parameter("VkImage", "image", range.image, image.name)) +
           memberAsCpp(
               "subresourceRange",
               fmt::format("{{{}, {}, {}, {}, {}}}", fullFlagNames(EnumType::Aspect, aspects.bits, false),
                           range.mipLevels.begin, range.mipLevels.size(), range.layers.begin,
                           allSlices ? "VK_REMAINING_ARRAY_LAYERS" : std::to_string(range.layers.size())));
  }

  std::string event(ObjectIndex index) {
    return parameter("VkEvent", "event", index, scenario_.objects[index].name);
  }

  void declareEvents(const std::vector<ObjectIndex>& events) {
    std::vector<std::string> names;
    names.reserve(events.size());
    for (const ObjectIndex one : events) names.push_back(event(one));
    body_ += fmt::format("  const VkEvent events[] = {{{}}};\n", fmt::join(names, ", "));
  }

  void callWithInfo(const PipelineBarrier& command, const std::string& flags, std::span<const List> lists) {
    body_ += "  const VkDependencyInfo info = {\n        .sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,\n" +
             memberAsCpp("pNext", "nullptr") + memberAsCpp("dependencyFlags", flags);
    for (const List& list : lists) {
      body_ += memberAsCpp(fmt::format("{}BarrierCount", list.name), std::to_string(list.count)) +
               memberAsCpp(fmt::format("p{}Barriers", list.type), list.pointer());
    }
    body_ += "  };\n";
    if (command.setsEvent) {
      body_ += fmt::format("  vkCmdSetEvent2(commandBuffer, {}, &info);\n", event(*command.setsEvent));
    } else if (!command.events) {
      body_ += "  vkCmdPipelineBarrier2(commandBuffer, &info);\n";
    }
    for (const ObjectIndex one : command.events.value_or(std::vector<ObjectIndex>{}))
      body_ += fmt::format("  vkCmdWaitEvents2(commandBuffer, 1, &{}, &info);\n", event(one));
  }

  void callWithLists(const PipelineBarrier& command, const std::string& flags, std::span<const List> lists) {
    const Masks& masks = command.barriers.front().masks;
    std::vector<std::string> arguments = {stagesAsCpp(masks.srcStageMask, stage::topOfPipe, false),
                                          stagesAsCpp(masks.dstStageMask, stage::bottomOfPipe, false)};
    if (command.events) {
      declareEvents(*command.events);
      arguments.insert(arguments.begin(), fmt::format("{}, events", command.events->size()));
    } else {
      arguments.push_back(flags);
    }
    for (const List& list : lists) arguments.push_back(fmt::format("{}, {}", list.count, list.pointer()));
    body_ +=
        fmt::format("  vkCmd{}(commandBuffer,\n      {});\n",
                    command.events ? "WaitEvents" : "PipelineBarrier", fmt::join(arguments, ",\n      "));
  }

  [[nodiscard]] std::string function(std::string_view result, const std::string& name) const {
    return fmt::format("inline {} {}({}) {{\n{}}}\n", result, name, fmt::join(parameters_, ", "), body_);
  }

  const Scenario& scenario_;
  std::map<std::pair<std::string_view, std::uint32_t>, std::string> names_;
  std::vector<std::string> parameters_;
  std::string body_;
};

std::string passAsCpp(const Scenario& scenario, PassIndex index) {
  const RenderPass& pass = scenario.renderPasses[index];
  const std::string label = pass.name.empty() ? "The render pass" : "Render pass \"" + pass.name + "\"";
  if (pass.dependencies.empty()) return "\n" + comment(label + " needs no dependency");
  return "\n" + comment(label + "'s dependencies") +
         dependenciesAsCpp(pass, scenario.bare ? "dependencies" : fmt::format("dependencies{}", index));
}

std::string commandAsCpp(const Scenario& scenario, CommandIndex index) {
  const Command& command = scenario.commands[index];
  const std::string place = "of " + commandLabel(scenario, index);
  if (const auto* barrier = command.as<PipelineBarrier>(); barrier != nullptr && !barrier->barriers.empty())
    return "\n" + comment("The barrier " + place) +
           FunctionWriter(scenario).barrier(*barrier, fmt::format("recordBarrier{}", index));
  const bool signals = command.as<Signal>() != nullptr;
  if (!signals && command.as<Wait>() == nullptr && command.as<Present>() == nullptr) return {};
  const std::string text =
      FunctionWriter(scenario).semaphores(command, fmt::format("{}{}", signals ? "signals" : "waits", index));
  return text.empty() ? text
                      : "\n" + comment(fmt::format("The {} {}", signals ? "signals" : "waits", place)) + text;
}

/// For a program that keeps its own calls, and takes only the masks from a generated header.
std::string barrierMasksAsCpp(const Scenario& scenario, CommandIndex index) {
  const auto* command = scenario.commands[index].as<PipelineBarrier>();
  if (command == nullptr || command->barriers.empty()) return {};
  std::string masks;
  for (const Barrier& one : command->barriers)
    masks += structureAsCpp("MEMORY_BARRIER_2", masksAsCpp(one.masks, true));
  return comment("Its flags and masks alone") +
         fmt::format(
             "inline constexpr VkDependencyFlags barrierFlags{0} = {1};\n"
             "inline constexpr VkMemoryBarrier2 barriers{0}[] = {{\n{2}}};\n",
             index, fullFlagNames(EnumType::Dependency, command->dependencyFlags.bits, false), masks);
}

std::string inNamespace(const std::string& name, const std::vector<std::string>& changes,
                        const std::string& body) {
  std::string text =
      fmt::format("{}\nnamespace {} {{\n\n",
                  body.find("std::array<") == std::string::npos ? "" : "#include <array>\n", name);
  for (const std::string& change : changes) text += comment(change);
  return text + body + fmt::format("\n}}  // namespace {}\n", name);
}

}  // namespace

std::string synchronizationAsCpp(const Scenario& scenario, const std::string& name,
                                 const std::vector<std::string>& changes) {
  std::string body;
  for (PassIndex index = 0; index < scenario.renderPasses.size(); ++index) body += passAsCpp(scenario, index);
  for (CommandIndex index = 0; index < scenario.commands.size(); ++index)
    body += commandAsCpp(scenario, index) + barrierMasksAsCpp(scenario, index);
  return inNamespace(name, changes, body);
}

std::string barrierAsCpp(const Scenario& scenario, const std::string& name, CommandIndex command) {
  return inNamespace(name, {}, commandAsCpp(scenario, command));
}

std::string renderPassAsCpp(const Scenario& scenario, const std::string& name, PassIndex pass) {
  return inNamespace(name, {}, passAsCpp(scenario, pass));
}

}  // namespace passproof
