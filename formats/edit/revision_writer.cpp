#include "formats/edit/revision_writer.hpp"

#include <fmt/format.h>

#include <map>
#include <ranges>

#include "checker/change.hpp"
#include "checker/repair/slots.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {
namespace {

std::string masksAsJson(const Masks& masks) {
  std::string text;
  const auto add = [&](const char* member, auto flags) {
    if (!flags.empty())
      text += fmt::format(R"({}"{}": "{}")", text.empty() ? "" : ", ", member, nameOf(flags));
  };
  add("srcStageMask", masks.srcStageMask);
  add("srcAccessMask", masks.srcAccessMask);
  add("dstStageMask", masks.dstStageMask);
  add("dstAccessMask", masks.dstAccessMask);
  return text;
}

std::string flagsAsJson(DependencyFlags flags) {
  return flags.empty() ? "" : fmt::format(R"(, "dependencyFlags": "{}")", nameOf(flags));
}

std::string asJson(const SubpassDependency& dependency) {
  const auto side = [](SubpassIndex subpass) {
    return subpass == subpassExternal ? "\"EXTERNAL\"" : std::to_string(subpass);
  };
  return fmt::format(R"({{"srcSubpass": {}, "dstSubpass": {}, {}{}}})", side(dependency.srcSubpass),
                     side(dependency.dstSubpass), masksAsJson(dependency.masks),
                     flagsAsJson(dependency.dependencyFlags));
}

std::string typesAsJson(const Masks& masks) {
  return "{" + masksAsJson({{}, masks.srcAccessMask, {}, masks.dstAccessMask}) + "}";
}

std::string asJson(const PipelineBarrier& command) {
  const Barrier& barrier = command.barriers.at(0);
  const Masks& masks = barrier.masks;
  const std::string start = R"({"cmd": "pipelineBarrier")" + flagsAsJson(command.dependencyFlags);
  if (!barrier.isFirstGeneration())
    return fmt::format(R"({}, "pMemoryBarriers": [{{{}}}]}})", start, masksAsJson(masks));
  const bool hasTypes = !(masks.srcAccessMask | masks.dstAccessMask).empty();
  return fmt::format("{}, {}{}}}", start, masksAsJson({masks.srcStageMask, {}, masks.dstStageMask, {}}),
                     hasTypes ? R"(, "pMemoryBarriers": [)" + typesAsJson(masks) + "]" : "");
}

/// The lists of a submit that name a signal or a wait, each with its element.
std::vector<std::pair<std::string, std::string>> listsOf(const Scenario& scenario, const SyncOperation& one,
                                                         bool waits) {
  const std::string name = passproof::quoted(scenario.objects[one.object].name);
  const std::string stages = passproof::quoted(nameOf(one.stageMask));
  if (one.hasStageMask2) {
    return {{waits ? "pWaitSemaphoreInfos" : "pSignalSemaphoreInfos",
             fmt::format(R"({{"semaphore": {}, "stageMask": {}}})", name, stages)}};
  }
  if (!waits) return {{"pSignalSemaphores", name}};
  return {{"pWaitSemaphores", name}, {"pWaitDstStageMask", stages}};
}

/// A signal or a wait outside the input's batches is a submit with no commands.
std::string asJson(const Scenario& scenario, const Command& command) {
  if (const auto* barrier = command.as<PipelineBarrier>()) return asJson(*barrier);
  if (command.operations().empty()) return fmt::format(R"({{"cmd": "{}"}})", command.keyword());
  std::map<std::string, std::string> lists;
  for (const SyncOperation& one : command.operations()) {
    for (const auto& [list, element] : listsOf(scenario, one, command.as<Wait>() != nullptr))
      lists[list] += (lists[list].empty() ? "" : ", ") + element;
  }
  std::string text = R"({"cmd": "submit")";
  if (!scenario.queues.empty())
    text += R"(, "queue": )" + passproof::quoted(scenario.queues.at(queueIndex(command.queue)).name);
  for (const auto& [list, elements] : lists) text += fmt::format(R"(, "{}": [{}])", list, elements);
  return text + "}";
}

std::string aspectsAsJson(AspectMask aspects) {
  std::string words;
  for (const AspectMask one : aspects.each())
    words += (words.empty() ? "" : ", ") + passproof::quoted(aspectWord(one));
  return "[" + words + "]";
}

/// The item of `list` that stands where `item` stood in the file.
template <class Item>
const Item* twinOf(const Item& item, const std::vector<Item>& list) {
  const auto found = std::ranges::find(list, item.origin, &Item::origin);
  return item.origin.path.empty() || found == list.end() ? nullptr : &*found;
}

/// Paths are those of the file as it was. So values change first, and then each array from its end.
class RevisionWriter {
 public:
  RevisionWriter(JsonEditor& editor, const Scenario& before, const Scenario& after)
      : editor_(editor), before_(before), after_(after) {}

  std::vector<std::string> run() {
    changeMasks();
    for (std::size_t index = 0; index < before_.renderPasses.size(); ++index)
      changePass(before_.renderPasses[index], after_.renderPasses.at(index));
    for (std::size_t index = 0; index < before_.buffers.size(); ++index) {
      if (after_.buffers.at(index).perFrame != before_.buffers[index].perFrame)
        set(before_.buffers[index].origin.member("perFrame"), "true");
    }
    if (after_.framesInFlight != before_.framesInFlight) {
      set(before_.origin.member("framesInFlight"), std::to_string(after_.framesInFlight));
      if (editor_.get(before_.origin.member("repeat"))) remove(before_.origin.member("repeat"));
    }
    addSemaphores();
    if (!before_.bare) changeCommands();
    return std::move(changes_);
  }

 private:
  void set(const std::string& path, const std::string& json) {
    editor_.set(path, json);
    changes_.push_back(fmt::format("set {} to {}", path, json));
  }

  void setFlags(const std::string& path, EnumType type, std::uint64_t old, std::uint64_t bits) {
    if (old == bits) return;
    editor_.setFlags(path, type, bits);
    if ((bits & ~old) != 0)
      changes_.push_back(fmt::format("add {} to {}", flagNames(type, bits & ~old), path));
    if ((old & ~bits) != 0)
      changes_.push_back(fmt::format("remove {} from {}", flagNames(type, old & ~bits), path));
  }

  void addTo(const std::string& list, const std::string& json) {
    editor_.insert(list, json);
    changes_.push_back(fmt::format("add to {}: {}", list, json));
  }

  /// The submit that a new or old signal or wait belongs to, if the input has it.
  [[nodiscard]] const Origin* submitOf(const Command& command) const {
    const Command* placed = &command;
    while (command.as<Wait>() != nullptr && placed->origin.path.empty() && placed != &after_.commands.back())
      ++placed;
    if (placed == &command) return command.origin.path.empty() ? nullptr : &command.origin;
    const auto batch = batchOf(after_, static_cast<CommandIndex>(placed - after_.commands.data()));
    return batch ? &after_.commands[batch->end].origin : nullptr;
  }

  void addSemaphores() {
    for (const Command& command : after_.commands) {
      for (const SyncOperation& one : command.operations()) {
        const Origin* submit = submitOf(command);
        if (!one.origin.path.empty() || submit == nullptr) continue;
        const std::string name = passproof::quoted(after_.objects[one.object].name);
        if (command.as<Present>() != nullptr) {
          addTo(submit->member("pWaitSemaphores"), name);
        } else if (command.as<Acquire>() != nullptr) {
          set(submit->member("semaphore"), name);
        } else {
          for (const auto& [list, element] : listsOf(after_, one, command.as<Wait>() != nullptr))
            addTo(submit->member(list), element);
        }
      }
    }
    const std::string declared = before_.origin.member("semaphores");
    for (const SyncObject& object : std::span(after_.objects).subspan(before_.objects.size())) {
      if (object.perFrame) continue;
      if (!editor_.get(declared)) editor_.set(declared, "{}");
      set(fmt::format("{}[{}]", declared, passproof::quoted(object.name)), R"({"perFrame": false})");
    }
  }

  void removeWaits(const Command& before, const Command& after) {
    for (const SyncOperation& one : std::views::reverse(before.operations())) {
      if (std::ranges::count(after.operations(), one.origin, &SyncOperation::origin) != 0) continue;
      remove(one.origin.path);
      if (!one.hasStageMask2)
        remove(before.origin.member("pWaitSemaphores") + one.origin.path.substr(one.origin.path.rfind('[')));
    }
  }

  void setRange(const Origin& barrier, const ResourceRange& old, const ResourceRange& range) {
    const auto setInterval = [&](const Origin& owner, const char* first, const char* count, Interval own) {
      const auto setNumber = [&](const char* member, const std::string& json) {
        if (editor_.get(owner.member(member)).value_or("0") != json) set(owner.member(member), json);
      };
      setNumber(first, std::to_string(own.begin));
      setNumber(count, own.end == Interval{}.end ? R"("VK_WHOLE_SIZE")" : std::to_string(own.size()));
    };
    const bool renamed = !ofOneResource(old, range);
    if (const auto* buffer = std::get_if<BufferRange>(&range)) {
      if (renamed) set(barrier.member("buffer"), passproof::quoted(after_.buffers[buffer->buffer].name));
      const bool whole =
          buffer->bytes == Interval{0, after_.buffers[buffer->buffer].size.value_or(Interval{}.end)};
      if (!whole || editor_.get(barrier.member("offset")) || editor_.get(barrier.member("size")))
        setInterval(barrier, "offset", "size", buffer->bytes);
      return;
    }
    const auto& image = std::get<ImageRange>(range);
    const auto& was = std::get<ImageRange>(old);
    const bool inName = editor_.get(barrier.member("image")).value().starts_with('{');
    const bool apart = editor_.get(barrier.member("subresourceRange")).has_value();
    const Origin part{barrier.member(inName && !apart ? "image" : "subresourceRange")};
    if (renamed)
      set(barrier.member(inName ? "image.image" : "image"),
          passproof::quoted(after_.images[image.image].name));
    if (!inName && !apart) {
      if (image == after_.wholeImage(image.image)) return;
      editor_.set(part.path, "{}");
    }
    if (image.aspects != was.aspects) {
      for (const char* member : {"aspectMask", "planes"}) {
        if (editor_.get(part.member(member))) remove(part.member(member));
      }
    }
    if (renamed || image.mipLevels != was.mipLevels)
      setInterval(part, "baseMipLevel", "levelCount", image.mipLevels);
    if (renamed || image.layers != was.layers)
      setInterval(part, "baseArrayLayer", "layerCount", image.layers);
  }

  void changeBarriers(const PipelineBarrier& before, const PipelineBarrier& after) {
    for (const Barrier& old : std::views::reverse(before.barriers)) {
      const Barrier* kept = twinOf(old, after.barriers);
      if (kept == nullptr && old.executionOnly && before.barriers.size() == after.barriers.size()) {
        addTo(old.origin.member("pMemoryBarriers"), typesAsJson(after.barriers.back().masks));
      } else if (kept == nullptr) {
        remove(old.origin.path);
      } else if (kept->resource != old.resource) {
        setRange(old.origin, old.resource.value(), kept->resource.value());
      }
    }
  }

  void remove(const std::string& path) {
    editor_.remove(path);
    changes_.push_back("remove " + path);
  }

  void changeMasks() {
    std::map<std::string, std::uint64_t> old;
    for (const Slot& slot : slotsOf(before_)) old[pathOf(before_, slot)] = valueAt(before_, slot);
    for (const Slot& slot : slotsOf(after_)) {
      const auto found = old.find(pathOf(after_, slot));
      if (found == old.end()) continue;
      for (const Slot& one : occurrencesOf(after_, slot))
        setFlags(pathOf(after_, one), typeOf(slot.member), found->second, valueAt(after_, slot));
    }
  }

  void clearViewOffset(const RenderPass& pass, const SubpassDependency& dependency) {
    if (editor_.get(dependency.origin.member("viewOffset")))
      return set(dependency.origin.member("viewOffset"), "0");
    const std::string ending = fmt::format("iewOffsets[{}]", &dependency - pass.dependencies.data());
    for (const std::string& path : editor_.paths()) {
      if (path.starts_with(pass.origin.member("")) && path.ends_with(ending)) set(path, "0");
    }
  }

  void changePass(const RenderPass& before, const RenderPass& after) {
    for (std::size_t index = 0; index < before.attachments.size(); ++index) {
      const AttachmentDescription& old = before.attachments[index];
      if (const Layout layout = after.attachments[index].initialLayout.colorOrDepth;
          layout != old.initialLayout.colorOrDepth)
        set(old.origin.member("initialLayout"), passproof::quoted(nameOf(layout)));
      for (const AspectMask one : aspect::depthStencil.each()) {
        const StoreOp op = after.attachments[index].storeOp.of(one);
        if (op != old.storeOp.of(one))
          set(old.origin.member(one == aspect::stencil ? "stencilStoreOp" : "storeOp"),
              passproof::quoted(nameOf(op)));
      }
    }
    for (std::size_t index = 0; index < before.subpasses.size(); ++index) {
      setFlags(before.subpasses[index].origin.member("flags"), EnumType::SubpassFlag,
               before.subpasses[index].flags.bits, after.subpasses[index].flags.bits);
      for (const AttachmentReference& added :
           std::span(after.subpasses[index].preserveAttachments)
               .subspan(before.subpasses[index].preserveAttachments.size()))
        addTo(before.subpasses[index].origin.member("pPreserveAttachments"),
              std::to_string(added.attachment));
    }
    const bool prefixed = editor_.spelling(before.origin.member("pSubpasses")).ends_with("pSubpasses");
    const std::string list = before.origin.member(prefixed ? "pDependencies" : "dependencies");
    for (const SubpassDependency& dependency : after.dependencies) {
      const SubpassDependency* old = twinOf(dependency, before.dependencies);
      if (old != nullptr && old->viewOffset != dependency.viewOffset) clearViewOffset(before, *old);
      if (old != nullptr) continue;
      addTo(list, asJson(dependency));
    }
    for (const SubpassDependency& old : std::views::reverse(before.dependencies)) {
      if (twinOf(old, after.dependencies) == nullptr) remove(old.origin.path);
    }
  }

  void changeCommand(const Command& before, const Command& after) {
    const Origin& origin = before.origin;
    if (const auto* old = before.as<Draw>()) {
      const Draw& draw = *after.as<Draw>();
      if (draw.rasterizationOrder != old->rasterizationOrder)
        set(origin.member("rasterizationOrder"), aspectsAsJson(draw.rasterizationOrder));
      if (draw.feedbackLoop != old->feedbackLoop)
        set(origin.member("feedbackLoop"), aspectsAsJson(draw.feedbackLoop));
      for (std::size_t item = 0; item < old->accesses.size(); ++item) {
        if (draw.accesses[item].outsideInterlock != old->accesses[item].outsideInterlock)
          remove(old->accesses[item].origin.member("outsideInterlock"));
      }
      if (draw.interlock != old->interlock)
        set(origin.member("interlock"),
            passproof::quoted(draw.interlock == Interlock::Pixel ? "pixel" : "sample"));
    }
    if (const auto* old = before.as<BeginRendering>()) {
      for (const auto member : {&BeginRendering::depthAttachment, &BeginRendering::stencilAttachment}) {
        const StoreOp op = (after.as<BeginRendering>()->*member).storeOp;
        if (op != (old->*member).storeOp)
          set((old->*member).origin.member("storeOp"), passproof::quoted(nameOf(op)));
      }
    }
    if (const auto* old = before.as<PipelineBarrier>()) {
      const PipelineBarrier& now = *after.as<PipelineBarrier>();
      // These stages are no slot, since they follow those of the sets.
      if (old->events && !old->barriers.empty() && !now.barriers.empty() &&
          old->barriers[0].isFirstGeneration()) {
        setFlags(old->barriers[0].stagesOrigin.member("srcStageMask"), EnumType::Stage,
                 old->allSrcStages().bits, now.allSrcStages().bits);
      }
      changeBarriers(*old, now);
    }
    if (const auto* old = before.as<SetEvent>())
      setFlags(origin.member("stageMask"), EnumType::Stage, old->stageMask.bits,
               after.as<SetEvent>()->stageMask.bits);
    if (const auto* old = before.as<ResetEvent>())
      setFlags(origin.member("stageMask"), EnumType::Stage, old->stageMask.bits,
               after.as<ResetEvent>()->stageMask.bits);
    for (const SyncOperation& old : before.operations()) {
      const auto operations = after.operations();
      const auto kept = std::ranges::find(operations, old.origin, &SyncOperation::origin);
      if (kept != operations.end() && kept->object == old.object && kept->value != old.value)
        set(pathOfValue(old), std::to_string(kept->value));
    }
    if (before.as<Wait>() != nullptr) removeWaits(before, after);
  }

  void addAtEnd(const Command& added) {
    addTo(before_.origin.member(added.inSetup ? "setup" : "commands"), asJson(after_, added));
  }

  /// The end of a batch is the end of its list.
  void insertBefore(const Command& next, const Command& added) {
    if (added.as<Wait>() != nullptr && submitOf(added) != nullptr) return;
    if (added.inSetup && !next.inSetup) return addAtEnd(added);
    const std::string json = asJson(after_, added);
    const bool outside = !added.isRecordable() || added.queue != next.queue || next.as<Wait>() != nullptr;
    if (!outside && next.as<Signal>() != nullptr) return addTo(next.origin.member("commands"), json);
    std::string path = next.origin.path;
    if (outside) path.resize(path.find(']', before_.origin.path.size()) + 1);
    const std::size_t bracket = path.rfind('[');
    editor_.insert(path.substr(0, bracket), json, std::stoul(path.substr(bracket + 1)));
    changes_.push_back(fmt::format("add before {}: {}", path, json));
  }

  void changeCommands() {
    struct Fate {
      const Command* old;
      const Command* kept = nullptr;
      std::vector<const Command*> added{};  ///< Just before it.
    };
    std::vector<Fate> fates;
    auto next = after_.commands.begin();
    for (const Command& old : before_.commands) {
      Fate& fate = fates.emplace_back(Fate{&old});
      for (; next != after_.commands.end() && next->origin.path.empty(); ++next) fate.added.push_back(&*next);
      if (next != after_.commands.end() && next->origin == old.origin) fate.kept = &*next++;
    }
    for (; next != after_.commands.end(); ++next) addAtEnd(*next);
    // A batch that waits for a later one does not stand where the file has it.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> places;
    for (const Command& old : before_.commands) {
      const bool endsList = old.as<Signal>() != nullptr && !places.empty() &&
                            (&old - 1)->origin.path.starts_with(old.origin.path);
      places.push_back(endsList ? places.back() : std::pair(old.origin.line, old.origin.column));
    }
    std::ranges::stable_sort(fates, {}, [&](const Fate& fate) {
      return places[static_cast<std::size_t>(fate.old - before_.commands.data())];
    });
    for (Fate& fate : std::views::reverse(fates)) {
      if (fate.kept != nullptr) {
        changeCommand(*fate.old, *fate.kept);
      } else {
        remove(fate.old->origin.path);
      }
      if (fate.old->as<Signal>() == nullptr) std::ranges::reverse(fate.added);
      for (const Command* added : fate.added) insertBefore(*fate.old, *added);
    }
  }

  JsonEditor& editor_;
  const Scenario& before_;
  const Scenario& after_;
  std::vector<std::string> changes_;
};

}  // namespace

std::vector<std::string> applyRevision(JsonEditor& editor, const Scenario& before, const Scenario& after) {
  return RevisionWriter(editor, before, after).run();
}

}  // namespace passproof
