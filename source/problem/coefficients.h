#pragma once

#include <fracstep/input/parameters.h>

namespace fracstep {

/// The first `dim` of x, y and z.
Expressions coordinates(unsigned dim);

/// Those, t and h.
Expressions data_variables(unsigned dim);

/// The components of the flow, and its pressure.
Expressions flow_variables(unsigned dim);

/// Both kinds: what a coefficient may depend on.
Expressions coefficient_variables(unsigned dim);

/// Each of these refuses a value of the wrong shape, and a constant one of the wrong sign.
Expression read_capacity(const Value& value, unsigned dim);
Expressions read_velocity(const Value& value, unsigned dim);
/// The dim * dim entries, row by row.
Expressions read_diffusion(const Value& value, unsigned dim);

} // namespace fracstep
