#include "tests/operational/recording.hpp"

#include <bit>
#include <set>
#include <tuple>

#include "tests/operational/coverage.hpp"
#include "tests/operational/framebuffer.hpp"
#include "tests/operational/stages.hpp"

namespace passproof::operational {
namespace {

// A command takes three moments: what it closes ends, it acts, and what it opens begins.
constexpr std::int64_t acts = 1;
constexpr std::int64_t opens = 2;
constexpr std::int64_t moments = 3;

Span until(std::int64_t command) { return {{0, command + acts}}; }
Span since(std::int64_t command) { return {{command + opens, Interval{}.end}}; }

std::vector<int> viewsIn(ViewMask mask) {
  std::vector<int> views;
  for (ViewMask rest = std::max(mask, 1U); rest != 0; rest &= rest - 1)
    views.push_back(std::countr_zero(rest));
  return views;
}

void append(std::vector<std::size_t>& list, const std::vector<std::size_t>& more) {
  list.insert(list.end(), more.begin(), more.end());
}

/// What the commands inside and outside render pass instances have in common.
struct Recorder {
  const Scenario& scenario;
  Variant variant;
  bool maintenance9;
  Recording out{};
  std::vector<std::size_t> resourceOfImage{};
  std::size_t operations = 0;

  [[nodiscard]] Place placeOf(const ResourceRange& range) const {
    if (const auto* image = std::get_if<ImageRange>(&range))
      return {resourceOfImage[image->image], image->aspects, image->mipLevels, image->layers};
    const auto& buffer = std::get<BufferRange>(range);
    return {.resource = buffer.buffer, .layers = buffer.bytes};
  }

  /// The slices of a 3D image share one layout, unless the device can keep one for each.
  [[nodiscard]] Place withOneLayout(Place place) const {
    const std::optional<ImageIndex> index = out.resources[place.resource].image;
    if (!index || !scenario.images[*index].is3D) return place;
    const Image& image = scenario.images[*index];
    if (!maintenance9 || !image.flags.any(arrayCompatible2D)) place.layers = {0, image.depth};
    return place;
  }

  std::size_t newResource(ImageIndex image) {
    out.resources.push_back({scenario.images[image].memory, image});
    return out.resources.size() - 1;
  }

  std::size_t add(const Gate& gate) {
    const Masks& masks = gate.masks;
    require(knownStages.all(masks.srcStageMask | masks.dstStageMask) &&
                knownTypes.all(masks.srcAccessMask | masks.dstAccessMask),
            "rare stage or access type");
    out.gates.push_back(gate);
    return out.gates.size() - 1;
  }

  /// VIEW_LOCAL gives each view of the destination a gate of its own.
  std::vector<std::size_t> add(Gate gate, DependencyFlags flags, int viewOffset) {
    gate.byRegion = flags.any(dependency_flag::byRegion);
    const ViewMask sources = gate.first.views;
    if (!flags.any(dependency_flag::viewLocal) || sources == everyView || gate.second.views == everyView)
      return {add(gate)};
    std::vector<std::size_t> gates;
    for (const int view : viewsIn(gate.second.views)) {
      for (const int source : viewsIn(sources)) {
        gate.first.views = 1U << source;
        gate.second.views = 1U << view;
        if (source - view == viewOffset) gates.push_back(add(gate));
      }
    }
    return gates;
  }

  void add(const PipelineBarrier& command, std::int64_t time, const Span& within) {
    Span first = within;
    Span second = within;
    first.times.end = time + acts;
    second.times.begin = time + opens;
    for (const Barrier& barrier : command.barriers) {
      Gate gate{first, second, barrier.masks};
      if (barrier.resource) gate.place = withOneLayout(placeOf(*barrier.resource));
      const std::vector<std::size_t> gates = add(gate, command.dependencyFlags, 0);
      if (!gate.place || !out.resources[gate.place->resource].image) continue;
      const bool rewrites = variant == Variant::RewritesEqualLayouts && barrier.isFirstGeneration() &&
                            !within.inSubpass && scenario.feature("synchronization2") != true;
      if (barrier.oldLayout == barrier.newLayout && !rewrites) continue;
      require(!within.inSubpass, "transition inside a subpass");
      Step step = transition(*gate.place, time);
      step.afterFlushOf = step.beforeInvalidationOf = gates;
      for (const AspectMask one : gate.place->aspects.each()) {
        step.place.aspects = one;
        step.optional = mayBeAlike(barrier.oldLayout, barrier.newLayout, one);
        out.steps.push_back(step);
      }
    }
  }

  Step transition(const Place& place, std::int64_t time) {
    return {.unit = Unit::Transition,
            .operation = ++operations,
            .time = time + acts,
            .place = place,
            .stage = stage::layoutTransition,
            .writes = true};
  }

  /// A step for each stage and type that the access names.
  [[nodiscard]] std::vector<Step> stepsOf(const ResourceAccess& access, Step step) const {
    require(knownStages.all(access.stages) && knownTypes.all(access.types), "rare stage or access type");
    const bool tileImageRead =
        access.stages == stage::fragmentShader &&
        access.types.any(access_type::colorAttachmentRead | access_type::depthStencilAttachmentRead);
    require(!tileImageRead, "rare stage or access type");
    step.place = placeOf(access.resource);
    std::vector<Step> steps;
    for (const auto& [stages, types] : abilities) {
      for (const StageMask one : (stages & spelledOut(access.stages)).each()) {
        for (const AccessMask type :
             (types & spelledOut(access.types)).without(access.forbiddenByLayout).each()) {
          step.stage = one;
          step.type = type;
          step.writes = writeTypes.any(type);
          step.atomic = access.atomic && storageTypes.any(type);
          steps.push_back(step);
        }
      }
    }
    return steps;
  }

  void addPresentationRead(ImageIndex image, std::int64_t time) {
    out.steps.push_back({.operation = ++operations,
                         .time = time,
                         .place = placeOf(scenario.wholeImage(image)),
                         .stage = stage::presentationEngine,
                         .type = access_type::transferRead});
  }

  void addOutside(const Command& command, std::int64_t time) {
    if (const auto* barrier = command.as<PipelineBarrier>()) add(*barrier, time, Span{});
    if (const auto* access = command.as<ResourceAccess>()) {
      for (Step step : stepsOf(*access, {.operation = ++operations, .time = time + acts})) {
        step.optional = !step.writes;
        out.steps.push_back(step);
      }
    }
    if (const auto* acquire = command.as<Acquire>()) {
      resourceOfImage[acquire->image] = newResource(acquire->image);
      addPresentationRead(acquire->image, time);
      add({{Interval::only(time)},
           since(time),
           {stage::presentationEngine, {}, acquire->waitDstStageMask, anyAccess}});
    }
    if (const auto* present = command.as<Present>()) {
      add({until(time),
           {Interval::only(time + opens)},
           {stage::allCommands, anyAccess, stage::presentationEngine, anyAccess}});
      addPresentationRead(present->image, time + opens);
    }
    if (command.as<WaitIdle>() != nullptr) {
      add({.first = until(time),
           .second = since(time),
           .masks = {stage::allCommands, anyAccess, stage::allCommands, anyAccess},
           .hostWait = true});
    }
  }
};

class Instance {
 public:
  /// `boundaries` are the times of the commands that begin each subpass and end the last.
  Instance(Recorder& recorder, Framebuffer framebuffer, std::vector<std::int64_t> boundaries)
      : recorder_(recorder),
        steps_(recorder.out.steps),
        fb_(std::move(framebuffer)),
        boundaries_(std::move(boundaries)),
        id_(++recorder.operations) {}

  void record(std::int64_t frameStart) {
    const std::size_t firstStep = steps_.size();
    addDependencies();
    for (std::size_t target = 0; target < fb_.targets.size(); ++target) {
      require(!recorder_.scenario.bare || !mayAliasAt(target), "unknown aliasing");
      for (const AspectMask one : fb_.aspects(target).each()) addTransitions(target, one);
    }
    for (subpass_ = 0; subpass_ < fb_.subpasses.size(); ++subpass_) {
      for (std::size_t target = 0; target < fb_.targets.size(); ++target)
        forEachView(boundaries_[subpass_] + opens, [&] { addLoad(target); });
      for (auto time = boundaries_[subpass_] + moments; time < boundaries_[subpass_ + 1]; time += moments)
        addInside(recorder_.scenario.commands[static_cast<std::size_t>((time - frameStart) / moments)], time);
      for (std::size_t target = 0; target < fb_.targets.size(); ++target)
        forEachView(boundaries_[subpass_] + opens, [&] { addIdleReads(target, firstStep); });
      for (const Resolve& resolve : subpass().resolves)
        forEachView(boundaries_[subpass_ + 1], [&] { addResolve(resolve); });
      for (std::size_t target = 0; target < fb_.targets.size(); ++target)
        forEachView(boundaries_[subpass_ + 1], [&] { addStore(target); });
    }
    spreadFeedback(firstStep);
  }

 private:
  [[nodiscard]] const Subpass& subpass() const { return fb_.subpasses[subpass_]; }
  [[nodiscard]] bool multiview() const { return fb_.subpasses[0].views != 0; }
  [[nodiscard]] bool mayAliasAt(std::size_t target) const {
    return fb_.targets[target].description.flags.any(mayAlias);
  }
  [[nodiscard]] const Use* useOf(std::size_t target) const {
    const auto found = fb_.targets[target].uses.find(subpass_);
    return found == fb_.targets[target].uses.end() ? nullptr : &found->second;
  }
  [[nodiscard]] Span spanOf(std::size_t index) const {
    return {{boundaries_[index] + opens, boundaries_[index + 1] + acts},
            multiview() ? fb_.subpasses[index].views : everyView,
            true};
  }

  [[nodiscard]] Place placeOf(std::size_t target, AspectMask aspects, int view) const {
    Place place = recorder_.placeOf(fb_.targets[target].view);
    place.aspects = aspects;
    place.levels = Interval::only(place.levels.begin);
    if (multiview()) {
      place.layers = place.layers & Interval::only(place.layers.begin + view);
    } else if (fb_.layers) {
      place.layers.end = place.layers.begin + *fb_.layers;
    }
    return place;
  }

  void tie(Step& step, std::size_t index) const {
    const Target& target = fb_.targets[index];
    step.instance = id_;
    step.firstLayer = target.view.layers.begin;
    if (!mayAliasAt(index) || target.uses.empty()) return;
    step.aliasLife = {static_cast<std::int64_t>(target.uses.begin()->first),
                      static_cast<std::int64_t>(target.uses.rbegin()->first) + 1};
  }

  // Dependencies and transitions.

  void addDependencies() {
    for (const SubpassDependency& given : fb_.dependencies) {
      std::vector<std::size_t>& gates = gatesOf_.emplace_back();
      if (given.srcSubpass == given.dstSubpass) continue;
      gates = recorder_.add(
          {given.srcSubpass == subpassExternal ? until(boundaries_.front()) : spanOf(given.srcSubpass),
           given.dstSubpass == subpassExternal ? since(boundaries_.back()) : spanOf(given.dstSubpass),
           given.masks},
          given.dependencyFlags, given.viewOffset);
    }
  }

  template <class Choose>
  [[nodiscard]] std::vector<std::size_t> gatesWhere(Choose choose) const {
    std::vector<std::size_t> gates;
    for (std::size_t index = 0; index < gatesOf_.size(); ++index) {
      if (choose(fb_.dependencies[index].srcSubpass, fb_.dependencies[index].dstSubpass))
        append(gates, gatesOf_[index]);
    }
    return gates;
  }

  [[nodiscard]] bool joined(std::size_t from, std::size_t to) const {
    return !gatesWhere([&](std::size_t src, std::size_t dst) { return src == from && dst == to; }).empty();
  }

  /// Whether dependencies between subpasses lead from the one to the other.
  [[nodiscard]] bool leads(std::size_t from, std::size_t to) const {
    std::set<std::size_t> reached = {from};
    for (std::size_t next = from + 1; next <= to; ++next) {
      if (std::ranges::any_of(reached, [&](std::size_t earlier) { return joined(earlier, next); }))
        reached.insert(next);
    }
    return reached.contains(to);
  }

  /// Whether a subpass uses the attachment or one of its aliases.
  [[nodiscard]] bool usesMemoryOf(std::size_t user, std::size_t index) const {
    const Target& own = fb_.targets[index];
    const Place place = recorder_.placeOf(own.view);
    const std::string& memory = recorder_.out.resources[place.resource].memory;
    return std::ranges::any_of(fb_.targets, [&](const Target& other) {
      const Place theirs = recorder_.placeOf(other.view);
      const bool shares = theirs.resource == place.resource
                              ? theirs.overlaps(place)
                              : !memory.empty() && recorder_.out.resources[theirs.resource].memory == memory;
      return other.uses.contains(user) && (&other == &own || (mayAliasAt(index) && shares));
    });
  }

  /// The subpasses in a row that keep one layout; none for the initial and the final layout.
  struct Stay {
    Layout layout;
    std::set<std::size_t> subpasses{};
  };

  void addTransitions(std::size_t index, AspectMask one) {
    const Target& target = fb_.targets[index];
    std::vector<Stay> stays = {{target.description.initialLayout.of(one)}};
    for (const auto& [user, use] : target.uses) {
      if (stays.size() == 1 || stays.back().layout != use.layout.of(one))
        stays.push_back({use.layout.of(one)});
      stays.back().subpasses.insert(user);
    }
    stays.push_back({target.description.finalLayout.of(one)});
    ViewMask views = 0;
    for (const Subpass& each : fb_.subpasses) views |= each.views;
    for (std::size_t next = 1; next < stays.size(); ++next) {
      if (stays[next - 1].layout == stays[next].layout) continue;
      Step step = transitionBetween(index, one, stays[next - 1].subpasses, stays[next].subpasses);
      step.optional = step.optional || mayBeAlike(stays[next - 1].layout, stays[next].layout, one);
      const bool ofSlices = recorder_.scenario.images[target.view.image].is3D;
      for (const int view : viewsIn(ofSlices ? 0 : views)) {
        step.place = placeOf(index, one, view);
        if (ofSlices) step.place.layers = recorder_.withOneLayout(recorder_.placeOf(target.view)).layers;
        steps_.push_back(step);
      }
    }
  }

  Step transitionBetween(std::size_t index, AspectMask one, const std::set<std::size_t>& from,
                         const std::set<std::size_t>& to) {
    Step step = recorder_.transition({}, to.empty() ? boundaries_.back() : boundaries_[*to.begin()]);
    tie(step, index);
    const bool initial = from.empty() && !to.empty();
    step.finalTransition = to.empty() && !from.empty();
    const bool betweenSubpasses = !from.empty() && !to.empty();
    step.optional = betweenSubpasses && recorder_.variant == Variant::OneLayoutInAPass;
    const auto reachesNewLayout = [&](std::size_t start) {
      return start != subpassExternal &&
             std::ranges::any_of(to, [&](std::size_t user) { return leads(start, user); });
    };
    // The device makes such a transition on its way from the old layout's subpasses to the new one's.
    const auto onTheWay = [&](std::size_t src, std::size_t dst) {
      return !betweenSubpasses ||
             (src != subpassExternal && reachesNewLayout(dst) &&
              std::ranges::any_of(from, [&](std::size_t user) { return leads(user, src); }));
    };
    step.afterFlushOf = gatesWhere([&](std::size_t src, std::size_t dst) {
      if (!initial) return from.contains(src) && onTheWay(src, dst);
      return src == subpassExternal ? usesMemoryOf(dst, index)
                                    : src < *to.begin() && usesMemoryOf(src, index) && reachesNewLayout(dst);
    });
    step.beforeInvalidationOf = gatesWhere([&](std::size_t src, std::size_t dst) {
      return step.finalTransition ? dst == subpassExternal && usesMemoryOf(src, index)
                                  : to.contains(dst) && onTheWay(src, dst);
    });

    // The implicit dependencies, each for this transition alone.
    const auto wait = [&](std::size_t user, StageMask stages, AccessMask types) {
      step.afterFlushOf.push_back(recorder_.add({spanOf(user), {{0, 0}}, {stages, types, {}, {}}}));
    };
    const auto hold = [&](std::size_t user, StageMask stages, AccessMask types) {
      step.beforeInvalidationOf.push_back(recorder_.add({{{0, 0}}, spanOf(user), {{}, {}, stages, types}}));
    };
    if (initial && !joined(subpassExternal, *to.begin()))
      hold(*to.begin(), stage::allCommands, access_type::ofAttachments);
    if (step.finalTransition && !joined(*from.rbegin(), subpassExternal))
      wait(*from.rbegin(), stage::allCommands, access_type::ofAttachments & writeTypes);
    const auto readsOnly = [&](const std::set<std::size_t>& users) {
      return !users.empty() && fb_.targets[index].uses.at(*users.begin()).readOnly(one);
    };
    if (readsOnly(from) && readsOnly(to)) {
      constexpr StageMask stages = stage::fragmentTests | stage::fragmentShader;
      for (const std::size_t user : from) wait(user, stages, {});
      for (const std::size_t user : to)
        hold(user, stages, access_type::inputAttachmentRead | access_type::depthStencilAttachmentRead);
    }
    return step;
  }

  // The work of one view of the current subpass.

  template <class Work>
  void forEachView(std::int64_t time, Work work) {
    const std::size_t operation = ++recorder_.operations;
    for (const int view : viewsIn(subpass().views)) {
      view_ = view;
      common_ = {
          .operation = operation, .time = time, .views = 1U << view, .instance = id_, .subpass = subpass_};
      work();
    }
  }

  [[nodiscard]] Step attachmentStep(Unit unit, std::size_t target, AspectMask one, StageMask at,
                                    bool writes) const {
    Step step = common_;
    tie(step, target);
    step.unit = unit;
    step.place = placeOf(target, one, view_);
    step.stage = at;
    step.writes = writes;
    const AccessMask types = std::ranges::find_if(abilities, [&](const auto& row) {
                               return row.first.any(at) && access_type::ofAttachments.all(row.second);
                             })->second;
    step.type = types & (writes ? writeTypes : readTypes);
    step.area = fb_.area;
    step.readOnlyLayout = useOf(target)->readOnly(one);
    step.spills = writes && unit != Unit::Raster && !useOf(target)->loops(one);
    return step;
  }

  void add(Step step, std::size_t target) {
    steps_.push_back(step);
    if (!step.writes) return;
    written_.emplace(target, step.place.aspects.bits, view_);
    const AspectMask other = fb_.aspects(target).without(step.place.aspects);
    if (other.empty()) return;
    const bool otherIsReadOnly = useOf(target)->readOnly(other);
    if (step.unit == Unit::Raster && otherIsReadOnly) return;
    step.place.aspects = other;
    step.otherAspect = true;
    step.readOnlyLayout = step.readOnlyLayout && otherIsReadOnly;
    steps_.push_back(step);
  }

  /// Whether this subpass is the first, or the last, to use the attachment in this view.
  [[nodiscard]] bool isOutermostUser(std::size_t index, bool first) const {
    const Target& target = fb_.targets[index];
    return target.description.hasLoadAndStore && useOf(index) != nullptr &&
           std::ranges::none_of(target.uses, [&](const auto& use) {
             return (first ? use.first < subpass_ : use.first > subpass_) &&
                    (spanOf(use.first).views & common_.views) != 0;
           });
  }

  void addLoad(std::size_t target) {
    if (!isOutermostUser(target, true)) return;
    for (const AspectMask one : fb_.aspects(target).each()) {
      const LoadOp op = fb_.targets[target].description.loadOp.of(one);
      const StageMask at = one == aspect::color ? stage::colorAttachmentOutput : stage::earlyFragmentTests;
      if (op != LoadOp::None) add(attachmentStep(Unit::Load, target, one, at, op != LoadOp::Load), target);
    }
  }

  void addStore(std::size_t target) {
    if (!isOutermostUser(target, false)) return;
    for (const AspectMask one : fb_.aspects(target).each()) {
      const StageMask at = one == aspect::color ? stage::colorAttachmentOutput : stage::lateFragmentTests;
      Step step = attachmentStep(Unit::Store, target, one, at, true);
      step.optional = fb_.targets[target].description.storeOp.of(one) == StoreOp::None;
      if (!step.optional || written_.contains({target, one.bits, view_})) add(step, target);
    }
  }

  void addIdleReads(std::size_t target, std::size_t firstStep) {
    if (useOf(target) == nullptr) return;
    for (const AspectMask one : fb_.aspects(target).each()) {
      const StageMask stages = (useOf(target)->input.any(one) ? stage::fragmentShader : stage::none) |
                               (useOf(target)->rendered.any(one) ? rasterStages(one) : stage::none);
      for (const StageMask at : stages.each()) {
        const Step idle = attachmentStep(Unit::Idle, target, one, at, false);
        const auto readsThere = [&](const Step& step) {
          return step.fragment && step.unit != Unit::Shader && !step.writes && step.subpass == subpass_ &&
                 step.stage == at && step.place.aspects == one && step.place.overlaps(idle.place);
        };
        if (std::none_of(steps_.begin() + static_cast<std::ptrdiff_t>(firstStep), steps_.end(), readsThere))
          steps_.push_back(idle);
      }
    }
  }

  void addResolve(const Resolve& resolve) {
    constexpr StageMask at = stage::colorAttachmentOutput;
    for (const AspectMask one : resolve.aspects.each()) {
      add(attachmentStep(Unit::Resolve, resolve.source, one, at, false), resolve.source);
      add(attachmentStep(Unit::Resolve, resolve.target, one, at, true), resolve.target);
    }
  }

  void addInside(const Command& command, std::int64_t time) {
    if (const auto* barrier = command.as<PipelineBarrier>()) recorder_.add(*barrier, time, spanOf(subpass_));
    if (const auto* draw = command.as<Draw>()) forEachView(time + acts, [&] { addDraw(*draw); });
    if (const auto* clear = command.as<ClearAttachments>()) {
      forEachView(time + acts, [&] {
        for (const ClearRect& rect : clear->rects.empty() ? std::vector<ClearRect>(1) : clear->rects) {
          for (const ClearAttachment& attachment : clear->attachments) addClear(attachment, rect);
        }
      });
    }
  }

  static StageMask rasterStages(AspectMask one) {
    return one == aspect::color ? stage::colorAttachmentOutput : stage::fragmentTests;
  }

  void addClear(const ClearAttachment& clear, const ClearRect& rect) {
    const bool color = clear.aspectMask == aspect::color;
    if (color && subpass().colors.empty()) return;
    const AttachmentIndex target = color ? subpass().colors[clear.colorAttachment] : subpass().depthStencil;
    if (target == attachmentUnused) return;
    for (const AspectMask one : (clear.aspectMask & useOf(target)->rendered).each()) {
      for (const StageMask at : rasterStages(one).each()) {
        Step step = attachmentStep(Unit::Raster, target, one, at, true);
        step.area = step.area & rect.rect;
        Interval& layers = step.place.layers;
        const Interval part = rect.layers & Interval{0, layers.size()};
        if (!multiview()) layers = {layers.begin + part.begin, layers.begin + part.end};
        add(step, target);
      }
    }
  }

  void addDraw(const Draw& draw) {
    require(!draw.advancedBlend, "advanced blending");
    require(draw.activation == 0, "activations of transform feedback");
    const auto first = static_cast<std::ptrdiff_t>(steps_.size());
    common_.optional = true;
    common_.fragment = 0;
    common_.interlock = draw.interlock != Interlock::None;
    for (std::size_t target = 0; target < fb_.targets.size(); ++target) {
      if (useOf(target) != nullptr) addAttachmentSteps(draw, target);
    }
    for (const ResourceAccess& access : draw.accesses) addShaderSteps(draw, access);
    std::vector<Step> fragment(steps_.begin() + first, steps_.end());
    steps_.erase(steps_.begin() + first, steps_.end());
    std::ranges::stable_sort(fragment, {}, [](const Step& step) {
      return std::pair(std::popcount(andEarlier(step.stage).bits), step.writes);
    });
    for (Step& step : fragment) {
      step.rasterizationOrder = draw.rasterizationOrder.any(step.place.aspects);
      steps_.push_back(step);
    }
    for (Step& step : fragment) {
      step.fragment = 1;
      if (draw.overlap && step.firstLayer) steps_.push_back(step);
    }
  }

  /// Every sample behaves alike, so one stands for all, unless a fragment reaches its neighbours'.
  void requireOwnSample(std::uint32_t samples) const {
    for (std::size_t target = 0; target < fb_.targets.size(); ++target) {
      require(useOf(target) == nullptr || useOf(target)->rendered.empty() ||
                  fb_.targets[target].description.samples <= samples,
              "samples that share a pixel");
    }
  }

  void addAttachmentSteps(const Draw& draw, std::size_t target) {
    const Use& use = *useOf(target);
    const auto allowed = [](bool color, bool depth, bool stencil) {
      return (color ? aspect::color : AspectMask{}) | (depth ? aspect::depth : AspectMask{}) |
             (stencil ? aspect::stencil : AspectMask{});
    };
    const AspectMask reads = allowed(draw.blend, draw.depthTest, draw.stencilTest);
    const AspectMask writes = allowed(draw.colorWrite, draw.depthWrite && !use.readOnly(aspect::depth),
                                      draw.stencilWrite && !use.readOnly(aspect::stencil));
    const StageMask skipped =
        draw.rasterizationOrder.any(aspect::depthStencil) ? stage::earlyFragmentTests : stage::none;
    for (const AspectMask one : use.rendered.each()) {
      for (const StageMask at : rasterStages(one).without(skipped).each()) {
        if (reads.any(one)) add(attachmentStep(Unit::Raster, target, one, at, false), target);
        if (writes.any(one)) add(attachmentStep(Unit::Raster, target, one, at, true), target);
      }
    }
    for (const AspectMask one : (draw.readsInputs ? use.input : AspectMask{}).each()) {
      const auto isBound = [&](const ImageRange& input) {
        return input.aspects.any(one) &&
               recorder_.placeOf(input).overlaps(recorder_.placeOf(fb_.targets[target].view));
      };
      if (draw.inputs && std::ranges::none_of(*draw.inputs, isBound)) continue;
      requireOwnSample(fb_.targets[target].description.samples);
      add(attachmentStep(Unit::Input, target, one, stage::fragmentShader, false), target);
    }
  }

  void addShaderSteps(const Draw& draw, const ResourceAccess& access) {
    const auto* range = std::get_if<ImageRange>(&access.resource);
    for (Step step : recorder_.stepsOf(access, common_)) {
      if (!graphicsStages.any(step.stage)) continue;
      step.unit = Unit::Shader;
      step.interlock = step.interlock && !access.outsideInterlock;
      // Fragments of layers that the image lacks land on the texels of other layers.
      const bool layersMeet = range != nullptr && !multiview() && range->layers.size() < fb_.layerCount();
      if (access.ownRegion && step.stage == stage::fragmentShader && !layersMeet) {
        requireOwnSample(range != nullptr ? recorder_.scenario.images[range->image].samples : 1);
        Interval& layers = step.place.layers;
        require(!multiview() || (range != nullptr && view_ < layers.size()), "views that share a pixel");
        step.area = fb_.area;
        step.firstLayer = layers.begin;
        if (multiview()) layers = Interval::only(layers.begin + view_);
      }
      for (const AspectMask one : step.place.aspects.each()) {
        step.place.aspects = one;
        for (std::size_t target = 0; target < fb_.targets.size(); ++target) {
          if (useOf(target) == nullptr || !placeOf(target, one, view_).overlaps(step.place)) continue;
          step.readOnlyLayout = useOf(target)->readOnly(one);
          step.feedbackLoop = useOf(target)->loops(one) && draw.feedbackLoop.any(one);
        }
        steps_.push_back(step);
      }
    }
  }

  /// An attachment may be compressed across pixels, except in a feedback loop. That shows once a shader
  /// writes it, or reads it while it is rendered to.
  void spreadFeedback(std::size_t firstStep) {
    const auto own = steps_.begin() + static_cast<std::ptrdiff_t>(firstStep);
    for (auto step = own; step != steps_.end(); ++step) {
      const auto rendersThere = [&](const Step& other) {
        if (other.unit == Unit::Shader || other.unit == Unit::Transition || other.unit == Unit::Idle)
          return false;
        return other.place.overlaps(step->place) &&
               (step->writes || (other.writes && other.unit != Unit::Store));
      };
      if (step->unit != Unit::Shader || step->feedbackLoop || std::none_of(own, steps_.end(), rendersThere))
        continue;
      step->firstLayer.reset();
      step->area = Rect{};
    }
  }

  Recorder& recorder_;
  std::vector<Step>& steps_;
  Framebuffer fb_;
  std::vector<std::int64_t> boundaries_;
  std::size_t id_;
  std::vector<std::vector<std::size_t>> gatesOf_;                  ///< For each subpass dependency.
  std::set<std::tuple<std::size_t, std::uint64_t, int>> written_;  ///< Attachment, aspect and view.
  std::size_t subpass_ = 0;
  int view_ = 0;
  Step common_;
};

/// Records the instance that begins at a command, and returns the command that ends it.
std::size_t recordInstance(Recorder& recorder, std::size_t index, std::int64_t frameStart) {
  const Scenario& scenario = recorder.scenario;
  const auto now = [&] { return frameStart + moments * static_cast<std::int64_t>(index); };
  const auto* begin = scenario.commands[index].as<BeginRenderPass>();
  const auto* first = scenario.commands[index].as<BeginRendering>();
  const BeginRendering* last = first;
  std::vector<std::int64_t> boundaries = {now()};
  for (bool ended = false; !ended;) {
    const Command& command = scenario.commands.at(++index);
    if (const auto* piece = command.as<BeginRendering>()) last = piece;
    ended = begin != nullptr
                ? command.as<EndRenderPass>() != nullptr
                : command.as<EndRendering>() != nullptr && !last->flags.any(rendering_flag::suspending);
    if (ended || command.as<NextSubpass>() != nullptr) boundaries.push_back(now());
  }
  Instance(recorder,
           begin != nullptr ? Framebuffer(scenario.renderPasses[begin->renderPass], *begin)
                            : Framebuffer(scenario, *first, *last),
           boundaries)
      .record(frameStart);
  return index;
}

}  // namespace

Recording record(const Scenario& scenario, int frames, Variant variant, bool maintenance9) {
  require(isPlain(scenario), "queues, events, dispatches or transfers");
  Recorder recorder{scenario, variant, maintenance9};
  for (const Buffer& buffer : scenario.buffers)
    recorder.out.resources.push_back({buffer.memory, std::nullopt});
  for (ImageIndex image = 0; image < scenario.images.size(); ++image)
    recorder.resourceOfImage.push_back(recorder.newResource(image));
  for (int frame = 0; frame < frames; ++frame) {
    const std::int64_t start = frame * moments * static_cast<std::int64_t>(scenario.commands.size());
    for (std::size_t index = 0; index < scenario.commands.size(); ++index) {
      const Command& command = scenario.commands[index];
      if (command.as<BeginRenderPass>() != nullptr || command.as<BeginRendering>() != nullptr) {
        index = recordInstance(recorder, index, start);
      } else {
        recorder.addOutside(command, start + moments * static_cast<std::int64_t>(index));
      }
    }
  }
  std::ranges::stable_sort(recorder.out.steps, {}, &Step::time);
  return std::move(recorder.out);
}

}  // namespace passproof::operational
