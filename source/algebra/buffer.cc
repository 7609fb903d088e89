#include "algebra/buffer.h"

#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <new>
#include <vector>

namespace fracstep {
namespace {
constexpr std::size_t cache_line = 64;
constexpr std::size_t huge_page = std::size_t{1} << 21;
/// Arrays that start at the same place in a page would compete for the same cache sets.
constexpr std::size_t stagger = 17 * cache_line;
constexpr std::size_t n_staggers = 32;
/// A block that so many requests have passed over goes back to the system.
constexpr std::uint64_t patience = 200;

struct Spare {
  void* allocation;
  void* first;
  std::size_t bytes;
  std::uint64_t since;
};

struct Pool {
  std::mutex mutex;
  std::vector<Spare> spares; ///< oldest first
  std::uint64_t requests = 0;
  std::size_t allocations = 0;
};

Pool& pool() {
  // Never destroyed, as static vectors may outlive it.
  static Pool* const instance = new Pool;
  return *instance;
}

bool is_large(std::size_t bytes) {
  return bytes >= huge_page / 4;
}

std::size_t mapped_size(std::size_t bytes) {
  return bytes + n_staggers * stagger + 2 * huge_page;
}

std::size_t round_up(std::size_t value, std::size_t unit) {
  return (value + unit - 1) / unit * unit;
}

Spare allocate(std::size_t bytes, std::size_t serial) {
  if (!is_large(bytes)) {
    void* const memory = std::aligned_alloc(cache_line, round_up(bytes, cache_line));
    if (memory == nullptr)
      throw std::bad_alloc();
    return {memory, memory, bytes, 0};
  }
  void* const memory =
      mmap(nullptr, mapped_size(bytes), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED)
    throw std::bad_alloc();
  const auto address = reinterpret_cast<std::uintptr_t>(memory);
  char* const aligned = static_cast<char*>(memory) + (round_up(address, huge_page) - address);
#ifdef MADV_HUGEPAGE
  madvise(aligned, (bytes + huge_page / 2) / huge_page * huge_page, MADV_HUGEPAGE);
#endif
  return {memory, aligned + serial % n_staggers * stagger, bytes, 0};
}

void release(const Spare& spare) {
  if (is_large(spare.bytes))
    munmap(spare.allocation, mapped_size(spare.bytes));
  else
    std::free(spare.allocation);
}

Spare take(std::size_t bytes) {
  Pool& from = pool();
  const std::lock_guard lock(from.mutex);
  ++from.requests;
  while (!from.spares.empty() && from.spares.front().since + patience < from.requests) {
    release(from.spares.front());
    from.spares.erase(from.spares.begin());
  }
  // The newest is the likeliest to be in the cache.
  const auto found = std::find_if(from.spares.rbegin(), from.spares.rend(),
                                  [&](const Spare& spare) { return spare.bytes == bytes; });
  if (found == from.spares.rend())
    return allocate(bytes, from.allocations++);
  const Spare spare = *found;
  from.spares.erase(std::next(found).base());
  return spare;
}
} // namespace

PooledBlock::PooledBlock(std::size_t n_bytes) : bytes(n_bytes) {
  const Spare spare = take(bytes);
  allocation = spare.allocation;
  first = spare.first;
}

PooledBlock::~PooledBlock() {
  if (allocation == nullptr)
    return;
  const std::lock_guard lock(pool().mutex);
  pool().spares.push_back({allocation, first, bytes, pool().requests});
}

} // namespace fracstep
