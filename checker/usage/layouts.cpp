// Plays a scenario's commands, to follow the layout and the owner of every subresource.
#include <map>
#include <set>

#include "checker/usage/checks.hpp"
#include "checker/usage/resource_states.hpp"
#include "checker/usage/warnings.hpp"
#include "model/lists.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

constexpr AccessMask anyShaderRead = access_type::shaderSampledRead | access_type::shaderStorageRead;

bool leavesShaderReadOpen(const ResourceAccess& access) {
  return std::holds_alternative<ImageRange>(access.resource) &&
         namedAccessTypes()(access.types.without(anyShaderRead)).any(anyShaderRead);
}

class LayoutTracker final : public CommandResources {
 public:
  LayoutTracker(const Scenario& scenario, const RuleSet& rules, Diagnostics& warnings)
      : scenario_(scenario), warnings_(warnings), states_(rules, warnings, false) {
    for (const Buffer& buffer : scenario.buffers)
      buffers_.push_back({.name = &buffer.name, .exclusive = !buffer.concurrent});
    for (const Image& image : scenario.images) {
      images_.push_back({.image = &image, .name = &image.name, .exclusive = !image.concurrent});
      for (const AspectMask one : aspectsOf(image.format).each())
        images_.back().layouts.assign(Subresources{one, {0, image.mipLevels}, {0, image.layers()}},
                                      image.layout.of(one));
    }
  }

  ResourceState& image(ImageIndex index) override { return images_[index]; }
  ResourceState& buffer(BufferIndex index) override { return buffers_[index]; }
  const PassInfo& pass(PassIndex /*index*/) override { return *instance_->info; }

  void run(const Outline& outline) {
    runFrame(outline, false);
    // Every later frame starts with the layouts that the second starts with.
    if (scenario_.repeat) runFrame(outline, true);
  }

  /// Of sampling and storage reads, what the layouts that an access meets may permit.
  [[nodiscard]] AccessMask shaderReadsOf(const ResourceAccess& access) const {
    const auto found = shaderReads_.find(&access);
    return found == shaderReads_.end() ? anyShaderRead : found->second;
  }

 private:
  void runFrame(const Outline& outline, bool again) {
    const std::size_t before = warnings_.size();
    const std::optional<bool> maintenance9 = scenario_.feature("maintenance9");
    outline.forEachCommand(
        scenario_, [&](const Command& command, const Instance* instance, SubpassIndex /*subpass*/) {
          if (again && command.inSetup) return;
          instance_ = instance;
          states_.enter(
              {scenario_.queues.empty() ? std::nullopt : std::optional(scenario_.familyOf(command.queue)),
               maintenance9});
          follow(command);
        });
    if (!again) return;
    // A mismatch that the first frame has as well is already there.
    const auto firstNew = warnings_.begin() + static_cast<std::ptrdiff_t>(before);
    std::set<std::pair<std::string, std::string>> earlier;
    std::for_each(warnings_.begin(), firstNew,
                  [&](const Diagnostic& warning) { earlier.emplace(warning.origin.path, warning.message); });
    const auto known = [&](const Diagnostic& warning) {
      return earlier.contains({warning.origin.path, warning.message});
    };
    warnings_.erase(std::remove_if(firstNew, warnings_.end(), known), warnings_.end());
    for (std::size_t index = before; index < warnings_.size(); ++index)
      warnings_[index].message += ", from the second frame on";
  }

  void follow(const Command& command) {
    const Site site = Site::at(command.origin);
    if (!repeatsItsSet(command)) states_.follow(command.action, *this, site);
    for (const ResourceAccess& access : command.accesses()) follow(access);
    if (const auto* present = command.as<Present>()) states_.present(images_[present->image], site);
  }

  /// [vkCmdWaitEvents2] The set has made the transitions of such a wait.
  bool repeatsItsSet(const Command& command) {
    const auto* barrier = command.as<PipelineBarrier>();
    if (barrier == nullptr) return false;
    if (barrier->setsEvent) sets_[*barrier->setsEvent] = barrier;
    const auto set =
        barrier->events && barrier->events->size() == 1 ? sets_.find(barrier->events->front()) : sets_.end();
    const auto what = [](const Barrier& one) { return std::tie(one.resource, one.oldLayout, one.newLayout); };
    return set != sets_.end() && std::ranges::equal(set->second->barriers, barrier->barriers, {}, what, what);
  }

  void follow(const ResourceAccess& access) {
    const auto* range = std::get_if<ImageRange>(&access.resource);
    const auto* bytes = std::get_if<BufferRange>(&access.resource);
    if (leavesShaderReadOpen(access)) noteShaderReads(access, *range);
    ResourceState& resource = range != nullptr ? images_[range->image] : buffers_[bytes->buffer];
    const Subresources part =
        range != nullptr ? subresourcesOf(*range) : Subresources{.elements = bytes->bytes};
    if (access.frees) return;
    for (const AccessMask named : access.types.each()) {
      // A shorthand stands for several kinds of access, and any of them may be meant.
      ResourceStates::Use use{.named = named, .kinds = {}, .byHost = access.stages == stage::host};
      for (const StageAccess kind : accessesWithin(access.stages, named)) {
        use.kinds |= kind.type;
        (isWrite(kind.type) ? use.writes : use.reads) = true;
      }
      states_.use(resource, part, use, Site::at(access.origin));
    }
  }

  void noteShaderReads(const ResourceAccess& access, const ImageRange& range) {
    // The layout of a slice may depend on the device.
    if (scenario_.images[range.image].is3D &&
        scenario_.barriersMaySelectSlices(scenario_.images[range.image]))
      return;
    AccessMask& kinds = shaderReads_[&access];
    const RangeMap<Layout>& layouts = images_[range.image].layouts;
    for (const AccessMask kind : anyShaderRead.each()) {
      const auto mayBe = [&](const auto& box) {
        return permits(box.value, box.aspect, kind) ||
               !permits(box.value, box.aspect, anyShaderRead.without(kind));
      };
      if (!layouts.covers(subresourcesOf(range)) || layouts.find(subresourcesOf(range), mayBe) != nullptr)
        kinds |= kind;
    }
  }

  const Scenario& scenario_;
  Diagnostics& warnings_;
  ResourceStates states_;
  std::vector<ResourceState> images_;
  std::vector<ResourceState> buffers_;
  const Instance* instance_ = nullptr;
  std::map<ObjectIndex, const PipelineBarrier*> sets_;
  std::map<const ResourceAccess*, AccessMask> shaderReads_;
};

}  // namespace

void checkLayouts(const Scenario& scenario, const Outline& outline, const RuleSet& rules,
                  Diagnostics& warnings) {
  LayoutTracker(scenario, rules, warnings).run(outline);
}

void narrowShaderReads(Scenario& scenario) {
  std::vector<ResourceAccess*> open;
  const auto consider = [&](ResourceAccess& access) {
    if (leavesShaderReadOpen(access)) open.push_back(&access);
  };
  for (Command& command : scenario.commands) {
    std::ranges::for_each(command.accesses(), consider);
  }
  if (open.empty()) return;
  const Outline outline = outlineOf(scenario);
  if (!outline.errors.empty()) return;
  Diagnostics mismatches;
  LayoutTracker tracker(scenario, {}, mismatches);
  tracker.run(outline);
  for (ResourceAccess* access : open)
    access->forbiddenByLayout = anyShaderRead.without(tracker.shaderReadsOf(*access) | access->types);
}

}  // namespace passproof
