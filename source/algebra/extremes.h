#pragma once

#include "formulas/interval.h"

#include <fracstep/algebra/vector.h>

namespace fracstep {

/// The least and the largest unknown. NaN at both ends if any is. Collective.
Interval extent_of(const Vector& a);

} // namespace fracstep
