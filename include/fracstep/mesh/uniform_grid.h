#pragma once

#include <fracstep/mesh/cell_type.h>

#include <array>

namespace fracstep {

/// A generated box whose cells are all alike.
struct UniformGrid {
  std::array<double, 3> lower, upper;
  std::array<unsigned, 3> cells; ///< with Refinements
  Diagonal diagonal;

  double spacing(unsigned axis) const { return (upper[axis] - lower[axis]) / cells[axis]; }
};

} // namespace fracstep
