#pragma once

#include "space/domain.h"

namespace fracstep {

/// The L2 projection of a formula, with the consistent mass and an accurate rule. Collective.
Vector project_onto(Domain& domain, Expression formula, double t);

} // namespace fracstep
