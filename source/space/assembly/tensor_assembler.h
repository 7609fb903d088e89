#pragma once

#include "algebra/tensor/matrix.h"
#include "space/assembly/integrator.h"

namespace fracstep {

/// Whether products by sum factorisation beat those with stored entries.
constexpr bool sums_by_axes(unsigned dim, unsigned degree) {
  return dim > 1 && degree > 2;
}

/// Whether they also apply to these cells.
bool suits_tensor_matrices(const Domain& domain, const Patch& cells);

/// Samples the coefficients of a cell integral, for a matrix that stores no entries.
class TensorAssembler {
public:
  /// The points of the patch are the nodes of continuous hypercubes.
  TensorAssembler(const Domain& on, const Patch& patch, Expression integrand, bool is_symmetric);

  std::shared_ptr<TensorMatrix> assemble(Times times);

private:
  const Domain& domain;
  std::shared_ptr<const TensorCells> cells;
  std::vector<Product> products;
  Expressions coefficients; ///< each once
  std::optional<CellLoop> cell_loop;
};

} // namespace fracstep
