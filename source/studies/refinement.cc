#include "studies/refinement.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
constexpr long max_levels = 20;
constexpr long max_count = 1'000'000'000'000;

/// A key, and its value at each level.
struct Halving {
  std::string section, key;
  std::function<std::string(long level)> value;
};

Halving finer_mesh(const Section& mesh, bool has_own_grid) {
  if (!mesh["File"].is_empty() || !mesh["Shape"].is("box") || has_own_grid) {
    const long first = mesh["Refinements"].as_integer(0, max_count);
    return {"Mesh", "Refinements", [=](long level) { return std::to_string(first + level); }};
  }
  std::vector<long> counts;
  for (const Value& count : mesh["Cells"].split(','))
    counts.push_back(count.as_integer(1, max_count));
  return {"Mesh", "Cells", [=](long level) {
            std::string text;
            for (const long count : counts)
              text += (text.empty() ? "" : ", ") + std::to_string(count << level);
            return text;
          }};
}

Halving shorter_step(double first) {
  return {"Time", "Step", [=](long level) { return fmt::format("{}", first / (1L << level)); }};
}

std::vector<Halving> finer_time(const Section& time, const Value& refine,
                                const std::function<double()>& automatic_step) {
  const Value step = time["Step"];
  const Value steps = time["Steps"];
  const bool has_step = !step.is("auto") && !step.is_empty();
  const bool has_steps = !steps.is("auto") && !steps.is_empty();
  const Expression formula = has_step ? step.as_expression({symbols::cell_size()}) : 0;
  const bool follows_mesh = !formula.constant() && !refine.is("time");
  if (follows_mesh && has_steps)
    steps.reject("with a Step in h, a fixed number of steps would end each level of the study at "
                 "another time. Give End instead of Steps.");
  if (refine.is("space") || follows_mesh)
    return {};
  if (!time["Tolerance"].is_empty())
    refine.reject("the step cannot be halved while it follows Time/Tolerance. Remove that key, or "
                  "sweep it instead.");

  std::vector<Halving> halvings;
  if (!formula.constant())
    halvings.push_back({"Time", "Step", [text = step.text()](long level) {
                          return level == 0 ? text : fmt::format("({})/{}", text, 1L << level);
                        }});
  else if (has_step)
    halvings.push_back(shorter_step(value_of(formula)));
  else if (const double first = has_steps ? 0 : automatic_step(); first > 0)
    halvings.push_back(shorter_step(first));
  if (has_steps)
    halvings.push_back({"Time", "Steps", [count = steps.as_integer(1, max_count)](long level) {
                          return std::to_string(count << level);
                        }});
  return halvings;
}

const double* find(const NamedNumbers& numbers, std::string_view name) {
  const auto found = std::ranges::find(numbers, name, &NamedNumbers::value_type::first);
  return found == numbers.end() ? nullptr : &found->second;
}

bool flow_has_no_error(const Summary& run) {
  return !run.last.flow.measures.empty() && find(run.last.flow.errors, "velocity") == nullptr;
}

bool has_no_error(const FieldStatistics& field) {
  return find(field.errors, "l2") == nullptr;
}
} // namespace

bool refines(const Section& top) {
  const Value refine = top.section("Study")["Refine"];
  return !refine.is_empty() && !refine.is("none");
}

std::vector<std::vector<Entry>> refinement_levels(const Section& top, bool has_own_grid,
                                                  const std::function<double()>& automatic_step) {
  const Value refine = top.section("Study")["Refine"];
  const long n_levels = top.section("Study")["Levels"].as_integer(1, max_levels);
  std::vector<Halving> halvings = finer_time(top.section("Time"), refine, automatic_step);
  if (!refine.is("time"))
    halvings.insert(halvings.begin(), finer_mesh(top.section("Mesh"), has_own_grid));

  std::vector<std::vector<Entry>> levels(n_levels);
  for (const auto& [section, key, value] : halvings) {
    const Value first = top.section(section)[key];
    const Origin origin = first.is_given() ? first.origin() : refine.origin();
    for (long level = 0; level < n_levels; ++level)
      levels[level].push_back({{section}, key, value(level), origin, false, true});
  }
  return levels;
}

bool lacks_errors(const Summary& run) {
  return std::ranges::any_of(run.last.fields, has_no_error) || flow_has_no_error(run);
}

void add_differences(Summary& run, const std::vector<double>& distance_by_species) {
  for (std::size_t k = 0; k < run.last.fields.size(); ++k)
    if (has_no_error(run.last.fields[k]))
      run.last.fields[k].errors.emplace_back(difference_norm, distance_by_species.at(k));
  if (flow_has_no_error(run))
    run.last.flow.errors.emplace_back(difference_norm, distance_by_species.back());
}

NamedNumbers observed_orders(const Summary& coarse, const Summary& fine) {
  NamedNumbers orders;
  for (std::size_t k = 0; k < std::min(coarse.last.fields.size(), fine.last.fields.size()); ++k) {
    const FieldStatistics& field = fine.last.fields[k];
    const std::string prefix = fine.has_species_sections ? field.name + "_" : "";
    for (const auto& [name, error] : field.errors) {
      const double* before = find(coarse.last.fields[k].errors, name);
      if (before == nullptr || !std::isfinite(std::log2(*before / error)))
        continue;
      const double order = std::log2(*before / error);
      if (name == difference_norm) // it estimates the order of the unknown L2 error
        orders.emplace_back(prefix + "l2", order);
      orders.emplace_back(prefix + name, order);
    }
  }
  for (const auto& [name, error] : fine.last.flow.errors)
    if (const double* before = find(coarse.last.flow.errors, name);
        before != nullptr && std::isfinite(std::log2(*before / error))) {
      if (name == difference_norm)
        orders.emplace_back("flow_velocity", std::log2(*before / error));
      orders.emplace_back("flow_" + name, std::log2(*before / error));
    }
  return orders;
}

} // namespace fracstep
