#pragma once

#include <fracstep/input/expression.h>

namespace fracstep {

/// Replaces each comparison of an unknown, but one with zero, by a ramp over a hundred-thousandth
/// of what is compared. An equation can then be solved by a state that rests on the switch, as a
/// thermostat's does. Returns for each ramp a formula that passes zero in its middle, and 1 and -1
/// at its ends.
Expressions replace_switches_by_ramps(Expressions& formulas, const Expressions& unknowns);

} // namespace fracstep
