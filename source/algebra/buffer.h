#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

namespace fracstep {

/// Memory from a pool, since vectors are made and dropped in every step.
class PooledBlock {
public:
  PooledBlock() = default;
  explicit PooledBlock(std::size_t n_bytes);
  PooledBlock(PooledBlock&& other) noexcept { *this = std::move(other); }
  PooledBlock& operator=(PooledBlock&& other) noexcept {
    std::swap(allocation, other.allocation);
    std::swap(first, other.first);
    std::swap(bytes, other.bytes);
    return *this;
  }
  ~PooledBlock();

  void* data() const { return first; }
  std::size_t size() const { return bytes; }

private:
  void* allocation = nullptr;
  void* first = nullptr;
  std::size_t bytes = 0;
};

/// An aligned array between margins of zeros, so that vector loads may overrun either end.
template <typename Number>
class Buffer {
public:
  static constexpr std::size_t margin = 48;

  Buffer() = default;
  /// The first `n_unset` entries are left for the caller to write; the rest are zero.
  Buffer(std::size_t size, std::size_t n_unset) : block((size + 2 * margin) * sizeof(Number)) {
    std::fill_n(data() - margin, margin, Number());
    std::fill(data() + n_unset, data() + size + margin, Number());
  }

  bool is_allocated() const { return block.data() != nullptr; }
  std::size_t size() const {
    return is_allocated() ? block.size() / sizeof(Number) - 2 * margin : 0;
  }
  Number* data() const {
    return is_allocated() ? static_cast<Number*>(block.data()) + margin : nullptr;
  }
  Number& operator[](std::size_t i) const { return data()[i]; }

private:
  PooledBlock block;
};

} // namespace fracstep
