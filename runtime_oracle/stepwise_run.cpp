// A program's steps in any order, each as a small pass or command of its own. Stores, discards and layout
// transitions have no call of their own in Vulkan, and nothing imitates them here.
#include "runtime_oracle/runs.hpp"

namespace passproof::oracle {
namespace {

class StepwiseRun {
 public:
  explicit StepwiseRun(Recording& recording)
      : recording_(recording), rig_(recording.rig), plan_(rig_.plan), program_(plan_.program) {
    Rect whole = rig_.scaled({});
    if (plan_.race != nullptr) {
      const Access& first = program_.accesses[plan_.race->pairs.front().first];
      whole = first.inPass ? areaOf(first) : rig_.extentOf(plan_.race->pairs.front().firstCell);
    }
    middle_ = (whole.x.begin + whole.x.end) / 2;
  }

  [[nodiscard]] Rect pixelsOf(Half half) const {
    return {half == Half::Left ? Interval{0, middle_} : Interval{middle_}, {}};
  }

  /// What has no framebuffer region runs whole, in its step's first turn.
  void add(std::vector<AccessId> accesses, Rect pixels, bool firstTurn) {
    std::erase_if(accesses, [&](AccessId id) { return !plan_[id].made; });
    if (accesses.empty()) return;
    const Access& front = program_.accesses[accesses.front()];
    if (!stage::framebufferSpace.any(front.stage)) {
      if (!firstTurn) return;
      pixels = {};
    }
    if (front.inPass && !front.isTransition()) pixels = pixels & areaOf(front);
    if (pixels.x.empty()) return;
    // A load, a test, a blend or a resolve cannot hand over what it reads, so a shader looks at the same
    // moment.
    for (const AccessId id : accesses) {
      const Rect seen = pixels & rig_.extentOf(plan_[id].cell);
      if (program_.accesses[id].writes || reportsWhatItSees(program_.accesses[id]) || seen.x.empty())
        continue;
      recording_.peek(rig_.probeOf(id), seen);
      recording_.fullBarrier();
    }
    if (front.fragment) {
      draw(accesses, pixels);
    } else if (front.role == Role::Resolve) {
      resolve(accesses, pixels);
    } else {
      for (const AccessId id : accesses) addOne(id, pixels);
    }
  }

 private:
  [[nodiscard]] Rect areaOf(const Access& access) const {
    return renderAreaOf(rig_, program_.instances[access.inPass->instance]);
  }

  void end() {
    rig_.device.vk.CmdEndRenderPass(recording_.commands());
    recording_.fullBarrier();
  }

  void addOne(AccessId id, Rect pixels) {
    const Access& access = program_.accesses[id];
    if (access.role == Role::Command || access.role == Role::Presentation) {
      recording_.command(id, pixels);
      recording_.fullBarrier();
    } else if (access.isTransition()) {
      // An image cannot be used after its alias without this.
      if (plan_.isAliased(access.location.resource) &&
          program_.operations[access.operation].oldLayout == Layout::Undefined)
        recording_.discard(access.location);
    } else if (plan_[id].tag != 0) {
      clear(id, pixels & rig_.scaled(access.area));
    }
  }

  void clear(AccessId id, Rect pixels) {
    if (!pixels.overlaps(pixels)) return;
    const Location& location = program_.accesses[id].location;
    SmallPass small;
    render(small, location);
    PerAspect<LoadOp>& ops = small.pass.attachments.front().loadOp;
    (location.aspects == aspect::stencil ? ops.stencil : ops.colorOrDepth) = LoadOp::Clear;
    recording_.beginPass(small.canvas, pixels, narrow(location.layers.size()), {plan_[id].tag});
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

  void resolve(const std::vector<AccessId>& accesses, Rect pixels) {
    const Access& read = program_.accesses[accesses.front()];
    const Access& write = program_.accesses[accesses.back()];
    if (read.writes || !write.writes) return;
    Location source = read.location;
    Location target = write.location;
    const std::int64_t layers = std::min(source.layers.size(), target.layers.size());
    SmallPass small;
    render(small, source);
    if (source.aspects == aspect::color) {
      small.subpass().resolveAttachments = {small.attach(rig_, target)};
    } else {
      small.subpass().depthStencilResolveAttachment = small.attach(rig_, target);
      small.subpass().depthStencilResolveMode = program_.instances[write.inPass->instance]
                                                    .pass()
                                                    .subpasses[write.inPass->subpass]
                                                    .depthStencilResolveMode;
    }
    recording_.beginPass(small.canvas, pixels, narrow(layers), {});
    end();
  }

  void draw(const std::vector<AccessId>& accesses, Rect pixels) {
    const auto hasEffect = [&](AccessId id) {
      return program_.accesses[id].writes || reportsWhatItSees(program_.accesses[id]);
    };
    if (std::ranges::none_of(accesses, hasEffect)) return;
    SmallPass small;
    small.canvas.area = areaOf(program_.accesses[accesses.front()]);
    for (const AccessId id : accesses) {
      const Role role = program_.accesses[id].role;
      if (role == Role::FixedFunction) render(small, plan_[id].cell);
      if (role != Role::InputRead) continue;
      AttachmentReference& input =
          small.subpass().inputAttachments.emplace_back(small.attach(rig_, plan_[id].cell));
      input.aspectMask = plan_[id].cell.aspects;
    }
    recording_.beginPass(small.canvas, pixels, 1, {});
    recording_.draw(small.canvas, accesses, pixels);
    end();
  }

  Recording& recording_;
  Rig& rig_;
  const Plan& plan_;
  const Program& program_;
  std::int64_t middle_ = 0;
};

}  // namespace

void recordStepwise(Recording& recording, const Schedules& steps, const Schedule& schedule) {
  StepwiseRun run(recording);
  std::set<std::size_t> begun;
  for (std::size_t index = 0; index < schedule.size(); ++index) {
    const auto [step, half] = schedule[index];
    const bool bothHalves = index + 1 < schedule.size() && schedule[index + 1].step == step;
    run.add(steps.accessesOf(step), bothHalves ? Rect{} : run.pixelsOf(half), begun.insert(step).second);
    if (bothHalves) ++index;
  }
  recording.finish();
}

}  // namespace passproof::oracle
