#pragma once

#include <fracstep/input/parameters.h>
#include <fracstep/problem/equation.h>

namespace fracstep {

/// Which faces a Boundary section speaks of.
Equation::Boundary read_faces(const Section& section, unsigned dim, bool is_own);

/// Reads a Boundary section for an equation whose coefficients and exact solution are known.
/// `is_own` says that it stands within a Species section.
Equation::Boundary read_boundary(const Section& section, const Equation& equation, bool is_own);

/// The names between the commas of a label such as "left, top".
std::vector<std::string> names_in_label(const Section& section);

} // namespace fracstep
