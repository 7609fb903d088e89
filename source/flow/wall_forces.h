#pragma once

#include "flow/stokes_problem.h"
#include "flow/tensors.h"

#include <valarray>

namespace fracstep {

/// The forces on the walls, from the residual of the momentum equation at their nodes. That is far
/// more accurate than an integral of the stress. All lists have an entry for each wall and axis.
/// Everything here is collective.
template <int dim>
class WallForces {
public:
  /// `stress` is the whole, as formulas on the velocity's space.
  WallForces(const FlowSpaces& spaces, const std::vector<FlowCondition>& conditions,
             const StokesProblem<dim>& stokes, const tensors::Tensor& stress);

  /// Such as "force_cylinder_x".
  std::vector<std::string> names;

  /// A vector of the momentum equation, tested with a unit vector on each wall.
  std::valarray<double> tested(const std::vector<Vector>& rows) const;
  /// Likewise (u, v).
  std::valarray<double> of_momentum(const std::vector<Vector>& u) const;
  /// Likewise viscosity K(u; v) - (p, div v).
  std::valarray<double> of_stokes(const FlowState& state, double viscosity) const;

  /// A node at the end of a wall also bears a part of the next face. This is that part, for the
  /// present values of the stress.
  std::valarray<double> of_neighbours() const;
  bool has_neighbours() const;

private:
  struct Component {
    unsigned axis;
    Vector test, masses;
    std::vector<Vector> stokes;
    Load on_neighbours;
  };
  template <typename Measure>
  std::valarray<double> for_all(const Measure& measure) const;

  std::vector<Component> components;
};

} // namespace fracstep
