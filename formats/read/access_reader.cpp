#include "formats/read/access_reader.hpp"

#include "formats/read/indirect_reader.hpp"
#include "model/lists.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof {
namespace {

/// True, false, or the indices of the colour attachments for which it is true.
bool readColorSwitch(const Value& value, std::uint32_t& leftOut) {
  if (!value.is(JsonNode::Kind::Array)) return value.boolean(true);
  leftOut = ~0U;
  constexpr std::int64_t lastSlot = 31;
  for (const Value& slot : value.elements()) leftOut &= ~(1U << slot.integer(0, lastSlot));
  return leftOut != ~0U;
}

AspectMask readAspectWords(const Value& value, AspectMask fallback) {
  const auto aspects = value.flags<AspectMask>();
  if (!aspect::all.all(aspects)) value.fail("expected any of color, depth and stencil");
  return value.given() ? aspects : fallback;
}

void readGuess(Object& object, ResourceAccess& access) {
  const Value guess = object["guess"];
  access.guess = guessIn(guess);
  if (object["anyElement"].boolean(false) && !isOfResource(access.guess)) access.guess = Guess::Element;
  const Value offset = object["bindingOffset"];
  const auto* range = std::get_if<BufferRange>(&access.resource);
  if (range == nullptr) {
    if (offset.given()) offset.fail("only a buffer has a bindingOffset");
    if (access.guess == Guess::Bytes) guess.fail("only a buffer has bytes to guess at");
  } else if (offset.given() || access.guess == Guess::Bytes) {
    access.bindingOffset = offset.integer(0, range->bytes.begin, range->bytes.begin);
  }
}

std::shared_ptr<const ShaderVariable> readVariable(const Value& value) {
  if (!value.given()) return nullptr;
  Object object(value);
  const Value name = object["name"];
  ShaderVariable variable{name.given() ? name.string() : "", object["set"].uint32(),
                          object["binding"].uint32()};
  object.finish();
  return std::make_shared<const ShaderVariable>(std::move(variable));
}

}  // namespace

Guess guessIn(const Value& value) {
  return static_cast<Guess>(value.keyword(
      {nameOf(Guess::None), nameOf(Guess::Element), nameOf(Guess::Address), nameOf(Guess::Descriptor),
       nameOf(Guess::IndirectRange), nameOf(Guess::Bytes), nameOf(Guess::Extent), nameOf(Guess::Pixel),
       nameOf(Guess::Counter), nameOf(Guess::HostBytes), nameOf(Guess::Plane), nameOf(Guess::Overlap)}));
}

/// [VkImageViewCreateInfo] A 3D view names layer 0 alone, and has every slice. Only an image with one of
/// these flags can have a view of fewer.
void AccessReader::includeSlicesOfView(ImageRange& view, AccessMask types) const {
  constexpr ImageFlags hasViewsOfSlices =
      arrayCompatible2D | ImageFlags{VK_IMAGE_CREATE_2D_VIEW_COMPATIBLE_BIT_EXT};
  const std::vector<Image>& images = resources_->scenario().images;
  if (view.image >= images.size() || view.layers != Interval::only(0)) return;
  const Image& image = images[view.image];
  if (image.is3D && !image.flags.any(hasViewsOfSlices) &&
      namedAccessTypes()(types).any(access_type::ofShaders))
    view.layers = {0, image.depth};
}

/// `usual` has the defaults of its stage, and of whether it may miss.
ResourceAccess AccessReader::access(Object& object, const ResourceAccess& usual) const {
  ResourceAccess result{.resource = ImageRange{}, .origin = object.origin()};
  const bool hasImage = object.value().member("image").given();
  if (hasImage == object.value().member("buffer").given()) {
    object.value().fail(R"(an access names either an "image" or a "buffer")");
    object.ignore({"image", "buffer", "offset", "size"});
  } else if (hasImage) {
    result.resource = resources_->image(object["image"]).value_or(ImageRange{});
  } else {
    result.resource = resources_->buffer(object).value_or(BufferRange{});
  }
  const Value stages = object["stage"];
  result.stages = stages.given() ? stages.flags<StageMask>() : usual.stages;
  result.types = object["access"].flags<AccessMask>();
  if (auto* view = std::get_if<ImageRange>(&result.resource); view != nullptr && hasImage)
    includeSlicesOfView(*view, result.types);
  result.atomic = object["atomic"].boolean(false);
  readGuess(object, result);
  result.variable = readVariable(object["variable"]);
  if (inSubmit_ && result.stages.any(stage::host))
    stages.fail("a submit cannot hold an access by the host", "move it before the submit, or after it");
  return result;
}

/// Outside a render pass instance an access may be certain, and keep to a rectangle.
ResourceAccess AccessReader::commandAccess(Object& object, const ResourceAccess& usual) const {
  ResourceAccess result = access(object, usual);
  result.possible = object["possible"].boolean(usual.possible);
  if (const Value area = object["area"];
      area.given() && std::holds_alternative<ImageRange>(result.resource)) {
    result.area = readRect(area);
  } else if (area.given()) {
    area.fail("only an image has an area");
  }
  return result;
}

Work AccessReader::work(Object& object, const ResourceAccess& usual) const {
  Work result;
  for (const Value& value : object["accesses"].elements()) {
    Object one(value);
    result.accesses.push_back(commandAccess(one, usual));
    if (result.accesses.back().stages.any(stage::host) && !inSubmit_)
      value.fail(R"(an access by the host is an "access" command of its own)");
    one.finish();
  }
  return result;
}

Command::Action AccessReader::anyAccesses(Object& object) const {
  if (object.value().member("accesses").given()) return work(object, {});
  return commandAccess(object, {});
}

void AccessReader::readIndirectBuffers(Object& object, std::vector<ResourceAccess>& accesses) const {
  if (vulkanName_.find("Indirect") != std::string_view::npos)
    append(accesses, readIndirectParameters(object, *resources_, vulkanName_));
}

Work AccessReader::dispatch(Object& object) const {
  Work result = work(object, {.resource = {}, .stages = stage::computeShader, .possible = true});
  readIndirectBuffers(object, result.accesses);
  object.ignore({"groupCountX", "groupCountY", "groupCountZ", "baseGroupX", "baseGroupY", "baseGroupZ"});
  return result;
}

Draw AccessReader::draw(Object& object) const {
  Draw result;
  result.colorWrite = readColorSwitch(object["colorWrite"], result.unwrittenColors);
  result.blend = readColorSwitch(object["blend"], result.unblendedColors);
  result.depthTest = object["depthTest"].boolean(true);
  result.depthWrite = object["depthWrite"].boolean(true);
  result.stencilTest = object["stencilTest"].boolean(true);
  result.stencilWrite = object["stencilWrite"].boolean(true);
  if (const Value inputs = object["readsInputs"]; inputs.is(JsonNode::Kind::Array)) {
    result.inputs.emplace();
    for (const Value& view : inputs.elements())
      result.inputs->push_back(resources_->image(view).value_or(ImageRange{}));
    result.readsInputs = !result.inputs->empty();
  } else {
    result.readsInputs = inputs.boolean(true);
    result.statesInputs = result.readsInputs && inputs.given();
  }
  for (const auto& [member, one] :
       {std::pair("blend", aspect::color), {"depthTest", aspect::depth}, {"stencilTest", aspect::stencil}}) {
    if (object.value().member(member).given()) result.statedReads |= one;
  }
  result.advancedBlend = object["advancedBlend"].boolean(false);
  result.activation = object["activation"].uint32();
  result.rasterizationSamples = object["rasterizationSamples"].samples();
  result.overlap = object["overlap"].boolean(true);
  result.rasterizationOrder = readAspectWords(object["rasterizationOrder"], {});
  result.feedbackLoop = readAspectWords(object["feedbackLoop"], aspect::all);
  result.interlock = static_cast<Interlock>(object["interlock"].keyword({"none", "sample", "pixel"}));
  for (const Value& value : object["accesses"].elements()) {
    Object one(value);
    result.accesses.push_back(access(one, {}));
    result.accesses.back().ownRegion = one["region"].keyword({"any", "own"}) == 1;
    result.accesses.back().outsideInterlock = one["outsideInterlock"].boolean(false);
    one.finish();
  }
  readIndirectBuffers(object, result.accesses);
  object.ignore({"vertexCount", "indexCount", "instanceCount", "firstVertex", "firstIndex", "vertexOffset",
                 "firstInstance", "groupCountX", "groupCountY", "groupCountZ"});
  return result;
}

}  // namespace passproof
