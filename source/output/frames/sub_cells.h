#pragma once

#include "space/discretisation.h"

namespace fracstep {

/// VTK interpolates between equispaced points, which multiplies round-off by about 2^degree along
/// each axis. So a cell of high degree is shown as a block of cells of a moderate one. Each such
/// block has a lattice of points of its own.
class SubCells {
public:
  static bool are_needed(const Basis& basis);

  explicit SubCells(const Basis& element);

  const Basis basis; ///< of a sub-cell

  std::size_t per_cell() const;
  std::size_t points_per_cell() const;

  /// The point of a basis function of a sub-cell. Both are counted over all cells.
  std::size_t point(std::size_t sub_cell, std::size_t function) const;

  /// The field at all those points.
  std::vector<double> sampled(const Discretisation& space, std::span<const double> by_node) const;

private:
  const std::size_t parts, width; ///< the sub-cells and the points along an axis
};

} // namespace fracstep
