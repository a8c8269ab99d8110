#include "trace/stretches/resource_history.hpp"

#include <fmt/format.h>

#include <utility>

#include "model/vulkan/names.hpp"

namespace passproof::trace {
namespace {

using Certainty = ResourceStates::Use::Certainty;

void noteUse(std::vector<LastUse>& uses, const LastUse& use) {
  const auto own = std::ranges::find(uses, use.queue, &LastUse::queue);
  if (own == uses.end()) {
    uses.push_back(use);
  } else if (own->position != use.position) {
    *own = use;
  }
}

}  // namespace

class ResourceHistory::Resources final : public CommandResources {
 public:
  Resources(ResourceHistory& history, const Recording& own) : recording(own), history_(history) {}

  ResourceState& image(ImageIndex index) override { return history_.touch(*recording.resources[index]); }
  ResourceState& buffer(BufferIndex index) override { return image(index); }
  const PassInfo& pass(PassIndex index) override { return history_.infoOf(recording.passes[index]); }

  const Recording& recording;

 private:
  ResourceHistory& history_;
};

ResourceState& ResourceHistory::stateOf(const Resource& resource) {
  ResourceState& state = resource.history.state;
  if (state.name == nullptr) {
    state.name = &resource.name;
    state.handle = resource.handle;
    state.exclusive = resource.exclusive;
    if (resource.sharesState) state.warned = UINT8_MAX;
    if (const std::optional<Image>& image = resource.image) {
      state.image = &*image;
      if (resource.initialLayout) state.layouts.assign(allOf(*image), *resource.initialLayout);
    }
  }
  state.hostWrites =
      resource.linear && resource.allocation && (resource.image || resource.allocation->wasMapped);
  return state;
}

ResourceState& ResourceHistory::touch(const Resource& resource) {
  noteUse(resource.history.uses, current_);
  // Its batch has waited for a signal until now.
  if (resource.isDestroyed() && resource.destroyedAt > current_.place.index &&
      !std::exchange(resource.history.usedTooLate, true))
    warnOfDestruction(resource, resource.history.destruction, current_);
  if (const Allocation* memory = resource.allocation.get();
      memory != nullptr && memory->freedAt && memory->freedAt->index < current_.place.index &&
      !std::exchange(resource.history.usedTooLate, true)) {
    newWarnings_.push_back({"valid-usage",
                            fmt::format("this submits work that uses {}, whose memory {} has freed",
                                        labelOf(stateOf(resource)), siteOf(*memory->freedAt).label()),
                            siteOf(current_.place).origin(), "free the memory after its last use is over",
                            current_.place.call == "vkQueueSubmit"
                                ? "VUID-vkQueueSubmit-pCommandBuffers-00070"
                                : "VUID-vkQueueSubmit2-commandBuffer-03874"});
  }
  return stateOf(resource);
}

const PassInfo& ResourceHistory::infoOf(const std::shared_ptr<const RenderPass>& pass) {
  return passes_.try_emplace(pass, *pass).first->second;
}

void ResourceHistory::follow(const Run& run, const LastUse& use) {
  constexpr std::size_t mostPasses = 1024;
  if (passes_.size() > mostPasses) passes_.clear();
  current_ = use;
  const auto maintenance9 = run.recording->features->find("maintenance9");
  states_.enter({families_.size() > 1 ? std::optional(run.recording->queueFamily) : std::nullopt,
                 maintenance9 != run.recording->features->end() && maintenance9->second});
  follow(run);
  states_.forgetInstance();
  pass_ = nullptr;
  keepNewWarnings();
}

void ResourceHistory::follow(const Run& run) {
  const Recording& recording = *run.recording;
  Resources resources(*this, recording);
  const Step::Accesses* previous = nullptr;
  for (const Step& step : recording.steps) {
    const Site site = siteOf(step.place);
    const auto* accesses = std::get_if<Step::Accesses>(&step.what);
    if (accesses == nullptr) {
      previous = nullptr;
      if (const auto* action = std::get_if<Step::Action>(&step.what)) {
        follow(recording.actions[action->action], resources, site);
      } else {
        followSequenced(run, std::get<Step::Sequenced>(step.what).entry, resources, site);
      }
      continue;
    }
    for (const Use& use : std::span(recording.uses).subspan(accesses->firstUse, accesses->useCount)) {
      const Resource& resource = *recording.resources[use.resource];
      const bool writes = isWrite(use.type);
      states_.use(touch(resource), use.part,
                  {use.type, use.type, !writes, writes, use.layout,
                   use.possible ? Certainty::SomePart : Certainty::Certain},
                  site);
      if (writes) readbacks_.write(resource, use.part, {use.stage, use.type}, site, current_.moment);
    }
    if (accesses->bindings && (previous == nullptr || accesses->bindings != previous->bindings))
      followBindings(run, *accesses, site);
    previous = accesses;
  }
}

void ResourceHistory::followBindings(const Run& run, const Step::Accesses& accesses, const Site& site) {
  const Recording& recording = *run.recording;
  const Bindings& bindings = recording.bindings[accesses.bindings.value()];
  const bool fragments =
      !accesses.rasterization || recording.rasterizations[*accesses.rasterization].fragments;
  for (const BindingUse& use : *bindings.uses) {
    if (use.set >= bindings.sets.size() || bindings.sets[use.set].set == Bindings::noSet ||
        (use.stage == stage::fragmentShader && !fragments))
      continue;
    const bool mayWrite = use.writes || use.atomic;
    if (use.isArray && !use.element) {
      noteUse(arrayUses_, current_);
      if (mayWrite) states_.forgetLosses();
      continue;
    }
    const Bindings::Set& set = bindings.sets[use.set];
    const Descriptor* descriptor = run.sets[set.set]->find(use.binding, use.element.value_or(0));
    if (descriptor == nullptr || !descriptor->view.resource ||
        descriptor->kind == DescriptorKind::InputAttachment ||
        descriptor->view.resource->destroyedAt < run.at)
      continue;
    const Resource& resource = *descriptor->view.resource;
    const Part part = partOf(*descriptor, recording.offsetsOf(set, use), use.element.value_or(0));
    if (part.elements.empty()) continue;
    const bool writes = mayWrite && descriptor->kind == DescriptorKind::Storage;
    const AccessMask type = writes ? access_type::shaderStorageWrite : readTypeOf(descriptor->kind);
    // Without its code, a shader that may write a resource need not read it.
    const bool reads = (use.reads || use.atomic) && !(use.assumed && writes);
    states_.use(use.assumed ? stateOf(resource) : touch(resource), part,
                {type, type, reads, writes, descriptor->layout,
                 use.assumed ? Certainty::Assumed : Certainty::SomePart},
                site);
    if (use.assumed) {
      noteUse(resource.history.uses, {current_.queue, current_.position, {}, current_.place});
    } else if (writes) {
      readbacks_.write(resource, part, {use.stage, type}, site, current_.moment);
    }
  }
}

void ResourceHistory::follow(const Command::Action& action, Resources& resources, const Site& site) {
  states_.follow(action, resources, site);
  if (const auto* barrier = std::get_if<PipelineBarrier>(&action)) follow(*barrier, resources);
  // These count for all of the instance, which can only spare a warning.
  if (const auto* begin = std::get_if<BeginRenderPass>(&action))
    pass_ = resources.recording.passes[begin->renderPass].get();
  if (pass_ != nullptr && std::holds_alternative<EndRenderPass>(action)) {
    for (const SubpassDependency& one : std::exchange(pass_, nullptr)->dependencies)
      readbacks_.depend(one.masks);
  }
}

void ResourceHistory::follow(const PipelineBarrier& barrier, Resources& resources) {
  for (const Barrier& one : barrier.barriers) {
    if (!one.resource) {
      readbacks_.depend(one.masks);
    } else if (const auto* image = std::get_if<ImageRange>(&*one.resource)) {
      readbacks_.depend(one.masks, *resources.recording.resources[image->image], subresourcesOf(*image));
    } else {
      const auto& buffer = std::get<BufferRange>(*one.resource);
      readbacks_.depend(one.masks, *resources.recording.resources[buffer.buffer], {.elements = buffer.bytes});
    }
  }
}

void ResourceHistory::followSequenced(const Run& run, std::uint32_t entry, Resources& resources,
                                      const Site& site) {
  const Run::Sequenced& resolved = run.sequenced[entry];
  if (resolved.secondary) return follow(*resolved.secondary);
  const auto& command = run.recording->sequenced[entry];
  if (const auto* set = std::get_if<SetEvent>(&command); set != nullptr && !resolved.signals.empty())
    states_.follow(set->barrier, resources, site);
  if (const auto* wait = std::get_if<WaitEvents>(&command)) {
    // [vkCmdWaitEvents2] It repeats the barriers of the set, which has made their transitions.
    if (resolved.signals.size() != 1 || resolved.signals.front()->info != wait->info)
      states_.follow(wait->barrier, resources, site);
    follow(wait->barrier, resources);
  }
}

void ResourceHistory::present(const Resource& image, std::uint32_t family, Place place) {
  states_.enter({families_.size() > 1 ? std::optional(family) : std::nullopt, false});
  states_.present(stateOf(image), siteOf(place));
  keepNewWarnings();
}

void ResourceHistory::copyOnHost(const Resource& image, const Use& use, std::optional<Layout> newLayout,
                                 Place place) {
  ResourceState& state = stateOf(image);
  const bool writes = isWrite(use.type);
  // A transition from UNDEFINED expects no layout.
  const AccessMask kinds = use.layout == Layout::Undefined ? AccessMask{} : use.type;
  states_.use(state, use.part, {use.type, kinds, !writes, writes, use.layout, Certainty::Certain, true},
              siteOf(place));
  keepNewWarnings();
  if (!newLayout) return;
  state.layouts.assign(use.part, *newLayout);
  image.history.movedByHost = image.history.movedByHost || !image.history.uses.empty();
}

bool ResourceHistory::mayBeInUse(const Resource& resource) const {
  const auto isUnfinished = [&](const std::vector<LastUse>& uses) {
    return std::ranges::any_of(
        uses, [&](const LastUse& use) { return !window_->hasFinished(use.queue, use.position); });
  };
  if (!resource.allocation || isUnfinished(arrayUses_)) return true;
  return std::ranges::any_of(resource.allocation->resources, [&](const auto& entry) {
    const ResourceRef other = entry.first < resource.placement().end ? entry.second.lock() : nullptr;
    return other && other->placement().overlaps(resource.placement()) && isUnfinished(other->history.uses);
  });
}

// The life of memory and resources.

void ResourceHistory::bind(const std::shared_ptr<Resource>& resource) {
  resource->allocation = allocationOf(resource->memory);
  Allocation& allocation = *resource->allocation;
  if (allocation.resources.size() >= allocation.pruneAt) {
    std::erase_if(allocation.resources, [](const auto& entry) { return entry.second.expired(); });
    std::erase_if(allocation.forReadback, [](const auto& one) { return one.expired(); });
    allocation.pruneAt = 2 * allocation.resources.size() + 1;
  }
  allocation.resources.emplace(resource->offset, resource);
  if (resource->linear) allocation.largest = std::max(allocation.largest, resource->placement().size());
  if (resource->linear && resource->onlyWritten) allocation.forReadback.push_back(resource);
}

const std::shared_ptr<Allocation>& ResourceHistory::allocationOf(std::uint64_t memory) {
  std::shared_ptr<Allocation>& allocation = allocations_[memory];
  if (!allocation) allocation = std::make_shared<Allocation>();
  return allocation;
}

bool ResourceHistory::isInUse(const std::vector<LastUse>& uses) const {
  return std::ranges::any_of(
      uses, [&](const LastUse& use) { return !window_->hasFinishedInThisRun(use.queue, use.position); });
}

void ResourceHistory::destroy(const Resource& resource, Place place) {
  resource.history.destruction = place;
  if (resource.onlyWritten && resource.allocation)
    checkReadback(resource, resource.allocation->mapped, std::nullopt);
  for (const LastUse& use : resource.history.uses) {
    warnOfDestruction(resource, place, use);
  }
  keepNewWarnings();
}

void ResourceHistory::warnOfDestruction(const Resource& resource, Place place, const LastUse& use) {
  if (pending_->hasLostTrack() || !rules_.DestroyedInUse(pending_->isDone(use.moment))) return;
  const char* vuid = resource.image ? "VUID-vkDestroyImage-image-01000" : "VUID-vkDestroyBuffer-buffer-00922";
  newWarnings_.push_back(
      {"reused-while-pending",
       fmt::format("this destroys {}, but its use by {} may still be pending", labelOf(stateOf(resource)),
                   siteOf(use.place).label()),
       siteOf(place).origin(), "wait for that work first, with a fence or a timeline semaphore",
       place.call.starts_with("vkDestroySwapchain") ? "VUID-vkDestroySwapchainKHR-swapchain-01282" : vuid});
}

std::vector<ResourceRef> ResourceHistory::free(std::uint64_t memory, Place place) {
  unmap(memory);
  allocationOf(memory)->freedAt = place;
  std::vector<ResourceRef> bound;
  for (const auto& [offset, resource] : allocationOf(memory)->resources) {
    if (ResourceRef alive = resource.lock()) bound.push_back(std::move(alive));
  }
  allocations_.erase(memory);
  return bound;
}

// Readbacks.

void ResourceHistory::map(std::uint64_t memory, Interval bytes, Place place) {
  Allocation& allocation = *allocationOf(memory);
  allocation.mapped = bytes;
  allocation.wasMapped = true;
  checkReadbacks(allocation, place);
}

void ResourceHistory::unmap(std::uint64_t memory) {
  Allocation& allocation = *allocationOf(memory);
  checkReadbacks(allocation, std::nullopt);
  allocation.mapped = {0, 0};
}

// [vkInvalidateMappedMemoryRanges] It is no read, and often covers more than the host reads. So this is no
// race.
void ResourceHistory::invalidate(std::uint64_t memory, Interval bytes, Place place) {
  const Allocation& allocation = *allocationOf(memory);
  if (allocation.wasMapped) bytes = bytes & allocation.mapped;
  for (auto next = allocation.resources.lower_bound(bytes.begin - allocation.largest);
       next != allocation.resources.end() && next->first < bytes.end; ++next) {
    if (const ResourceRef resource = next->second.lock(); resource && !resource->isDestroyed())
      checkReadback(*resource, bytes, place);
  }
  keepNewWarnings();
}

// Coherent memory needs no call, but what no command can read is written for the host alone.
void ResourceHistory::checkReadbacks(const Allocation& allocation, std::optional<Place> place) {
  if (allocation.mapped.empty()) return;
  for (const auto& one : allocation.forReadback) {
    if (const ResourceRef resource = one.lock(); resource && !resource->isDestroyed())
      checkReadback(*resource, allocation.mapped, place);
  }
  keepNewWarnings();
}

void ResourceHistory::checkReadback(const Resource& resource, Interval bytes, std::optional<Place> place) {
  const DeviceWrite* write = readbacks_.missedIn(resource, bytes, *pending_);
  if (!rules_.ReadbackNeedsDependency(write == nullptr) || write == nullptr) return;
  const StageAccess how = readbacks_.kindOf(*write);
  newWarnings_.push_back(
      {"readback-not-visible",
       fmt::format("this writes {}, {}, but no dependency makes the write visible to HOST_READ",
                   labelOf(stateOf(resource)),
                   place ? fmt::format("which the host then {} at {}",
                                       place->call.starts_with("vkMap") ? "maps" : "invalidates",
                                       siteOf(*place).label())
                         : "which is mapped and which only the host can read"),
       write->site.origin(),
       fmt::format("record a barrier from {} {} to HOST HOST_READ after it; a fence alone does not do that",
                   nameOf(how.stage), nameOf(how.type))});
  resource.history.writes = {};
}

// Each frame has calls and resources of its own, but the same mistake.
void ResourceHistory::keepNewWarnings() {
  constexpr std::size_t mostOfOneRule = 10;
  for (Diagnostic& warning : newWarnings_) {
    std::string key = warning.origin.path + warning.message;
    std::erase_if(key, [](char letter) { return letter >= '0' && letter <= '9'; });
    if (static_cast<std::size_t>(std::ranges::count(warnings_, warning.rule, &Diagnostic::rule)) <
            mostOfOneRule &&
        given_.insert(std::move(key)).second)
      warnings_.push_back(std::move(warning));
  }
  newWarnings_.clear();
}

Diagnostics ResourceHistory::finish() {
  for (const auto& [memory, allocation] : allocations_) checkReadbacks(*allocation, std::nullopt);
  return std::move(warnings_);
}

}  // namespace passproof::trace
