// What draws and clears may access.
#include <fmt/format.h>

#include <utility>

#include "model/accesses/instance.hpp"
#include "model/deadline.hpp"
#include "model/limits.hpp"
#include "model/lists.hpp"
#include "model/order/conflicts.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

bool overlap(const Location& left, const Location& right) {
  return left.resource == right.resource && left.mipLevels.overlaps(right.mipLevels) &&
         left.elements.overlaps(right.elements);
}

/// The members of a draw that allow reading and writing one aspect.
struct Switches {
  bool read;
  std::string_view readName;
  bool write;
  std::string_view writeName;
};

/// Whether `attachment` is a colour attachment of the subpass in a slot that `slots` does not have.
bool hasSlotOutside(const SubpassDescription& subpass, AttachmentIndex attachment, std::uint32_t slots) {
  for (const AttachmentReference& color : subpass.colorAttachments) {
    if (color.attachment == attachment && (slots & 1U) == 0) return true;
    slots >>= 1U;
  }
  return false;
}

Switches switchesFor(const Draw& draw, const SubpassDescription& subpass, AttachmentIndex attachment,
                     AspectMask one) {
  if (one == aspect::color) {
    return {draw.blend && hasSlotOutside(subpass, attachment, draw.unblendedColors), "blend",
            draw.colorWrite && hasSlotOutside(subpass, attachment, draw.unwrittenColors), "colorWrite"};
  }
  if (one == aspect::depth) return {draw.depthTest, "depthTest", draw.depthWrite, "depthWrite"};
  return {draw.stencilTest, "stencilTest", draw.stencilWrite, "stencilWrite"};
}

bool usesCounter(const Draw& draw, AccessMask type) {
  return std::ranges::any_of(draw.accesses, [&](const ResourceAccess& access) {
    return namedStages()(access.stages).any(stage::transformFeedback) &&
           namedAccessTypes()(access.types).any(type);
  });
}

/// Stable, and moves each access once.
void sortByStage(std::vector<Access>& accesses) {
  std::vector<std::pair<int, std::size_t>> order;
  order.reserve(accesses.size());
  for (const Access& access : accesses)
    order.emplace_back(2 * pipelineRank(access.stage) + (access.writes ? 1 : 0), order.size());
  if (std::is_sorted(order.begin(), order.end())) return;
  std::sort(order.begin(), order.end());
  std::vector<Access> sorted;
  sorted.reserve(accesses.size());
  for (const auto& [rank, index] : order) sorted.push_back(std::move(accesses[index]));
  accesses = std::move(sorted);
}

}  // namespace

Draws::Draws(InstanceContext& context, SubpassIndex subpass)
    : context_(&context),
      rules_(context.rules()),
      subpass_(subpass),
      description_(&context.pass().subpasses[subpass]),
      samples_(rasterizationSamples(context.pass(), *description_)) {}

void Draws::push(Access access, std::string_view choice) {
  if (accesses_.size() >= limit::elements)
    throw Undecided(fmt::format("one draw makes more than {} accesses", limit::elements));
  if (!choice.empty()) access.performedIf.push_back(context_->builder().drawChoice(command_, choice));
  accesses_.push_back(std::move(access));
}

void Draws::flush() {
  for (Access& access : accesses_) context_->add(std::move(access));
  accesses_.clear();
}

void Draws::addRendering(const Site& site, Role role, AttachmentIndex attachment, AspectMask one,
                         DrawRules::Does what, AspectMask rasterizationOrder, std::string_view choice) {
  const MaybeAccess how = rules_.FixedFunctionAccess(one, what);
  if (!how) return;
  const AttachmentUse& use = *useIn(context_->uses(attachment), subpass_);
  for (const StageMask stage : (how->stage | rules_.EitherTestStage(one, rasterizationOrder)).each()) {
    const Access access = context_->attachmentAccess(site, role, attachment, one, {stage, how->type});
    const std::string name = choice.empty() || one == aspect::color
                                 ? std::string(choice)
                                 : fmt::format("{} at {}", choice, nameOf(stage));
    push(access, name);
    std::optional<Access> other = context_->onOtherAspect(access);
    if (other && rules_.OtherAspectOfDraw(use, other->location.aspects)) push(std::move(*other), name);
  }
}

void Draws::addAttachmentAccesses(const Site& site, const Draw& draw, AttachmentIndex attachment,
                                  const AttachmentUse& use) {
  using enum DrawRules::Does;
  const Scenario& scenario = context_->builder().scenario();
  const bool noncoherent =
      draw.advancedBlend && rules_.AdvancedBlend(draw, scenario.feature("advancedBlendCoherentOperations"));
  const DrawRules::Does blend = noncoherent ? Noncoherent : Blend;
  for (const AspectMask one : use.rendered.each()) {
    const Switches allowed = switchesFor(draw, *description_, attachment, one);
    if (allowed.read)
      addRendering(site, Role::FixedFunction, attachment, one, one == aspect::color ? blend : Test,
                   draw.rasterizationOrder, allowed.readName);
    if (allowed.write && !rules_.ReadOnlyLayout(use, one))
      addRendering(site, Role::FixedFunction, attachment, one, Write, draw.rasterizationOrder,
                   allowed.writeName);
  }
  const MaybeAccess inputRead = rules_.InputAttachmentRead(draw);
  for (const AspectMask one : (inputRead ? use.input : AspectMask{}).each()) {
    const ImageRange& view = context_->instance().attachments[attachment];
    const auto isRead = [&](const ImageRange& input) {
      return input.image == view.image && input.aspects.any(one) &&
             input.mipLevels.overlaps(view.mipLevels) && input.layers.overlaps(view.layers);
    };
    if (draw.inputs && std::ranges::none_of(*draw.inputs, isRead)) continue;
    push(context_->attachmentAccess(site, Role::InputRead, attachment, one, *inputRead), "readsInputs");
  }
  // One texel of these serves many pixels, so the read is not local.
  const auto readRate = [&](const MaybeAccess& how, std::string_view choice) {
    if (!how) return;
    Access read = context_->attachmentAccess(site, Role::RateRead, attachment, aspect::color, *how);
    read.pixel.reset();
    read.area = Rect{};
    push(std::move(read), choice);
  };
  readRate(rules_.ShadingRateRead(use), "readsShadingRate");
  readRate(rules_.DensityMapRead(use), "readsDensityMap");
}

void Draws::addNonAttachment(const Site& site, const Draw& draw, std::size_t index) {
  const ResourceAccess& given = draw.accesses[index];
  for (const auto [stage, type] : context_->builder().accessesOf(given)) {
    if (!graphicsStages().any(stage)) continue;
    // Each aspect of an attachment has its own layout.
    for (const AspectMask one : context_->builder().locate(given.resource).aspects.each()) {
      Access access{.role = Role::NonAttachment,
                    .operation = site.operation,
                    .at = {site.tick, 1U << site.view},
                    .location = context_->builder().locate(given.resource),
                    .stage = stage,
                    .type = type,
                    .writes = isWrite(type),
                    .atomic = given.isAtomic(type),
                    .inPass = context_->inPass(subpass_, attachmentUnused),
                    .guess = given.guess,
                    .bindingOffset = given.bindingOffset,
                    .variable = given.variable};
      access.location.aspects = one;
      access.fragment = {.interlock = given.outsideInterlock ? Interlock::None : draw.interlock};
      if (given.ownRegion && stage == stage::fragmentShader) localize(access, site);
      for (AttachmentIndex attachment = 0; attachment < context_->pass().attachments.size(); ++attachment) {
        const AttachmentUse* use = useIn(context_->uses(attachment), subpass_);
        if (use == nullptr || !overlap(access.location, context_->builder().locate(
                                                            context_->instance().attachments[attachment])))
          continue;
        access.inPass.value().readOnlyLayout = use->isReadOnly(one);
        access.inPass.value().feedbackLoop = rules_.FeedbackLoopIsLocal(draw, *use, one);
      }
      push(std::move(access), fmt::format("accesses[{}]", index));
    }
  }
}

void Draws::localize(Access& access, const Site& site) const {
  const std::optional<ImageIndex> image =
      context_->builder().execution().resources[access.location.resource].image;
  Interval& layers = access.location.elements;
  if (image && !rules_.OwnTexelInEachLayer(layers, context_->instance().framebufferLayers)) return;
  std::int64_t origin = layers.begin;
  if (context_->pass().multiview()) {
    if (image && site.view < layers.size()) {
      layers = Interval::only(layers.begin + site.view);
    } else if (image && layers.size() == 1) {
      // All views meet in this layer, each from its own framebuffer layer.
      origin -= site.view;
    } else if (site.view != 0) {
      return;
    }
  }
  const std::uint32_t samples = image ? context_->builder().scenario().images[*image].samples : 1;
  access.pixel = {origin, samples_, samples < samples_,
                  description_->flags.any(subpass_flag::fragmentRegion)};
  access.area = context_->instance().renderArea;
}

/// Only what is not in rasterization order needs a second fragment: shaders' accesses and non-coherent reads.
void Draws::addSecondFragment(const Draw& draw) {
  std::vector<Access> first;
  const auto isUnordered = [](const Access& access) {
    return access.pixel && (access.role != Role::FixedFunction || isNoncoherentRead(access));
  };
  if (std::ranges::none_of(accesses_, isUnordered)) return;
  std::ranges::copy_if(accesses_, std::back_inserter(first),
                       [](const Access& access) { return access.pixel.has_value(); });
  context_->builder().spend(first.size() * first.size());
  for (Access access : first) {
    const auto meetsAnotherFragment = [&](const Access& shader) {
      if (!isUnordered(shader) || shader.location.resource != access.location.resource) return false;
      // Primitives that share no sample may still share a pixel.
      return rules_.OverlappingFragments(draw) || touchesWholePixel(context_->rules(), shader, shader);
    };
    if (std::ranges::none_of(first, meetsAnotherFragment)) continue;
    access.fragment.value().second = true;
    push(std::move(access), draw.overlap ? "overlap" : "sharesPixels");
  }
}

void Draws::add(CommandIndex command, const Draw& draw) {
  Builder& builder = context_->builder();
  command_ = command;
  samples_ = std::max(rasterizationSamples(context_->pass(), *description_), draw.rasterizationSamples);
  const OperationId operation =
      builder.operation(Operation::Kind::Draw, command, builder.scenario().commands[command].origin);
  // vkCmdBeginTransformFeedbackEXT reads the counter, and vkCmdEndTransformFeedbackEXT writes it.
  if (usesCounter(draw, access_type::transformFeedbackCounterRead)) ++activation_;
  if (draw.activation != 0 && std::exchange(statedActivation_, draw.activation) != draw.activation)
    ++activation_;
  for (const std::uint32_t view : viewsOf(description_->viewMask)) {
    const Site site{operation, builder.tick(command, Phase::Action), subpass_, view};
    builder.spend(context_->pass().attachments.size() * (1 + draw.accesses.size()));
    for (AttachmentIndex attachment = 0; attachment < context_->pass().attachments.size(); ++attachment) {
      if (const AttachmentUse* use = useIn(context_->uses(attachment), subpass_))
        addAttachmentAccesses(site, draw, attachment, *use);
    }
    for (std::size_t index = 0; index < draw.accesses.size(); ++index) addNonAttachment(site, draw, index);
    sortByStage(accesses_);
    for (Access& access : accesses_) {
      const Interlock interlock = access.fragment ? access.fragment->interlock : draw.interlock;
      access.fragment = {false, draw.rasterizationOrder, interlock, activation_};
    }
    if (!builder.scenario().bare) addSecondFragment(draw);
    flush();
  }
  if (usesCounter(draw, access_type::transformFeedbackCounterWrite)) ++activation_;
}

// [clears-inside] An aspect that the subpass does not have is left alone.
void Draws::addClear(const Site& site, const ClearAttachment& clear, const ClearRect& rect) {
  if (clear.aspectMask == aspect::color && description_->colorAttachments.empty()) return;
  const AttachmentReference& target = clear.aspectMask == aspect::color
                                          ? description_->colorAttachments[clear.colorAttachment]
                                          : description_->depthStencilAttachment;
  if (!target.used()) return;
  for (const AspectMask one :
       rules_.ClearAttachments(clear, *useIn(context_->uses(target.attachment), subpass_)).each())
    addRendering(site, Role::Clear, target.attachment, one, DrawRules::Does::Write, {}, {});
  for (Access& access : accesses_) {
    context_->confine(access, rect.rect);
    Interval& layers = access.location.elements;
    if (context_->pass().multiview()) continue;
    const Interval within = rect.layers & Interval{0, layers.size()};
    layers = {layers.begin + within.begin, layers.begin + within.end};
  }
  std::erase_if(accesses_, [](const Access& access) { return access.location.elements.empty(); });
  flush();
}

void Draws::add(CommandIndex command, const ClearAttachments& clear) {
  Builder& builder = context_->builder();
  const OperationId operation =
      builder.operation(Operation::Kind::Clear, command, builder.scenario().commands[command].origin);
  for (const std::uint32_t view : viewsOf(description_->viewMask)) {
    for (const ClearAttachment& attachment : clear.attachments) {
      for (const ClearRect& rect : clear.rects.empty() ? std::vector<ClearRect>(1) : clear.rects) {
        builder.spend(1);
        addClear({operation, builder.tick(command, Phase::Action), subpass_, view}, attachment, rect);
      }
    }
  }
}

void Draws::addShaderResolveDiscard() {
  if (!rules_.ShaderResolve(*description_)) return;
  const CommandIndex command = context_->instance().boundaries[subpass_];
  const OperationId operation =
      context_->builder().operation(Operation::Kind::Discard, command, description_->origin);
  for (const std::uint32_t view : viewsOf(description_->viewMask)) {
    const Site site{operation, context_->builder().tick(command, Phase::Opening), subpass_, view};
    for (std::uint32_t slot = 0; slot < description_->colorAttachments.size(); ++slot)
      addClear(site, {aspect::color, slot, {}}, {});
    addClear(site, {aspect::depthStencil, 0, {}}, {});
  }
}

void delocalizeFeedback(InstanceContext& context, AccessId first) {
  auto& accesses = context.builder().execution().accesses;
  const std::span<Access> own(accesses.begin() + first.index, accesses.end());
  std::vector<Location> rendered;
  std::vector<Location> attached;
  for (const Access& access : own) {
    if (access.role == Role::NonAttachment || access.isTransition()) continue;
    addOnce(attached, access.location);
    if (access.writes && access.role != Role::Store) addOnce(rendered, access.location);
  }
  for (Access& access : own) {
    if (access.role != Role::NonAttachment) continue;
    const auto meets = [&](const Location& location) { return overlap(location, access.location); };
    if (!DrawRules(context.rules())
             .WrittenAttachmentIsNotLocal(access, std::ranges::any_of(attached, meets),
                                          std::ranges::any_of(rendered, meets)))
      continue;
    access.fragment.value().ownTexel = access.pixel.has_value();
    access.pixel.reset();
    access.area = Rect{};
  }
}

}  // namespace passproof
