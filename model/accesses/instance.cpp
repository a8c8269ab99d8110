#include "model/accesses/instance.hpp"

namespace passproof {

InstanceContext::InstanceContext(Builder& builder, const Instance& instance)
    : builder_(&builder),
      instance_(&instance),
      id_(builder.execution().instances.add(instance)),
      writtenViews_(instance.attachments.size()) {
  builder.execution().instanceTicks.add(
      {builder.tick(instance.begin(), Phase{}), builder.tick(instance.end(), Phase::Count)});
  const std::vector<Command>& commands = builder.scenario().commands;
  for (SubpassIndex subpass = 0; subpass < pass().subpasses.size(); ++subpass) {
    const bool draws = std::any_of(commands.begin() + instance.boundaries[subpass],
                                   commands.begin() + instance.boundaries[subpass + 1],
                                   [](const Command& command) { return command.as<Draw>() != nullptr; });
    StageMask& busy = busy_.emplace_back(draws ? graphicsStages() : stage::none);
    if (draws) continue;
    for (const AttachmentReference* reference : referencesOf(pass().subpasses[subpass])) {
      busy |= aspectsOf(pass().attachments[reference->attachment].format) == aspect::color
                  ? stage::colorAttachmentOutput
                  : stage::fragmentTests;
    }
  }
}

Scope InstanceContext::scopeOf(SubpassIndex subpass) const {
  return {.ticks = {builder_->tick(instance_->boundaries[subpass], Phase::SecondScopeBegin),
                    builder_->tick(instance_->boundaries[subpass + 1], Phase::FirstScopeEnd)},
          .inSubpass = true,
          .busy = busy_[subpass]};
}

InPass InstanceContext::inPass(SubpassIndex subpass, AttachmentIndex attachment) const {
  InPass result{.instance = id_, .subpass = subpass, .attachment = attachment, .info = instance_->info.get()};
  if (attachment != attachmentUnused && !uses(attachment).empty()) {
    result.firstUse = uses(attachment).front().subpass;
    result.lastUse = uses(attachment).back().subpass;
  }
  return result;
}

Access InstanceContext::attachmentAccess(const Site& site, Role role, AttachmentIndex attachment,
                                         AspectMask one, StageAccess how) const {
  const ImageRange& view = instance_->attachments[attachment];
  const SubpassDescription& subpass = pass().subpasses[site.subpass];
  const AttachmentUse& use = *useIn(uses(attachment), site.subpass);
  Location location = builder_->locate(view);
  location.aspects = one;
  location.elements = instance_->layersOf(attachment, site.view);
  InPass within = inPass(site.subpass, attachment);
  within.readOnlyLayout = use.isReadOnly(one);
  within.feedbackLoop = use.feedbackLoop.any(one);
  const bool rasterized = role == Role::FixedFunction || role == Role::InputRead || role == Role::Clear;
  Pixel pixel{
      .layerOrigin = view.layers.begin,
      .samples = rasterized ? rasterizationSamples(pass(), subpass) : pass().attachments[attachment].samples,
      .fragmentRegion = subpass.flags.any(subpass_flag::fragmentRegion)};
  // An input attachment that is also rendered to is read at the sample count of the rendering.
  const bool fewerSamples = use.rendered.empty() && pass().attachments[attachment].samples < pixel.samples;
  pixel.whole = role == Role::InputRead && pixel.samples > 1 && (fewerSamples || pixel.fragmentRegion);
  Access access{.role = role,
                .operation = site.operation,
                .at = {site.tick, 1U << site.view},
                .location = location,
                .stage = how.stage,
                .type = how.type,
                .writes = isWrite(how.type),
                .pixel = pixel,
                .inPass = within};
  confine(access, Rect{});
  return access;
}

void InstanceContext::confine(Access& access, Rect area) const {
  const ImageRange& view = instance_->attachments[access.inPass.value().attachment];
  access.area = area & instance_->renderArea;
  access.areaCoversImage =
      access.area.contains(builder_->scenario().images[view.image].extentOf(view.mipLevels.begin));
}

std::optional<Access> InstanceContext::onOtherAspect(const Access& write) const {
  const InPass within = write.inPass.value();
  const AspectMask other = instance_->attachments[within.attachment].aspects.without(write.location.aspects);
  if (!write.writes || other.empty()) return std::nullopt;
  Access result = write;
  result.location.aspects = other;
  result.otherAspect = true;
  result.unless = Access::Unless::SeparateAspects;
  result.inPass = within;
  result.inPass->readOnlyLayout =
      within.readOnlyLayout && useIn(uses(within.attachment), within.subpass)->isReadOnly(other);
  return result;
}

void InstanceContext::add(Access access) {
  if (access.writes && !access.otherAspect && access.inPass &&
      access.inPass->attachment != attachmentUnused) {
    PerAspect<ViewMask>& views = writtenViews_[access.inPass->attachment];
    (access.location.aspects == aspect::stencil ? views.stencil : views.colorOrDepth) |= access.at.views;
  }
  builder_->add(std::move(access));
}

bool InstanceContext::wasWritten(AttachmentIndex attachment, AspectMask one, std::uint32_t view) const {
  return (writtenViews_[attachment].of(one) >> view & 1U) != 0;
}

void lowerInstance(Builder& builder, const Instance& instance) {
  InstanceContext context(builder, instance);
  const AccessId first{builder.execution().accesses.size()};
  builder.spend(instance.attachments.size() *
                (instance.attachments.size() + instance.pass().subpasses.size()));
  Transitions transitions(context);
  for (SubpassIndex subpass = 0; subpass < instance.pass().subpasses.size(); ++subpass) {
    transitions.addInto(subpass);
    addLoads(context, subpass);
    Draws draws(context, subpass);
    draws.addShaderResolveDiscard();
    for (CommandIndex index = instance.boundaries[subpass] + 1; index < instance.boundaries[subpass + 1];
         ++index) {
      const Command& command = builder.scenario().commands[index];
      if (const auto* draw = command.as<Draw>()) draws.add(index, *draw);
      if (const auto* clear = command.as<ClearAttachments>()) draws.add(index, *clear);
      if (const auto* barrier = command.as<PipelineBarrier>()) {
        lowerBarrier(builder, index, *barrier,
                     BarrierContext{context.scopeOf(subpass), instance.pass().subpasses[subpass].viewMask});
      }
    }
    addResolvesAndStores(context, subpass);
  }
  transitions.addInto(subpassExternal);
  delocalizeFeedback(context, first);
  addUnmadeReads(context, first);
}

}  // namespace passproof
