#pragma once

#include "flow/held_velocity.h"

namespace fracstep {

/// The linear problem of the second sub-step, for each component of the velocity. Collective.
class MomentumTransport {
public:
  MomentumTransport(const Space& space, double density, const HeldVelocity& held, Operator mass,
                    double tolerance);

  /// Solves (density/m) (u - w, v) + N(w, u; v) = E(v). On entry u is w, and on exit E is N(w, u).
  void solve(std::vector<Vector>& u, std::vector<Vector>& transport, double m);

private:
  /// N with a carrier of its own.
  struct Advection {
    Advection(const Space& space, double density);
    void set(const std::vector<Vector>& velocity);

    std::vector<DiscreteField> fields;
    std::vector<Vector> carrier;
    Term term;
  };
  double crossing_rate(const std::vector<Vector>& velocity) const;
  /// Returns false if it does not converge.
  bool solve_by_earlier(unsigned i, Vector& u, const Operator& system, const Vector& right_side,
                        const Operator& earlier_system, double speed);

  const double density, tolerance;
  const HeldVelocity& held;
  const Operator mass;
  const Vector cell_sizes;
  Advection present, earlier;
  std::vector<Solver> solvers, correctors;
};

} // namespace fracstep
