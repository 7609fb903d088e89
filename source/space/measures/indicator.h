#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// For each owned cell, an estimate of how far the field is from a smooth one there, in its own
/// units. At degree p it falls like h^(p+1). Collective.
std::vector<double> error_indicators(const Space& space, const Vector& u);

/// The mean of a formula over each owned cell.
std::vector<double> cell_means(const Space& space, Expression formula, double t);

/// The mean distance by which the contours have moved from one field to the other. Collective.
double displacement(const Space& space, const Vector& before, const Vector& after, bool skips_rise);

} // namespace fracstep
