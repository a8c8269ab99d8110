#include "trace/stretches/burst.hpp"

#include "model/deadline.hpp"
#include "model/vulkan/texel_block.hpp"

namespace passproof::trace {
namespace {

constexpr std::uint64_t mostAccesses = 2'000'000;

std::uint64_t bits(std::int64_t number) { return static_cast<std::uint64_t>(number); }
std::uint64_t bit(bool flag) { return flag ? 1 : 0; }

const Step::Accesses& accessesOf(const Step& step) { return std::get<Step::Accesses>(step.what); }

const Rasterization* rasterizationOf(const Run& run, const Step& step) {
  const std::optional<std::uint32_t> index = accessesOf(step).rasterization;
  return index ? &run.recording->rasterizations[*index] : nullptr;
}

/// A draw that does nothing yet.
Draw emptyDraw(const Rasterization& state) {
  Draw draw;
  draw.colorWrite = draw.blend = draw.depthTest = draw.depthWrite = draw.stencilTest = draw.stencilWrite =
      false;
  draw.readsInputs = false;
  draw.inputs.emplace();
  draw.overlap = state.overlap;
  draw.rasterizationOrder = state.rasterizationOrder;
  draw.feedbackLoop = state.feedbackLoop;
  draw.interlock = state.interlock;
  draw.rasterizationSamples = state.samples;
  return draw;
}

void addAttachments(Draw& draw, const Rasterization& state) {
  draw.colorWrite = state.writtenColors != 0;
  draw.blend = state.blendedColors != 0;
  draw.advancedBlend = state.advancedBlend;
  draw.unwrittenColors = ~state.writtenColors;
  draw.unblendedColors = ~state.blendedColors;
  draw.depthTest = state.tested.any(aspect::depth);
  draw.stencilTest = state.tested.any(aspect::stencil);
  draw.depthWrite = state.written.any(aspect::depth);
  draw.stencilWrite = state.written.any(aspect::stencil);
}

/// What of a view each fragment touches its own texel in, if it does.
std::optional<Part> ownTexelsIn(const View& view, Texel texel, const Rasterization* state) {
  const std::optional<Image>& image = view.resource->image;
  if (state == nullptr || state->coarse || !image || (texel != Texel::Own && texel != state->ownLayer))
    return std::nullopt;
  // Views of blocks, or of planes, differ in size, so that one position is not one place in all of them.
  const std::optional<TexelBlock> block = texelBlockOf(image->format);
  if (!block || block->width != 1 || block->height != 1 || block->planeBytes[1] != 0) return std::nullopt;
  Part part = view.part;
  part.mipLevels = Interval::only(part.mipLevels.begin);
  if (texel == Texel::Own) part.elements = Interval::only(part.elements.begin);
  return part;
}

/// Whether a binding holds several planes of one image, and nothing else.
bool holdsPlanes(const SetContents& contents, std::uint32_t binding) {
  const View* first = nullptr;
  bool alike = true;
  bool several = false;
  contents.forEachChunk(binding, [&](std::uint32_t /*element*/, const SetContents::Chunk& chunk) {
    for (const Descriptor& descriptor : chunk) {
      const View& view = descriptor.view;
      if (!view.resource) continue;
      if (first == nullptr) first = &view;
      alike = view.resource == first->resource && view.part.mipLevels == first->part.mipLevels &&
              view.part.elements == first->part.elements && !view.part.aspects.any(aspect::depthStencil);
      if (!alike) break;
      several = several || view.part.aspects != first->part.aspects;
    }
    return alike;
  });
  return alike && several;
}

/// Whether an access that is not known to be local may be safe because it is.
bool mayRelyOnItsPixel(const Draw& draw, const BindingUse& use, const Resource& resource) {
  if (use.stage != stage::fragmentShader || use.texel == Texel::Other || use.isExact) return false;
  return use.interlocked || (resource.image && !draw.feedbackLoop.empty());
}

/// What is not known of a shader's access. `own` says that it keeps to the fragment's texel.
Guess guessAt(const Descriptor& descriptor, const BindingUse& use, const Draw* draw, bool own) {
  if (use.picksAny()) return use.pick;
  const Resource& resource = *descriptor.view.resource;
  if (draw != nullptr && !own && mayRelyOnItsPixel(*draw, use, resource)) return Guess::Pixel;
  // A shader with an interlock expects overlap. One without may well draw a plain rectangle.
  if (draw != nullptr && own && draw->overlap && draw->interlock == Interlock::None &&
      descriptor.kind == DescriptorKind::Storage)
    return Guess::Overlap;
  return resource.image || use.isExact ? Guess::None : Guess::Bytes;
}

/// Adds `access` once for each way in which the shader uses the descriptor.
void addEachType(ResourceAccess access, const BindingUse& use, DescriptorKind kind,
                 std::vector<ResourceAccess>& accesses) {
  const auto add = [&](AccessMask type, bool atomic) {
    access.types = type;
    access.atomic = atomic;
    accesses.push_back(access);
  };
  if (use.reads) add(use.readType.empty() ? readTypeOf(kind) : use.readType, false);
  if (kind != DescriptorKind::Storage) return;
  if (use.writes) add(use.writeType, false);
  if (use.atomic) add(access_type::shaderStorageRead | access_type::shaderStorageWrite, true);
}

}  // namespace

void Burst::note(Digest key, Piece piece) {
  piece.activation = activation_;
  piece.order = ++order_;
  pieces_.try_emplace(key, Occurrences{piece, piece}).first->second.last = piece;
}

void Burst::noteBindings(Digest step, Piece piece, const Bindings& bindings) {
  for (const BindingUse& use : *bindings.uses) {
    if (use.set >= bindings.sets.size() || bindings.sets[use.set].set == Bindings::noSet) continue;
    const Bindings::Set& set = bindings.sets[use.set];
    const SetContents& contents = *piece.run->sets[set.set];
    // Most bindings are one descriptor of a resource that nothing writes. A large array is looked at later,
    // once.
    bool contended = false;
    contents.forEachChunk(use.binding, [&](std::uint32_t first, const SetContents::Chunk& chunk) {
      contended = first != 0 || !contention_->contendedIn(chunk).empty();
      return !contended;
    });
    if (!contended) continue;
    Digest key = step;
    key.add({contents.digest().low, contents.digest().high, use.binding, use.stage.bits, bit(use.reads),
             bit(use.writes), bit(use.atomic), use.element ? *use.element : ~0ULL});
    key.add({static_cast<std::uint64_t>(use.picksAny() ? use.pick : Guess::None), use.readType.bits,
             use.writeType.bits, bits(use.bytes.begin), bits(use.bytes.end), bit(use.isExact),
             static_cast<std::uint64_t>(use.texel), bit(use.interlocked)});
    for (const std::uint32_t offset : piece.run->recording->offsetsOf(set, use)) key.add({offset});
    piece.binding = &use;
    note(key, piece);
  }
}

void Burst::add(const Run& run, const Step& step) {
  const Recording& recording = *run.recording;
  const Step::Accesses& accesses = accessesOf(step);
  Digest common;
  common.add(step.place.call);
  if (step.place.site) common.add({step.place.site.id()});
  if (const Rasterization* state = rasterizationOf(run, step)) {
    common.add({state->rasterizationOrder.bits, state->feedbackLoop.bits, bit(state->fragments),
                bit(state->overlap), static_cast<std::uint64_t>(state->interlock), bit(state->advancedBlend),
                bit(state->coarse), static_cast<std::uint64_t>(state->ownLayer), state->samples});
    if (state->activates) ++activation_;
    // An input attachment read can race with the writes of its own draw, so they stay together.
    common.add({state->writtenColors, state->blendedColors, state->tested.bits, state->written.bits});
    note(common, {&run, &step});
  }
  for (const Use& use : std::span(recording.uses).subspan(accesses.firstUse, accesses.useCount)) {
    const Resource& resource = *recording.resources[use.resource];
    if (!contention_->isContended(resource)) continue;
    Digest key = common;
    key.add({resource.serial, use.part.aspects.bits, bits(use.part.mipLevels.begin),
             bits(use.part.mipLevels.end), bits(use.part.elements.begin), bits(use.part.elements.end),
             use.stage.bits, use.type.bits, bit(use.possible), bits(use.area.x.begin), bits(use.area.x.end),
             bits(use.area.y.begin), bits(use.area.y.end), static_cast<std::uint64_t>(use.guess)});
    note(key, {.run = &run, .step = &step, .use = &use});
  }
  if (accesses.bindings) noteBindings(common, {&run, &step}, recording.bindings[*accesses.bindings]);
}

template <class Visitor>
void Burst::forEachContended(const SetContents& contents, const BindingUse& use, Visitor visit) {
  if (use.element) {
    const Descriptor one = contents.at(use.binding, *use.element);
    ++accessCount_;
    if (one.view.resource && contention_->isContended(*one.view.resource)) visit(one, *use.element);
  } else {
    contents.forEachChunk(use.binding, [&](std::uint32_t first, const SetContents::Chunk& chunk) {
      const std::vector<std::uint32_t>& contended = contention_->contendedIn(chunk);
      accessCount_ += contended.size();
      for (const std::uint32_t index : contended) visit(chunk[index], first + index);
      return true;
    });
  }
  if (accessCount_ > mostAccesses)
    throw Undecided("the work in flight makes too many accesses through descriptors");
}

void Burst::addDescriptors(const Piece& piece, std::vector<ResourceAccess>& accesses, Draw* draw) {
  const BindingUse& use = *piece.binding;
  const Bindings::Set& set =
      piece.run->recording->bindings[accessesOf(*piece.step).bindings.value()].sets[use.set];
  const std::span<const std::uint32_t> offsets = piece.run->recording->offsetsOf(set, use);
  const bool fragment = use.stage == stage::fragmentShader;
  const Rasterization* state = rasterizationOf(*piece.run, *piece.step);
  if (draw != nullptr && fragment && !state->fragments) return;
  const bool outside = draw != nullptr && fragment && draw->interlock != Interlock::None && !use.interlocked;
  const bool picksPlane =
      use.picksAny() && use.pick == Guess::Element && holdsPlanes(*piece.run->sets[set.set], use.binding);
  const auto addOne = [&](const Descriptor& descriptor, std::uint32_t element, bool own) {
    const Resource& resource = *descriptor.view.resource;
    const Part bound = partOf(descriptor, offsets, element);
    const Part part = resource.image ? bound : partWithin(bound, use.bytes);
    if (resource.destroyedAt < piece.run->at || part.elements.empty()) return;
    const ResourceRange range = table_->rangeOf(resource, part);
    if (descriptor.kind == DescriptorKind::InputAttachment) {
      if (draw == nullptr || !fragment || !use.reads || !resource.image) return;
      draw->readsInputs = true;
      draw->inputs.value().push_back(std::get<ImageRange>(range));
      return;
    }
    Guess guess = picksPlane ? Guess::Plane : guessAt(descriptor, use, draw, own);
    const bool isBound = !resource.image && guess != Guess::Address && use.readType.empty() &&
                         descriptor.kind != DescriptorKind::AccelerationStructure;
    if (!isBound && guess == Guess::Bytes) guess = Guess::None;
    addEachType({.resource = range,
                 .stages = use.stage,
                 .ownRegion = own,
                 .possible = true,
                 .guess = guess,
                 .outsideInterlock = outside,
                 .bindingOffset = isBound ? std::optional(bound.elements.begin) : std::nullopt,
                 .variable = use.variable},
                use, descriptor.kind, accesses);
  };
  forEachContended(*piece.run->sets[set.set], use, [&](const Descriptor& descriptor, std::uint32_t element) {
    const std::optional<Part> own = ownTexelsIn(descriptor.view, use.texel, state);
    Descriptor reached = descriptor;
    reached.view.part = own.value_or(descriptor.view.part);
    if (!use.picksAny() || !reached.view.resource->image) return addOne(reached, element, own.has_value());
    for (const Part& part : layouts_->usableParts(reached)) {
      addOne({{reached.view.resource, part}, reached.kind, reached.layout}, element,
             own && own->elements == part.elements);
    }
  });
}

void Burst::expand(const Piece& piece, Command::Action& action) {
  auto* draw = std::get_if<Draw>(&action);
  std::vector<ResourceAccess>& accesses = draw != nullptr ? draw->accesses : std::get<Work>(action).accesses;
  if (piece.binding != nullptr) {
    addDescriptors(piece, accesses, draw);
  } else if (const Use* use = piece.use) {
    accesses.push_back(
        {.resource = table_->rangeOf(*piece.run->recording->resources[use->resource], use->part),
         .stages = use->stage,
         .types = use->type,
         .area = use->area,
         .possible = use->possible,
         .guess = use->guess});
    if (draw != nullptr && use->stage == stage::transformFeedback) draw->activation = piece.activation;
  }
  if (draw != nullptr && (draw->readsInputs || (piece.binding == nullptr && piece.use == nullptr)))
    addAttachments(*draw, *rasterizationOf(*piece.run, *piece.step));
}

std::vector<Burst::Kept> Burst::take() {
  if (pieces_.empty()) return {};
  std::vector<Piece> pieces;
  for (const auto& [key, found] : pieces_) {
    pieces.push_back(found.first);
    if (found.last.order != found.first.order) pieces.push_back(found.last);
  }
  pieces_ = {};
  std::ranges::sort(pieces, {}, &Piece::order);
  std::vector<Kept> kept;
  for (const Piece& piece : pieces) {
    if (kept.empty() || kept.back().run != piece.run || kept.back().step != piece.step) {
      const Rasterization* state = rasterizationOf(*piece.run, *piece.step);
      kept.push_back({piece.run, piece.step, state != nullptr ? Command::Action(emptyDraw(*state)) : Work{}});
    }
    expand(piece, kept.back().action);
  }
  return kept;
}

}  // namespace passproof::trace
