// What no driver at hand can be made to do.
#include <bit>
#include <catch2/catch.hpp>

#include "capture/objects.hpp"
#include "capture/unknown_commands.hpp"

using namespace passproof::capture;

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
