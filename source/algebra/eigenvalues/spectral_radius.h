#pragma once

#include <fracstep/algebra/eigenvalues.h>

namespace fracstep {

/// Whether the spectral radius is above the bound. For a large map this is much cheaper than the
/// radius, as it only looks for an eigenvalue outside: one that is barely so may go unseen.
bool radius_exceeds(double bound, const std::function<void(std::vector<Vector>&)>& apply,
                    const std::vector<Vector>& like);

} // namespace fracstep
