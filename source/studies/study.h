#pragma once

#include "application/run.h"
#include "studies/study_file.h"

namespace fracstep {

/// Checks, runs or resumes a study, and prints its table. The study has failed only if no run of
/// it has finished. Collective; throws an InputError before it touches the directory.
Summary run_study(const StudyFile& file, const RunOptions& options);

} // namespace fracstep
