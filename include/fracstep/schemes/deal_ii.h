#pragma once

// deal.II's objects, for a scheme that wants them. Link such a plugin to fracstep::deal.II.

#include <fracstep/schemes/scheme.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/lac/vector.h>

namespace fracstep {

class Mesh;

/// If make_grid fills it, alike on all ranks, its active cells are the mesh. Boundary and material
/// ids become the numbers of boundaries and regions. Curved cells are kept to second order.
template <int dim>
class OwnGrid : public dealii::Triangulation<dim> {};

/// If refine_mesh fills it, it replaces our error indicator. By active cell: an estimate of the
/// error at a point there, in the units of u.
class CellErrors : public dealii::Vector<float> {};

/// The mesh and the element of a run. The objects stay the same from mesh to mesh. They are built
/// at the first call of any function here, which is therefore collective.
template <int dim>
class DealSpace {
public:
  explicit DealSpace(Mesh& mesh);

  /// A boundary id is an index into Space::conditions; that of a periodic face lies beyond them.
  const dealii::Triangulation<dim>& triangulation() const;
  const dealii::DoFHandler<dim>& dof_handler() const;
  const dealii::FiniteElement<dim>& finite_element() const;
  const dealii::Mapping<dim>& mapping() const;
  /// Hanging and periodic nodes. It is closed, and has no Dirichlet data.
  const dealii::AffineConstraints<double>& constraints() const;
  /// Those of owned and ghost cells, and all that constraints() refers to.
  const dealii::IndexSet& relevant_dofs() const;

  /// Coefficients or boundary data, with a component for each formula. Give it the time with
  /// set_time. It knows regions, h and the normal at points of this rank's cells.
  std::unique_ptr<dealii::Function<dim>> function(const Expressions& formulas) const;
  std::unique_ptr<dealii::Function<dim>> function(Expression formula) const {
    return function(Expressions{formula});
  }

  /// With the values of all relevant degrees of freedom. Collective.
  dealii::TrilinosWrappers::MPI::Vector to_trilinos(const Vector& vector) const;
  /// Into a vector without ghosts, as a solver takes it: constrained entries are 0. Collective.
  void to_trilinos(const Vector& vector, dealii::TrilinosWrappers::MPI::Vector& owned) const;
  /// Constrained entries are left out. Collective.
  Vector from_trilinos(const dealii::TrilinosWrappers::MPI::Vector& vector) const;
  /// A copy of a matrix that was assembled with constraints(). Collective.
  Operator to_operator(const dealii::TrilinosWrappers::SparseMatrix& matrix) const;

  class Link;
  Link& link() const { return *shared; }

private:
  std::shared_ptr<Link> shared;
};

} // namespace fracstep
