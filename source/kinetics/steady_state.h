#pragma once

#include "kinetics/newton.h"

namespace fracstep {

/// The steady state of nonlinear or coupled species, from the guess u. Where Newton's method fails,
/// or finds a state from which a species could grow away, ever longer steps in a pseudo-time lead
/// to the state that the guess would settle in. Those steps are also taken unless the state
/// `is_unique`, since they keep amounts. Collective; throws RunError.
void find_steady_state(Newton& newton, std::vector<Vector>& u, double t, bool is_unique);

} // namespace fracstep
