// The calls that create, build, copy and query acceleration structures.
#include "model/vulkan/texel_block.hpp"
#include "trace/follow/addressed_work.hpp"

namespace passproof::trace {
namespace {

using Reach = Addresses::Reach;

// [acceleration-structure-scratch]
constexpr StageAccess inputRead{stage::accelerationStructureBuild, access_type::shaderRead};
constexpr StageAccess buildRead{stage::accelerationStructureBuild, access_type::accelerationStructureRead};
constexpr StageAccess buildWrite{stage::accelerationStructureBuild, access_type::accelerationStructureWrite};
constexpr StageAccess copyRead{stage::accelerationStructureCopy, access_type::accelerationStructureRead};
constexpr StageAccess copyWrite{stage::accelerationStructureCopy, access_type::accelerationStructureWrite};

/// From now on an instance, or a shader, may name it by its address.
void offer(Addresses& addresses, AccelerationStructure& structure, std::uint64_t level) {
  if (std::exchange(structure.isPresumed, false)) {
    addresses.removeStructure(Reach::BottomLevel, structure.view);
    structure.isBottomLevel = false;
  }
  if (structure.type != VK_ACCELERATION_STRUCTURE_TYPE_GENERIC_KHR) level = structure.type;
  if (level != VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR && !std::exchange(structure.isBottomLevel, true))
    addresses.addStructure(Reach::BottomLevel, structure.view);
  if (level != VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR && !std::exchange(structure.isTopLevel, true))
    addresses.addStructure(Reach::TopLevel, structure.view);
}

std::uint64_t levelIn(const Field& type) {
  constexpr std::uint64_t either = VK_ACCELERATION_STRUCTURE_TYPE_GENERIC_KHR;
  return type.given() ? type.constant(either) : either;
}

void createStructure(Follower& follower, const Field& args) {
  const Field info = args["pCreateInfo"];
  const ResourceRef buffer = follower.buffers[info["buffer"]];
  AccelerationStructure& structure = follower.structures.add(
      follower.created(args["pAccelerationStructure"]),
      {.view = {buffer, {.elements = bytesOf(*buffer, info["offset"].size(), info["size"].size())}},
       .type = levelIn(info["type"])});
  // A trimmed capture need not show its build.
  if (!follower.facts.isCapture)
    offer(follower.addressesOf(follower.deviceOf(args)), structure, structure.type);
}

void destroyStructure(Follower& follower, const Field& args) {
  const Handle handle = args["accelerationStructure"].handle();
  if (const AccelerationStructure* structure = follower.structures.find(handle)) {
    Addresses& addresses = follower.addressesOf(follower.deviceOf(args));
    if (structure->isBottomLevel) addresses.removeStructure(Reach::BottomLevel, structure->view);
    if (structure->isTopLevel) addresses.removeStructure(Reach::TopLevel, structure->view);
  }
  follower.structures.erase(handle);
}

/// An instance may hold the address before the structure's build is recorded.
void getStructureAddress(Follower& follower, const Field& args) {
  const Handle handle = args["pInfo"]["accelerationStructure"].numberOr(0);
  follower.structuresByAddress[follower.result.numberOr(0)] = handle;
  AccelerationStructure* structure = follower.structures.find(handle);
  if (structure == nullptr || structure->isBottomLevel || structure->isTopLevel) return;
  offer(follower.addressesOf(follower.deviceOf(args)), *structure,
        VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR);
  structure->isPresumed = structure->type == VK_ACCELERATION_STRUCTURE_TYPE_GENERIC_KHR;
}

std::vector<std::uint32_t> countsIn(const Field& list) {
  std::vector<std::uint32_t> counts;
  for (const Field& one : list.elements()) counts.push_back(one.uint32());
  return counts;
}

void readStructure(AddressedWork& work, Follower& follower, const Field& handle, StageAccess how) {
  work.use(follower.structures[handle].view, how);
}

void writeStructure(AddressedWork& work, Follower& follower, const Field& handle, StageAccess how,
                    std::uint64_t level) {
  AccelerationStructure& structure = follower.structures[handle];
  offer(work.addresses(), structure, level);
  work.use(structure.view, how);
}

/// One element of a build command. [vkCmdBuildAccelerationStructuresKHR] Nothing orders it with the others,
/// so each is a step of its own.
class StructureBuild {
 public:
  StructureBuild(Follower& follower, CommandBuffer& buffer, const Field& info)
      : follower_(follower),
        work_(follower, buffer),
        scratchSizes_(follower.scratchSizes[buffer.device]),
        info_(info) {}

  /// `ranges` is an array of VkAccelerationStructureBuildRangeInfoKHR.
  void direct(const Field& ranges) {
    const std::vector<Field> list = ranges.elements();
    const std::vector<Field> geometries = geometriesFor(list.size());
    std::vector<std::uint32_t> counts;
    for (std::size_t index = 0; index < geometries.size(); ++index) {
      counts.push_back(list[index]["primitiveCount"].uint32());
      if (counts.back() != 0) readGeometry(geometries[index], list[index]);
    }
    finish(counts);
  }

  void indirect(const Field& address, const Field& stride, const Field& maxPrimitiveCounts) {
    const std::vector<std::uint32_t> counts = countsIn(maxPrimitiveCounts);
    for (const Field& geometry : geometriesFor(counts.size())) readGeometry(geometry, {});
    for (std::uint32_t index = 0; index < counts.size(); ++index) {
      work_.useBytes(address.number() + std::uint64_t{index} * stride.uint32(),
                     sizeof(VkAccelerationStructureBuildRangeInfoKHR),
                     {stage::accelerationStructureBuild, access_type::indirectCommandRead});
    }
    finish(counts);
  }

 private:
  /// An older layer left every address out, and GFXReconstruct may leave out the ranges.
  std::vector<Field> geometriesFor(std::size_t rangeCount) {
    isComplete_ = info_["scratchData"]["deviceAddress"].given() &&
                  info_["geometryCount"].numberOr(rangeCount) == rangeCount && hasGeometries(info_);
    if (!isComplete_) {
      work_.guess(Reach::BuildInput, inputRead);
      // Its instances may be pointers.
      if (isTopLevel()) work_.guess(Reach::AnyBuffer, inputRead);
      return {};
    }
    std::vector<Field> geometries = geometriesOf(info_);
    if (geometries.size() != rangeCount) throw Malformed("a build needs one range for each geometry");
    return geometries;
  }

  [[nodiscard]] bool isTopLevel() const {
    return levelIn(info_["type"]) != VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR;
  }

  /// Reads `count` elements from the primitive offset on. Without a range, it may read any of the buffer's.
  void readElements(const Field& data, const Field& range, std::int64_t first, std::int64_t count,
                    std::int64_t stride, std::int64_t size) {
    const std::uint64_t address = data["deviceAddress"].number();
    if (!range.given()) return work_.useBytes(address, largestSize, inputRead, Guess::IndirectRange);
    work_.useBytes(
        address + range["primitiveOffset"].uint32() + static_cast<std::uint64_t>(product(first, stride)),
        product(count - 1, stride) + size, inputRead);
  }

  // [VkAccelerationStructureBuildRangeInfoKHR]
  void readGeometry(const Field& geometry, const Field& range) {
    const std::int64_t count = range.given() ? range["primitiveCount"].uint32() : 1;
    const Field data = geometry["geometry"];
    switch (geometry["geometryType"].constant(~0ULL)) {
      case VK_GEOMETRY_TYPE_TRIANGLES_KHR: return readTriangles(data["triangles"], range, 3 * count);
      case VK_GEOMETRY_TYPE_AABBS_KHR:
        return readElements(data["aabbs"]["data"], range, 0, count, data["aabbs"]["stride"].size(),
                            sizeof(VkAabbPositionsKHR));
      case VK_GEOMETRY_TYPE_INSTANCES_KHR: {
        const bool pointers = data["instances"]["arrayOfPointers"].numberOr(0) != 0;
        const std::int64_t size =
            pointers ? sizeof(VkDeviceAddress) : sizeof(VkAccelerationStructureInstanceKHR);
        readElements(data["instances"]["data"], range, 0, count, size, size);
        if (pointers) work_.guess(Reach::AnyBuffer, inputRead);
        hasInstances_ = true;
        return;
      }
      default: follower_.notModelled("the geometry type " + geometry["geometryType"].spelling());
    }
  }

  void readTriangles(const Field& triangles, const Field& range, std::int64_t corners) {
    if (const std::uint64_t transform = triangles["transformData"]["deviceAddress"].numberOr(0);
        transform != 0) {
      if (range.given())
        work_.useBytes(transform + range["transformOffset"].uint32(), sizeof(VkTransformMatrixKHR),
                       inputRead);
      if (!range.given()) work_.useBytes(transform, largestSize, inputRead, Guess::IndirectRange);
    }
    const std::int64_t stride = triangles["vertexStride"].size();
    const std::int64_t size =
        texelBlockOf(static_cast<Format>(triangles["vertexFormat"].value(EnumType::Format)))
            .value_or(TexelBlock{largestSize})
            .bytes;
    const std::int64_t first = range.given() ? range["firstVertex"].uint32() : 0;
    if (triangles["indexType"].constant(~0ULL) == VK_INDEX_TYPE_NONE_KHR)
      return readElements(triangles["vertexData"], range, first, corners, stride, size);
    const std::int64_t indexSize = indexSizeOf(triangles["indexType"]);
    readElements(triangles["indexData"], range, 0, corners, indexSize, indexSize);
    // The indices pick among the vertices up to maxVertex. Where they are too few to pick all, which ones
    // they pick is a guess.
    // A maxVertex below firstVertex is invalid, and can only be meant to count from there.
    const std::int64_t last = triangles["maxVertex"].uint32();
    const std::int64_t vertices = last + 1 - (last < first ? 0 : first);
    const Guess guess = corners < vertices ? Guess::Extent : Guess::None;
    work_.useBytes(triangles["vertexData"]["deviceAddress"].number() +
                       static_cast<std::uint64_t>(product(first, stride)),
                   product(vertices - 1, stride) + size, inputRead,
                   range.given() ? guess : Guess::IndirectRange);
  }

  void useScratch(const std::vector<std::uint32_t>& counts, bool isUpdate) {
    const Field address = info_["scratchData"]["deviceAddress"];
    const std::optional<std::int64_t> size =
        isComplete_ ? scratchSizes_.find(info_, counts, isUpdate) : std::nullopt;
    for (const StageAccess how : {buildRead, buildWrite}) {
      if (!address.given()) {
        work_.guess(Reach::Storage, how);
      } else if (size) {
        work_.useBytes(address.number(), *size, how);
      } else if (address.number() != 0) {
        work_.useAtLeast(address.number(), 1, how);
      }
    }
  }

  void finish(const std::vector<std::uint32_t>& counts) {
    const bool isUpdate =
        info_["mode"].given() && info_["mode"].constant() == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    if (isUpdate) readStructure(work_, follower_, info_["srcAccelerationStructure"], buildRead);
    writeStructure(work_, follower_, info_["dstAccelerationStructure"], buildWrite, levelIn(info_["type"]));
    useScratch(counts, isUpdate);
    if (isComplete_ ? hasInstances_ : isTopLevel()) work_.guess(Reach::BottomLevel, buildRead);
    work_.finish();
  }

  Follower& follower_;
  AddressedWork work_;
  const ScratchSizes& scratchSizes_;
  Field info_;
  bool isComplete_ = false;
  bool hasInstances_ = false;
};

void buildStructures(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const std::vector<Field> infos = args.list("pInfos", "infoCount");
  const std::vector<Field> ranges = args["ppBuildRangeInfos"].elements();
  for (std::size_t index = 0; index < infos.size(); ++index)
    StructureBuild(follower, buffer, infos[index]).direct(elementOrNone(ranges, index));
}

void buildStructuresIndirect(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const std::vector<Field> infos = args.list("pInfos", "infoCount");
  const std::vector<Field> addresses = args.list("pIndirectDeviceAddresses", "infoCount");
  const std::vector<Field> strides = args.list("pIndirectStrides", "infoCount");
  const std::vector<Field> counts = args["ppMaxPrimitiveCounts"].elements();
  for (std::size_t index = 0; index < infos.size(); ++index) {
    StructureBuild(follower, buffer, infos[index])
        .indirect(elementOrNone(addresses, index), elementOrNone(strides, index),
                  elementOrNone(counts, index));
  }
}

void copyStructure(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const Field info = args["pInfo"];
  AddressedWork work(follower, buffer);
  readStructure(work, follower, info["src"], copyRead);
  const AccelerationStructure& source = follower.structures[info["src"]];
  std::uint64_t level = source.type;
  if (source.isTopLevel != source.isBottomLevel)
    level = source.isTopLevel ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                              : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR;
  writeStructure(work, follower, info["dst"], copyWrite, level);
  work.finish();
}

/// [vkCmdCopyAccelerationStructureToMemoryKHR] Its size is the result of a query, which a trace does not
/// show. It starts with two UUIDs and three 64-bit integers.
void useSerialized(AddressedWork& work, const Field& data, AccessMask type) {
  constexpr std::int64_t header = 2 * std::int64_t{VK_UUID_SIZE} + 3 * std::int64_t{sizeof(std::uint64_t)};
  const StageAccess how{stage::accelerationStructureCopy, type};
  if (!data["deviceAddress"].given()) return work.guess(Reach::AnyBuffer, how);
  work.useAtLeast(data["deviceAddress"].number(), header, how);
}

void serializeStructure(Follower& follower, CommandBuffer& buffer, const Field& args) {
  AddressedWork work(follower, buffer);
  readStructure(work, follower, args["pInfo"]["src"], copyRead);
  useSerialized(work, args["pInfo"]["dst"], access_type::transferWrite);
  work.finish();
}

void deserializeStructure(Follower& follower, CommandBuffer& buffer, const Field& args) {
  AddressedWork work(follower, buffer);
  useSerialized(work, args["pInfo"]["src"], access_type::transferRead);
  writeStructure(work, follower, args["pInfo"]["dst"], copyWrite, VK_ACCELERATION_STRUCTURE_TYPE_GENERIC_KHR);
  work.finish();
}

void writeStructureProperties(Follower& follower, CommandBuffer& buffer, const Field& args) {
  AddressedWork work(follower, buffer);
  const std::vector<Field> handles = args.list("pAccelerationStructures", "accelerationStructureCount");
  for (const Field& handle : handles) readStructure(work, follower, handle, copyRead);
  const std::int64_t first = args["firstQuery"].uint32();
  buffer.useQueries({args["queryPool"].handle(), {first, first + std::ssize(handles)}});
  work.finish();
}

}  // namespace

void addStructureHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkCreateAccelerationStructure"] = createStructure;
  calls["vkDestroyAccelerationStructure"] = destroyStructure;
  calls["vkGetAccelerationStructureDeviceAddress"] = getStructureAddress;
  calls["vkGetAccelerationStructureBuildSizes"] = [](Follower& follower, const Field& args) {
    const Field info = args["pBuildInfo"];
    // An answer for the host says nothing of the device.
    if (args["buildType"].constant(~0ULL) != VK_ACCELERATION_STRUCTURE_BUILD_TYPE_HOST_KHR &&
        args["pSizeInfo"]["buildScratchSize"].given() && hasGeometries(info)) {
      follower.scratchSizes[&follower.deviceOf(args)].add(info, countsIn(args["pMaxPrimitiveCounts"]),
                                                          args["pSizeInfo"]);
    }
  };
  auto& commands = handlers.commands;
  commands["vkCmdBuildAccelerationStructures"] = buildStructures;
  commands["vkCmdBuildAccelerationStructuresIndirect"] = buildStructuresIndirect;
  commands["vkCmdCopyAccelerationStructure"] = copyStructure;
  commands["vkCmdCopyAccelerationStructureToMemory"] = serializeStructure;
  commands["vkCmdCopyMemoryToAccelerationStructure"] = deserializeStructure;
  commands["vkCmdWriteAccelerationStructuresProperties"] = writeStructureProperties;
}

}  // namespace passproof::trace
