#include "trace/repair/rewrite.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "formats/edit/json_editor.hpp"
#include "model/vulkan/names.hpp"

namespace passproof::trace {
namespace {

/// What happens to one call besides the changes of its site.
struct SemaphoreEdits {
  struct Operation {
    Handle semaphore;
    StageMask stages;
  };
  std::vector<Handle> created;
  std::vector<Operation> signals;
  std::vector<Operation> waits;
  std::set<std::size_t, std::greater<>> droppedWaits;  ///< Entries of its form.
};

bool hasPath(const JsonEditor& editor, const std::string& path) {
  const std::vector<std::string> paths = editor.paths();
  return std::ranges::find(paths, path) != paths.end();
}

class CallRewriter {
 public:
  CallRewriter(const Program& program, Plan plan, NewCalls newCalls)
      : program_(program), plan_(std::move(plan)), newCalls_(newCalls) {
    std::set<SiteIndex> sites;
    for (PartIndex part = 0; part < program.parts.size(); ++part) {
      if (plan_.changes(program, part)) sites.insert(program.parts[part].site);
    }
    for (const auto& [site, queue] : plan_.idles) sites.insert(site);
    for (const PlannedStore& store : plan_.stores) sites.insert(store.site);
    for (const auto& [site, subpass, attachment] : plan_.preserved) sites.insert(site);
    for (const auto& [key, range] : plan_.corrections.ranges) sites.insert(program.parts[key.first].site);
    for (const auto& [key, count] : plan_.corrections.raisedWaits)
      sites.insert(program.parts[key.first].site);
    for (const auto& [key, layout] : plan_.corrections.initialLayouts)
      sites.insert(program.siteOf(key.first));
    Handle semaphore = program.highestSemaphore;
    for (const PlannedWait& wait : plan_.waits) {
      for (const WaitPairing pairing : pairingsOf(program, wait)) pair(wait, pairing, ++semaphore);
    }
    for (CallNumber call = 0; call < program.calls.size(); ++call) {
      if (sites.contains(program.siteOf(call)) || semaphores_.contains(call)) touched_.push_back(call);
    }
  }

  [[nodiscard]] const std::vector<CallNumber>& touched() const { return touched_; }
  [[nodiscard]] const TracedCall& at(CallNumber call) const { return program_.calls[call]; }

  /// The calls that the plan adds, less those that it removes.
  [[nodiscard]] std::int64_t growth() const {
    std::int64_t calls = 0;
    for (const CallNumber call : touched_)
      calls += std::ssize(neighbours(call, false)) + std::ssize(neighbours(call, true)) -
               (isDropped(call) ? 1 : 0);
    return calls;
  }

  /// Empty if the call goes.
  [[nodiscard]] std::string rewrite(CallNumber call, std::string text) const {
    if (isDropped(call)) return {};
    const std::string gap =
        std::string(program_.isArray ? "," : "") + (newCalls_ == NewCalls::Marked ? "" : "\n");
    std::string result;
    for (const std::string& entry : neighbours(call, false)) result += entry + gap;
    result += edited(call, std::move(text));
    for (const std::string& entry : neighbours(call, true)) result += gap + entry;
    return result;
  }

 private:
  void pair(const PlannedWait& wait, WaitPairing pairing, Handle semaphore) {
    StageMask stages = wait.waitStages;
    if (wait.acquire && at(pairing.signaller).object != 0) {
      semaphore = at(pairing.signaller).object;
      if (!takenAcquires_.insert(pairing.signaller).second) return;
      // The wait moves, and must still hold back what it did.
      if (const auto later = program_.waitOfAcquire.find(pairing.signaller);
          later != program_.waitOfAcquire.end()) {
        const auto [call, entry] = later->second;
        semaphores_[call].droppedWaits.insert(entry);
        stages |= masksOf(plan_.valuesOf(program_, formOf(call).entries[entry].part)).dstStageMask;
      }
    } else {
      if (wait.acquire && !takenAcquires_.insert(pairing.signaller).second) return;
      semaphores_[pairing.signaller].created.push_back(semaphore);
      semaphores_[pairing.signaller].signals.push_back({semaphore, wait.signalStages});
    }
    semaphores_[pairing.waiter].waits.push_back({semaphore, stages});
  }

  [[nodiscard]] const CallForm& formOf(CallNumber call) const { return program_.formOf(call); }
  [[nodiscard]] std::string argument(const std::string& path) const {
    return fmt::format("{}.args.{}", program_.functionKey, path);
  }

  [[nodiscard]] bool isDropped(CallNumber call) const {
    const std::vector<CallForm::Entry>& entries = formOf(call).entries;
    return !entries.empty() && std::ranges::all_of(entries, [&](const CallForm::Entry& entry) {
      return plan_.removed.contains(entry.part) ||
             (entries.size() > 1 && program_.parts[entry.part].kind == SitePart::Kind::ExecutionBarrier);
    });
  }

  [[nodiscard]] std::string entryBeside(CallNumber call, bool after, std::string_view name,
                                        const std::string& args) const {
    const std::uint64_t mark = after ? markAfter : markBefore;
    return fmt::format(R"({{"index":{},{}"{}":{{"name":"{}",{}"args":{{{}}}}}}})",
                       at(call).index + (newCalls_ == NewCalls::Marked ? mark : 0),
                       at(call).stack ? fmt::format(R"("stack":{},)", *at(call).stack) : "",
                       program_.functionKey, name,
                       name.starts_with("vkCmd") ? "" : R"("return":"VK_SUCCESS",)", args);
  }

  [[nodiscard]] std::string barrierArguments(Handle commandBuffer, PartIndex part) const {
    const PerMember<std::uint64_t> bits = plan_.valuesOf(program_, part);
    const bool second = program_.masks[program_.parts[part].masks[SrcStages]].secondGeneration;
    const std::string stages =
        fmt::format(R"("srcStageMask":{},"dstStageMask":{},)", bits[SrcStages], bits[DstStages]);
    const std::string info = fmt::format(
        R"("dependencyFlags":{},"memoryBarrierCount":1,"pMemoryBarriers":[{{"sType":"VK_STRUCTURE_TYPE_MEMORY_BARRIER{}",)"
        R"("pNext":null,{}"srcAccessMask":{},"dstAccessMask":{}}}],"bufferMemoryBarrierCount":0,)"
        R"("pBufferMemoryBarriers":null,"imageMemoryBarrierCount":0,"pImageMemoryBarriers":null)",
        bits[DependencyBits], second ? "_2" : "", second ? stages : "", bits[SrcTypes], bits[DstTypes]);
    if (!second) return fmt::format(R"("commandBuffer":{},{}{})", commandBuffer, stages, info);
    return fmt::format(
        R"("commandBuffer":{},"pDependencyInfo":{{"sType":"VK_STRUCTURE_TYPE_DEPENDENCY_INFO","pNext":null,{}}})",
        commandBuffer, info);
  }

  [[nodiscard]] Handle deviceFor(CallNumber call) const {
    const auto found = program_.deviceOfQueue.find(at(call).object);
    if (found != program_.deviceOfQueue.end()) return found->second;
    return program_.deviceOfQueue.empty() ? 0 : program_.deviceOfQueue.rbegin()->second;
  }

  /// The new entries on one side of a call.
  [[nodiscard]] std::vector<std::string> neighbours(CallNumber call, bool after) const {
    std::vector<std::string> entries;
    const SiteIndex site = program_.siteOf(call);
    for (const PartIndex index : plan_.added) {
      const SitePart& part = program_.parts[index];
      if (part.kind == SitePart::Kind::NewBarrier && part.site == site && part.after == after)
        entries.push_back(
            entryBeside(call, after, program_.barrierCall, barrierArguments(at(call).object, index)));
    }
    if (after) return entries;
    for (const auto& [idleSite, queue] : plan_.idles) {
      if (idleSite == site)
        entries.push_back(entryBeside(call, false, "vkQueueWaitIdle", fmt::format(R"("queue":{})", queue)));
    }
    const auto edits = semaphores_.find(call);
    if (edits == semaphores_.end()) return entries;
    for (const Handle semaphore : edits->second.created) {
      entries.push_back(entryBeside(
          call, false, "vkCreateSemaphore",
          fmt::format(R"("device":{},"pCreateInfo":{{"sType":"VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO",)"
                      R"("pNext":null,"flags":0}},"pSemaphore":{})",
                      deviceFor(call), semaphore)));
    }
    return entries;
  }

  [[nodiscard]] std::string edited(CallNumber call, std::string text) const {
    JsonEditor editor(std::move(text));
    const CallForm& form = formOf(call);
    std::set<std::string> done;
    for (const CallForm::Entry& entry : form.entries) setMasks(editor, entry, done);
    correct(editor, call);
    // From the last, so that the paths of the others stay right.
    std::for_each(form.entries.rbegin(), form.entries.rend(), [&](const CallForm::Entry& entry) {
      if (plan_.removed.contains(entry.part)) editor.remove(argument(entry.path));
    });
    for (const PartIndex part : plan_.added) {
      if (program_.parts[part].kind == SitePart::Kind::NewDependency &&
          program_.parts[part].site == form.site)
        addDependency(editor, part);
    }
    for (const PlannedStore& store : plan_.stores) {
      if (store.site == form.site && store.only.value_or(call) == call)
        editor.set(argument(store.path), R"("VK_ATTACHMENT_STORE_OP_NONE")");
    }
    for (const auto& [site, subpass, attachment] : plan_.preserved) {
      if (site != form.site) continue;
      editor.insert(argument(fmt::format("pCreateInfo.pSubpasses[{}].pPreserveAttachments", subpass)),
                    std::to_string(attachment));
    }
    if (const auto edits = semaphores_.find(call); edits != semaphores_.end())
      editSemaphores(editor, form, edits->second);
    return editor.text();
  }

  void correct(JsonEditor& editor, CallNumber call) const {
    const Corrections& corrections = plan_.corrections;
    const std::vector<CallForm::Entry>& entries = formOf(call).entries;
    for (std::size_t entry = 0; entry < entries.size(); ++entry) {
      const PlannedRange* range = corrections.rangeOf(program_, call, entry);
      if (range == nullptr) continue;
      for (const RangeMember& member : membersOf(*range))
        editor.set(argument(entries[entry].path + "." + member.path), std::to_string(member.to));
    }
    for (const auto& [key, layout] : corrections.initialLayouts) {
      if (key.first != call) continue;
      editor.set(argument(fmt::format("pCreateInfo.pAttachments[{}].initialLayout", key.second)),
                 passproof::quoted(fullNameOf(layout)));
    }
    const auto waits = program_.timelineWaits.find(call);
    if (waits == program_.timelineWaits.end()) return;
    for (const TimelineWait& wait : waits->second) {
      const std::optional<std::uint64_t> value = corrections.valueOf(program_, call, wait);
      if (!value) continue;
      const std::string path = argument(entries[wait.entry].path);
      const std::optional<std::string> list = valuesOf(editor, path.substr(0, path.rfind('.')), "Wait");
      editor.set(list ? *list + path.substr(path.rfind('[')) : path + ".value", std::to_string(*value));
    }
  }

  void setMasks(JsonEditor& editor, const CallForm::Entry& entry, std::set<std::string>& done) const {
    const SitePart& part = program_.parts[entry.part];
    const Masks masks = masksOf(plan_.valuesOf(program_, entry.part));
    if (part.kind == SitePart::Kind::ExecutionBarrier &&
        !(masks.srcAccessMask | masks.dstAccessMask).empty()) {
      editor.insert(
          argument("pMemoryBarriers"),
          R"({"sType":"VK_STRUCTURE_TYPE_MEMORY_BARRIER","pNext":null,"srcAccessMask":0,"dstAccessMask":0})");
    }
    for (const Member member : allMembers) {
      const auto value = plan_.values.find(part.masks[member]);
      if (value == plan_.values.end() || !done.insert(entry.paths[member]).second) continue;
      const std::string path = argument(entry.paths[member]);
      const std::string old = editor.get(path).value_or("0");
      if (old.starts_with("\"0x")) {
        editor.set(path, fmt::format("\"0x{:0{}x}\"", value->second, old.size() - 4));
      } else if (old.starts_with('"')) {
        std::string names =
            fullFlagNames(typeOf(member), value->second, program_.masks[value->first].secondGeneration);
        std::erase(names, ' ');
        editor.set(path, passproof::quoted(names));
      } else {
        editor.set(path, std::to_string(value->second));
      }
    }
    // [VUID-VkSubpassDependency2-dependencyFlags-03092]
    const DependencyFlags lost{program_.masks[part.masks[DependencyBits]].written &
                               ~plan_.valueOf(program_, part.masks[DependencyBits])};
    if (part.kind != SitePart::Kind::Dependency || !lost.any(dependency_flag::viewLocal)) return;
    const std::string index = entry.path.substr(entry.path.rfind('['));
    for (const std::string& path : editor.paths()) {
      if (path.ends_with("pViewOffsets" + index) || path.ends_with(entry.path + ".viewOffset"))
        editor.set(path, "0");
    }
  }

  void addDependency(JsonEditor& editor, PartIndex index) const {
    const SitePart& part = program_.parts[index];
    const PerMember<std::uint64_t> bits = plan_.valuesOf(program_, index);
    const bool version2 = program_.sites[part.site].call.starts_with("vkCreateRenderPass2");
    std::string text =
        fmt::format(R"({{{}"srcSubpass":{},"dstSubpass":{})",
                    version2 ? R"("sType":"VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2","pNext":null,)" : "",
                    part.srcSubpass, part.dstSubpass);
    for (const Member member : allMembers) text += fmt::format(R"(,"{}":{})", nameOf(member), bits[member]);
    editor.insert(argument("pCreateInfo.pDependencies"), text + (version2 ? R"(,"viewOffset":0})" : "}"));
  }

  /// The path of a batch's list of timeline values, if it has one. It must be as long as that of the
  /// semaphores.
  [[nodiscard]] static std::optional<std::string> valuesOf(const JsonEditor& editor, const std::string& batch,
                                                           std::string_view kind) {
    const std::string first = fmt::format("p{}SemaphoreValues[0]", kind);
    for (const std::string& path : editor.paths()) {
      if (path.starts_with(batch + ".") && path.ends_with(first)) return path.substr(0, path.rfind('['));
    }
    return std::nullopt;
  }

  static void addOperation(JsonEditor& editor, const std::string& batch, bool second, std::string_view kind,
                           SemaphoreEdits::Operation operation) {
    if (second) {
      return editor.insert(fmt::format("{}.p{}SemaphoreInfos", batch, kind),
                           fmt::format(R"({{"sType":"VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO","pNext":null,)"
                                       R"("semaphore":{},"value":0,"stageMask":{},"deviceIndex":0}})",
                                       operation.semaphore, spelling(operation.stages, true).bits));
    }
    editor.insert(fmt::format("{}.p{}Semaphores", batch, kind), std::to_string(operation.semaphore));
    if (kind == "Wait")
      editor.insert(batch + ".pWaitDstStageMask", std::to_string(spelling(operation.stages, false).bits));
    if (const std::optional<std::string> values = valuesOf(editor, batch, kind)) editor.insert(*values, "0");
  }

  void dropWait(JsonEditor& editor, const CallForm::Entry& entry) const {
    const std::string path = argument(entry.path);
    editor.remove(path);
    if (!entry.paths[DstStages].ends_with(']')) return;
    editor.remove(argument(entry.paths[DstStages]));
    if (const std::optional<std::string> values = valuesOf(editor, path.substr(0, path.rfind('.')), "Wait")) {
      if (hasPath(editor, *values + path.substr(path.rfind('['))))
        editor.remove(*values + path.substr(path.rfind('[')));
    }
  }

  /// A wait of the first batch holds back the later ones too, and a signal of the last includes the earlier.
  void editSemaphores(JsonEditor& editor, const CallForm& form, const SemaphoreEdits& edits) const {
    const std::string& name = program_.sites[form.site].call;
    const bool second = name.starts_with("vkQueueSubmit2");
    for (const std::size_t entry : edits.droppedWaits) dropWait(editor, form.entries[entry]);
    for (const SemaphoreEdits::Operation wait : edits.waits) {
      if (name.starts_with("vkQueuePresent")) {
        editor.insert(argument("pPresentInfo.pWaitSemaphores"), std::to_string(wait.semaphore));
      } else {
        addOperation(editor, argument("pSubmits[0]"), second, "Wait", wait);
      }
    }
    for (const SemaphoreEdits::Operation signal : edits.signals) {
      if (name.starts_with("vkAcquire")) {
        editor.set(argument(name.starts_with("vkAcquireNextImage2") ? "pAcquireInfo.semaphore" : "semaphore"),
                   std::to_string(signal.semaphore));
        continue;
      }
      const auto batch = [&](std::size_t index) { return argument(fmt::format("pSubmits[{}]", index)); };
      std::size_t last = 0;
      while (hasPath(editor, batch(last + 1))) ++last;
      addOperation(editor, batch(last), second, "Signal", signal);
    }
  }

  const Program& program_;
  Plan plan_;
  NewCalls newCalls_;
  std::map<CallNumber, SemaphoreEdits> semaphores_;
  std::set<CallNumber> takenAcquires_;
  std::vector<CallNumber> touched_;
};

class RewrittenStream {
 public:
  RewrittenStream(ByteSource source, std::shared_ptr<const CallRewriter> rewriter)
      : source_(std::move(source)), rewriter_(std::move(rewriter)) {}

  std::size_t read(std::span<char> target) {
    while (true) {
      if (const std::size_t count = pending_(target); count != 0) return count;
      const bool isLast = next_ == rewriter_->touched().size();
      const std::uint64_t gap =
          isLast ? target.size() : rewriter_->at(rewriter_->touched()[next_]).offset - position_;
      if (gap == 0) {
        rewriteNext();
        continue;
      }
      const std::size_t count = source_(target.first(std::min<std::uint64_t>(gap, target.size())));
      position_ += count;
      // What parted a call that is gone from the next goes with it.
      const std::string_view bytes(target.data(), count);
      const std::size_t skipped = skipsGap_ ? std::min(count, bytes.find_first_not_of(" \t\r\n,")) : 0;
      skipsGap_ = skipsGap_ && skipped == count;
      std::char_traits<char>::move(target.data(), bytes.substr(skipped).data(), count - skipped);
      if (skipped < count || count == 0) return count - skipped;
    }
  }

 private:
  void rewriteNext() {
    const CallNumber call = rewriter_->touched()[next_++];
    std::string text(rewriter_->at(call).length, '\0');
    for (std::span<char> room = text; !room.empty();) {
      const std::size_t count = source_(room);
      if (count == 0) throw Unreadable("it has changed since it was first read");
      room = room.subspan(count);
    }
    position_ += text.size();
    try {
      text = rewriter_->rewrite(call, std::move(text));
    } catch (const EditError& error) {
      throw Unreadable(fmt::format("call {} cannot be changed: {}", rewriter_->at(call).index, error.what()));
    }
    skipsGap_ = text.empty();
    pending_ = sourceOf(std::move(text));
  }

  ByteSource source_;
  std::shared_ptr<const CallRewriter> rewriter_;
  ByteSource pending_ = sourceOf({});
  std::uint64_t position_ = 0;
  std::size_t next_ = 0;
  bool skipsGap_ = false;
};

}  // namespace

TraceText rewritten(const TraceText& text, const Program& program, const Plan& plan, NewCalls newCalls) {
  const auto rewriter = std::make_shared<const CallRewriter>(program, plan, newCalls);
  CaptureSurvey survey = text.survey;
  if (survey.vulkanCalls != 0) survey.vulkanCalls += static_cast<std::uint64_t>(rewriter->growth());
  return {[open = text.open, rewriter]() -> ByteSource {
            return [stream = std::make_shared<RewrittenStream>(open(), rewriter)](std::span<char> target) {
              return stream->read(target);
            };
          },
          survey, text.workingFolder};
}

}  // namespace passproof::trace
