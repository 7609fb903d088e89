#include "flow/stokes_preconditioner.h"

#include <deal.II/lac/solver_cg.h>

#include <Epetra_Vector.h>

namespace fracstep {
namespace {
using namespace dealii;

Epetra_Vector view_of(const TrilinosVector& vector) {
  return {View, vector.trilinos_vector(), 0};
}

/// Weakens rows and columns by the freedom of their node, from 0 to 1, and keeps the diagonal.
void hold(TrilinosMatrix& matrix, TrilinosVector freedom) {
  TrilinosVector diagonal = diagonal_of(matrix, freedom);
  for (double& share : freedom)
    share = std::sqrt(share);
  auto& entries = const_cast<Epetra_CrsMatrix&>(matrix.trilinos_matrix());
  entries.LeftScale(view_of(freedom));
  entries.RightScale(view_of(freedom));
  entries.ReplaceDiagonalValues(view_of(diagonal));
}

void initialise(TrilinosWrappers::PreconditionAMG& multigrid, const TrilinosMatrix& matrix,
                bool is_quadratic) {
  TrilinosWrappers::PreconditionAMG::AdditionalData settings;
  settings.higher_order_elements = is_quadratic;
  settings.smoother_type = "symmetric Gauss-Seidel";
  settings.smoother_sweeps = 1;
  settings.aggregation_threshold = is_quadratic ? 0.01 : 0.02;
  Teuchos::ParameterList list;
  std::unique_ptr<Epetra_MultiVector> constants;
  settings.set_parameters(list, constants, matrix);
  list.set("coarse: max size", 300);
  multigrid.initialize(matrix, list);
}

/// The pressure has few unknowns, so its solves may be good ones.
template <typename Preconditioner>
TrilinosVector roughly_solved(const TrilinosMatrix& matrix, const Preconditioner& preconditioner,
                              const TrilinosVector& right_side) {
  TrilinosVector x;
  x.reinit(right_side);
  IterationNumberControl control(30, 0.01 * right_side.l2_norm(), false, false);
  PrimitiveVectorMemory<TrilinosVector> memory;
  SolverCG<TrilinosVector>(control, memory).solve(matrix, x, right_side, preconditioner);
  return x;
}
} // namespace

TrilinosVector diagonal_of(const TrilinosMatrix& matrix, const TrilinosVector& like) {
  TrilinosVector diagonal;
  diagonal.reinit(like);
  Epetra_Vector view = view_of(diagonal);
  matrix.trilinos_matrix().ExtractDiagonalCopy(view);
  std::ranges::replace(diagonal, 0., diagonal.linfty_norm());
  return diagonal;
}

template <int dim>
StokesPreconditioner<dim>::StokesPreconditioner(const StokesMatrices<dim>& stokes,
                                                StokesWeights built_for)
    : weights(built_for), matrices(stokes) {
  for (unsigned i = 0; i < dim; ++i) {
    components[i].reinit(matrices.mass);
    components[i].add(weights.mass, matrices.mass);
    components[i].add(weights.viscosity, matrices.viscous[i][i]);
    hold(components[i], matrices.projector[i][i]);
    initialise(of_components[i], components[i], true);
  }
  pressure_mass.copy_from(matrices.pressure_mass);
  hold(pressure_mass, matrices.pressure_is_free);
  of_mass.initialize(pressure_mass);
  if (weights.mass == 0)
    return;
  pressure_laplace.copy_from(matrices.pressure_laplace);
  if (matrices.is_closed) // it would be singular
    pressure_laplace.add(1e-9 * pressure_laplace.frobenius_norm() /
                             matrices.pressure_mass.frobenius_norm(),
                         matrices.pressure_mass);
  hold(pressure_laplace, matrices.pressure_is_free);
  initialise(of_laplace, pressure_laplace, false);
}

template <int dim>
void StokesPreconditioner<dim>::vmult(StokesVector& x, const StokesVector& residual,
                                      StokesWeights present) const {
  TrilinosVector& p = x.block(dim);
  p = 0;
  if (present.viscosity > 0)
    p.add(-2 * present.viscosity, roughly_solved(pressure_mass, of_mass, residual.block(dim)));
  if (present.mass > 0)
    p.add(-present.mass, roughly_solved(pressure_laplace, of_laplace, residual.block(dim)));
  matrices.remove_mean(p);

  StokesVector rest(residual);
  for (unsigned i = 0; i < dim; ++i) {
    matrices.divergence[i].Tvmult(x.block(i), p);
    rest.block(i) -= x.block(i);
  }
  matrices.keep_free(rest);
  for (unsigned i = 0; i < dim; ++i)
    of_components[i].vmult(x.block(i), rest.block(i));
  matrices.keep_free(x);
}

template class StokesPreconditioner<2>;
template class StokesPreconditioner<3>;

} // namespace fracstep
