#include "studies/study.h"

#include "base/console.h"
#include "base/ranks.h"
#include "base/text.h"
#include "output/checkpoint.h"
#include "studies/refinement.h"
#include "studies/study_plan.h"

#include <fmt/format.h>

#include <unistd.h>

#include <algorithm>
#include <chrono>

namespace fracstep {
namespace {
bool is_complete(const Summary& run) {
  return run.status == Status::finished || run.status == Status::steady;
}

std::vector<std::string> statements(const std::string& text) {
  std::vector<std::string> lines;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find('\n', start), text.size());
    const std::string line = text.substr(start, end - start);
    if (const std::string bare = trimmed(line.substr(0, line.find(" #")));
        !bare.empty() && bare[0] != '#')
      lines.push_back(bare);
  }
  return lines;
}

/// The study in the directory, which must have the same parameters. With another End, none of its
/// runs is complete.
Summary saved_study(const std::filesystem::path& directory, const std::string& parameters) {
  std::optional<Summary> saved = read_summary(directory);
  if (!saved)
    throw InputError(fmt::format("there is no study to resume in '{}'. Start it without --resume.",
                                 directory.string()));
  auto before = statements(read_text_file(directory / "parameters.prm", 1 << 26, {}));
  auto now = statements(parameters);
  if (before != now)
    saved->runs.clear();
  const auto sets_end = [](const std::string& line) {
    return trimmed(line.substr(0, line.find('='))) == "set End";
  };
  std::erase_if(before, sets_end);
  std::erase_if(now, sets_end);
  if (const auto [old, changed] = std::ranges::mismatch(before, now);
      old != before.end() || changed != now.end())
    throw InputError(fmt::format(
        "the study in '{}' was started with {} where there is now {}. Resume it with the same "
        "parameters, or start anew with --overwrite.",
        directory.string(), in_quotes(old == before.end() ? "" : *old),
        in_quotes(changed == now.end() ? "" : *changed)));
  return std::move(*saved);
}

/// Without the keys that would make the parameters.prm of one run a study again, or send its
/// results into the place of the study.
Variant alone(Variant variant) {
  for (const Key& key : study_section().keys)
    if (key.name == "Refine" || key.name == "Levels" || key.name == "Norms")
      variant.settings.push_back({{"Study"}, key.name, key.default_value, {}, true, true});
  variant.settings.push_back({{"Output"}, "Directory", "auto", {}, true, true});
  return variant;
}

class Study {
public:
  Study(const StudyFile& study_file, const StudyPlan& study_plan, const RunOptions& run_options,
        const std::string& parameters, Summary saved_summary)
      : file(study_file), plan(study_plan), options(run_options), saved(std::move(saved_summary)),
        output(options.target, parameters, plan.report) {
    summary.warnings = take_warnings();
  }

  Summary run() {
    // Until the end the files say "interrupted", which is then true after a kill too.
    summary.status = Status::interrupted;
    if (saved.runs.empty())
      write();
    for (std::size_t index = 0; index < plan.runs.size(); ++index) {
      const bool was_saved = is_saved(index);
      summary.runs.push_back(was_saved ? recall(index) : compute(index));
      Summary& run = summary.runs.back();
      run.parameters = plan.runs[index].variant.labels;
      if (follows_a_complete_level(index) && is_complete(run))
        run.orders = observed_orders(summary.runs[index - 1], run);
      if (run.status == Status::interrupted)
        break;
      if (!was_saved && is_time_to_write())
        write();
    }
    conclude();
    write();
    return summary;
  }

private:
  bool is_saved(std::size_t index) const {
    return index < saved.runs.size() && is_complete(saved.runs[index]);
  }

  /// A resumed study does not write less than it has read. One of thousands of short runs does not
  /// spend its time on rewriting the table.
  bool is_time_to_write() const {
    const std::size_t n_runs = summary.runs.size();
    if (n_runs < saved.runs.size() || n_runs == plan.runs.size())
      return false;
    return n_runs < 50 || ranks::any(seconds() > summary.wall_seconds + 2);
  }

  double seconds() const {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - began;
    return saved.wall_seconds + elapsed.count();
  }

  bool follows_a_complete_level(std::size_t index) const {
    return plan.runs[index].level > 0 && is_complete(summary.runs[index - 1]);
  }

  bool has_finer_level(std::size_t index) const {
    return index + 1 < plan.runs.size() && plan.runs[index + 1].level > 0;
  }

  /// A level is run again if the next one will need its field, which is not saved.
  Summary recall(std::size_t index) {
    coarser = nullptr;
    if (has_finer_level(index) && !is_saved(index + 1) && lacks_errors(saved.runs[index])) {
      RunResult again = attempt(index);
      if (!is_complete(again.summary))
        return again.summary;
      coarser = again.field;
    }
    return saved.runs[index];
  }

  Summary compute(std::size_t index) {
    RunResult result = attempt(index);
    if (!is_complete(result.summary) || !lacks_errors(result.summary))
      result.field = nullptr;
    if (coarser && result.field)
      add_differences(result.summary, l2_distance(*coarser, *result.field));
    coarser = has_finer_level(index) ? result.field : nullptr;
    return result.summary;
  }

  RunResult attempt(std::size_t index) const {
    const Variant& variant = plan.runs[index].variant;
    if (!options.quiet)
      say(fmt::format("run {} of {}: {}\n", index + 1, plan.runs.size(),
                      described(variant.labels)));
    RunOptions own = options;
    own.in_study = true;
    own.quiet = options.quiet || ranks::any(isatty(STDOUT_FILENO) == 0);
    own.target = output.run_target(index);
    own.target.resume = options.target.resume && !is_saved(index) &&
                        ranks::any(ranks::is_first() && has_checkpoint(own.target.directory));
    own.target.overwrite = !own.target.resume;

    RunResult marked{};
    marked.summary.status = Status::failed;
    try {
      Parameters parameters = parameters_of(file, alone(variant));
      own.measures_errors = refines(parameters.top());
      return carry_out(parameters, own);
    } catch (const InputError& error) {
      ranks::rethrow_if_lone();
      marked.summary.status = Status::refused;
      marked.summary.message = error.what();
    } catch (const RunError& error) {
      ranks::rethrow_if_lone();
      marked.summary.message = error.what();
    } catch (const std::bad_alloc&) {
      if (ranks::count() > 1) // the other ranks may know nothing of it
        throw;
      marked.summary.message = out_of_memory;
    }
    marked.summary.warnings = take_warnings();
    return marked;
  }

  void conclude() {
    const std::size_t n_runs = plan.runs.size();
    const std::size_t n_complete = std::ranges::count_if(summary.runs, is_complete);
    if (summary.runs.back().status == Status::interrupted) {
      summary.message = fmt::format("the study was interrupted in run {} of {}. Continue it with "
                                    "--resume.",
                                    summary.runs.size(), n_runs);
    } else if (n_complete == 0) {
      summary.status = Status::failed;
      summary.message = "no run of the study finished. In the first, " + summary.runs[0].message;
    } else {
      summary.status = Status::finished;
      if (n_complete < n_runs)
        summary.message =
            fmt::format("{} of {} runs failed or were refused.", n_runs - n_complete, n_runs);
    }
  }

  void write() {
    summary.wall_seconds = seconds();
    summary.stepping_seconds = 0;
    for (const Summary& run : summary.runs)
      summary.stepping_seconds += run.stepping_seconds;
    output.write(summary, plan.view);
  }

  const StudyFile& file;
  const StudyPlan& plan;
  const RunOptions& options;
  const Summary saved;
  const StudyOutput output;
  const std::chrono::steady_clock::time_point began = std::chrono::steady_clock::now();
  Summary summary;
  std::shared_ptr<const FinalField> coarser; ///< the level before, if its errors are unknown
};
} // namespace

Summary run_study(const StudyFile& file, const RunOptions& options) {
  const StudyPlan plan = plan_study(file, options);
  const std::string parameters = file.as_file(run_declaration());
  Summary saved;
  if (options.target.resume)
    saved = saved_study(options.target.directory, parameters);
  else
    check_study_target(options.target, plan.report);
  if (options.check) {
    if (!options.quiet)
      say(fmt::format("{} is valid: a study of {} run{}.\n", options.target.parameter_file.string(),
                      plan.runs.size(), plan.runs.size() == 1 ? "" : "s"));
    return {};
  }

  Summary study = Study(file, plan, options, parameters, std::move(saved)).run();
  if (!options.quiet)
    say(fmt::format("\n{}\n{} of {} runs finished in {:.3g} s. The results are in {}\n",
                    study_table(study, plan.view), std::ranges::count_if(study.runs, is_complete),
                    plan.runs.size(), study.wall_seconds, options.target.directory.string()));
  else if (study.status == Status::finished && !study.message.empty())
    warn(study.message);
  return study;
}

} // namespace fracstep
