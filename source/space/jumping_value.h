#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// The interpolant of a formula, changed on the cells where the formula jumps so that it has their
/// amount, the integral with the capacity, and stays within their bounds. Nothing if the mesh sees
/// no jump. Collective.
std::optional<Vector> conserving_jumps(const Space& space, Expression formula, double t);

} // namespace fracstep
