#include "application/recorder.h"

#include "base/text.h"
#include "input/data/data_table.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <deque>
#include <set>

namespace fracstep {
namespace {
/// One set for each name. What a Where selects leaves the boundary of the mesh that it lay in, so
/// that the fluxes add up.
std::vector<NamedSet> flux_boundaries(const Mesh& mesh, const std::vector<Space>& spaces) {
  std::set<std::string> selections;
  for (const Space& space : spaces)
    for (const Equation::Boundary& section : space.equation().boundaries)
      if (section.where)
        selections.insert(folded(section.names[0]));
  std::set<unsigned> selected;
  for (const NamedSet& set : mesh.boundaries)
    if (selections.contains(folded(set.name)))
      selected.insert(set.members.begin(), set.members.end());

  std::vector<NamedSet> sets;
  for (const NamedSet& set : mesh.boundaries) {
    const auto known = std::ranges::find(sets, set.name, &NamedSet::name);
    auto& members =
        (known != sets.end() ? *known : sets.emplace_back(NamedSet{set.name, {}, {}})).members;
    for (const unsigned part : set.members)
      if ((selections.contains(folded(set.name)) || !selected.contains(part)) &&
          std::ranges::count(members, part) == 0)
        members.push_back(part);
  }
  return sets;
}
} // namespace

Recorder::Recorder(const Section& section, const Problem& problem)
    : settings(read_output_settings(section, problem.dim)), histories(problem.species.size()),
      by_species(problem.has_species_sections) {
  const auto is_known = [](const Equation& equation) {
    return equation.exact_solution.has_value();
  };
  if (settings.errors == ErrorTimes::every_step && std::ranges::none_of(problem.species, is_known))
    warn(section["Errors"].origin().text() +
         ": this key has no effect, since there is no Exact solution.");
}

void Recorder::set_mesh(const std::vector<Space>& all, const Mesh& mesh) {
  spaces = all;
  output_knows_mesh = false;
  observers.clear();
  for (const Space& space : spaces)
    observers.push_back(std::make_unique<Observer>(space, flux_boundaries(mesh, spaces)));
  if (settings.probes.empty())
    return;
  probes.emplace(*spaces[0].domain().nodes, settings.probes);
  if (!probes->outside().empty()) {
    const Point& point = settings.probes[probes->outside()[0]];
    throw InputError(
        settings.probes_origin,
        fmt::format("the probe ({}) lies outside the mesh. Move it inside, or remove it.",
                    fmt::join(point.begin(), point.begin() + mesh.dim, ", ")));
  }
}

void Recorder::measure(const Moment& moment, bool with_errors, bool is_new_step) {
  const Clock& clock = moment.clock;
  const bool has_history = settings.errors == ErrorTimes::every_step && clock.dt > 0;
  Statistics row = {
      clock.step, clock.time, clock.last_dt, spaces[0].domain().layout->n_global(), {}};
  for (std::size_t k = 0; k < spaces.size(); ++k) {
    const Vector& u = moment.solution[k];
    FieldStatistics& field =
        row.fields.emplace_back(observers[k]->measure(u, clock.time, moment.duration));
    if (probes)
      field.probes = probes->values(u.at_nodes());
    if (with_errors && settings.errors != ErrorTimes::off)
      field.errors = observers[k]->errors(u, clock.time, is_new_step ? clock.last_dt : 0,
                                          has_history ? &histories[k] : nullptr);
  }
  last = std::move(row);
}

void Recorder::show(const Moment& moment, RunOutput& output, bool as_frame) {
  using enum NodalField::Kind;
  const double t = moment.clock.time;
  Frame frame = {t, {}, output_knows_mesh};
  std::deque<Vector> derived;
  for (std::size_t k = 0; k < spaces.size(); ++k)
    frame.fields.push_back({spaces[k].equation().name, {moment.solution[k].at_nodes()}});
  for (std::size_t k = 0; k < spaces.size() && as_frame; ++k) {
    const Equation& equation = spaces[k].equation();
    if (k == 0 || equation.velocity != spaces[0].equation().velocity) {
      NodalField& field = frame.fields.emplace_back(
          NodalField{k == 0 ? "velocity" : equation.name + "_velocity", {}, vector});
      field.unchanged = output_knows_mesh &&
                        !dot(equation.velocity, equation.velocity).depends_on(symbols::time());
      for (std::size_t axis = 0; axis < equation.dim && !field.unchanged; ++axis)
        field.components.push_back(
            derived.emplace_back(spaces[k].interpolate(equation.velocity[axis], t)).at_nodes());
    }
    if (equation.exact_solution) {
      derived.emplace_back(moment.solution[k] - spaces[k].interpolate(*equation.exact_solution, t));
      frame.fields.push_back(
          {by_species ? equation.name + "_error" : "error", {derived.back().at_nodes()}, scalar});
    }
    for (auto& [name, values] : moment.schemes.output_results(spaces, moment.solution, k, t))
      frame.fields.push_back({by_species ? equation.name + "_" + name : name,
                              {derived.emplace_back(std::move(values)).at_nodes()},
                              scalar});
  }
  // A species may be called velocity, or a_error.
  for (auto field = frame.fields.begin(); field != frame.fields.end(); ++field)
    while (std::ranges::count(frame.fields.begin(), field, field->name, &NodalField::name) > 0)
      field->name += '_';
  if (as_frame)
    output.write_frame(*spaces[0].domain().nodes, frame);
  else
    output.take_picture(*spaces[0].domain().nodes, frame);
  output_knows_mesh = as_frame;
  warn_of_extrapolation();
}

void Recorder::record(const Moment& moment, RunOutput& output, bool with_frame) {
  const long step = moment.clock.step;
  const long interval = settings.statistics_interval;
  const bool has_row = step == 0 || moment.is_last || (interval > 0 && step % interval == 0);
  const bool has_errors = moment.is_last || settings.errors == ErrorTimes::every_step;
  if (has_row || has_errors)
    measure(moment, has_errors, true);
  if (has_row)
    output.add_statistics(last);
  if (with_frame || moment.is_last)
    show(moment, output, settings.frames != 0);
}

void Recorder::look(const Moment& moment, RunOutput& output) {
  measure(moment, true, false);
  show(moment, output, false);
}

} // namespace fracstep
