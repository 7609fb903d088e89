#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// Warns if a reaction uses up what a Dirichlet boundary supplies within less than a cell. The flux
/// there, and all that the reaction makes of it, is then far too large. Collective.
void warn_of_reaction_layers(const std::vector<Space>& spaces, const std::vector<Vector>& u,
                             double t);

} // namespace fracstep
