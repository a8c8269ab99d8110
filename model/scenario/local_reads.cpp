#include "model/scenario/local_reads.hpp"

#include <span>

#include "model/lists.hpp"
#include "model/scenario/outline.hpp"

namespace passproof {
namespace {

const ImageRange* listedInput(const ResourceAccess& access) {
  const bool reads =
      access.types == access_type::inputAttachmentRead && access.stages == stage::fragmentShader;
  return reads ? std::get_if<ImageRange>(&access.resource) : nullptr;
}

bool speaksOfInputs(const Command& command) {
  const auto* draw = command.as<Draw>();
  return draw != nullptr &&
         (draw->statesInputs || draw->inputs || std::ranges::any_of(draw->accesses, listedInput));
}

bool overlap(const ImageRange& left, const ImageRange& right) {
  return left.image == right.image && left.aspects.any(right.aspects) &&
         left.mipLevels.overlaps(right.mipLevels) && left.layers.overlaps(right.layers);
}

/// What the draws of one subpass can read.
struct Readable {
  Readable(const Instance& instance, SubpassIndex subpass) {
    for (AttachmentIndex index = 0; index < instance.attachments.size(); ++index) {
      const AttachmentUse* use = useIn(instance.info->uses[index], subpass);
      if (use == nullptr) continue;
      for (const AspectMask one : (use->input | use->rendered).each()) {
        ImageRange view = instance.attachments[index];
        view.aspects = one;
        if (use->input.any(one)) {
          inputs.push_back(view);
        } else if (!instance.renderPass &&
                   permits(use->layout.of(one), one, access_type::inputAttachmentRead)) {
          (use->layout.of(one) == Layout::General ? general : others).push_back(view);
        }
      }
    }
  }

  /// Takes the listed reads out of the draw's accesses, and gives all that it reads.
  std::vector<ImageRange> takeFrom(Draw& draw) const {
    std::vector<ImageRange> read;
    if (draw.readsInputs) read = inputs.empty() && draw.statesInputs ? general : inputs;
    if (draw.readsInputs && draw.inputs) read = *draw.inputs;
    std::erase_if(draw.accesses, [&](const ResourceAccess& access) {
      const ImageRange* listed = listedInput(access);
      const std::size_t before = read.size();
      for (const auto* views : {&inputs, &general, &others}) {
        for (const ImageRange& view : *views) {
          if (listed != nullptr && overlap(view, *listed)) read.push_back(view);
        }
      }
      return read.size() != before;
    });
    return read;
  }

  std::vector<ImageRange> inputs;
  std::vector<ImageRange> general;
  std::vector<ImageRange> others;
};

void markInputs(BeginRendering& begin, const std::vector<ImageRange>& read) {
  const auto mark = [&](RenderingAttachment& attachment, AspectMask one) {
    if (!attachment.imageView) return;
    ImageRange view = *attachment.imageView;
    view.aspects = one;
    for (const ImageRange& input : read) attachment.isInput = attachment.isInput || overlap(view, input);
  };
  for (RenderingAttachment& color : begin.colorAttachments) mark(color, aspect::color);
  mark(begin.depthAttachment, aspect::depth);
  mark(begin.stencilAttachment, aspect::stencil);
}

void resolve(std::span<Command> commands, const Readable& readable) {
  if (std::ranges::none_of(commands, speaksOfInputs)) return;
  std::vector<ImageRange> read;
  for (Command& command : commands) {
    auto* draw = std::get_if<Draw>(&command.action);
    if (draw == nullptr) continue;
    draw->inputs = readable.takeFrom(*draw);
    draw->readsInputs = draw->readsInputs || !draw->inputs->empty();
    for (const ImageRange& view : *draw->inputs) addOnce(read, view);
  }
  for (Command& command : commands) {
    if (auto* begin = std::get_if<BeginRendering>(&command.action)) markInputs(*begin, read);
  }
}

}  // namespace

void resolveLocalReads(Scenario& scenario) {
  if (std::ranges::none_of(scenario.commands, speaksOfInputs)) return;
  const Outline outline = outlineOf(scenario);
  if (!outline.errors.empty()) return;
  for (const Instance& instance : outline.instances) {
    for (SubpassIndex subpass = 0; subpass + 1 < instance.boundaries.size(); ++subpass) {
      resolve({scenario.commands.begin() + instance.boundaries[subpass],
               scenario.commands.begin() + instance.boundaries[subpass + 1]},
              Readable(instance, subpass));
    }
  }
}

}  // namespace passproof
