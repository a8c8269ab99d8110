#include "cli/heap.hpp"

#include <cstdlib>
#include <memory>

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#include <malloc.h>
#include <sys/mman.h>

namespace passproof::cli {

// NOLINTBEGIN(concurrency-mt-unsafe): there is one thread.
void preferHugePages() {
  constexpr std::size_t hugePage = std::size_t{2} << 20U;
  constexpr int reserve = 512 << 20;
  constexpr int usualMappings = 65536;
  constexpr int smallestMapping = 32 << 20;
  // A block that is freed again leaves the heap with that much address space, and touches none of it.
  mallopt(M_TRIM_THRESHOLD, 2 * reserve);
  mallopt(M_MMAP_THRESHOLD, smallestMapping);
  mallopt(M_MMAP_MAX, 0);
  void* const block = std::malloc(reserve);
  mallopt(M_MMAP_MAX, usualMappings);
  if (block == nullptr) return;
  // A small run stays within the first megabyte, and would gain nothing from clearing two.
  void* start = static_cast<char*>(block) + hugePage / 2;
  std::size_t size = reserve - hugePage / 2;
  std::align(hugePage, hugePage, start, size);
  madvise(start, size - size % hugePage, MADV_HUGEPAGE);
  std::free(block);
}
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace passproof::cli
#else
void passproof::cli::preferHugePages() {}
#endif
