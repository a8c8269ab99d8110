// Sorts the calls of a trace into sites, and finds the masks that each call has.
#include <fmt/format.h>

#include <unordered_map>

#include "formats/read/pass_reader.hpp"
#include "model/lists.hpp"
#include "model/scenario/compatibility.hpp"
#include "model/vulkan/names.hpp"
#include "trace/decode/call_stacks.hpp"
#include "trace/decode/constants.hpp"
#include "trace/decode/entries.hpp"
#include "trace/follow/follower.hpp"
#include "trace/repair/program.hpp"
#include "trace/stretches/host_writes.hpp"

namespace passproof::trace {
namespace {

using PartKind = SitePart::Kind;

/// A part as one call has it.
struct SeenPart {
  PartKind kind;
  std::string path{};
  PerMember<std::string> paths{};
  PerMember<std::uint64_t> bits{};
  bool secondGeneration = false;
  bool sharesStages = false;
  std::string layouts{};
  std::string resource{};  ///< What it is, which the copies of all frames have in common.
  std::string name{};
  bool isShared = false;
  SubpassIndex srcSubpass = 0;
  SubpassIndex dstSubpass = 0;
  Handle semaphore = 0;
  std::uint64_t value = 0;  ///< Of a timeline semaphore.
  RangeKey range = 0;

  [[nodiscard]] std::string masksKey() const {
    return fmt::format("{} {} {} {} {} {} {} {};", static_cast<int>(kind), bits[0], bits[1], bits[2], bits[3],
                       bits[4], srcSubpass, dstSubpass);
  }
};
using SeenParts = std::vector<SeenPart>;

struct SeenResource {
  std::string shape;
  std::string name;
  bool isShared = false;
  std::string extent{};
};

/// What the shape of a command depends on.
struct SeenRecording {
  std::uint64_t family = 0;
  bool inInstance = false;
  Handle graphicsPipeline = 0;
  Handle otherPipeline = 0;
  std::string lastWork{};
  std::uint32_t barriersInRow = 0;
  std::vector<std::string> labels{};
};

std::string memberOf(const std::string& path, std::string_view member) {
  return path.empty() ? std::string(member) : fmt::format("{}.{}", path, member);
}

void readMember(SeenPart& part, Member member, const Field& owner, const std::string& path) {
  const Field value = owner[nameOf(member)];
  part.paths[member] = memberOf(path, nameOf(member));
  part.bits[member] = value.given() ? value.value(typeOf(member)) : 0;
}

class ProgramReader {
 public:
  explicit ProgramReader(const std::string& workingFolder) : stacks_(workingFolder) {}

  Program run(ByteSource source) {
    Entries entries(std::move(source), [](std::string_view /*text*/, std::uint32_t /*line*/) {});
    while (const std::optional<Field> entry = entries.next()) {
      const char* key = (*entry)["function"].given() ? "function" : "vkFunc";
      if ((*entry)[key].given()) {
        program_.functionKey = key;
        program_.isArray = entries.isInArray();
        read(*entry, (*entry)[key], entries);
      } else if (const Field write = (*entry)["meta"]["hostWrite"]; write.given()) {
        readHostWrite(*entry, write, entries);
      } else {
        if ((*entry)["header"]["passproof-capture"].given()) program_.knowsLayouts = true;
        if ((*entry)["meta"]["stack"].given()) stacks_.define((*entry)["meta"]);
        for (const Field& stack : (*entry)["header"]["stacks"].elements()) stacks_.define(stack);
      }
    }
    if (barrierCalls_.size() == 1) program_.barrierCall = *barrierCalls_.begin();
    joinCompatiblePasses();
    makeParts();
    return std::move(program_);
  }

 private:
  static TracedCall callAt(const Field& entry, const Entries& entries, std::uint64_t index) {
    return {entries.offset(),
            index,
            0,
            static_cast<std::uint32_t>(entries.text().size()),
            entries.line(),
            0,
            entry["stack"].given() ? std::optional(entry["stack"].uint32()) : std::nullopt};
  }

  /// It is no call, but the host may have to wait before it.
  void readHostWrite(const Field& entry, const Field& write, const Entries& entries) {
    TracedCall call = callAt(entry, entries, callCount_ + 1);
    const ProgramSite site{
        hostWriteName(write["before"].text()), stacks_.siteOf(entry), {}, call.index, call.line};
    call.form = formFor(siteFor(fmt::format("{} {}", site.call, site.stack.id()), site), {});
    program_.calls.push_back(call);
  }

  void read(const Field& entry, const Field& function, const Entries& entries) {
    const std::string_view spelled = function["name"].text();
    const std::string_view name = withoutVendor(spelled);
    const Field args = function["args"];
    TracedCall call = callAt(entry, entries, entry["index"].numberOr(++callCount_));
    const bool isCommand = name.starts_with("vkCmd");
    if (isCommand) call.object = handleOr0(args["commandBuffer"]);
    if (isCommand && !isWorkOrBarrier(name, args, recordings_[call.object])) return;
    if (!isCommand) followObjects(name, args);
    ProgramSite site{std::string(spelled), stacks_.siteOf(entry), {}, call.index, call.line};
    std::string key = fmt::format("{} {} ", spelled, site.stack.id());
    SeenParts parts;
    try {
      parts = isCommand ? readCommand(name, args, site, key) : readCall(name, function, call, site, key);
    } catch (const Uncovered&) {
      key += "with bits that have no name";
    }
    const SiteIndex siteIndex = siteFor(key, std::move(site));
    if (name.starts_with("vkCreateRenderPass") && lastPass_) passes_[*lastPass_].sites.insert(siteIndex);
    call.firstRange = program_.ranges.size();
    for (std::size_t index = 0; index < parts.size(); ++index) {
      program_.ranges.push_back(parts[index].range);
      if (parts[index].kind != PartKind::Wait) continue;
      if (timelines_.contains(parts[index].semaphore))
        program_.timelineWaits[program_.calls.size()].push_back(
            {index, parts[index].semaphore, parts[index].value});
      if (const auto acquire = acquires_.extract(parts[index].semaphore))
        program_.waitOfAcquire[acquire.mapped()] = {program_.calls.size(), index};
    }
    call.form = formFor(siteIndex, std::move(parts));
    program_.calls.push_back(call);
  }

  /// The other commands only set state, and nothing is ever put before them.
  static bool isWorkOrBarrier(std::string_view name, const Field& args, SeenRecording& recording) {
    if (name == "vkCmdBindPipeline") {
      const bool graphics = args["pipelineBindPoint"].spelling().ends_with("GRAPHICS") ||
                            args["pipelineBindPoint"].spelling() == "0";
      (graphics ? recording.graphicsPipeline : recording.otherPipeline) = handleOr0(args["pipeline"]);
    } else if (name == "vkCmdBeginDebugUtilsLabel") {
      recording.labels.push_back(args["pLabelInfo"]["pLabelName"].spelling());
    } else if (name == "vkCmdEndDebugUtilsLabel" && !recording.labels.empty()) {
      recording.labels.pop_back();
    }
    return !name.starts_with("vkCmdBind") && !name.starts_with("vkCmdPush") &&
           name.find("Debug") == std::string_view::npos &&
           (!name.starts_with("vkCmdSet") || name.starts_with("vkCmdSetEvent"));
  }

  void followObjects(std::string_view name, const Field& args) {
    const Field info = args["pCreateInfo"];
    if (name == "vkCreateImage" || name == "vkCreateBuffer") {
      const bool image = name == "vkCreateImage";
      const Handle handle = handleOr0(args[image ? "pImage" : "pBuffer"]);
      const bool isShared = std::ranges::any_of(
          info.chain(), [](const auto& one) { return one.first.starts_with("EXTERNAL_MEMORY_"); });
      sharesMemory_ = sharesMemory_ || isShared;
      if (image && (isShared ||
                    (info["flags"].given() && (info["flags"].constant() & VK_IMAGE_CREATE_ALIAS_BIT) != 0)))
        program_.knowsLayouts = false;
      resources_[handle] = {info["format"].spelling() + info["usage"].spelling(),
                            fmt::format("{} {}", image ? "VkImage" : "VkBuffer", handle), isShared,
                            fmt::format("{} {} {}", info["size"].spelling(), info["mipLevels"].spelling(),
                                        info["arrayLayers"].spelling())};
    } else if (name == "vkCreateImageView") {
      viewed_[handleOr0(args["pView"])] = handleOr0(info["image"]);
    } else if (name == "vkGetSwapchainImages") {
      for (const Field& image : args["pSwapchainImages"].elements())
        resources_[image.handle()] = {"swapchain", "a swapchain image"};
    } else if (name == "vkSetDebugUtilsObjectName") {
      const auto known = resources_.find(handleOr0(args["pNameInfo"]["objectHandle"]));
      if (known != resources_.end() && args["pNameInfo"]["pObjectName"].given())
        known->second.name = fmt::format("\"{}\"", args["pNameInfo"]["pObjectName"].spelling());
    } else if (name == "vkCreateCommandPool") {
      families_[handleOr0(args["pCommandPool"])] = info["queueFamilyIndex"].numberOr(0);
    } else if (name == "vkAllocateCommandBuffers") {
      for (const Field& buffer : args["pCommandBuffers"].elements())
        recordings_[buffer.handle()] = {families_[handleOr0(args["pAllocateInfo"]["commandPool"])]};
    } else if (name == "vkBeginCommandBuffer") {
      SeenRecording& recording = recordings_[handleOr0(args["commandBuffer"])];
      const Field begin = args["pBeginInfo"];
      recording = {recording.family,
                   begin["pInheritanceInfo"].given() &&
                       (begin["flags"].constant() & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT) != 0};
    } else if (name.starts_with("vkGetDeviceQueue")) {
      program_.deviceOfQueue[handleOr0(args["pQueue"])] = handleOr0(args["device"]);
    } else if (name == "vkCreateSemaphore") {
      program_.highestSemaphore = std::max(program_.highestSemaphore, handleOr0(args["pSemaphore"]));
      const Field type = info.extension("SEMAPHORE_TYPE_CREATE_INFO")["semaphoreType"];
      if (type.given() && type.constant() == VK_SEMAPHORE_TYPE_TIMELINE)
        timelines_.insert(handleOr0(args["pSemaphore"]));
    } else if (name == "vkCreateDevice") {
      program_.hasLocalRead = std::ranges::any_of(info.chain(), [](const auto& one) {
        return one.second["dynamicRenderingLocalRead"].numberOr(0) != 0;
      });
    }
  }

  /// A stage must suit the queue, and a barrier the place in or outside a render pass instance. So one line
  /// of source is a site for each.
  SeenParts readCommand(std::string_view name, const Field& args, ProgramSite& site, std::string& key) {
    SeenRecording& recording = recordings_[handleOr0(args["commandBuffer"])];
    key += fmt::format("{} {} ", recording.family, recording.inInstance);
    if (name == "vkCmdBeginRendering") {
      const Field info = args["pRenderingInfo"];
      key += info["flags"].spelling() + info["pDepthAttachment"]["imageLayout"].spelling() +
             info["pStencilAttachment"]["imageLayout"].spelling();
    }
    if (!recording.labels.empty()) site.context = fmt::format("in \"{}\"", recording.labels.back());
    if (name.starts_with("vkCmdBeginRender")) recording.inInstance = true;
    if (name.starts_with("vkCmdEndRender")) recording.inInstance = false;
    if (!site.stack && !recording.lastWork.empty()) {
      key += recording.lastWork;
      site.context += fmt::format("{}after {}", site.context.empty() ? "" : " ", recording.lastWork);
    }
    if (!name.starts_with("vkCmdPipelineBarrier") && name != "vkCmdWaitEvents") {
      recording.lastWork = site.call;
      recording.barriersInRow = 0;
      if (!site.stack) key += shapeOfWork(name, args, recording);
      return {};
    }
    if (name != "vkCmdWaitEvents") barrierCalls_.insert(site.call);
    SeenParts parts = barriersIn(args);
    if (site.stack) return parts;
    key += fmt::format(" {} ", recording.barriersInRow++);
    for (const SeenPart& part : parts) key += part.masksKey() + part.layouts + part.resource;
    return parts;
  }

  std::string shapeOfWork(std::string_view name, const Field& args, const SeenRecording& recording) {
    if (name.starts_with("vkCmdDraw")) return std::to_string(recording.graphicsPipeline);
    if (name.starts_with("vkCmdDispatch") || name.starts_with("vkCmdTraceRays"))
      return std::to_string(recording.otherPipeline);
    if (name.starts_with("vkCmdBeginRenderPass")) return args["pRenderPassBegin"]["renderPass"].spelling();
    std::string shape;
    std::vector<Field> attachments = args["pRenderingInfo"]["pColorAttachments"].elements();
    for (const char* member : {"pDepthAttachment", "pStencilAttachment"})
      attachments.push_back(args["pRenderingInfo"][member]);
    for (const Field& one : attachments) {
      if (!one.given()) continue;
      shape += resources_[viewed_[handleOr0(one["imageView"])]].shape + one["imageLayout"].spelling() +
               one["loadOp"].spelling() + one["storeOp"].spelling();
    }
    // The second form of a transfer has its arguments in a structure.
    const Field info =
        name.ends_with('2') ? args[fmt::format("p{}Info", name.substr(5, name.size() - 6))] : args;
    for (const char* member : {"srcBuffer", "dstBuffer", "srcImage", "dstImage", "image"})
      shape += resources_[handleOr0(info[member])].shape + ";";
    return shape;
  }

  SeenParts barriersIn(const Field& args) {
    const bool second = !args["srcStageMask"].given();
    const std::string base = second ? "pDependencyInfo" : "";
    const Field info = second ? args[base] : args;
    SeenPart common{.kind = PartKind::ExecutionBarrier, .secondGeneration = second, .sharesStages = !second};
    readMember(common, DependencyBits, info, base);
    for (const Member member : {SrcStages, DstStages}) readMember(common, member, info, base);
    SeenParts parts;
    for (const auto& [kind, list, count] :
         {std::tuple(PartKind::MemoryBarrier, "pMemoryBarriers", "memoryBarrierCount"),
          std::tuple(PartKind::BufferBarrier, "pBufferMemoryBarriers", "bufferMemoryBarrierCount"),
          std::tuple(PartKind::ImageBarrier, "pImageMemoryBarriers", "imageMemoryBarrierCount")}) {
      std::size_t index = 0;
      for (const Field& one : info.list(list, count)) {
        SeenPart& part = parts.emplace_back(common);
        part.kind = kind;
        part.path = fmt::format("{}[{}]", memberOf(base, list), index++);
        for (const Member member : {SrcStages, SrcTypes, DstStages, DstTypes}) {
          if (second || typeOf(member) == EnumType::Access) readMember(part, member, one, part.path);
        }
        if (kind != PartKind::MemoryBarrier) readResource(part, one);
      }
    }
    if (!second && (parts.empty() || parts.front().kind != PartKind::MemoryBarrier)) {
      common.path = "pMemoryBarriers[0]";
      for (const Member member : {SrcTypes, DstTypes})
        common.paths[member] = memberOf(common.path, nameOf(member));
      parts.push_back(std::move(common));
    }
    return parts;
  }

  void readResource(SeenPart& part, const Field& barrier) {
    const SeenResource& resource =
        resources_[handleOr0(barrier[part.kind == PartKind::ImageBarrier ? "image" : "buffer"])];
    part.resource = resource.shape;
    part.name = resource.name;
    part.isShared = resource.isShared;
    std::string range = resource.extent;
    for (const char* member : {"offset", "size"}) range += " " + barrier[member].spelling();
    for (const char* member : {"aspectMask", "baseMipLevel", "levelCount", "baseArrayLayer", "layerCount"})
      range += " " + barrier["subresourceRange"][member].spelling();
    part.range = std::hash<std::string>()(range);
    if (part.kind == PartKind::ImageBarrier &&
        barrier["oldLayout"].layout() != barrier["newLayout"].layout()) {
      part.layouts = fmt::format("{} to {}", passproof::nameOf(barrier["oldLayout"].layout()),
                                 passproof::nameOf(barrier["newLayout"].layout()));
    }
  }

  SeenParts readCall(std::string_view name, const Field& function, TracedCall& call, const ProgramSite& site,
                     std::string& key) {
    const Field args = function["args"];
    const CallNumber number = program_.calls.size();
    if (name.starts_with("vkCreateRenderPass")) return readPass(args["pCreateInfo"], site, key);
    if (name.starts_with("vkAcquireNextImage") && isSuccess(function["return"])) {
      call.object = handleOr0((args["pAcquireInfo"].given() ? args["pAcquireInfo"] : args)["semaphore"]);
      acquires_[call.object] = number;
    }
    if (!name.starts_with("vkQueue")) return {};
    call.object = handleOr0(args["queue"]);
    key += std::to_string(call.object);
    SeenParts parts;
    for (const Field& semaphore : args["pPresentInfo"].list("pWaitSemaphores", "waitSemaphoreCount")) {
      parts.push_back({.kind = PartKind::Wait,
                       .path = fmt::format("pPresentInfo.pWaitSemaphores[{}]", parts.size()),
                       .semaphore = semaphore.handle()});
    }
    if (!name.starts_with("vkQueueSubmit")) return parts;
    const std::vector<Field> batches = args.list("pSubmits", "submitCount");
    for (std::size_t index = 0; index < batches.size(); ++index) {
      readBatch(batches[index], fmt::format("pSubmits[{}]", index), parts);
      const bool hasWork = !batches[index]["pCommandBuffers"].elements().empty() ||
                           !batches[index]["pCommandBufferInfos"].elements().empty();
      key += hasWork ? " work" : " none";
    }
    if (!batches.empty() && isSuccess(function["return"])) {
      program_.submissions[call.object].push_back(number);
      program_.submissionByIndex.emplace(call.index, number);
      for (const Field& batch : batches) readTimelineSignals(batch, number);
    } else {
      key += " nothing";
    }
    if (site.stack) return parts;
    for (const SeenPart& part : parts) key += part.masksKey();
    return parts;
  }

  static std::uint64_t timelineValue(const Field& batch, std::string_view list, std::size_t index) {
    const std::vector<Field> values = batch.extension("TIMELINE_SEMAPHORE_SUBMIT_INFO")[list].elements();
    return index < values.size() ? values[index].numberOr(0) : 0;
  }

  void readTimelineSignals(const Field& batch, CallNumber call) {
    const auto add = [&](Handle semaphore, std::uint64_t value) {
      if (timelines_.contains(semaphore)) program_.timelineSignals[semaphore].push_back({call, value});
    };
    for (const Field& one : batch["pSignalSemaphoreInfos"].elements())
      add(handleOr0(one["semaphore"]), one["value"].numberOr(0));
    std::size_t index = 0;
    for (const Field& one : batch["pSignalSemaphores"].elements())
      add(handleOr0(one), timelineValue(batch, "pSignalSemaphoreValues", index++));
  }

  static void readBatch(const Field& batch, const std::string& path, SeenParts& parts) {
    const auto add = [&](PartKind kind, std::string_view list, std::size_t index, const Field& stages,
                         const Field& semaphore, std::uint64_t value) {
      const bool second = list.ends_with("Infos");
      SeenPart& part = parts.emplace_back(SeenPart{
          .kind = kind, .path = fmt::format("{}.{}[{}]", path, list, index), .secondGeneration = second});
      const Member member = kind == PartKind::Wait ? DstStages : SrcStages;
      part.paths[member] =
          second ? part.path + ".stageMask" : fmt::format("{}.pWaitDstStageMask[{}]", path, index);
      part.bits[member] = stages.stages().bits;
      part.semaphore = handleOr0(semaphore);
      part.value = value;
    };
    const std::vector<Field> semaphores = batch.list("pWaitSemaphores", "waitSemaphoreCount");
    const std::vector<Field> stages = batch.list("pWaitDstStageMask", "waitSemaphoreCount");
    for (std::size_t index = 0; index < std::min(stages.size(), semaphores.size()); ++index)
      add(PartKind::Wait, "pWaitSemaphores", index, stages[index], semaphores[index],
          timelineValue(batch, "pWaitSemaphoreValues", index));
    for (const auto& [kind, list, count] :
         {std::tuple(PartKind::Wait, "pWaitSemaphoreInfos", "waitSemaphoreInfoCount"),
          std::tuple(PartKind::Signal, "pSignalSemaphoreInfos", "signalSemaphoreInfoCount")}) {
      std::size_t index = 0;
      for (const Field& one : batch.list(list, count))
        add(kind, list, index++, one["stageMask"], one["semaphore"], one["value"].numberOr(0));
    }
  }

  SeenParts readPass(const Field& info, const ProgramSite& site, std::string& key) {
    lastPass_.reset();
    const JsonDocument document(info.json());
    ReadLog log{&document, false};
    Object object(Value(log, &document.root(), "pCreateInfo", 0));
    const RenderPass pass = readRenderPass(object);
    if (!log.errors.empty()) throw Malformed(log.errors.front().message);
    SeenParts parts;
    for (const SubpassDependency& one : pass.dependencies) {
      SeenPart& part = parts.emplace_back(SeenPart{.kind = PartKind::Dependency,
                                                   .path = one.origin.path,
                                                   .bits = bitsOf(one.masks, one.dependencyFlags),
                                                   .secondGeneration = one.masksOrigin != one.origin,
                                                   .srcSubpass = one.srcSubpass,
                                                   .dstSubpass = one.dstSubpass});
      for (const Member member : allMembers)
        part.paths[member] =
            memberOf((member == DependencyBits ? one.origin : one.masksOrigin).path, nameOf(member));
      key += part.masksKey();
    }
    const auto known = std::ranges::find_if(
        passes_, [&](const PassClass& other) { return incompatibilities(other.pass, pass).empty(); });
    lastPass_ = static_cast<std::size_t>(known - passes_.begin());
    if (known == passes_.end()) passes_.push_back({pass, {}});
    key += fmt::format(" {} {}", pass.subpasses.size(), site.stack ? 0 : *lastPass_);
    return parts;
  }

  SiteIndex siteFor(const std::string& key, ProgramSite site) {
    const auto [entry, isNew] = siteByKey_.try_emplace(key, static_cast<SiteIndex>(program_.sites.size()));
    if (isNew) program_.sites.push_back(std::move(site));
    ++program_.sites[entry->second].count;
    return entry->second;
  }

  FormIndex formFor(SiteIndex site, SeenParts parts) {
    std::string key = std::to_string(site);
    for (const SeenPart& part : parts)
      key += part.path + part.masksKey() + part.layouts + (part.isShared ? "!" : "");
    const auto [entry, isNew] = formByKey_.try_emplace(key, static_cast<FormIndex>(forms_.size()));
    if (isNew) forms_.push_back({site, std::move(parts)});
    ++forms_[entry->second].count;
    return entry->second;
  }

  /// A site whose calls all have the same list has it written out, so each place in it is a part. Where the
  /// list is built as the program runs, the barriers that look alike are one part.
  void makeParts() {
    std::map<SiteIndex, std::set<std::string>> lists;
    for (const SeenForm& form : forms_) {
      std::string paths;
      for (const SeenPart& part : form.parts) paths += part.path;
      lists[form.site].insert(paths);
    }
    std::unordered_map<std::string, PartIndex> known;
    for (const SeenForm& form : forms_) {
      CallForm& made = program_.forms.emplace_back(CallForm{form.site});
      for (const SeenPart& seen : form.parts) {
        const bool byPlace = lists[form.site].size() == 1;
        const auto [entry, isNew] = known.try_emplace(
            fmt::format("{} {}{}", form.site, seen.masksKey(), byPlace ? seen.path : seen.layouts),
            static_cast<PartIndex>(program_.parts.size()));
        if (isNew) program_.parts.push_back(partOf(form.site, seen));
        SitePart& part = program_.parts[entry->second];
        part.count += form.count;
        part.isShared = part.isShared || seen.isShared || (sharesMemory_ && seen.resource.empty());
        made.entries.push_back({entry->second, seen.path, seen.paths});
      }
    }
  }

  SitePart partOf(SiteIndex site, const SeenPart& seen) {
    SitePart part{
        .kind = seen.kind,
        .site = site,
        .path = seen.path,
        .paths = seen.paths,
        .subject = seen.name + (seen.name.empty() || seen.layouts.empty() ? "" : ", ") + seen.layouts,
        .srcSubpass = seen.srcSubpass,
        .dstSubpass = seen.dstSubpass};
    const std::vector<SiteIndex>& compatible = program_.sites[site].compatible;
    for (const Member member : allMembers) {
      std::string owner = std::to_string(program_.parts.size());
      if (!compatible.empty()) {
        owner = fmt::format("{} {}", compatible.front(), seen.path);
      } else if (seen.sharesStages && typeOf(member) != EnumType::Access) {
        owner = fmt::format("{} {} {} {}", site, seen.bits[SrcStages], seen.bits[DstStages],
                            seen.bits[DependencyBits]);
      } else if (member == DependencyBits) {
        owner = fmt::format("{} {}", site, seen.bits[member]);
      }
      const MaskIndex index =
          maskByOwner_.try_emplace({owner, member}, static_cast<MaskIndex>(program_.masks.size()))
              .first->second;
      if (index == program_.masks.size())
        program_.masks.push_back({member, seen.secondGeneration, seen.bits[member]});
      part.masks[member] = index;
    }
    return part;
  }

  void joinCompatiblePasses() {
    for (const PassClass& one : passes_) {
      std::set<SiteIndex> joined = one.sites;
      for (const SiteIndex site : one.sites)
        joined.insert(program_.sites[site].compatible.begin(), program_.sites[site].compatible.end());
      for (const SiteIndex site : joined)
        program_.sites[site].compatible.assign(joined.begin(), joined.end());
    }
  }

  struct SeenForm {
    SiteIndex site;
    SeenParts parts;
    std::uint64_t count = 0;
  };
  struct PassClass {
    RenderPass pass;
    std::set<SiteIndex> sites;
  };

  Program program_;
  CallStacks stacks_;
  std::uint64_t callCount_ = 0;
  std::unordered_map<std::string, SiteIndex> siteByKey_;
  std::unordered_map<std::string, FormIndex> formByKey_;
  std::vector<SeenForm> forms_;
  std::map<std::pair<std::string, Member>, MaskIndex> maskByOwner_;
  std::vector<PassClass> passes_;
  std::optional<std::size_t> lastPass_;
  std::unordered_map<Handle, SeenResource> resources_;
  std::unordered_map<Handle, Handle> viewed_;
  std::unordered_map<Handle, std::uint64_t> families_;
  std::unordered_map<Handle, SeenRecording> recordings_;
  std::unordered_map<Handle, CallNumber> acquires_;  ///< By the semaphore that nothing has waited for yet.
  std::set<Handle> timelines_;
  std::set<std::string> barrierCalls_;
  bool sharesMemory_ = false;
};

}  // namespace

Program readProgram(const TraceText& text) { return ProgramReader(text.workingFolder).run(text.open()); }

}  // namespace passproof::trace
