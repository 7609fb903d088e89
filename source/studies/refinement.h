#pragma once

#include "input/parameters/parameter_file.h"
#include "output/summary.h"

#include <functional>

namespace fracstep {

/// Whether Study/Refine asks for levels.
bool refines(const Section& top);

/// The settings of each level of Study/Refine. `automatic_step` is asked for the step of the first
/// level if that is auto and must be halved; it answers 0 if there is none.
std::vector<std::vector<Entry>> refinement_levels(const Section& top, bool has_own_grid,
                                                  const std::function<double()>& automatic_step);

/// The name of the L2 distance to the level before, which stands in for an unknown error.
inline constexpr std::string_view difference_norm = "difference";

/// Whether some species of the run has no error against an exact solution.
bool lacks_errors(const Summary& run);

/// Gives those species their distance to the level before.
void add_differences(Summary& run, const std::vector<double>& distance_by_species);

/// The order of each error that both levels have.
NamedNumbers observed_orders(const Summary& coarse, const Summary& fine);

} // namespace fracstep
