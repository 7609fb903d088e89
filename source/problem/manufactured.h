#pragma once

#include <fracstep/problem/equation.h>

namespace fracstep {

/// c u_t - div(D grad u) + A(u) + r u, for the given u.
Expression left_hand_side(const Equation& equation, Expression u);

/// The Value with which the given u meets the condition.
Expression boundary_value(const Equation& equation, const BoundaryCondition& condition,
                          Expression u);

} // namespace fracstep
