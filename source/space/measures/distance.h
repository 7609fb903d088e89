#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// The L2 norm of the difference of each pair of fields, on two meshes of one domain. Collective.
std::vector<double> l2_distances(const Space& coarse, const std::vector<Vector>& on_coarse,
                                 const Space& fine, const std::vector<Vector>& on_fine);

} // namespace fracstep
