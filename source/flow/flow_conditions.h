#pragma once

#include "flow/tensors.h"

#include <fracstep/flow/navier_stokes.h>

namespace fracstep {

class HeldVelocity;

/// The Boundary sections within Flow, in their order. `exact_stress` is the part beside the
/// Newtonian one.
std::vector<FlowCondition> read_conditions(const FlowInput& input, double viscosity,
                                           const tensors::Tensor& exact_stress);

std::vector<FlowCondition> conditions_by_part(const FlowSpaces& spaces,
                                              const std::vector<FlowCondition>& sections);

inline bool has_given_velocity(const FlowCondition& condition) {
  return condition.type == FlowCondition::Type::wall ||
         condition.type == FlowCondition::Type::velocity;
}

/// Whether fluid may pass at a rate that is not given.
inline bool is_open(const FlowCondition& condition) {
  return condition.type == FlowCondition::Type::outflow ||
         condition.type == FlowCondition::Type::traction;
}

/// An integrand for each part, from its condition.
Expressions on_parts(const std::vector<FlowCondition>& conditions,
                     const std::function<Expression(const FlowCondition&)>& integrand);

/// Where the nodes cannot hold the flux of a given velocity, as at an inlet of few cells.
/// Collective.
void warn_of_missed_inflow(const Space& velocity, const std::vector<FlowCondition>& conditions,
                           const HeldVelocity& held);

/// The volume that the given velocities bring in must be able to leave. Collective.
class VolumeBalance {
public:
  /// Throws an InputError if it cannot at some time of the run, or if fluid is to cross a wall.
  VolumeBalance(const Space& velocity, const std::vector<FlowCondition>& conditions);

  /// Throws a RunError: data may do anything between the times that were looked at.
  void check(double t) const;

private:
  std::string objection(double t, double tolerated) const;

  Vector ones;
  Load net, gross; ///< empty if the domain is open, or nothing changes in time
  double largest_gross = 0;
};

} // namespace fracstep
