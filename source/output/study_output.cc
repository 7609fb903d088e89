#include "output/study_output.h"

#include "base/ranks.h"
#include "output/directory.h"
#include "output/file.h"
#include "output/json.h"
#include "output/open_directory.h"
#include "output/report/report.h"
#include "output/study_table.h"

namespace fracstep {

std::optional<Summary> read_summary(const std::filesystem::path& folder) {
  return parse_summary(
      ranks::broadcast(ranks::is_first() ? read_bytes(folder / directory::summary_file) : ""));
}

void check_study_target(const OutputTarget& target, bool report) {
  std::vector<std::string> names = {directory::study_file, directory::summary_file};
  if (report)
    names.emplace_back(directory::report_file);
  on_first_rank([&] { directory::check(target, names, 0); });
}

StudyOutput::StudyOutput(OutputTarget where, std::string parameters, bool with_report)
    : target(std::move(where)), effective_parameters(std::move(parameters)), report(with_report) {
  check_study_target(target, report);
  lock = open_directory(target, effective_parameters);
}

OutputTarget StudyOutput::run_target(std::size_t index) const {
  OutputTarget run = target;
  run.directory /= directory::run_folder(index);
  return run;
}

void StudyOutput::write(const Summary& study, const StudyView& view) const {
  on_first_rank([&] {
    replace_file(target.directory / directory::study_file, study_csv(study));
    replace_file(target.directory / directory::summary_file, summary_text(study));
    if (report)
      replace_file(
          target.directory / directory::report_file,
          study_report_html(target.parameter_file.stem(), effective_parameters, study, view));
  });
}

} // namespace fracstep
