#pragma once

#include "application/run.h"
#include "output/study_output.h"
#include "studies/study_file.h"

namespace fracstep {

/// The parameters of one run, with its plugins loaded.
Parameters parameters_of(const StudyFile& file, const Variant& variant);

/// Runs the problem, or does what its Study section asks instead.
RunResult carry_out(Parameters& parameters, const RunOptions& options);

/// "Scheme/Name = lie, Time/Step = 0.1".
std::string described(const NamedTexts& labels);

struct PlannedRun {
  Variant variant;
  long level = 0; ///< of refinement; a run above level 0 follows its coarser one
};

struct StudyPlan {
  std::vector<PlannedRun> runs;
  StudyView view;
  bool report = true;
};

/// Lists the runs of a study. Throws an InputError if the input is plainly bad or if every run
/// would be refused. With `options.check` it validates each run, and warns of those refused.
StudyPlan plan_study(const StudyFile& file, const RunOptions& options);

} // namespace fracstep
