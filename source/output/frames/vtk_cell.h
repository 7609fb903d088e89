#pragma once

#include "space/discretisation.h"

#include <functional>

namespace fracstep {

/// How VTK sees the cells of a basis: linear cells at degree 1, Lagrange cells above.
struct VtkCell {
  explicit VtkCell(const Basis& basis);

  std::uint8_t type;
  std::vector<unsigned> functions; ///< of the basis, in VTK's order of points
};

/// Whether the nodes of the basis differ from VTK's, which are equispaced.
bool needs_resampling(const Basis& basis);

/// Hands over the field in each owned cell, at `n_points` equispaced points along each axis.
void for_each_lattice(const Discretisation& space, std::span<const double> by_node,
                      std::size_t n_points,
                      const std::function<void(std::size_t cell, std::span<const double>)>& use);

/// The field at the equispaced point that takes the place of each node.
std::vector<double> resampled(const Discretisation& space, std::span<const double> by_node);

} // namespace fracstep
