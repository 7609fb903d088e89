#pragma once

#include <fracstep/algebra/owned_rows.h>

namespace fracstep {

/// Zalesak's limiter. `fluxes` holds what each neighbour would give to a node, and is
/// antisymmetric. Returns what each node receives once they are cut back so far that `low`, plus
/// that over the node's mass, stays within the values of `low` and `old` around the node.
Vector limited_sums(const SparseRows& fluxes, const Vector& masses, const Vector& low,
                    const Vector& old, const FixedValues& fixed);

} // namespace fracstep
