// What no driver at hand can be made to do.
#include <algorithm>
#include <bit>
#include <catch2/catch.hpp>
#include <filesystem>
#include <fstream>

#include "capture/dispatch.hpp"
#include "capture/protocol.hpp"
#include "capture/schema.hpp"
#include "capture/unknown_commands.hpp"

using namespace passproof::capture;

namespace {

/// The layer reads its environment once, at the first call.
const struct Folder {
  std::string path = std::filesystem::temp_directory_path() / "passproof-test-XXXXXX";

  Folder() {
    if (mkdtemp(path.data()) != nullptr)
      setenv(folderVariable, path.c_str(), 1);  // NOLINT(concurrency-mt-unsafe)
  }
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  [[nodiscard]] std::vector<std::string> linesWith(std::string_view text) const {
    std::vector<std::string> lines;
    for (const auto& entry : std::filesystem::directory_iterator(path)) {
      std::ifstream file(entry.path());
      for (std::string line; std::getline(file, line);) {
        if (line.find(text) != std::string::npos) lines.push_back(line);
      }
    }
    return lines;
  }
} folder;

/// The layer's entry point for a command, with `driver` below it on the device `handle`.
template <class Function>
Function above(const void* handle, std::string_view name, Function driver) {
  const auto command = std::ranges::find(schema.commands, name, &Command::name);
  auto dispatch = std::make_unique<Dispatch>();
  dispatch->instanceObjects = std::make_shared<Objects>();
  dispatch->next.assign(schema.commands.size(), std::bit_cast<PFN_vkVoidFunction>(driver));
  addDispatch(handle, std::move(dispatch));
  return std::bit_cast<Function>(command->entry);
}

}  // namespace

TEST_CASE("a submission is in the file before the driver has it, and gets its result afterwards") {
  void* object = &object;
  const auto submit = above<PFN_vkQueueSubmit>(object, "vkQueueSubmit",
                                               [](VkQueue, std::uint32_t, const VkSubmitInfo*, VkFence) {
                                                 CHECK(folder.linesWith("vkQueueSubmit").size() == 1);
                                                 return VK_ERROR_OUT_OF_DEVICE_MEMORY;
                                               });
  CHECK(submit(static_cast<VkQueue>(object), 0, nullptr, VK_NULL_HANDLE) == VK_ERROR_OUT_OF_DEVICE_MEMORY);
  CHECK_THAT(folder.linesWith("vkQueueSubmit").at(0),
             Catch::Matches(R"(.*"return":"VK_ERROR_OUT_OF_DEVICE_MEMORY" *,"args":.*)"));
}

TEST_CASE("a poll is recorded when its answer changes") {
  void* object = &object;
  const auto status = above<PFN_vkGetFenceStatus>(object, "vkGetFenceStatus", [](VkDevice, VkFence) {
    static int polls = 0;
    return ++polls < 100 ? VK_NOT_READY : VK_SUCCESS;
  });
  while (status(static_cast<VkDevice>(object), VK_NULL_HANDLE) == VK_NOT_READY) continue;
  const std::vector<std::string> lines = folder.linesWith("vkGetFenceStatus");
  REQUIRE(lines.size() == 2);
  CHECK_THAT(lines[1], Catch::Contains("VK_SUCCESS"));
}

TEST_CASE("objects that share a handle stay alive until the last is destroyed") {
  Objects objects;
  const Handle sampler{VK_OBJECT_TYPE_SAMPLER, 7};
  const ObjectId first = objects.create(sampler, {});
  const ObjectId second = objects.create(sampler, {});
  CHECK(first != second);
  CHECK(objects.create({VK_OBJECT_TYPE_BUFFER, 7}, {}) > second);
  CHECK(objects.find(sampler) == first);
  CHECK(objects.destroy(sampler) == second);
  CHECK(objects.find(sampler) == first);
  CHECK(objects.destroy(sampler) == first);
  CHECK(objects.create(sampler, {}) > second);
}

TEST_CASE("what a pool or a swapchain owns ends with it") {
  Objects objects;
  const Handle pool{VK_OBJECT_TYPE_DESCRIPTOR_POOL, 1};
  const Handle set{VK_OBJECT_TYPE_DESCRIPTOR_SET, 2};
  const ObjectId before = objects.create(set, {pool, nullptr});
  objects.reset(pool);
  const ObjectId after = objects.create(set, {pool, nullptr});
  CHECK(after != before);
  CHECK(objects.find(set) == after);

  const Handle retired{VK_OBJECT_TYPE_SWAPCHAIN_KHR, 3};
  const Handle image{VK_OBJECT_TYPE_IMAGE, 4};
  const ObjectId old = objects.retrieve(image, retired);
  CHECK(objects.retrieve(image, retired) == old);
  const ObjectId renewed = objects.retrieve(image, {VK_OBJECT_TYPE_SWAPCHAIN_KHR, 5});
  CHECK(renewed != old);
  objects.destroy(retired);
  CHECK(objects.find(image) == renewed);
}

TEST_CASE("an unknown command gets every argument, in registers and on the stack") {
  const auto weigh = +[](int a, float b, int c, int d, int e, double f, int g, int h, int i, std::int64_t j) {
    return std::vector<double>{1.0 * a, b,       1.0 * c, 1.0 * d, 1.0 * e,
                               f,       1.0 * g, 1.0 * h, 1.0 * i, static_cast<double>(j)};
  };
  const PFN_vkVoidFunction watched = watchUnknown("vkWeigh", std::bit_cast<PFN_vkVoidFunction>(weigh));
  CHECK(std::bit_cast<decltype(+weigh)>(watched)(1, 2, 3, 4, 5, 6, 7, 8, 9, 10) ==
        std::vector<double>{1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
  CHECK(watchUnknown("vkWeigh", std::bit_cast<PFN_vkVoidFunction>(weigh)) == watched);
}

TEST_CASE("a descriptor is recorded with the member that its type selects, and with its bytes") {
  void* object = &object;
  const auto get = above<PFN_vkGetDescriptorEXT>(
      object, "vkGetDescriptorEXT",
      [](VkDevice, const VkDescriptorGetInfoEXT*, std::size_t size, void* data) {
        std::fill_n(static_cast<std::uint8_t*>(data), size, std::uint8_t{0xA5});
      });
  VkDescriptorAddressInfoEXT address{};
  address.address = 4096;
  VkDescriptorGetInfoEXT info{};
  info.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
  info.data.pStorageBuffer = &address;
  std::array<std::uint8_t, 2> descriptor{};
  get(static_cast<VkDevice>(object), &info, descriptor.size(), descriptor.data());
  above<PFN_vkDeviceWaitIdle>(object, "vkDeviceWaitIdle",
                              [](VkDevice) { return VK_SUCCESS; })(static_cast<VkDevice>(object));
  CHECK_THAT(folder.linesWith("vkGetDescriptorEXT").at(0),
             Catch::Matches(
                 R"(.*"data":\{"pStorageBuffer":\{[^}]*"address":4096[^}]*\}\}.*"pDescriptor":"a5a5".*)"));
}

TEST_CASE("a build is recorded with each geometry and its range") {
  void* object = &object;
  const auto build = above<PFN_vkCmdBuildAccelerationStructuresKHR>(
      object, "vkCmdBuildAccelerationStructuresKHR",
      [](VkCommandBuffer, std::uint32_t, const VkAccelerationStructureBuildGeometryInfoKHR*,
         const VkAccelerationStructureBuildRangeInfoKHR* const*) {});
  VkAccelerationStructureGeometryKHR geometry{};
  geometry.geometryType = VK_GEOMETRY_TYPE_AABBS_KHR;
  geometry.geometry.aabbs.data.deviceAddress = 512;
  const std::array geometries{&geometry, &geometry};
  VkAccelerationStructureBuildGeometryInfoKHR info{};
  info.geometryCount = geometries.size();
  info.ppGeometries = geometries.data();
  const std::array<VkAccelerationStructureBuildRangeInfoKHR, 2> ranges{{{3, 0, 0, 0}, {5, 0, 0, 0}}};
  const auto* first = ranges.data();
  build(static_cast<VkCommandBuffer>(object), 1, &info, &first);
  above<PFN_vkQueueWaitIdle>(object, "vkQueueWaitIdle",
                             [](VkQueue) { return VK_SUCCESS; })(static_cast<VkQueue>(object));
  CHECK_THAT(folder.linesWith("vkCmdBuildAccelerationStructuresKHR").at(0),
             Catch::Matches(
                 R"(.*("geometry":\{"aabbs":\{[^}]*"data":\{"deviceAddress":512\}.*){2})"
                 R"("ppBuildRangeInfos":\[\[\{"primitiveCount":3[^}]*\},\{"primitiveCount":5[^}]*\}\]\].*)"));
}
