#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// The times at which one of the formulas may jump or kink everywhere at once: where a comparison,
/// a rounding, abs, min or max of the time switches, and the knots of tables. They rise, and may
/// include the ends of the run.
std::vector<double> breaks_in(const Expressions& formulas, Range run);

/// Times that differ by less than this are the same but for round-off.
double resolution_of(Range run);

} // namespace fracstep
