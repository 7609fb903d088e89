#pragma once

#include "flow/stokes_problem.h"

#include <fracstep/schemes/deal_ii.h>

#include <deal.II/lac/trilinos_parallel_block_vector.h>

namespace fracstep {

using TrilinosMatrix = dealii::TrilinosWrappers::SparseMatrix;
using TrilinosVector = dealii::TrilinosWrappers::MPI::Vector;
/// The components of the velocity, and then the pressure.
using StokesVector = dealii::TrilinosWrappers::MPI::BlockVector;

/// The Taylor-Hood matrices. All components of the velocity share one DoFHandler. Hanging and
/// periodic nodes have empty rows and columns, and the boundary conditions are projections.
template <int dim>
class StokesMatrices {
public:
  StokesMatrices(const FlowObjects<dim>& objects, const std::vector<FlowCondition>& conditions,
                 const HeldVelocity& held);

  /// Without regard to the boundary conditions.
  void multiply(StokesVector& product, const StokesVector& x, StokesWeights weights) const;
  /// Leaves the free directions of the velocity.
  void keep_free(StokesVector& x) const;
  /// In a closed domain: takes what a flux through the boundary adds off the continuity equations,
  /// evenly over the volume.
  void spread_net_flux(TrilinosVector& continuity) const;
  /// In a closed domain.
  void remove_mean(TrilinosVector& pressure) const;

  /// Of a product with the whole system.
  double n_entries() const;

  TrilinosMatrix mass;
  std::array<std::array<TrilinosMatrix, dim>, dim> viscous;
  std::array<TrilinosMatrix, dim> divergence; ///< -(q, du/dx_j)
  /// For the preconditioner. The second holds the pressure at open boundaries.
  TrilinosMatrix pressure_mass, pressure_laplace;

  const bool is_closed;
  StokesVector zero;
  /// The projection of each node, entry by entry. It is zero at constrained nodes.
  std::array<std::array<TrilinosVector, dim>, dim> projector;
  TrilinosVector pressure_is_free, pressure_volumes;

private:
  void setup_system(const FlowObjects<dim>& objects);
  void assemble_system(const FlowObjects<dim>& objects,
                       const std::vector<FlowCondition>& conditions);

  std::vector<unsigned> held_nodes; ///< owned, whose projection is not the identity
  double volume = 0;
};

} // namespace fracstep
