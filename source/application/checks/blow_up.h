#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// Tells a solution that has blown up: one that is not finite, or far larger than its data explain.
class BlowUpGuard {
public:
  /// Throws a RunError. The step from t - dt to t gave a solution of this size. Collective.
  void check(const Space& space, double size, double t, double dt, bool has_kinetics);

  /// The size that the initial value and the data so far account for.
  double explained = 0;
};

} // namespace fracstep
