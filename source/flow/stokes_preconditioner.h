#pragma once

#include "flow/stokes_matrices.h"

#include <deal.II/lac/trilinos_precondition.h>

namespace fracstep {

/// Block triangular: one cycle of algebraic multigrid for each component of the velocity, and for
/// the Schur complement the sum of Cahouet and Chabard, "Some fast 3D finite element solvers for
/// the generalized Stokes problem". Everything here is collective.
template <int dim>
class StokesPreconditioner {
public:
  StokesPreconditioner(const StokesMatrices<dim>& stokes, StokesWeights built_for);

  /// It serves other weights too, the better the nearer they are.
  void vmult(StokesVector& x, const StokesVector& residual, StokesWeights present) const;

  const StokesWeights weights;

private:
  using Multigrid = dealii::TrilinosWrappers::PreconditionAMG;

  const StokesMatrices<dim>& matrices;
  std::array<TrilinosMatrix, dim> components;
  std::array<Multigrid, dim> of_components;
  TrilinosMatrix pressure_mass, pressure_laplace;
  dealii::TrilinosWrappers::PreconditionJacobi of_mass;
  Multigrid of_laplace;
};

/// The diagonal, with its largest entry in the empty rows.
TrilinosVector diagonal_of(const TrilinosMatrix& matrix, const TrilinosVector& like);

} // namespace fracstep
