// What mapped memory held when it was last looked at.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string_view>

namespace passproof::capture {

class Snapshot {
 public:
  /// Gets a run of bytes by its offset. Each hexadecimal digit stands for four bytes, and its lowest bit says
  /// that the first has changed.
  using OnChange = std::function<void(std::size_t offset, std::string_view digits)>;

  /// It starts as zeros, which take no room until they change. Throws std::bad_alloc.
  explicit Snapshot(std::span<const std::byte> memory);

  /// Takes the bytes in again. Others may be writing them meanwhile: a change is told now or the next time.
  void update(std::size_t begin, std::size_t end, const OnChange& onChange = {});

 private:
  struct Release {
    void operator()(std::byte* bytes) const;
  };

  std::span<const std::byte> memory_;
  std::unique_ptr<std::byte, Release> copy_;
};

}  // namespace passproof::capture
