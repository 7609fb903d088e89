#pragma once

#include "mesh/base_mesh.h"

namespace fracstep {

/// A generated mesh, as the Mesh section describes it.
struct Shape {
  enum class Kind { box, disc, annulus, l_shape };
  Kind kind = Kind::box;
  UnitCell cell;
  Point lower{}, upper{};
  std::array<std::uint64_t, 3> cells = {1, 1, 1}; ///< even along x and y for the L-shape
  unsigned refinements = 0;
  Diagonal diagonal = Diagonal::rising;
  double inner_radius = .5; ///< relative to the outer one
  /// Whether each cell must be a coarse cell. Otherwise hypercubes descend from as few as can be.
  bool all_coarse = false;

  double n_cells() const;
  double n_coarse_cells() const;
};

BaseMesh generate(const Shape& shape);

} // namespace fracstep
