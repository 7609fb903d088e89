#pragma once

#include "application/run.h"

namespace fracstep {

/// Analyses the operator of the first step in place of a run, and fills Summary::stability.
/// Otherwise as run_one.
RunResult analyse_stability(Parameters& parameters, const RunOptions& options);

} // namespace fracstep
