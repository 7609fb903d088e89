#pragma once

#include "output/study_output.h"

namespace fracstep {

/// A study as the terminal and the report show it.
struct StudyTable {
  std::vector<std::vector<std::string>> rows; ///< the headings, then a row for each run
  std::vector<std::string> swept;             ///< the paths of the parameters in its first columns
  std::vector<std::string> notes;             ///< why runs failed
  std::vector<std::string> measures;          ///< the headings of what the runs are compared by
  std::vector<std::vector<double>> values;    ///< [run][measure]; NaN where there is none
  std::vector<double> seconds; ///< without output, which would hide the cost of a small run
};

StudyTable tabulate_study(const Summary& study, const StudyView& view);

/// The text of study.csv.
std::string study_csv(const Summary& study);

} // namespace fracstep
