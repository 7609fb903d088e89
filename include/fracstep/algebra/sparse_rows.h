#pragma once

#include <cstdint>
#include <vector>

namespace fracstep {

/// Sparse rows, one after another.
struct SparseRows {
  std::vector<std::uint32_t> start = {0};
  std::vector<std::uint32_t> columns;
  std::vector<double> values; ///< empty if the places alone are meant

  std::size_t size() const { return start.size() - 1; }
};

} // namespace fracstep
