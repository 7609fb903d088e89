#pragma once

#include <fracstep/space/space.h>

/// What the spectral splittings and the steady solve ask of a problem before they accept it.
namespace fracstep::traits {

/// Of the left side of the equation.
bool has_steady_coefficients(const Equation& equation);

/// Without divergence in the velocity, each form is all of them.
bool has_advection_form(const Space& space, AdvectionForm form);

bool has_faces(const Space& space, BoundaryType type);
bool has_robin_term(const Space& space);

/// Where it does not, Neumann and total flux conditions are the same. Robin counts as Neumann.
bool flow_crosses(const Space& space, BoundaryType type);

} // namespace fracstep::traits
