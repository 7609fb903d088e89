#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// What can be judged only on the mesh: the signs of the coefficients, and inflow without data.
/// `part_names` says what to call each part of the boundary. Collective.
void check_problem(const Space& space, const std::vector<std::string>& part_names);

} // namespace fracstep
