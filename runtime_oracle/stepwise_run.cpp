// An execution's steps in any order, each as a small pass or command of its own. Stores, discards and layout
// transitions have no call of their own in Vulkan, and nothing imitates them here.
#include "runtime_oracle/regions.hpp"
#include "runtime_oracle/runs.hpp"

namespace passproof::oracle {
namespace {

class StepwiseRun {
 public:
  explicit StepwiseRun(Recorder& recorder)
      : recorder_(recorder), rig_(recorder.rig), plan_(rig_.plan), execution_(plan_.execution), cut_(rig_) {}

  /// In one half, or else in both. What has no framebuffer region runs whole, in its step's first turn.
  void add(std::vector<AccessId> accesses, std::optional<Half> half, bool firstTurn) {
    std::erase_if(accesses, [&](AccessId id) { return !plan_[id].made; });
    if (accesses.empty()) return;
    if (half && stage::framebufferSpace.any(execution_.accesses[accesses.front()].stage)) {
      for (const Region& region : cut_.regionsOf(accesses, *half)) addIn(accesses, region);
    } else if (firstTurn) {
      addIn(accesses, {});
    }
  }

 private:
  void addIn(const std::vector<AccessId>& accesses, Region region) {
    const Access& front = execution_.accesses[accesses.front()];
    if (front.inPass && !front.isTransition()) region.pixels = region.pixels & areaOf(front);
    const bool drawn = front.fragment || !front.inPass;
    // A draw reaches only the first layer.
    if (region.pixels.x.empty() || (drawn && !region.layers.contains(0))) return;
    // A load, a test, a blend or a resolve cannot hand over what it reads, so a shader looks at the same
    // moment.
    for (const AccessId id : accesses) {
      const Access& access = execution_.accesses[id];
      const Rect seen = region.pixels & rig_.extentOf(plan_[id].cell);
      if (access.writes || reportsWhatItSees(access) || seen.x.empty()) continue;
      if (!drawn && !region.layersOf(access).contains(plan_[id].cell.elements)) continue;
      if (access.role == Role::RateRead) {
        rig_.standIns.insert(
            "the device reads no shading rate or density map attachment: a compute shader reads the image in "
            "that step");
      }
      recorder_.peek(rig_.probeOf(id), seen);
      recorder_.fullBarrier();
    }
    if (front.fragment) {
      draw(accesses, region.pixels);
    } else if (front.role == Role::Resolve || front.role == Role::ResolveInPlace) {
      resolve(accesses, region);
    } else {
      for (const AccessId id : accesses) addOne(id, region);
    }
  }

  [[nodiscard]] Rect areaOf(const Access& access) const {
    return renderAreaOf(rig_, execution_.instances[access.inPass->instance]);
  }

  void end() {
    rig_.device.vk.CmdEndRenderPass(recorder_.commands());
    recorder_.fullBarrier();
  }

  void addOne(AccessId id, const Region& region) {
    const Access& access = execution_.accesses[id];
    if (access.role == Role::Command || access.role == Role::Presentation) {
      recorder_.command(id, region.pixels);
      recorder_.fullBarrier();
    } else if (access.isTransition()) {
      // An image cannot be used after its alias without this.
      if (plan_.isAliased(access.location.resource) &&
          execution_.operations[access.operation].oldLayout == Layout::Undefined)
        recorder_.discard(access.location);
    } else if (plan_[id].tag != 0) {
      clear(id, region);
    }
  }

  /// What an access through an attachment touches in this region.
  [[nodiscard]] Location locate(AccessId id, const Region& region) const {
    const Access& access = execution_.accesses[id];
    return {plan_[id].cell.resource, access.location.aspects, access.location.mipLevels,
            region.layersOf(access)};
  }

  void clear(AccessId id, const Region& region) {
    const Rect pixels = region.pixels & rig_.scaled(execution_.accesses[id].area);
    const Location location = locate(id, region);
    if (!pixels.overlaps(pixels) || location.elements.empty()) return;
    SmallPass small;
    render(small, location);
    PerAspect<LoadOp>& ops = small.pass.attachments.front().loadOp;
    (location.aspects == aspect::stencil ? ops.stencil : ops.colorOrDepth) = LoadOp::Clear;
    recorder_.beginPass(small.canvas, pixels, narrow(location.elements.size()), {plan_[id].tag});
    end();
  }

  void render(SmallPass& small, const Location& location) {
    const AttachmentReference reference = small.attach(rig_, location);
    std::vector<AttachmentReference>& colors = small.subpass().colorAttachments;
    if (location.aspects != aspect::color) {
      small.subpass().depthStencilAttachment = reference;
    } else if (std::ranges::count(colors, reference.attachment, &AttachmentReference::attachment) == 0) {
      colors.push_back(reference);
    }
  }

  /// The read of a resolve may lie in an earlier step, and that of an implicit image is no access.
  [[nodiscard]] std::optional<Location> sourceOf(AccessId write, const Region& region) const {
    const Access& access = execution_.accesses[write];
    if (const std::optional<ResourceId> implicit = plan_.implicitImageOf(access)) {
      Location source = locate(write, region);
      source.resource = *implicit;
      return source;
    }
    for (const AccessId id : plan_.made) {
      const Access& read = execution_.accesses[id];
      if (!read.writes && read.operation == access.operation && read.at.views == access.at.views)
        return locate(id, region);
    }
    return std::nullopt;
  }

  void resolve(const std::vector<AccessId>& accesses, const Region& region) {
    const Access& write = execution_.accesses[accesses.back()];
    const std::optional<Location> source = sourceOf(accesses.back(), region);
    if (!write.writes || !source) return;
    const Location target = locate(accesses.back(), region);
    const std::int64_t layers = std::min(source->elements.size(), target.elements.size());
    if (layers <= 0) return;
    SmallPass small;
    render(small, *source);
    if (source->aspects == aspect::color) {
      small.subpass().resolveAttachments = {small.attach(rig_, target)};
    } else {
      small.subpass().depthStencilResolveAttachment = small.attach(rig_, target);
      PerAspect<ResolveMode>& modes = small.subpass().depthStencilResolveMode;
      modes = execution_.instances[write.inPass->instance]
                  .pass()
                  .subpasses[write.inPass->subpass]
                  .depthStencilResolveMode;
      for (const AccessId id : accesses) {
        // An input may leave out the mode of a resolve in place.
        const bool stencil = execution_.accesses[id].location.aspects == aspect::stencil;
        ResolveMode& mode = stencil ? modes.stencil : modes.colorOrDepth;
        if (mode.empty()) mode = ResolveMode{VK_RESOLVE_MODE_SAMPLE_ZERO_BIT};
      }
    }
    recorder_.beginPass(small.canvas, region.pixels, narrow(layers), {});
    end();
  }

  void draw(const std::vector<AccessId>& accesses, Rect pixels) {
    const auto hasEffect = [&](AccessId id) {
      return execution_.accesses[id].writes || reportsWhatItSees(execution_.accesses[id]);
    };
    if (std::ranges::none_of(accesses, hasEffect)) return;
    SmallPass small;
    small.canvas.area = areaOf(execution_.accesses[accesses.front()]);
    for (const AccessId id : accesses) {
      const Role role = execution_.accesses[id].role;
      if (role == Role::FixedFunction) render(small, plan_[id].cell);
      if (role != Role::InputRead) continue;
      AttachmentReference& input =
          small.subpass().inputAttachments.emplace_back(small.attach(rig_, plan_[id].cell));
      input.aspectMask = plan_[id].cell.aspects;
    }
    recorder_.beginPass(small.canvas, pixels, 1, {});
    recorder_.draw(small.canvas, accesses, pixels);
    end();
  }

  Recorder& recorder_;
  Rig& rig_;
  const Plan& plan_;
  const Execution& execution_;
  Cut cut_;
};

}  // namespace

void recordStepwise(Recorder& recorder, const Schedules& steps, const Schedule& schedule) {
  StepwiseRun run(recorder);
  std::set<std::size_t> begun;
  for (std::size_t index = 0; index < schedule.size(); ++index) {
    const auto [step, half] = schedule[index];
    const bool bothHalves = index + 1 < schedule.size() && schedule[index + 1].step == step;
    run.add(steps.accessesOf(step), bothHalves ? std::nullopt : std::optional(half),
            begun.insert(step).second);
    if (bothHalves) ++index;
  }
  recorder.finish();
}

}  // namespace passproof::oracle
