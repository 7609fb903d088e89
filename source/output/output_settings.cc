#include "output/output_settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace fracstep {

bool OutputSettings::frame_is_due(double fraction_before, double fraction_after) const {
  const auto frames_by = [&](double fraction) { return std::floor(fraction * frames + 1e-9); };
  return frames == all_frames || frames_by(fraction_after) > frames_by(fraction_before);
}

SectionDeclaration output_section() {
  return {
      "Output",
      "What a run leaves, and where.",
      {{"Directory", "auto",
        "Where the results go; auto is output/ and the name of the parameter file, under the "
        "current directory. The option --output overrides it."},
       {"Frames", "20",
        "The number of VTU files after the initial one, evenly spread over the run; 0 writes none, "
        "and all writes one for each step."},
       {"Probes", "", "Points at which the solution is recorded, as in 0.3, 0.6; 0.5, 0.5."},
       {"Errors",
        "final",
        "When errors against the exact solution are computed. Norms over time need every step.",
        {"final", "every step", "off"}},
       {"Statistics interval", "1",
        "Steps between the rows of statistics.csv; 0 writes the first and the last only."},
       {"Checkpoint interval", "0",
        "Steps between checkpoints; with 0, only an interrupted run writes one."},
       {"Report", "true", "Whether to write report.html."}}};
}

OutputSettings read_output_settings(const Section& output, unsigned dim) {
  constexpr long most = 1'000'000'000;
  OutputSettings settings;
  const Value frames = output["Frames"];
  settings.frames = frames.is("all")    ? OutputSettings::all_frames
                    : frames.is("none") ? 0
                                        : frames.as_integer(0, most);

  const Value probes = output["Probes"];
  settings.probes_origin = probes.origin();
  for (const Value& probe : probes.split(';')) {
    if (probe.is_empty())
      continue;
    const std::vector<double> coordinates = probe.as_numbers();
    if (coordinates.size() != dim)
      probe.reject(fmt::format("the probe '{}' has {} coordinate{}, but the problem is in {}D. Put "
                               "commas between coordinates and semicolons between probes.",
                               probe.text(), coordinates.size(), coordinates.size() == 1 ? "" : "s",
                               dim));
    std::copy(coordinates.begin(), coordinates.end(), settings.probes.emplace_back().begin());
  }

  const Value errors = output["Errors"];
  settings.errors = errors.is("off")          ? ErrorTimes::off
                    : errors.is("every step") ? ErrorTimes::every_step
                                              : ErrorTimes::final;
  settings.statistics_interval = output["Statistics interval"].as_integer(0, most);
  settings.checkpoint_interval = output["Checkpoint interval"].as_integer(0, most);
  settings.report = output["Report"].as_bool();
  return settings;
}

std::filesystem::path output_directory(const Section& output,
                                       const std::filesystem::path& parameter_file,
                                       const std::filesystem::path& option) {
  if (!option.empty())
    return option;
  const Value directory = output["Directory"];
  if (directory.is_empty())
    directory.reject("the directory is empty. Name one, or write auto.");
  return directory.is("auto") ? "output" / parameter_file.stem() : directory.as_path();
}

} // namespace fracstep
