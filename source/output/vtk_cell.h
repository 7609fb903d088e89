#pragma once

#include "space/discretisation.h"

namespace fracstep {

/// How VTK sees the cells of a basis: linear cells at degree 1, Lagrange cells above.
struct VtkCell {
  explicit VtkCell(const Basis& basis);

  std::uint8_t type;
  std::vector<unsigned> functions; ///< of the basis, in VTK's order of points
};

/// Whether the nodes of the basis differ from VTK's, which are equispaced.
bool needs_resampling(const Basis& basis);

/// The field at the equispaced point that takes the place of each node.
std::vector<double> resampled(const Discretisation& space, std::span<const double> by_node);

} // namespace fracstep
