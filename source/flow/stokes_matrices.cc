#include "flow/stokes_matrices.h"

#include "flow/flow_conditions.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/sparsity_tools.h>

namespace fracstep {
namespace {
using namespace dealii;

/// The degrees of freedom of one field on a cell.
template <int dim>
struct CellDofs {
  explicit CellDofs(const DealSpace<dim>& field)
      : space(field), indices(field.finite_element().n_dofs_per_cell()) {}

  void reinit(const typename Triangulation<dim>::active_cell_iterator& cell) {
    typename DoFHandler<dim>::active_cell_iterator(&space.triangulation(), cell->level(),
                                                   cell->index(), &space.dof_handler())
        ->get_dof_indices(indices);
    has_constraints = std::ranges::any_of(
        indices, [&](auto dof) { return space.constraints().is_constrained(dof); });
  }

  /// Those that the constrained ones stand for.
  std::vector<types::global_dof_index> resolved() const {
    std::vector<types::global_dof_index> all;
    for (const auto dof : indices)
      if (!space.constraints().is_constrained(dof))
        all.push_back(dof);
      else
        for (const auto& [source, weight] : *space.constraints().get_constraint_entries(dof))
          all.push_back(source);
    std::ranges::sort(all);
    all.erase(std::unique(all.begin(), all.end()), all.end());
    return all;
  }

  const DealSpace<dim>& space;
  std::vector<types::global_dof_index> indices;
  bool has_constraints = false;
};

/// Unlike the usual call, it puts nothing on the diagonal of a constrained row.
template <int dim>
void add(const FullMatrix<double>& local, const CellDofs<dim>& rows, const CellDofs<dim>& columns,
         TrilinosMatrix& matrix) {
  if (rows.has_constraints || columns.has_constraints)
    rows.space.constraints().distribute_local_to_global(
        local, rows.indices, columns.space.constraints(), columns.indices, matrix);
  else
    matrix.add(rows.indices, columns.indices, local, false);
}

template <int dim>
void give_pattern(TrilinosMatrix& matrix, const DealSpace<dim>& of_rows,
                  const DealSpace<dim>& of_columns) {
  const IndexSet& owned = of_rows.dof_handler().locally_owned_dofs();
  DynamicSparsityPattern pattern(owned.size(), of_columns.dof_handler().n_dofs(),
                                 of_rows.relevant_dofs());
  CellDofs<dim> rows(of_rows), columns(of_columns);
  for (const auto& cell : of_rows.triangulation().active_cell_iterators())
    if (cell->is_locally_owned()) {
      rows.reinit(cell);
      columns.reinit(cell);
      const auto sorted = columns.resolved();
      for (const auto row : rows.resolved())
        pattern.add_entries(row, sorted.begin(), sorted.end(), true);
    }
  if (&of_rows == &of_columns)
    for (const auto row : owned)
      pattern.add(row, row);
  SparsityTools::distribute_sparsity_pattern(pattern, owned, MPI_COMM_WORLD,
                                             of_rows.relevant_dofs());
  matrix.reinit(owned, of_columns.dof_handler().locally_owned_dofs(), pattern, MPI_COMM_WORLD);
}
} // namespace

template <int dim>
StokesMatrices<dim>::StokesMatrices(const FlowObjects<dim>& objects,
                                    const std::vector<FlowCondition>& conditions,
                                    const HeldVelocity& held)
    : is_closed(std::ranges::none_of(conditions, is_open)) {
  setup_system(objects);
  assemble_system(objects, conditions);

  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j) {
      projector[i][j].reinit(zero.block(0));
      objects.velocity->to_trilinos(held.projector(i, j), projector[i][j]);
    }
  for (unsigned node = 0; node < zero.block(0).locally_owned_size(); ++node)
    for (unsigned i = 0; i < dim; ++i)
      if (projector[i][i].begin()[node] != 1 && (held_nodes.empty() || held_nodes.back() != node))
        held_nodes.push_back(node);

  pressure_is_free.reinit(zero.block(dim));
  double* is_free = pressure_is_free.begin();
  for (const auto dof : objects.pressure->dof_handler().locally_owned_dofs())
    *is_free++ = objects.pressure->constraints().is_constrained(dof) ? 0 : 1;
  pressure_volumes.reinit(zero.block(dim));
  pressure_mass.vmult(pressure_volumes, pressure_is_free);
  volume = pressure_volumes * pressure_is_free;
}

template <int dim>
void StokesMatrices<dim>::setup_system(const FlowObjects<dim>& objects) {
  const DealSpace<dim>& velocity = *objects.velocity;
  const DealSpace<dim>& pressure = *objects.pressure;
  give_pattern(mass, velocity, velocity);
  give_pattern(divergence[0], pressure, velocity);
  give_pattern(pressure_mass, pressure, pressure);
  pressure_laplace.reinit(pressure_mass);
  for (unsigned i = 0; i < dim; ++i) {
    if (i > 0)
      divergence[i].reinit(divergence[0]);
    for (TrilinosMatrix& block : viscous[i])
      block.reinit(mass);
  }
  std::vector<IndexSet> owned(dim, velocity.dof_handler().locally_owned_dofs());
  owned.push_back(pressure.dof_handler().locally_owned_dofs());
  zero.reinit(owned, MPI_COMM_WORLD);
}

// K(u; v) = (2 D(u), grad v) - <(grad u)^T n - (div u) n, v> on the outflow. The last term vanishes
// for the true flow, and makes K symmetric.
template <int dim>
void StokesMatrices<dim>::assemble_system(const FlowObjects<dim>& objects,
                                          const std::vector<FlowCondition>& conditions) {
  const Mapping<dim>& mapping = objects.velocity->mapping();
  const FiniteElement<dim>& velocity_fe = objects.velocity->finite_element();
  const FiniteElement<dim>& pressure_fe = objects.pressure->finite_element();
  const ReferenceCell shape = velocity_fe.reference_cell();
  const Quadrature<dim> rule = shape.get_gauss_type_quadrature<dim>(3);
  const Quadrature<dim - 1> face_rule =
      shape.face_reference_cell(0).get_gauss_type_quadrature<dim - 1>(3);
  const UpdateFlags flags = update_values | update_gradients | update_JxW_values;
  FEValues<dim> u(mapping, velocity_fe, rule, flags), p(mapping, pressure_fe, rule, flags);
  FEFaceValues<dim> u_face(mapping, velocity_fe, face_rule, flags | update_normal_vectors);
  FEFaceValues<dim> p_face(mapping, pressure_fe, face_rule, flags);

  CellDofs<dim> u_dofs(*objects.velocity), p_dofs(*objects.pressure);
  const unsigned n_u = u_dofs.indices.size(), n_p = p_dofs.indices.size();
  FullMatrix<double> local_mass(n_u), local_pressure_mass(n_p), local_laplace(n_p);
  std::vector<FullMatrix<double>> local_viscous(dim * dim, local_mass);
  std::vector<FullMatrix<double>> local_divergence(dim, FullMatrix<double>(n_p, n_u));

  for (const auto& cell : objects.velocity->triangulation().active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    u.reinit(cell);
    p.reinit(cell);
    for (unsigned b = 0; b < n_u; ++b) {
      for (unsigned a = 0; a < n_u; ++a) {
        dealii::Tensor<2, dim> slopes;
        double values = 0;
        for (const unsigned q : u.quadrature_point_indices()) {
          slopes += outer_product(u.JxW(q) * u.shape_grad(b, q), u.shape_grad(a, q));
          values += u.JxW(q) * u.shape_value(a, q) * u.shape_value(b, q);
        }
        local_mass(a, b) = values;
        for (unsigned i = 0; i < dim; ++i)
          for (unsigned j = 0; j < dim; ++j)
            local_viscous[i * dim + j](a, b) = slopes[i][j] + (i == j ? trace(slopes) : 0);
      }
      for (unsigned a = 0; a < n_p; ++a) {
        dealii::Tensor<1, dim> slope;
        for (const unsigned q : u.quadrature_point_indices())
          slope += u.JxW(q) * p.shape_value(a, q) * u.shape_grad(b, q);
        for (unsigned j = 0; j < dim; ++j)
          local_divergence[j](a, b) = -slope[j];
      }
    }
    local_pressure_mass = 0;
    local_laplace = 0;
    for (const unsigned q : p.quadrature_point_indices())
      for (unsigned a = 0; a < n_p; ++a)
        for (unsigned b = 0; b < n_p; ++b) {
          local_pressure_mass(a, b) += p.JxW(q) * p.shape_value(a, q) * p.shape_value(b, q);
          local_laplace(a, b) += p.JxW(q) * (p.shape_grad(a, q) * p.shape_grad(b, q));
        }

    for (const unsigned face : cell->face_indices()) {
      const types::boundary_id part = cell->face(face)->boundary_id();
      if (!cell->at_boundary(face) || part >= conditions.size() || !is_open(conditions[part]))
        continue;
      u_face.reinit(cell, face);
      p_face.reinit(cell, face);
      const auto sum = [](const std::vector<double>& all) {
        return std::reduce(all.begin(), all.end());
      };
      const double penalty = 6 * sum(u_face.get_JxW_values()) / sum(u.get_JxW_values());
      for (const unsigned q : u_face.quadrature_point_indices()) {
        for (unsigned a = 0; a < n_p; ++a)
          for (unsigned b = 0; b < n_p; ++b)
            local_laplace(a, b) +=
                penalty * p_face.JxW(q) * p_face.shape_value(a, q) * p_face.shape_value(b, q);
        for (unsigned b = 0; b < n_u && conditions[part].type == FlowCondition::Type::outflow;
             ++b) {
          const auto turn =
              outer_product(u_face.normal_vector(q), u_face.JxW(q) * u_face.shape_grad(b, q));
          for (unsigned a = 0; a < n_u; ++a)
            for (unsigned i = 0; i < dim; ++i)
              for (unsigned j = 0; j < dim; ++j)
                local_viscous[i * dim + j](a, b) +=
                    (turn[i][j] - turn[j][i]) * u_face.shape_value(a, q);
        }
      }
    }

    u_dofs.reinit(cell);
    p_dofs.reinit(cell);
    add(local_mass, u_dofs, u_dofs, mass);
    add(local_pressure_mass, p_dofs, p_dofs, pressure_mass);
    add(local_laplace, p_dofs, p_dofs, pressure_laplace);
    for (unsigned i = 0; i < dim; ++i) {
      add(local_divergence[i], p_dofs, u_dofs, divergence[i]);
      for (unsigned j = 0; j < dim; ++j)
        add(local_viscous[i * dim + j], u_dofs, u_dofs, viscous[i][j]);
    }
  }

  for (TrilinosMatrix* matrix : {&mass, &pressure_mass, &pressure_laplace})
    matrix->compress(VectorOperation::add);
  for (unsigned i = 0; i < dim; ++i) {
    divergence[i].compress(VectorOperation::add);
    for (TrilinosMatrix& block : viscous[i])
      block.compress(VectorOperation::add);
  }
}

template <int dim>
void StokesMatrices<dim>::multiply(StokesVector& product, const StokesVector& x,
                                   StokesWeights weights) const {
  TrilinosVector term(zero.block(0)), of_pressure(zero.block(dim));
  product.block(dim) = 0;
  for (unsigned i = 0; i < dim; ++i) {
    const auto add_term = [&](double weight, const TrilinosMatrix& matrix, unsigned j) {
      if (weight == 0)
        return;
      matrix.vmult(term, x.block(j));
      product.block(i).add(weight, term);
    };
    divergence[i].Tvmult(product.block(i), x.block(dim));
    add_term(weights.mass, mass, i);
    for (unsigned j = 0; j < dim; ++j)
      add_term(weights.viscosity, viscous[i][j], j);
    divergence[i].vmult(of_pressure, x.block(i));
    product.block(dim) += of_pressure;
  }
}

template <int dim>
void StokesMatrices<dim>::keep_free(StokesVector& x) const {
  for (const unsigned node : held_nodes) {
    std::array<double, dim> kept = {};
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j)
        kept[i] += projector[i][j].begin()[node] * x.block(j).begin()[node];
    for (unsigned i = 0; i < dim; ++i)
      x.block(i).begin()[node] = kept[i];
  }
}

template <int dim>
void StokesMatrices<dim>::spread_net_flux(TrilinosVector& continuity) const {
  if (is_closed)
    continuity.add(-(continuity * pressure_is_free) / volume, pressure_volumes);
}

template <int dim>
void StokesMatrices<dim>::remove_mean(TrilinosVector& pressure) const {
  if (is_closed)
    pressure.add(-(pressure * pressure_volumes) / volume, pressure_is_free);
}

template <int dim>
double StokesMatrices<dim>::n_entries() const {
  return dim * (dim + 1.) * mass.n_nonzero_elements() +
         2. * dim * divergence[0].n_nonzero_elements();
}

template class StokesMatrices<2>;
template class StokesMatrices<3>;

} // namespace fracstep
