#pragma once

#include "flow/held_velocity.h"

namespace fracstep {

/// Of the mass matrix and of the viscous form in a Stokes problem.
struct StokesWeights {
  double mass, viscosity;
};

/// weights.mass (u, v) + weights.viscosity K(u; v) - (p, div v) = load(v), and div u = 0. It keeps
/// deal.II's headers from its users. Everything here is collective.
template <int dim>
class StokesProblem {
public:
  StokesProblem(const FlowObjects<dim>& objects, const FlowSpaces& spaces,
                const std::vector<FlowCondition>& conditions, const HeldVelocity& held,
                std::map<std::string, double>& counts);
  ~StokesProblem();

  /// On entry u has its prescribed values, and with p it is a first guess. Throws a RunError.
  void solve(std::vector<Vector>& u, Vector& p, const std::vector<Vector>& load,
             StokesWeights weights);

  /// Takes `u` to the nearest field without divergence that has the prescribed values of `held`.
  /// The weights give the norm.
  void project(std::vector<Vector>& u, const std::vector<Vector>& held, StokesWeights weights);

  /// Of one component.
  const Operator& mass() const { return mass_operator; }

  /// For the test function v e_i: the weights of u_j in K(u; v e_i), and last those of p in
  /// -(p, div(v e_i)).
  std::vector<Vector> tested_with(const Vector& v, unsigned i) const;

private:
  struct Parts;
  std::unique_ptr<Parts> parts;
  Operator mass_operator;
};

} // namespace fracstep
