#pragma once

#include <fracstep/algebra/operator.h>

namespace fracstep {

/// a * diag(factors), with no account of the boundary fluxes. Collective.
Operator times_diagonal(const Operator& a, const Vector& factors);

} // namespace fracstep
