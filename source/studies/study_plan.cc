#include "studies/study_plan.h"

#include "application/registry.h"
#include "base/text.h"
#include "input/parameters/parameter_error.h"
#include "mesh/mesh.h"
#include "studies/refinement.h"
#include "studies/stability.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace fracstep {
namespace {
/// The name must be that of a scheme, and each key must belong to one.
void check_scheme_section(Parameters& parameters) {
  if (const Value name = parameters.top().section("Scheme")["Name"]; !name.is("auto"))
    find_scheme(name);
  std::vector<Key> keys;
  for (const SchemeListing& scheme : list_schemes())
    for (const Key& key : scheme.keys)
      keys.push_back({key.name, "", ""});
  parameters.declare("Scheme", keys);
  parameters.close("Scheme", {});
}

void add_norms(const Value& norms, const OutputSettings& output, std::vector<std::string>& shown) {
  const std::vector<std::string> known = {
      "l2",      "h1",    "max",   "nodal_l2",    "nodal_h1_relative",
      "linf_l2", "l2_l2", "l2_h1", "l2_h1_interp"};
  const auto first_over_time = std::ranges::find(known, "linf_l2");
  for (const Value& norm : norms.split(',')) {
    const auto name = std::ranges::find(known, folded(norm.text()));
    if (name == known.end())
      norm.reject(in_quotes(norm.text()) + " is not a norm. " + suggestion(norm.text(), known));
    if (name >= first_over_time && output.errors != ErrorTimes::every_step)
      norm.reject(*name + " is taken over all steps. Set Output/Errors = every step.");
    if (std::ranges::count(shown, *name) == 0)
      shown.push_back(*name);
  }
}

bool is_plain_number(const std::string& text) {
  char* end = nullptr;
  std::strtod(text.c_str(), &end);
  return !text.empty() && *end == '\0';
}

class Planner {
public:
  Planner(const StudyFile& study, RunOptions run_options)
      : file(study), options(std::move(run_options)), checks_every_run(options.check) {
    options.check = options.quiet = options.in_study = options.target.overwrite = true;
    options.target.resume = false;
  }

  StudyPlan make() {
    plan.view.errors.clear();
    for (const Variant& variant : file.variants())
      add_series(variant);
    if (plan.view.refines)
      plan.view.errors.emplace_back(difference_norm);
    else if (given_levels)
      warn(given_levels->text() + ": this key has no effect without Refine.");
    try_runs();
    return std::move(plan);
  }

private:
  /// Reads all that needs no mesh.
  void add_series(const Variant& variant) {
    Parameters parameters = parameters_of(file, variant);
    const Section top = parameters.top();
    check_scheme_section(parameters);
    const unsigned dim = read_dimension(top);
    read_problem(top, dim);
    const OutputSettings output = read_output_settings(top.section("Output"), dim);
    add_norms(top.section("Study")["Norms"], output, plan.view.errors);
    plan.report = plan.runs.empty() ? output.report : plan.report || output.report;
    if (const Value levels = top.section("Study")["Levels"]; levels.is_given())
      given_levels = levels.origin();
    if (!refines(top))
      return plan.runs.push_back({variant});

    plan.view.refines = true;
    long level = 0;
    const auto automatic_step = [&] {
      const auto [refusal, step] = attempt(variant);
      if (const Value refine = top.section("Study")["Refine"];
          refine.is("time") && refusal.empty() && step == 0)
        warn(refine.origin().text() + ": a steady scheme has no step to halve. Refine in space.");
      return step;
    };
    Parameters of_the_scheme = parameters_of(file, variant);
    for (const auto& settings :
         refinement_levels(top, scheme_makes_grid(of_the_scheme), automatic_step)) {
      plan.runs.push_back({variant, level++});
      for (const Entry& setting : settings)
        plan.runs.back().variant.vary(setting);
    }
    if (plan.runs.size() > StudyFile::max_runs)
      top.section("Study")["Levels"].reject(
          fmt::format("the study passes the limit of {} runs.", StudyFile::max_runs));
  }

  struct Attempt {
    std::string refusal;
    double step = 0;
  };

  Attempt attempt(const Variant& variant) const {
    Parameters parameters = parameters_of(file, variant);
    try {
      return {"", carry_out(parameters, options).step};
    } catch (const MalformedValue&) {
      throw;
    } catch (const InputError& error) {
      return {error.what()};
    }
  }

  /// A full check costs a mesh. It is spent until a run passes, and then only on runs with a value
  /// that might be misspelt and that no run has passed with.
  void try_runs() const {
    std::set<std::string> proven;
    std::vector<std::pair<std::size_t, std::string>> refusals;
    for (std::size_t index = 0; index < plan.runs.size(); ++index) {
      const auto& [variant, level] = plan.runs[index];
      std::set<std::string> doubtful = {"any run"};
      for (const Entry& setting : variant.settings)
        if (level == 0 && !is_plain_number(setting.value))
          doubtful.insert(setting.origin.text() + setting.value);
      if (!checks_every_run && std::ranges::includes(proven, doubtful))
        continue;
      if (std::string refusal = attempt(variant).refusal; !refusal.empty())
        refusals.emplace_back(index, std::move(refusal));
      else
        proven.merge(doubtful);
    }
    if (proven.empty())
      throw InputError(refusals.front().second);
    if (checks_every_run)
      for (const auto& [index, refusal] : refusals)
        warn(fmt::format("run {} ({}) would be refused: {}", index + 1,
                         described(plan.runs[index].variant.labels), refusal));
  }

  const StudyFile& file;
  RunOptions options;
  bool checks_every_run;
  StudyPlan plan;
  std::optional<Origin> given_levels;
};
} // namespace

Parameters parameters_of(const StudyFile& file, const Variant& variant) {
  Parameters parameters(file.entries(variant), file_declaration());
  file.load_plugins(parameters.top()["Plugins"]);
  return parameters;
}

RunResult carry_out(Parameters& parameters, const RunOptions& options) {
  const Section study = parameters.top().section("Study");
  if (study["Stability"].as_bool())
    return analyse_stability(parameters, options);
  if (const Value search = study["Stability search"]; search.is_given())
    warn(search.origin().text() + ": this key has no effect without Stability.");
  return run_one(parameters, options);
}

std::string described(const NamedTexts& labels) {
  std::string text;
  for (const auto& [path, value] : labels)
    text += fmt::format("{}{} = {}", text.empty() ? "" : ", ", path, value);
  return text;
}

StudyPlan plan_study(const StudyFile& file, const RunOptions& options) {
  return Planner(file, options).make();
}

} // namespace fracstep
