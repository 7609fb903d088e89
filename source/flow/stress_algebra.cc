#include "flow/stress_algebra.h"

#include <fracstep/schemes/deal_ii.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/trilinos_parallel_block_vector.h>

namespace fracstep {
namespace {
using BlockVector = dealii::TrilinosWrappers::MPI::BlockVector;

struct Applied {
  std::function<void(BlockVector&, const BlockVector&)> vmult;
};
} // namespace

template <int dim>
struct StressAlgebra<dim>::Parts {
  const DealSpace<dim>& space;
  std::vector<double> inverse_masses = {}; ///< [cell][row][column], in the order of the unknowns
  dealii::TrilinosWrappers::MPI::Vector moments = {}, values = {};
};

template <int dim>
StressAlgebra<dim>::StressAlgebra(const FlowObjects<dim>& objects)
    : parts(std::make_unique<Parts>(Parts{*objects.stress})) {
  const dealii::FiniteElement<dim>& element = parts->space.finite_element();
  const dealii::IndexSet& owned = parts->space.dof_handler().locally_owned_dofs();
  parts->moments.reinit(owned, MPI_COMM_WORLD);
  parts->values.reinit(parts->moments);
  const unsigned n = element.n_dofs_per_cell();
  parts->inverse_masses.resize(owned.n_elements() * n);

  dealii::FEValues<dim> shapes(objects.velocity->mapping(), element,
                               element.reference_cell().template get_gauss_type_quadrature<dim>(3),
                               dealii::update_values | dealii::update_JxW_values);
  dealii::FullMatrix<double> mass(n);
  std::vector<dealii::types::global_dof_index> dofs(n);
  for (const auto& cell : parts->space.dof_handler().active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    shapes.reinit(cell);
    mass = 0;
    for (const unsigned q : shapes.quadrature_point_indices())
      for (unsigned i = 0; i < n; ++i)
        for (unsigned j = 0; j < n; ++j)
          mass(i, j) += shapes.shape_value(i, q) * shapes.shape_value(j, q) * shapes.JxW(q);
    mass.gauss_jordan();
    cell->get_dof_indices(dofs); // they follow each other
    std::copy_n(&mass(0, 0), n * n,
                &parts->inverse_masses[std::size_t(owned.index_within_set(dofs[0])) * n]);
  }
}

template <int dim>
StressAlgebra<dim>::~StressAlgebra() = default;

template <int dim>
Vector StressAlgebra<dim>::projected(const Vector& moments) const {
  parts->space.to_trilinos(moments, parts->moments);
  const std::size_t n = parts->space.finite_element().n_dofs_per_cell();
  const double* const given = parts->moments.begin();
  const double* row = parts->inverse_masses.data();
  for (std::size_t k = 0; double& value : parts->values) {
    value = std::inner_product(row, row + n, given + k++ / n * n, 0.);
    row += n;
  }
  return parts->space.from_trilinos(parts->values);
}

template <int dim>
auto StressAlgebra<dim>::solve(const std::function<Fields(const Fields&)>& change,
                               const Fields& right_side, double tolerance) const -> Fields {
  const auto put = [&](const Fields& fields, BlockVector& blocks) {
    for (unsigned k = 0; k < fields.size(); ++k)
      parts->space.to_trilinos(fields[k], blocks.block(k));
  };
  const auto taken = [&](const BlockVector& blocks) {
    Fields fields;
    for (unsigned k = 0; k < blocks.n_blocks(); ++k)
      fields.push_back(parts->space.from_trilinos(blocks.block(k)));
    return fields;
  };
  BlockVector b(right_side.size());
  for (unsigned k = 0; k < b.n_blocks(); ++k)
    b.block(k).reinit(parts->values);
  b.collect_sizes();
  BlockVector x(b);
  put(right_side, b);
  const double size = b.linfty_norm();
  if (size == 0 || !std::isfinite(b.l1_norm()))
    return right_side;
  b /= size;

  const Applied system = {[&](BlockVector& product, const BlockVector& vector) {
    put(change(taken(vector)), product);
    product += vector;
  }};
  const Applied identity = {[](BlockVector& copy, const BlockVector& vector) { copy = vector; }};
  dealii::SolverControl control(500, tolerance * b.l2_norm(), false, false);
  dealii::PrimitiveVectorMemory<BlockVector> memory;
  try {
    dealii::SolverGMRES<BlockVector>(control, memory).solve(system, x, b, identity);
  } catch (const dealii::SolverControl::NoConvergence&) {
    throw RunError(
        "the transport of the stress does not converge: the step is far too long for it, or "
        "the flow has blown up. Let the step be auto.");
  }
  x *= size;
  return taken(x);
}

template class StressAlgebra<2>;
template class StressAlgebra<3>;

} // namespace fracstep
