#pragma once

#include <fracstep/schemes/scheme.h>

namespace fracstep {

Key interpolate_velocity_key();

/// The same problem with the velocity replaced by its nodal interpolant.
Space with_interpolated_velocity(const Space& space);

/// Degree 1 on simplices, with a projected start.
PublishedElement two_level_element(bool lumped_mass);

/// Diffusion, advection and reaction together.
Form whole_operator(const Space& space, Expression streamline = 0);

} // namespace fracstep
