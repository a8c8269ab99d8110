// The draws and dispatches of a Recorder.
#include <array>
#include <bit>

#include "checker/diagnosis/steps.hpp"
#include "runtime_oracle/recorder.hpp"

namespace passproof::oracle {
namespace {

using Kind = Operand::Kind;

constexpr std::uint32_t descriptorsInPool = 256;
constexpr std::uint32_t uniformWords = 4096;  ///< The least that a device lets one binding hold.
constexpr std::uint32_t softwareDelay = 16;
constexpr std::uint32_t hardwareDelay = 2048;

/// The places in a list of references at which the subpass has this cell.
std::vector<std::uint32_t> slotsOf(const Canvas& canvas, const std::vector<AttachmentReference>& references,
                                   const Location& cell) {
  std::vector<std::uint32_t> slots;
  for (std::uint32_t slot = 0; slot < references.size(); ++slot) {
    const AttachmentReference& reference = references[slot];
    if (reference.used() && reference.aspectMask.any(cell.aspects) &&
        canvas.attachments[reference.attachment].contains(cell))
      slots.push_back(slot);
  }
  return slots;
}

/// Instance 0 gives each pixel its first fragment, and instance 1 its second.
Interval instancesOf(const Execution& execution, const std::vector<AccessId>& accesses) {
  const auto isSecond = [&](AccessId id) { return execution.accesses[id].isSecondFragment(); };
  return {std::ranges::all_of(accesses, isSecond) ? 1 : 0, std::ranges::any_of(accesses, isSecond) ? 2 : 1};
}

}  // namespace

void Recorder::Work::add(Operand operand, const Descriptor& descriptor) {
  const auto key = [](const Descriptor& one) {
    return std::tie(one.type, one.image.imageView, one.buffer.buffer, one.buffer.offset, one.buffer.range,
                    one.writes);
  };
  const auto known =
      std::ranges::find_if(descriptors, [&](const Descriptor& one) { return key(one) == key(descriptor); });
  operand.binding = narrow(known - descriptors.begin());
  if (known == descriptors.end()) descriptors.push_back(descriptor);
  shading.operands.push_back(operand);
}

Bindings Recorder::Work::bindings() const {
  Bindings types;
  for (const Descriptor& descriptor : descriptors) types.push_back(descriptor.type);
  return types;
}

void Recorder::addOperand(Work& work, const Canvas* canvas, AccessId id) {
  const Access& access = plan_.execution.accesses[id];
  const PlannedAccess& part = plan_[id];
  const Object& object = rig[part.cell.resource];
  std::uint32_t& tag = access.isSecondFragment() ? work.constants.secondTag : work.constants.firstTag;
  tag = std::max<std::uint32_t>(tag, part.tag);
  if (style_ == Style::Native && sharesOnlyThePixel(plan_, access))
    throw CannotRun("`confirm` does not draw primitives that share a pixel but no sample");
  if (style_ == Style::Native && plan_.isSlow(id))
    work.constants.delay = rig.device.isSoftware() ? softwareDelay : hardwareDelay;
  if (isToCounter(access)) {
    need(rig.device.features.transformFeedback && canvas->subpass().viewMask == 0, "transform feedback here");
    // An activation needs a pipeline that could capture.
    return work.shading.operands.push_back(
        {.kind = Kind::Capture, .stage = stage::vertexShader, .writes = true});
  }
  if (access.role == Role::FixedFunction || access.stage.any(drawControlStages)) return;

  Operand operand{.kind = Kind::Sampled,
                  .stage = access.stage,
                  .writes = access.writes,
                  .atomic = access.atomic,
                  .commutes = plan_.race == nullptr,
                  .mirrored = part.mirrored && access.stage == stage::fragmentShader,
                  .secondFragment = access.isSecondFragment(),
                  .aspect = part.cell.aspects,
                  .multisampled = object.samples != VK_SAMPLE_COUNT_1_BIT,
                  .probe = access.writes ? 0 : rig.probeOf(id)};
  if (canvas != nullptr && canvas->subpass().viewMask != 0)
    operand.view = narrow(std::countr_zero(access.at.views));
  if (!access.stage.any(stage::fragmentShader | stage::computeShader))
    need(rig.device.features.core.vertexPipelineStoresAndAtomics != VK_FALSE,
         "vertexPipelineStoresAndAtomics");
  if (object.image == VK_NULL_HANDLE) return addBufferOperand(work, operand, id);

  if (access.role == Role::InputRead) {
    if (canvas == nullptr) throw std::logic_error("an input attachment is read outside a subpass");
    const SubpassDescription& subpass = canvas->subpass();
    operand.kind = Kind::Input;
    operand.inputIndex = slotsOf(*canvas, subpass.inputAttachments, part.cell).at(0);
    const AttachmentReference& reference = subpass.inputAttachments[operand.inputIndex];
    if (canvas->handle == VK_NULL_HANDLE) {
      if (part.cell.aspects != aspect::color)
        throw CannotRun("`confirm` does not record local reads of depth or stencil");
      operand.inputIndex = slotsOf(*canvas, subpass.colorAttachments, part.cell).at(0);
    }
    Location viewed = canvas->attachments[reference.attachment];
    viewed.aspects = part.cell.aspects;
    return work.add(operand, {VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT,
                              {VK_NULL_HANDLE, rig.view(viewed),
                               rig.layout(reference.layout.of(viewed.aspects), viewed.aspects)}});
  }
  const bool sampled = access.type == access_type::shaderSampledRead;
  if (!sampled) operand.kind = Kind::Image;
  need(sampled || !operand.multisampled || rig.device.features.core.shaderStorageImageMultisample != VK_FALSE,
       "shaderStorageImageMultisample");
  work.add(operand, {sampled ? VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE : VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                     {VK_NULL_HANDLE, rig.view(part.cell), layoutFor(id)},
                     {},
                     access.writes});
}

void Recorder::addBufferOperand(Work& work, Operand operand, AccessId id) {
  const Access& access = plan_.execution.accesses[id];
  const Object& object = rig[plan_[id].cell.resource];
  const Words words = rig.wordsOf(plan_[id].cell);
  if (access.stage.any(stage::indexInput | stage::vertexAttributeInput | stage::transformFeedback)) {
    if (words.count < 3) throw CannotRun("the buffer range is too small for a triangle");
    const VkDeviceSize offset = words.offset();
    const VkDeviceSize size = words.bytes();
    const bool index = access.stage == stage::indexInput;
    operand.kind = access.writes ? Kind::Capture : index ? Kind::Index : Kind::Attribute;
    operand.stage = stage::vertexShader;
    work.shading.operands.push_back(operand);
    if (index) return vk_.CmdBindIndexBuffer(commands(), object.buffer, offset, VK_INDEX_TYPE_UINT16);
    if (!access.writes) return vk_.CmdBindVertexBuffers(commands(), 0, 1, &object.buffer, &offset);
    need(rig.device.features.transformFeedback && !operand.view, "transform feedback here");
    return vk_.CmdBindTransformFeedbackBuffersEXT(commands(), 0, 1, &object.buffer, &offset, &size);
  }
  const bool uniform = access.type == access_type::uniformRead;
  const VkPhysicalDeviceLimits& limits = rig.device.limits();
  const auto alignment = std::max(
      4U, narrow((uniform ? limits.minUniformBufferOffsetAlignment : limits.minStorageBufferOffsetAlignment) /
                 4));
  Words bound{words.first / alignment * alignment, words.first % alignment + words.count};
  if (uniform) bound.count = std::min(bound.count / 4 * 4, uniformWords);
  if (bound.count <= words.first % alignment)
    throw CannotRun("the buffer range is too small for a uniform block");
  operand.kind = uniform ? Kind::Uniform : Kind::Buffer;
  operand.words = {words.first % alignment, bound.count - words.first % alignment};
  work.add(operand, {uniform ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                     {},
                     {object.buffer, bound.offset(), bound.bytes()},
                     access.writes});
}

/// Binds only the probes of this work, so that the layer sees no hazard between two users of the probes.
void Recorder::placeProbes(Work& work) const {
  std::set<std::uint32_t> probes;
  for (const Operand& operand : work.shading.operands) {
    if (!operand.writes) probes.insert(operand.probe);
  }
  if (probes.empty()) return;
  const std::uint32_t first = *probes.begin();
  const VkDeviceSize range = offsetOf(*probes.rbegin() + 1 - first);
  need(range <= rig.device.limits().maxStorageBufferRange,
       "a storage buffer range that holds all that a draw reads");
  work.descriptors.front().buffer = {rig.probeBuffer.buffer, offsetOf(first), range};
  for (Operand& operand : work.shading.operands) operand.probe -= operand.writes ? 0 : first;
}

void Recorder::bind(Work& work, const Pipeline& pipeline, VkPipelineBindPoint point) {
  if (descriptorsLeft_ < work.descriptors.size()) {
    descriptorsLeft_ = std::max(descriptorsInPool, countOf(work.descriptors));
    std::vector<VkDescriptorPoolSize> sizes;
    for (const VkDescriptorType type : {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
                                        VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE,
                                        VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT})
      sizes.push_back({type, descriptorsLeft_});
    descriptorPool_ =
        owner_.make(vk_.CreateDescriptorPool, vk_.DestroyDescriptorPool,
                    VkDescriptorPoolCreateInfo{VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0,
                                               descriptorsLeft_, countOf(sizes), sizes.data()});
  }
  descriptorsLeft_ -= countOf(work.descriptors);
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                         descriptorPool_, 1, &pipeline.setLayout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  succeed(vk_.AllocateDescriptorSets(rig.device.handle, &info, &set), "vkAllocateDescriptorSets");
  for (std::uint32_t binding = 0; binding < work.descriptors.size(); ++binding) {
    const Descriptor& one = work.descriptors[binding];
    if (one.image.imageView == VK_NULL_HANDLE && one.buffer.buffer == VK_NULL_HANDLE) continue;
    const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                     nullptr,
                                     set,
                                     binding,
                                     0,
                                     1,
                                     one.type,
                                     &one.image,
                                     &one.buffer};
    vk_.UpdateDescriptorSets(rig.device.handle, 1, &write, 0, nullptr);
  }
  work.constants.planeWidth = rig.plane.width;
  work.constants.planeSize = rig.planeSize();
  vk_.CmdBindPipeline(commands(), point, pipeline.handle);
  vk_.CmdBindDescriptorSets(commands(), point, pipeline.layout, 0, 1, &set, 0, nullptr);
  vk_.CmdPushConstants(commands(), pipeline.layout, shaderStages, 0, sizeof work.constants, &work.constants);
}

void Recorder::dispatch(Work& work, Rect grid) {
  placeProbes(work);
  work.constants.grid = toVulkan(grid);
  bind(work, computePipeline(rig.device, work.shading, work.bindings()), VK_PIPELINE_BIND_POINT_COMPUTE);
  const auto groups = [](Interval pixels) {
    return (narrow(pixels.size()) + workgroupSide - 1) / workgroupSide;
  };
  vk_.CmdDispatch(commands(), groups(grid.x), groups(grid.y), 1);
}

void Recorder::peek(std::uint32_t probe, Rect scissor) {
  const Location& cell = rig.probes[probe].cell;
  const Object& object = rig[cell.resource];
  if (object.image == VK_NULL_HANDLE) {
    const Words words = rig.wordsOf(cell);
    const VkBufferCopy region{words.offset(), offsetOf(probe), words.bytes()};
    return vk_.CmdCopyBuffer(commands(), object.buffer, rig.probeBuffer.buffer, 1, &region);
  }
  Work work;
  work.add({.kind = Kind::Sampled,
            .stage = stage::computeShader,
            .aspect = cell.aspects,
            .multisampled = object.samples != VK_SAMPLE_COUNT_1_BIT,
            .probe = probe},
           {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, {VK_NULL_HANDLE, rig.view(cell), VK_IMAGE_LAYOUT_GENERAL}});
  dispatch(work, scissor);
}

void Recorder::draw(const Canvas& canvas, const std::vector<AccessId>& accesses, Rect scissor) {
  const auto steers = [&](AccessId id) { return steersDraw(plan_.execution.accesses[id]); };
  if (const auto found = std::ranges::find_if(accesses, steers);
      found != accesses.end() && accesses.size() > 1) {
    // A tag is no sensible index, so the other accesses need a draw that does not depend on it.
    rig.standIns.insert("a draw of its own reads the racing indices, parameters or condition");
    std::vector<AccessId> others = accesses;
    std::erase(others, *found);
    draw(canvas, {*found}, scissor);
    return draw(canvas, others, scissor);
  }
  Work work;
  FixedFunction fixed;
  for (const AccessId id : accesses) {
    const Access& access = plan_.execution.accesses[id];
    addOperand(work, &canvas, id);
    if (access.fragment && style_ == Style::Native) {
      fixed.rasterizationOrder = access.fragment->rasterizationOrder;
      work.shading.interlock = access.fragment->interlock;
    }
    if (access.role != Role::FixedFunction) continue;
    const AspectMask one = access.location.aspects;
    (access.writes ? fixed.writes : fixed.tests) |= one;
    work.shading.earlyTests |= access.stage == stage::earlyFragmentTests;
    work.shading.lateTests |= access.stage == stage::lateFragmentTests && one == aspect::depth;
    for (const std::uint32_t slot : slotsOf(canvas, canvas.subpass().colorAttachments, plan_[id].cell))
      (access.writes ? work.shading.outputs : fixed.blends).insert(slot);
  }
  work.shading.discardsFirstFragment =
      style_ == Style::Native && plan_.race != nullptr &&
      std::ranges::any_of(plan_.execution.accesses, [&](const Access& one) {
        return one.operation == plan_.execution.accesses[accesses.front()].operation &&
               isDiscarded(plan_.execution, plan_.race->pairs.front(), one);
      });
  if (work.shading.earlyTests) work.shading.lateTests = false;
  need(fixed.rasterizationOrder.empty() || rig.device.features.rasterizationOrder,
       "rasterization order attachment access");
  need(work.shading.interlock == Interlock::None || rig.device.features.interlock,
       "fragmentShaderPixelInterlock");
  placeProbes(work);
  work.constants.mirror = narrow(canvas.area.x.begin + canvas.area.x.end - 1);
  work.constants.grid = toVulkan({instancesOf(plan_.execution, accesses), Interval::only(0)});
  bind(work, graphicsPipeline(rig, canvas, work.shading, work.bindings(), fixed),
       VK_PIPELINE_BIND_POINT_GRAPHICS);
  const VkViewport viewport{0, 0, static_cast<float>(rig.plane.width), static_cast<float>(rig.plane.height),
                            0, 1};
  const VkRect2D rect = toVulkan(scissor);
  vk_.CmdSetViewport(commands(), 0, 1, &viewport);
  vk_.CmdSetScissor(commands(), 0, 1, &rect);
  vk_.CmdSetStencilReference(commands(), VK_STENCIL_FACE_BACK_BIT, work.constants.firstTag);
  vk_.CmdSetStencilReference(commands(), VK_STENCIL_FACE_FRONT_BIT, work.constants.secondTag);
  if (const StageMask stages = work.shading.stages(); stages.any(meshStages)) {
    const std::uint32_t groups = stages.any(stage::taskShader) ? 1 : work.constants.grid.extent.width;
    return vk_.CmdDrawMeshTasksEXT(commands(), groups, 1, 1);
  }
  steers(accesses.front()) ? drawAsBufferSays(accesses.front()) : drawTriangles(accesses);
  for (const AccessId id : accesses) {
    if (isToCounter(plan_.execution.accesses[id])) touchCounter(id);
  }
}

/// An activation that captures nothing copies the counter that it begins with to the one that it ends with.
void Recorder::touchCounter(AccessId id) {
  const Access& access = plan_.execution.accesses[id];
  struct Counter {
    VkBuffer buffer;
    VkDeviceSize offset;
  };
  const Counter counter{rig[plan_[id].cell.resource].buffer, rig.wordsOf(plan_[id].cell).offset()};
  if (access.stage == stage::drawIndirect) {
    need(rig.device.captureProperties.transformFeedbackDraw != VK_FALSE, "transformFeedbackDraw");
    // A tag would be absurd as a count of bytes, so this draws no instance.
    return vk_.CmdDrawIndirectByteCountEXT(commands(), 0, 0, counter.buffer, counter.offset, 0, 4);
  }
  const Object scratch = rig.hostBuffer(8);
  scratch.mapped.back() = encode(plan_[id].tag, Encoding::Color);
  const Counter from = access.writes ? Counter{scratch.buffer, 4} : counter;
  const Counter to = access.writes ? counter : Counter{rig.probeBuffer.buffer, offsetOf(rig.probeOf(id))};
  const VkDeviceSize start = 0;
  const VkDeviceSize size = 4;
  vk_.CmdBindTransformFeedbackBuffersEXT(commands(), 0, 1, &scratch.buffer, &start, &size);
  vk_.CmdBeginTransformFeedbackEXT(commands(), 0, 1, &from.buffer, &from.offset);
  vk_.CmdEndTransformFeedbackEXT(commands(), 0, 1, &to.buffer, &to.offset);
}

/// A tag would be absurd as a count of vertices, but it serves as an index, a condition or a capped count of
/// draws.
void Recorder::drawAsBufferSays(AccessId id) {
  const StageMask stage = plan_.execution.accesses[id].stage;
  VkBuffer buffer = rig[plan_[id].cell.resource].buffer;
  const VkDeviceSize offset = rig.wordsOf(plan_[id].cell).offset();
  if (stage == stage::indexInput) {
    vk_.CmdDrawIndexed(commands(), 3, 1, 0, 0, 0);
  } else if (stage == stage::drawIndirect) {
    need(rig.device.features.drawIndirectCount, "drawIndirectCount");
    const Object arguments = rig.hostBuffer(sizeof(VkDrawIndirectCommand));
    std::ranges::copy(std::array{3U, 1U, 0U, 0U}, arguments.mapped.begin());
    vk_.CmdDrawIndirectCount(commands(), arguments.buffer, 0, buffer, offset, 1,
                             sizeof(VkDrawIndirectCommand));
  } else {
    need(rig.device.features.conditionalRendering, "conditionalRendering");
    const VkConditionalRenderingBeginInfoEXT condition{VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT,
                                                       nullptr, buffer, offset};
    vk_.CmdBeginConditionalRenderingEXT(commands(), &condition);
    drawTriangles({id});
    vk_.CmdEndConditionalRenderingEXT(commands());
  }
}

void Recorder::drawTriangles(const std::vector<AccessId>& accesses) {
  const Interval instances = instancesOf(plan_.execution, accesses);
  const bool captures = std::ranges::any_of(accesses, [&](AccessId id) {
    return plan_.execution.accesses[id].type == access_type::transformFeedbackWrite;
  });
  if (captures) vk_.CmdBeginTransformFeedbackEXT(commands(), 0, 0, nullptr, nullptr);
  vk_.CmdDraw(commands(), 3, narrow(instances.size()), 0, narrow(instances.begin));
  if (captures) vk_.CmdEndTransformFeedbackEXT(commands(), 0, 0, nullptr, nullptr);
}

}  // namespace passproof::oracle
