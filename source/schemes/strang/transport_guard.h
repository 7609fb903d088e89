#pragma once

#include "application/checks/blow_up.h"

#include <algorithm>

namespace fracstep {

/// Tells a transport step that is unstable between reactions, which may explain any growth of their
/// own. Collective.
class TransportGuard {
public:
  /// Credits the kinetics with what has grown since the last transport step.
  void before(const Vector& u) {
    const double size = max_abs(u);
    const bool is_first = guard.explained == 0 || size_after == 0;
    guard.explained = std::max(guard.explained,
                               is_first ? size : size * std::min(guard.explained / size_after, 1.));
  }

  /// Throws a RunError, but not for the step from the start, which a study of stability repeats.
  void after(const Vector& u, double t, double dt) {
    size_after = max_abs(u);
    if (t > space.times().least && size_after > guard.explained)
      guard.check(space, size_after, t + dt, dt, false);
  }

  Space space; ///< of the transport alone

private:
  BlowUpGuard guard;
  double size_after = 0;
};

} // namespace fracstep
