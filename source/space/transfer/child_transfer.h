#pragma once

#include "space/reference_cell.h"

namespace fracstep {

/// Carries the nodal values of a polynomial between the unit cell and its children.
class ChildTransfer {
public:
  explicit ChildTransfer(const Basis& basis);

  /// Replaces a parent's values by those of the same polynomial on a child.
  void to_child(unsigned child, double* values);
  /// Replaces a child's values by its share of the L2 projection on the parent.
  void to_parent(unsigned child, double* values);

private:
  using Matrices = std::vector<std::vector<double>>; ///< [child][row * n + column]
  void apply(const Matrices& matrices, unsigned child, double* values);

  /// A hypercube applies the matrices of the line along each axis.
  unsigned n_factors;
  std::size_t n, n_values;
  Matrices down, up;
  std::vector<double> line;
};

} // namespace fracstep
