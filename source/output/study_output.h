#pragma once

#include "output/directory_lock.h"
#include "output/output_settings.h"
#include "output/summary.h"

namespace fracstep {

/// How to show a Summary with `runs`. The orders of a run go by the name of the error, such as
/// "l2", or "a_l2" for the species a if there are Species sections.
struct StudyView {
  /// Errors by name; one that no run has is left out. If none is left, the first of the runs.
  std::vector<std::string> errors = {"l2"};
  /// Whether runs are levels of refinement. A series of levels begins at each run without orders.
  bool refines = false;
};

/// The aligned table, with failed runs marked and their messages below it. If two or three
/// parameters are swept without refinement, grids of the first against the last follow.
std::string study_table(const Summary& study, const StudyView& view);

/// What summary.json in the directory says, unless it is absent or damaged. Collective.
std::optional<Summary> read_summary(const std::filesystem::path& folder);

/// Throws the InputError that a StudyOutput would, and writes nothing. Collective.
void check_study_target(const OutputTarget& target, bool report);

/// The files of a study. Every call is collective.
class StudyOutput {
public:
  /// The first touch of the directory: removes what earlier runs and studies wrote, unless
  /// `target.resume`, and writes parameters.prm.
  StudyOutput(OutputTarget where, std::string parameters, bool with_report);

  /// For index 0, the folder run-001.
  OutputTarget run_target(std::size_t index) const;

  /// Writes study.csv, summary.json and report.html. May be called after every run.
  void write(const Summary& study, const StudyView& view) const;

private:
  OutputTarget target;
  std::string effective_parameters;
  bool report;
  std::unique_ptr<DirectoryLock> lock;
};

} // namespace fracstep
