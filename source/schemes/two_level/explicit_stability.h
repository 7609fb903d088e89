#pragma once

#include "schemes/two_level/step_limit.h"

#include <fracstep/space/space.h>

#include <complex>

namespace fracstep {

/// Of exp(z): the factor by which such a scheme multiplies an eigenvector.
std::complex<double> taylor_polynomial(unsigned order, std::complex<double> z);

/// The steps that a Runge-Kutta scheme can take on the whole equation, if it has as many stages as
/// its order: 1, 2 or 3. Coefficients that change are taken when they restrict the step most.
class ExplicitStability {
public:
  /// With `explicit_share` below 1, only that share of each step counts.
  ExplicitStability(Space problem, unsigned scheme_order, double explicit_share = 1);
  ExplicitStability(const ExplicitStability&) = delete;
  ExplicitStability& operator=(const ExplicitStability&) = delete;

  /// A safe step or, where none is stable, one at which the run raises the norm by e at most.
  double safe_step();
  /// Throws an InputError past the limit if it `may_refuse`; warns of whatever else may grow.
  void check_step(double dt, bool may_refuse);

private:
  /// Of M^-1 A in the norm of M: its own norm, and that of its skew part.
  struct Norms {
    double whole = 0, skew = 0;
  };
  double find_limit(double tolerance);
  double certain_limit(double safe_limit) const;
  double slow_growth_step(double rate);
  double least_decay() const;

  const Space space;
  const unsigned order;
  const double share, time;
  StepLimit limit;
  Norms norms;
  std::optional<double> safe;
};

} // namespace fracstep
