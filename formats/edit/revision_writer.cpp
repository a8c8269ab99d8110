#include "formats/edit/revision_writer.hpp"

#include <fmt/format.h>

#include <map>
#include <ranges>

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

std::string asJson(const Command& command) {
  const auto* barrier = command.as<PipelineBarrier>();
  if (barrier == nullptr) return fmt::format(R"({{"cmd": "{}"}})", command.keyword());
  return fmt::format(R"({{"cmd": "pipelineBarrier"{}, "pMemoryBarriers": [{{{}}}]}})",
                     flagsAsJson(barrier->dependencyFlags), masksAsJson(barrier->barriers.at(0).masks));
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

  void addSemaphores() {
    for (auto command = after_.commands.begin(); command != after_.commands.end(); ++command) {
      for (const SyncOperation& one : command->operations()) {
        if (!one.origin.path.empty()) continue;
        const auto batch = std::find_if(command, after_.commands.end(),
                                        [](const Command& end) { return end.as<Signal>() != nullptr; });
        addTo(batch->origin.member(batch == command ? "pSignalSemaphoreInfos" : "pWaitSemaphoreInfos"),
              fmt::format(R"({{"semaphore": {}, "stageMask": "{}"}})",
                          passproof::quoted(after_.objects[one.object].name), nameOf(one.stageMask)));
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
      for (const auto& barrier : std::views::reverse(old->barriers)) {
        if (twinOf(barrier, after.as<PipelineBarrier>()->barriers) == nullptr) remove(barrier.origin.path);
      }
    }
  }

  /// The end of a batch is the end of its list.
  void insertBefore(const Command& next, const Command& added) {
    const std::string& path = next.origin.path;
    if (added.as<Wait>() != nullptr) return;
    if (next.as<Signal>() != nullptr) return addTo(next.origin.member("commands"), asJson(added));
    const std::size_t bracket = path.rfind('[');
    editor_.insert(path.substr(0, bracket), asJson(added), std::stoul(path.substr(bracket + 1)));
    changes_.push_back(fmt::format("add before {}: {}", path, asJson(added)));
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
    for (; next != after_.commands.end(); ++next) addTo("commands", asJson(*next));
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
