// Records what the host has put in a descriptor buffer, so that the check can tell which descriptor is where.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "capture/objects.hpp"

namespace passproof::capture {

class DescriptorBytes {
 public:
  /// Each submission reads all of it, from memory that may be slow to read. Of a larger one the descriptors
  /// are guessed.
  static constexpr VkDeviceSize largest = VkDeviceSize{8} << 20U;
  static bool isWanted(const VkBufferCreateInfo& info);

  DescriptorBytes(ObjectId device, ObjectId buffer) : device_(device), buffer_(buffer) {}

  /// `mapped` is the part of the buffer from `offset` on. Returns a JSON object, or nothing if there is no
  /// news.
  std::string changesIn(std::size_t offset, std::span<const std::byte> mapped);

 private:
  ObjectId device_;
  ObjectId buffer_;
  std::vector<std::byte> recorded_;
  std::pair<std::size_t, std::size_t> lastRange_{};
};

}  // namespace passproof::capture
