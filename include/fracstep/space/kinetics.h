#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// The ordinary differential equations c u_t = source - r u of all species, node by node. All calls
/// are collective.
class Kinetics {
public:
  /// The tolerance is relative, for each step of the stiff integrator.
  Kinetics(const std::vector<Space>& spaces, double tolerance);
  ~Kinetics();

  /// Takes u from t to t + dt. shifts[k], unless it is empty, is taken off the rate of species k.
  /// Throws a RunError that names the species, the place and the time of a blow-up.
  void advance(std::vector<Vector>& u, double t, double dt, const std::vector<Vector>& shifts);

  /// The rate u_t of one species. It fades to zero where the kinetics are stiff over dt.
  Vector slow_rate(std::size_t species, const std::vector<Vector>& u, double t, double dt) const;

  /// Puts the Dirichlet nodes of a species back on their values, and books that as a flux.
  void hold(std::size_t species, Vector& u, double t) const;

private:
  struct Parts;
  std::unique_ptr<Parts> parts;
};

} // namespace fracstep
