#pragma once

#include "algebra/buffer.h"

#include <cstdint>
#include <vector>

namespace fracstep {

/// L D L^T, with the columns of L in panels: neighbours that have the same rows below the panel.
struct PanelFactors {
  struct Panel {
    std::uint32_t width, n_below;
  };
  std::vector<Panel> panels;
  std::vector<std::uint32_t> rows; ///< below each panel
  /// For each panel its strict triangle, and then the rectangle below it, both by columns.
  Buffer<double> values;
  std::vector<double> inverse_pivots;

  /// Columns of a rectangle are read in whole vectors of up to so many numbers.
  static constexpr unsigned padding = 8;
};

/// In place. `work` has room for the rows of any panel, and for the padding.
void solve_with(const PanelFactors& factors, double* x, double* work);

} // namespace fracstep
