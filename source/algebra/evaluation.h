#pragma once

#include <fracstep/algebra/operator.h>

namespace fracstep {

/// result = value, tallies included, in one pass over all sparse and diagonal terms. Collective.
void evaluate(const Combination& value, Vector& result);

/// Adds to the tallies `factor` times what the operator lets flow out, given x at all nodes.
void add_outflow(double factor, const Operator& a, const double* x, std::span<double> tallies);

} // namespace fracstep
