#pragma once

#include "space/domain.h"

namespace fracstep {

/// For each unknown, the largest value of the cells around it. Collective.
std::vector<double> maximum_around_unknowns(const Domain& domain, std::span<const double> by_cell);

/// For each owned cell, the largest value of the cells that touch it, itself included. Collective.
std::vector<double> maximum_around_cells(const Domain& domain, std::span<const double> by_cell);

} // namespace fracstep
