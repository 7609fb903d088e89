#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// A smooth weight that is 1 on the Dirichlet faces, and 0 beyond the distance over which they can
/// have been felt. Collective.
class BoundaryZone {
public:
  explicit BoundaryZone(const Space& space);

  /// For the step from t.
  const Vector& weights(double t, double dt);

private:
  Space space;
  double diffusivity, speed;
  Term M, K;
  Load pull;
  Dirichlet ones;
  double duration = 0; ///< for which the weights were found
  Vector known;
};

} // namespace fracstep
