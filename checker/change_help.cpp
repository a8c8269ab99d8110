// Changes in words.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "checker/change.hpp"
#include "model/accesses/describe.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

std::string membersOf(const Masks& masks, DependencyFlags flags) {
  std::vector<std::string> members;
  const auto add = [&](auto bits, const char* member, bool always) {
    if (always || !bits.empty()) members.push_back(fmt::format("{} {}", member, nameOf(bits)));
  };
  add(masks.srcStageMask, "srcStageMask", true);
  add(masks.srcAccessMask, "srcAccessMask", false);
  add(masks.dstStageMask, "dstStageMask", true);
  add(masks.dstAccessMask, "dstAccessMask", false);
  add(flags, "dependencyFlags", false);
  return fmt::format("{}", fmt::join(members, ", "));
}

class HelpWriter {
 public:
  explicit HelpWriter(const Scenario& scenario) : scenario_(scenario) {}

  void add(const Change& change) {
    switch (change.kind) {
      case Change::Kind::WidenDependency: {
        const SubpassDependency& old = scenario_.renderPasses.at(change.owner).dependencies.at(change.item);
        return widen(change, old.masks, old.masksOrigin, old.masksOrigin, old.origin);
      }
      case Change::Kind::WidenBarrier: return widenBarrier(change);
      case Change::Kind::WidenSignal:
      case Change::Kind::WidenWait: return widenStages(change);
      case Change::Kind::RetargetBarrier: return retarget(change);
      case Change::Kind::Advice: return;
      default: say(wordsOf(change) + change.advice);
    }
  }

  [[nodiscard]] std::vector<std::string> lines() const {
    std::vector<std::string> result;
    for (const Line& line : lines_) {
      if (line.added == 0) {
        result.push_back(line.text);
        continue;
      }
      result.push_back(fmt::format("add {} to {}", flagNames(line.type, line.added), line.text));
      if (line.old != 0) result.back() += ", which makes it " + flagNames(line.type, line.old | line.added);
    }
    return result;
  }

 private:
  /// A sentence, or with added bits the place of a mask.
  struct Line {
    std::string text;
    EnumType type = EnumType::Stage;
    std::uint64_t old = 0;
    std::uint64_t added = 0;
  };

  Line& say(std::string text) {
    const auto known = std::ranges::find(lines_, text, &Line::text);
    return known != lines_.end() ? *known : lines_.emplace_back(Line{std::move(text)});
  }

  template <EnumType Type>
  void addBits(Flags<Type> old, Flags<Type> more, std::string place) {
    if (more.without(old).empty()) return;
    Line& line = say(std::move(place));
    line.type = Type;
    line.old = old.bits;
    line.added |= more.without(old).bits;
  }

  void widen(const Change& change, const Masks& old, const Origin& stages, const Origin& types,
             const Origin& flags) {
    addBits(old.srcStageMask, change.masks.srcStageMask, stages.member("srcStageMask"));
    addBits(old.srcAccessMask, change.masks.srcAccessMask, types.member("srcAccessMask"));
    addBits(old.dstStageMask, change.masks.dstStageMask, stages.member("dstStageMask"));
    addBits(old.dstAccessMask, change.masks.dstAccessMask, types.member("dstAccessMask"));
    if (!change.flags.empty())
      say(fmt::format("remove {} from {}", nameOf(change.flags), flags.member("dependencyFlags")));
  }

  [[nodiscard]] const Barrier& barrierOf(const Change& change) const {
    return scenario_.commands.at(change.owner).as<PipelineBarrier>()->barriers.at(change.item);
  }

  void addTwins(const Change& change) {
    for (const CommandIndex twin : scenario_.twinsOf(change.owner)) {
      if (twin != change.owner) say("make the same change to " + label(twin));
    }
  }

  void widenBarrier(const Change& change) {
    const Barrier& barrier = barrierOf(change);
    if (barrier.executionOnly && !(change.masks.srcAccessMask | change.masks.dstAccessMask).empty())
      say("add an entry to " + barrier.origin.member("pMemoryBarriers"));
    widen(change, barrier.masks, barrier.stagesOrigin,
          barrier.executionOnly ? Origin{barrier.origin.member("pMemoryBarriers[0]")} : barrier.origin,
          scenario_.commands.at(change.owner).infoOrigin());
    addTwins(change);
  }

  void widenStages(const Change& change) {
    const Command& command = scenario_.commands.at(change.owner);
    const StageMask more = change.masks.srcStageMask | change.masks.dstStageMask;
    if (const auto* acquire = command.as<Acquire>()) {
      return addBits(
          acquire->waitDstStageMask, more,
          scenario_.bare ? "the acquire's waitDstStageMask" : command.origin.member("waitDstStageMask"));
    }
    if (const auto* set = command.as<SetEvent>())
      return addBits(set->stageMask, more, command.origin.member("stageMask"));
    if (const auto* reset = command.as<ResetEvent>())
      return addBits(reset->stageMask, more, command.origin.member("stageMask"));
    const SyncOperation& operation = command.operations()[change.item];
    if (!command.call) {
      return addBits(operation.stageMask, more,
                     operation.hasStageMask2 ? operation.origin.member("stageMask") : operation.origin.path);
    }
    addBits(operation.stageMask, more,
            change.kind == Change::Kind::WidenSignal
                ? "the stageMask of the semaphore that " + label(change.owner) + " signals"
                : fmt::format("the stages at which {} waits for the {}", label(change.owner),
                              scenario_.objects.at(operation.object).name));
  }

  [[nodiscard]] std::string nameOfResource(const ResourceRange& range) const {
    const auto* image = std::get_if<ImageRange>(&range);
    return "\"" +
           (image != nullptr ? scenario_.images.at(image->image).name
                             : scenario_.buffers.at(std::get<BufferRange>(range).buffer).name) +
           "\"";
  }

  /// The members of `range` that `other` does not share.
  static std::string differing(const ResourceRange& range, const ResourceRange& other) {
    std::vector<std::string> members;
    const auto add = [&](Interval own, Interval theirs, const char* first, const char* count) {
      if (own == theirs) return;
      members.push_back(fmt::format("{} {}, {} {}", first, own.begin, count,
                                    own.end == Interval{}.end ? "WHOLE_SIZE" : std::to_string(own.size())));
    };
    if (const auto* image = std::get_if<ImageRange>(&range)) {
      const auto& theirs = std::get<ImageRange>(other);
      if (image->aspects != theirs.aspects) members.push_back("aspectMask " + nameOf(image->aspects));
      add(image->mipLevels, theirs.mipLevels, "baseMipLevel", "levelCount");
      add(image->layers, theirs.layers, "baseArrayLayer", "layerCount");
    } else {
      add(std::get<BufferRange>(range).bytes, std::get<BufferRange>(other).bytes, "offset", "size");
    }
    return fmt::format("{}", fmt::join(members, ", "));
  }

  void retarget(const Change& change) {
    const Barrier& barrier = barrierOf(change);
    const ResourceRange& old = barrier.resource.value();
    const ResourceRange& range = change.range.value();
    const std::string members = differing(range, old);
    if (ofOneResource(old, range)) {
      say(fmt::format("give {} {}: this barrier is meant for these accesses, but has {}", barrier.origin.path,
                      members, differing(old, range)));
    } else {
      say(fmt::format("make {} name {}{}: this barrier is meant for these accesses, but names {}",
                      barrier.origin.path, nameOfResource(range), members.empty() ? "" : " with " + members,
                      nameOfResource(old)));
    }
    addTwins(change);
  }

  [[nodiscard]] std::string label(CommandIndex command) const { return commandLabel(scenario_, command); }

  [[nodiscard]] std::string submissionOf(CommandIndex command) const {
    if (const std::optional<BatchSpan> batch = batchOf(scenario_, command)) return label(batch->end);
    return scenario_.commands.at(command).isRecordable() ? "the submission of " + label(command)
                                                         : label(command);
  }

  [[nodiscard]] std::string waitOf(const Change& change) const {
    if (scenario_.commands.at(change.owner).as<Present>() != nullptr) return "in " + label(change.owner);
    return fmt::format("at {} in {}", nameOf(change.masks.dstStageMask), submissionOf(change.owner));
  }

  [[nodiscard]] std::string initialLayoutOf(const Change& change) const {
    const AttachmentDescription& old = scenario_.renderPasses.at(change.owner).attachments.at(change.item);
    const bool stencilApart = change.layout.stencil != change.layout.colorOrDepth;
    return fmt::format(
        "set {} to {}{}", old.origin.member("initialLayout"), nameOf(change.layout.colorOrDepth),
        stencilApart ? fmt::format(", and that of stencil to {}", nameOf(change.layout.stencil)) : "");
  }

  [[nodiscard]] std::string storeOf(const Change& change) const {
    const bool stencil = change.aspects == aspect::stencil;
    const bool both = change.aspects == aspect::depthStencil;
    const auto* begin = scenario_.commands.at(change.owner).as<BeginRenderPass>();
    if (begin == nullptr) {
      return fmt::format(
          "set the storeOp of the {} of {} to NONE",
          both ? "depth and stencil attachments" : fmt::format("{} attachment", aspectWord(change.aspects)),
          label(change.owner));
    }
    const Origin& origin = scenario_.renderPasses[begin->renderPass].attachments.at(change.item).origin;
    return fmt::format("set {}{} to NONE", origin.member(stencil ? "stencilStoreOp" : "storeOp"),
                       both ? " and stencilStoreOp" : "");
  }

  [[nodiscard]] std::string_view barrierCallOf(const Change& change) const {
    if (!scenario_.isRecorded()) return "pipelineBarrier";
    return change.firstGeneration ? "vkCmdPipelineBarrier" : "vkCmdPipelineBarrier2";
  }

  static std::string aspectList(AspectMask aspects) {
    std::vector<std::string_view> words;
    for (const AspectMask one : aspects.each()) words.emplace_back(aspectWord(one));
    return fmt::format(R"(["{}"])", fmt::join(words, R"(", ")"));
  }

  [[nodiscard]] std::string wordsOf(const Change& change) const {
    switch (change.kind) {
      case Change::Kind::AddDependency: {
        const RenderPass& pass = scenario_.renderPasses.at(change.owner);
        return fmt::format("add a dependency{} from {} to {} with {}",
                           scenario_.bare ? "" : fmt::format(" to \"{}\"", pass.name),
                           subpassLabel(pass, change.srcSubpass), subpassLabel(pass, change.dstSubpass),
                           membersOf(change.masks, change.flags));
      }
      case Change::Kind::AddBarrier:
        return fmt::format("add a {} {} {} with {}", barrierCallOf(change), change.after ? "after" : "before",
                           label(change.owner), membersOf(change.masks, change.flags));
      case Change::Kind::SetInitialLayout: return initialLayoutOf(change);
      case Change::Kind::RaiseValue: {
        const SyncOperation& wait = scenario_.commands.at(change.owner).operations()[change.item];
        return fmt::format(
            "set {} to {}, which {} signals: this wait is meant for these accesses, but is for {}",
            pathOfValue(wait), raisedValueOf(change, scenario_), label(change.signaller), wait.value);
      }
      case Change::Kind::AddWait:
        return fmt::format("wait for the semaphore of {} {}", label(change.signaller), waitOf(change));
      case Change::Kind::AddSemaphore:
        return fmt::format(
            "signal a semaphore{} in {}, and wait for it {}{}",
            change.firstGeneration ? "" : " at " + nameOf(change.masks.srcStageMask),
            submissionOf(change.signaller), waitOf(change),
            change.nextFrame
                ? R"( of the next frame ("perFrame": false in "semaphores"); signal it once before the first frame too)"
                : "");
      case Change::Kind::AddHostWait:
        return fmt::format(
            "make the host wait for {} before {}, with a fence, a timeline semaphore or waitIdle",
            submissionOf(change.signaller), label(change.owner));
      case Change::Kind::CopyPerFrame:
        return fmt::format(
            R"(give each frame in flight its own copy of "{}" ("perFrame": true){})",
            scenario_.buffers.at(change.owner).name,
            scenario_.framesInFlight != 0
                ? ""
                : fmt::format(R"(, and wait for the frame that last used it ("framesInFlight": {}))",
                              change.item));
      case Change::Kind::Preserve:
        return fmt::format("add {} to {}, since the new dependency leads through that subpass", change.item,
                           scenario_.renderPasses.at(change.owner)
                               .subpasses.at(change.dstSubpass)
                               .origin.member("pPreserveAttachments"));
      case Change::Kind::StoreNothing: return storeOf(change);
      case Change::Kind::OrderFragments:
        return fmt::format(
            R"(set the rasterization-order flag of the pipeline of {} ("rasterizationOrder": {}))",
            label(change.owner), aspectList(change.aspects));
      case Change::Kind::Interlock:
        return fmt::format(R"(put the accesses of {} in a {} interlock ("interlock": "{}"))",
                           label(change.owner), interlockWord(change), interlockWord(change));
      case Change::Kind::DeclareLoop:
        return fmt::format(R"(declare the feedback loop in the pipeline of {} ("feedbackLoop": {}))",
                           label(change.owner), aspectList(change.aspects));
      default: return {};
    }
  }

  static std::string_view interlockWord(const Change& change) {
    return static_cast<Interlock>(change.item) == Interlock::Pixel ? "pixel" : "sample";
  }

  const Scenario& scenario_;
  std::vector<Line> lines_;
};

}  // namespace

std::vector<std::string> helpFor(std::span<const Change> changes, const Scenario& scenario) {
  std::vector<Change> merged;
  for (const Change& change : changes) merge(merged, change);
  HelpWriter writer(scenario);
  for (const Change& change : merged) writer.add(change);
  return writer.lines();
}

std::vector<std::string> helpFor(const Change& change, const Scenario& scenario) {
  return helpFor(std::span(&change, 1), scenario);
}

std::string needOf(const Change& change) {
  switch (change.kind) {
    case Change::Kind::AddHostWait: return "the host must wait for the device, as with a fence";
    case Change::Kind::CopyPerFrame:
      return "in each frame, the host must write all that the device reads of a perFrame buffer";
    case Change::Kind::StoreNothing:
      return "STORE_OP_NONE needs Vulkan 1.3, VK_KHR_dynamic_rendering or VK_KHR_load_store_op_none";
    case Change::Kind::OrderFragments: {
      std::vector<std::string> features;
      for (const AspectMask one : change.aspects.each()) {
        const PerAspect<std::string_view> word{"Depth", "Stencil"};
        features.push_back(fmt::format("rasterizationOrder{}AttachmentAccess",
                                       one == aspect::color ? "Color" : word.of(one)));
      }
      return fmt::format("the rasterization-order flag needs the feature {}", fmt::join(features, " and "));
    }
    case Change::Kind::Interlock:
      return fmt::format("the interlock needs the feature fragmentShader{}Interlock, and coherent accesses",
                         static_cast<Interlock>(change.item) == Interlock::Pixel ? "Pixel" : "Sample");
    case Change::Kind::DeclareLoop:
      return "the pipeline must declare its feedback loop, which needs the feature "
             "attachmentFeedbackLoopLayout";
    default: return {};
  }
}

}  // namespace passproof
