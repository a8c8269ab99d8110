// Ray tracing. Each racy form lacks one barrier, or has one with the wrong masks.
#include <array>
#include <cstring>

#include "tests/capture/rig.hpp"

namespace rig {
namespace {

constexpr VkPipelineStageFlags building = VK_PIPELINE_STAGE_ACCELERATION_STRUCTURE_BUILD_BIT_KHR;
constexpr VkPipelineStageFlags tracing = VK_PIPELINE_STAGE_RAY_TRACING_SHADER_BIT_KHR;
constexpr VkAccessFlags structureRead = VK_ACCESS_ACCELERATION_STRUCTURE_READ_BIT_KHR;
constexpr VkAccessFlags structureWrite = VK_ACCESS_ACCELERATION_STRUCTURE_WRITE_BIT_KHR;
constexpr VkDescriptorType structureType = VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR;
constexpr VkDeviceSize roomy = 1U << 16U;

#define PASSPROOF_FIND(name) rig.find<PFN_##name>(#name)

struct Addressed {
  VkBuffer buffer;
  VkDeviceAddress address;
  void* bytes;
};

/// It is mapped, and filled with zeros.
Addressed addressed(Rig& rig, const char* name, VkBufferUsageFlags usage) {
  const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                        VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
  VkDeviceMemory memory =
      rig.make(vkAllocateMemory, vkFreeMemory, {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, roomy, 0});
  Addressed made{
      rig.make(vkCreateBuffer, vkDestroyBuffer,
               {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, roomy,
                usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT})};
  must(vkBindBufferMemory(rig.device, made.buffer, memory, 0));
  must(vkMapMemory(rig.device, memory, 0, roomy, 0, &made.bytes));
  std::memset(made.bytes, 0, roomy);
  rig.name(VK_OBJECT_TYPE_BUFFER, made.buffer, name);
  const VkBufferDeviceAddressInfo info{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr, made.buffer};
  made.address = vkGetBufferDeviceAddress(rig.device, &info);
  return made;
}

/// A structure of one triangle, or of one instance of another.
class Structure {
 public:
  Structure(Rig& rig, const std::string& name, const Structure* instance = nullptr)
      : input(addressed(rig, (name + " input").c_str(),
                        VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR)),
        scratch(addressed(rig, (name + " scratch").c_str(), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT).address),
        type_(instance == nullptr ? VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR
                                  : VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR),
        build_(PASSPROOF_FIND(vkCmdBuildAccelerationStructuresKHR)) {
    instance == nullptr ? holdTriangle() : holdInstance(instance->address);
    const VkAccelerationStructureBuildGeometryInfoKHR info = buildInfo();
    const std::uint32_t one = 1;
    VkAccelerationStructureBuildSizesInfoKHR sizes{
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR};
    PASSPROOF_FIND(vkGetAccelerationStructureBuildSizesKHR)
    (rig.device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, &one, &sizes);
    must(sizes.buildScratchSize <= roomy ? VK_SUCCESS : VK_ERROR_OUT_OF_DEVICE_MEMORY);
    VkBuffer storage =
        addressed(rig, name.c_str(), VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR).buffer;
    handle = rig.make(PASSPROOF_FIND(vkCreateAccelerationStructureKHR),
                      PASSPROOF_FIND(vkDestroyAccelerationStructureKHR),
                      {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR, nullptr, 0, storage, 0,
                       sizes.accelerationStructureSize, type_});
    const VkAccelerationStructureDeviceAddressInfoKHR which{
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR, nullptr, handle};
    address = PASSPROOF_FIND(vkGetAccelerationStructureDeviceAddressKHR)(rig.device, &which);
  }

  void build(VkCommandBuffer commands) const {
    const VkAccelerationStructureBuildGeometryInfoKHR info = buildInfo();
    const VkAccelerationStructureBuildRangeInfoKHR range{1};
    const VkAccelerationStructureBuildRangeInfoKHR* ranges = &range;
    build_(commands, 1, &info, &ranges);
  }

  Addressed input;
  VkDeviceAddress scratch;
  VkAccelerationStructureKHR handle = VK_NULL_HANDLE;
  VkDeviceAddress address = 0;

 private:
  void holdTriangle() {
    const std::array<float, 9> corners{-1, -1, 1, 1, -1, 1, 0, 1, 1};
    std::memcpy(input.bytes, corners.data(), sizeof corners);
    geometry_.geometry.triangles = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
                                    nullptr,
                                    VK_FORMAT_R32G32B32_SFLOAT,
                                    {input.address},
                                    3 * sizeof(float),
                                    2,
                                    VK_INDEX_TYPE_NONE_KHR};
  }

  void holdInstance(VkDeviceAddress of) {
    const VkAccelerationStructureInstanceKHR instance{
        {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, 0, 0xFF, 0, 0, of};
    std::memcpy(input.bytes, &instance, sizeof instance);
    geometry_.geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR;
    geometry_.geometry.instances = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR,
                                    nullptr,
                                    VK_FALSE,
                                    {input.address}};
  }

  [[nodiscard]] VkAccelerationStructureBuildGeometryInfoKHR buildInfo() const {
    return {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
            .type = type_,
            .dstAccelerationStructure = handle,
            .geometryCount = 1,
            .pGeometries = &geometry_,
            .scratchData = {scratch}};
  }

  VkAccelerationStructureTypeKHR type_;
  PFN_vkCmdBuildAccelerationStructuresKHR build_;
  VkAccelerationStructureGeometryKHR geometry_{VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR};
};

void afterBuild(VkCommandBuffer commands, VkPipelineStageFlags stages, VkAccessFlags types = structureRead) {
  barrier(commands, building, structureWrite, stages, types);
}

/// A top-level structure, whose build has been recorded.
Structure sceneIn(Rig& rig, VkCommandBuffer commands, bool waitsForMesh = true) {
  const Structure mesh(rig, "mesh");
  const Structure scene(rig, "scene", &mesh);
  mesh.build(commands);
  afterBuild(commands, (waitsForMesh ? building : 0) | computeShader | tracing);
  scene.build(commands);
  return scene;
}

/// Binds a set that holds the structure, and returns the pipeline layout.
VkPipelineLayout bindScene(Rig& rig, VkCommandBuffer commands, VkPipelineBindPoint point,
                           const Structure& scene) {
  const VkDescriptorSetLayoutBinding binding{0, structureType, 1, VK_SHADER_STAGE_ALL};
  Layout layout{structureType,
                rig.make(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                         {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1, &binding})};
  const VkPushConstantRange constants{VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof scene.address};
  layout.pipeline =
      rig.make(vkCreatePipelineLayout, vkDestroyPipelineLayout,
               {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &layout.set, 1, &constants});
  VkDescriptorSet set = rig.set(layout);
  const VkWriteDescriptorSetAccelerationStructureKHR structures{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, nullptr, 1, &scene.handle};
  VkWriteDescriptorSet write = writeOf(set, layout);
  write.pNext = &structures;
  vkUpdateDescriptorSets(rig.device, 1, &write, 0, nullptr);
  vkCmdBindDescriptorSets(commands, point, layout.pipeline, 0, 1, &set, 0, nullptr);
  vkCmdPushConstants(commands, layout.pipeline, constants.stageFlags, 0, constants.size, &scene.address);
  return layout.pipeline;
}

void query(Rig& rig, VkCommandBuffer commands, const Structure& scene, const char* shader) {
  const Layout layout{.pipeline = bindScene(rig, commands, VK_PIPELINE_BIND_POINT_COMPUTE, scene)};
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, rig.compute(shader, layout));
  vkCmdDispatch(commands, 1, 1, 1);
}

/// Traces a ray, and then calls `after` with the binding table, submits and waits.
template <class After>
void traceAndSubmit(Rig& rig, VkCommandBuffer commands, const Structure& scene, After after) {
  const std::vector<std::uint32_t> code = codeOf("trace_ray");
  const VkPipelineShaderStageCreateInfo stage{
      VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
      nullptr,
      0,
      VK_SHADER_STAGE_RAYGEN_BIT_KHR,
      rig.make(vkCreateShaderModule, vkDestroyShaderModule,
               {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, 4 * code.size(), code.data()}),
      "main"};
  const VkRayTracingShaderGroupCreateInfoKHR group{VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR,
                                                   nullptr,
                                                   VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR,
                                                   0,
                                                   VK_SHADER_UNUSED_KHR,
                                                   VK_SHADER_UNUSED_KHR,
                                                   VK_SHADER_UNUSED_KHR};
  const VkRayTracingPipelineCreateInfoKHR info{
      .sType = VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
      .stageCount = 1,
      .pStages = &stage,
      .groupCount = 1,
      .pGroups = &group,
      .maxPipelineRayRecursionDepth = 1,
      .layout = bindScene(rig, commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, scene)};
  VkPipeline pipeline = VK_NULL_HANDLE;
  must(PASSPROOF_FIND(vkCreateRayTracingPipelinesKHR)(rig.device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, &info,
                                                      nullptr, &pipeline));
  constexpr VkDeviceSize handleSize = 32;
  const Addressed table = addressed(rig, "binding table", VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR);
  must(PASSPROOF_FIND(vkGetRayTracingShaderGroupHandlesKHR)(rig.device, pipeline, 0, 1, handleSize,
                                                            table.bytes));
  const VkStridedDeviceAddressRegionKHR generation{table.address, handleSize, handleSize};
  // Its handle of zeros runs no shader.
  const VkStridedDeviceAddressRegionKHR nothing{table.address + 2 * handleSize, 0, handleSize};
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline);
  PASSPROOF_FIND(vkCmdTraceRaysKHR)(commands, &generation, &nothing, &nothing, &nothing, 1, 1, 1);
  after(table.buffer);
  rig.submit(commands);
  must(vkQueueWaitIdle(rig.queues[0]));
  vkDestroyPipeline(rig.device, pipeline, nullptr);
}

void buildInput(Rig& rig, bool racy) {
  const Structure mesh(rig, "mesh");
  VkCommandBuffer commands = rig.begin();
  fill(commands, mesh.input.buffer, 0, sizeof(float));
  barrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_TRANSFER_WRITE_BIT, building,
          racy ? structureRead : VkAccessFlags{VK_ACCESS_SHADER_READ_BIT});
  mesh.build(commands);
  rig.submit(commands);
}

void buildScratch(Rig& rig, bool racy) {
  const Structure first(rig, "mesh");
  Structure second(rig, "other mesh");
  if (racy) second.scratch = first.scratch;
  VkCommandBuffer commands = rig.begin();
  first.build(commands);
  second.build(commands);
  rig.submit(commands);
}

void buildInstances(Rig& rig, bool racy) {
  VkCommandBuffer commands = rig.begin();
  sceneIn(rig, commands, !racy);
  rig.submit(commands);
}

void structureCopy(Rig& rig, bool racy) {
  const Structure mesh(rig, "mesh");
  const Structure clone(rig, "clone");
  VkCommandBuffer commands = rig.begin();
  mesh.build(commands);
  if (!racy) afterBuild(commands, building);
  const VkCopyAccelerationStructureInfoKHR info{VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_INFO_KHR,
                                                nullptr, mesh.handle, clone.handle};
  PASSPROOF_FIND(vkCmdCopyAccelerationStructureKHR)(commands, &info);
  rig.submit(commands);
}

void structureSerialization(Rig& rig, bool racy) {
  const Structure mesh(rig, "mesh");
  const Structure clone(rig, "clone");
  const Addressed file = addressed(rig, "serialized", 0);
  VkCommandBuffer commands = rig.begin();
  mesh.build(commands);
  afterBuild(commands, building);
  const VkCopyAccelerationStructureToMemoryInfoKHR out{
      VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_TO_MEMORY_INFO_KHR,
      nullptr,
      mesh.handle,
      {file.address},
      VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR};
  PASSPROOF_FIND(vkCmdCopyAccelerationStructureToMemoryKHR)(commands, &out);
  if (!racy) barrier(commands, building, VK_ACCESS_TRANSFER_WRITE_BIT, building, VK_ACCESS_TRANSFER_READ_BIT);
  const VkCopyMemoryToAccelerationStructureInfoKHR in{
      VK_STRUCTURE_TYPE_COPY_MEMORY_TO_ACCELERATION_STRUCTURE_INFO_KHR,
      nullptr,
      {file.address},
      clone.handle,
      VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR};
  PASSPROOF_FIND(vkCmdCopyMemoryToAccelerationStructureKHR)(commands, &in);
  rig.submit(commands);
}

template <bool ByAddress>
void rayQuery(Rig& rig, bool racy) {
  VkCommandBuffer commands = rig.begin();
  const Structure scene = sceneIn(rig, commands);
  afterBuild(commands, racy ? tracing : computeShader);
  query(rig, commands, scene, ByAddress ? "query_address" : "query_ray");
  rig.submit(commands);
}

void traceRays(Rig& rig, bool racy) {
  VkCommandBuffer commands = rig.begin();
  const Structure scene = sceneIn(rig, commands);
  afterBuild(commands, tracing, racy ? VkAccessFlags{VK_ACCESS_SHADER_READ_BIT} : structureRead);
  traceAndSubmit(rig, commands, scene, [](VkBuffer) {});
}

void bindingTable(Rig& rig, bool racy) {
  VkCommandBuffer commands = rig.begin();
  const Structure scene = sceneIn(rig, commands);
  afterBuild(commands, tracing);
  traceAndSubmit(rig, commands, scene, [&](VkBuffer table) { fill(commands, table, racy ? 64 : 96, 32); });
}

#undef PASSPROOF_FIND

Needs rayNeeds() {
  return {{"VK_KHR_acceleration_structure", "VK_KHR_deferred_host_operations", "VK_KHR_ray_query",
           "VK_KHR_ray_tracing_pipeline"},
          {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR,
           VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR,
           VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR}};
}

const Offer offer{{"build-input", {buildInput, rayNeeds()}},
                  {"build-scratch", {buildScratch, rayNeeds()}},
                  {"build-instances", {buildInstances, rayNeeds()}},
                  {"structure-copy", {structureCopy, rayNeeds()}},
                  {"structure-serialization", {structureSerialization, rayNeeds()}},
                  {"ray-query", {rayQuery<false>, rayNeeds()}},
                  {"ray-query-by-address", {rayQuery<true>, rayNeeds()}},
                  {"trace-rays", {traceRays, rayNeeds()}},
                  {"binding-table", {bindingTable, rayNeeds()}}};

}  // namespace
}  // namespace rig
