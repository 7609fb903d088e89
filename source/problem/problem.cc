#include "problem/problem.h"

#include "base/text.h"
#include "problem/boundary.h"
#include "problem/coefficients.h"
#include "problem/manufactured.h"
#include "problem/stated_flow.h"

#include <algorithm>
#include <functional>

namespace fracstep {
namespace {
constexpr std::size_t max_species = 100;

/// Stands for the derived forcing within a source, until all exact solutions are known.
Expression forcing() {
  return Expression::variable("exact");
}

struct PlacedSection {
  Section section;
  Expressions indicators; ///< it holds where any of these is 1
};

/// Adds the regions of the Region sections within `parent`. A section without Where may name a
/// region that one of the first `n_shared` has defined.
std::vector<PlacedSection> place_regions(const Section& parent, std::size_t n_shared,
                                         Problem& problem) {
  std::vector<PlacedSection> placed;
  for (const Section& section : parent.sections_of_kind("Region")) {
    std::optional<Expression> where;
    if (!section["Where"].is_empty())
      where = section["Where"].as_expression(coordinates(problem.dim));
    Expressions indicators;
    for (const std::string& name : names_in_label(section)) {
      std::size_t index = 0;
      while (index < n_shared && folded(problem.regions[index].name) != folded(name))
        ++index;
      if (where || index == n_shared) {
        index = problem.regions.size();
        problem.regions.push_back({name, where, section.origin()});
      }
      indicators.push_back(symbols::in_region(index));
    }
    placed.push_back({section, indicators});
  }
  return placed;
}

/// The sections that speak of one species: Equation, its own section, and the regions.
struct Layers {
  Section equation;
  std::optional<Section> species;
  std::vector<PlacedSection> regions;

  Value operator[](const std::string& key) const {
    return species && !(*species)[key].is_empty() ? (*species)[key] : equation[key];
  }

  /// The origin of the value or, if that is a default, of the first region that overrides it.
  Origin origin(const std::string& key) const {
    for (const auto& region : regions)
      if (!(*this)[key].is_given() && !region.section[key].is_empty())
        return region.section[key].origin();
    return (*this)[key].origin();
  }

  /// The components of a value, with those of the regions folded in.
  Expressions components(const std::string& key,
                         const std::function<Expressions(const Value&)>& read) const {
    Expressions result = read((*this)[key]);
    for (const auto& [section, indicators] : regions) {
      if (section[key].is_empty())
        continue;
      const Expressions local = read(section[key]);
      for (const Expression indicator : indicators)
        for (std::size_t k = 0; k < result.size(); ++k)
          result[k] = choose(indicator, local[k], result[k]);
    }
    return result;
  }

  Expression scalar(const std::string& key,
                    const std::function<Expression(const Value&)>& read) const {
    return components(key, [&](const Value& value) { return Expressions{read(value)}; })[0];
  }
};

void require_exact_solution(const Value& value, const Equation& equation) {
  if (!equation.exact_solution)
    value.reject("'exact' needs the exact solution of " + equation.name +
                 ", and there is none. Set Exact solution, or give a formula here.");
}

Expression read_source(const Value& value, const Equation& equation, const Expressions& unknowns) {
  Expressions variables = coefficient_variables(equation.dim);
  variables.insert(variables.end(), unknowns.begin(), unknowns.end());
  variables.push_back(forcing());
  const Expression source = value.is("exact") ? forcing() : value.as_expression(variables);
  if (source.depends_on(forcing())) {
    require_exact_solution(value, equation);
    if (derivative(source, forcing()).constant() != 1.)
      value.reject("'exact' can only be added to the rest of the source, as in u^2 + exact.");
  }
  return source;
}

void read_solutions(const Layers& layers, Equation& equation) {
  const auto formula = [&](const Value& value) {
    return value.as_expression(data_variables(equation.dim));
  };
  if (!layers["Exact solution"].is_empty())
    equation.exact_solution = layers.scalar("Exact solution", formula);
  for (const auto& region : layers.regions)
    if (!equation.exact_solution && !region.section["Exact solution"].is_empty())
      region.section["Exact solution"].reject("the exact solution is given in this region only. "
                                              "Set it in the Equation section too.");

  equation.initial_value = layers.scalar("Initial value", [&](const Value& value) {
    if (value.is("exact"))
      require_exact_solution(value, equation);
    return value.is("auto") || value.is("exact") ? equation.exact_solution.value_or(0)
                                                 : formula(value);
  });
  if (const Value method = layers["Initial method"]; !method.is("auto"))
    equation.initial_method =
        method.is("project") ? InitialMethod::project : InitialMethod::interpolate;
}

Equation read_equation(const Layers& layers, const Expressions& unknowns, const Problem& problem) {
  const unsigned dim = problem.dim;
  Equation equation;
  equation.name = layers.species ? layers.species->label() : "u";
  equation.unknown = Expression::variable(equation.name);
  equation.dim = dim;
  equation.capacity =
      layers.scalar("Capacity", [&](const Value& value) { return read_capacity(value, dim); });
  const Expressions tensor = layers.components(
      "Diffusion", [&](const Value& value) { return read_diffusion(value, dim); });
  for (auto row = tensor.begin(); row != tensor.end(); row += dim)
    equation.diffusion.emplace_back(row, row + dim);
  equation.velocity = layers.components("Velocity", [&](const Value& value) {
    Expressions velocity = read_velocity(value, dim);
    for (unsigned axis = 0; axis < dim && problem.flow && !value.is_given(); ++axis)
      velocity[axis] = symbols::flow(axis);
    return velocity;
  });
  const Value form = layers["Advection form"];
  equation.advection_form = form.is("convective")     ? AdvectionForm::convective
                            : form.is("conservative") ? AdvectionForm::conservative
                                                      : AdvectionForm::skew_symmetric;
  equation.reaction = layers.scalar("Reaction", [&](const Value& value) {
    return value.as_expression(coefficient_variables(dim));
  });
  read_solutions(layers, equation);
  equation.source = layers.scalar(
      "Source", [&](const Value& value) { return read_source(value, equation, unknowns); });

  for (const char* key : {"Capacity", "Diffusion", "Velocity", "Reaction", "Source",
                          "Exact solution", "Initial value", "Data files"})
    equation.origins[key] = layers.origin(key);
  for (const char* key : {"Advection form", "Initial method"})
    equation.origins[key] = layers[key].origin();
  return equation;
}

void derive_forcing(Equation& equation, const Problem& problem) {
  if (!equation.exact_solution || !equation.source.depends_on(forcing()))
    return;
  Substitutions at_solution = {{forcing(), 0.}};
  for (const Equation& other : problem.species)
    if (other.exact_solution)
      at_solution.emplace_back(other.unknown, *other.exact_solution);
    else if (equation.source.depends_on(other.unknown))
      throw InputError(equation.origins.at("Source"),
                       "'exact' needs the exact solution of " + other.name +
                           " too, since the source depends on it. Set Exact solution there.");
  const Equation exact = in_exact_flow(equation, problem);
  const Expression missing =
      left_hand_side(exact, *exact.exact_solution) - substitute(exact.source, at_solution);
  equation.source = substitute(equation.source, {{forcing(), missing}});
}

void warn_of_unused_defaults(const Section& equation, const Problem& problem,
                             const std::vector<Section>& species) {
  for (const auto& item : problem.species[0].origins) {
    const std::string& key = item.first;
    const auto has_own = [&](const Section& section) { return !section[key].is_empty(); };
    if (key != "Data files" && equation[key].is_given() && std::ranges::all_of(species, has_own))
      warn(equation[key].origin().text() +
           ": this key has no effect, since every species sets its own.");
  }
}
} // namespace

std::vector<std::pair<Expression*, Origin>> coefficients_of(Equation& equation) {
  std::vector<std::pair<Expression*, Origin>> all = {
      {&equation.source, equation.origins.at("Source")},
      {&equation.reaction, equation.origins.at("Reaction")},
      {&equation.capacity, equation.origins.at("Capacity")}};
  for (Expression& component : equation.velocity)
    all.emplace_back(&component, equation.origins.at("Velocity"));
  for (Expressions& row : equation.diffusion)
    for (Expression& entry : row)
      all.emplace_back(&entry, equation.origins.at("Diffusion"));
  for (BoundaryCondition& condition : equation.boundaries)
    all.insert(all.end(),
               {{&condition.value, condition.origin}, {&condition.coefficient, condition.origin}});
  return all;
}

std::vector<Equation::Boundary> Problem::all_boundaries() const {
  std::vector<Equation::Boundary> all = shared_boundaries;
  for (const Equation& equation : species)
    std::ranges::copy_if(equation.boundaries, std::back_inserter(all), &Equation::Boundary::is_own);
  if (flow)
    std::ranges::copy(flow->boundaries, std::back_inserter(all));
  return all;
}

bool Problem::has_kinetics() const {
  for (const Equation& equation : species)
    for (const Equation& other : species)
      if (equation.source.depends_on(other.unknown))
        return true;
  return false;
}

Problem read_problem(const Section& top, unsigned dim) {
  Problem problem;
  problem.dim = dim;
  const std::vector<Section> species = top.sections_of_kind("Species");
  problem.has_species_sections = !species.empty();
  problem.flow = read_flow(top.section("Flow"), dim);
  if (species.size() > max_species)
    throw InputError(species[max_species].origin(),
                     "the limit of " + std::to_string(max_species) + " species is passed.");

  const Layers shared = {top.section("Equation"), std::nullopt, place_regions(top, 0, problem)};
  if (problem.flow && species.empty() && !top.section("Equation").given_key()) {
    read_sections_of_flow_alone(top, problem);
    return problem;
  }
  const std::size_t n_shared = problem.regions.size();
  std::vector<Layers> all_layers(std::max<std::size_t>(species.size(), 1), shared);
  Expressions unknowns(all_layers.size(), Expression::variable("u"));
  for (std::size_t k = 0; k < species.size(); ++k) {
    unknowns[k] = Expression::variable(species[k].label());
    if (unknowns[k] == forcing())
      throw InputError(species[k].origin(),
                       "'exact' has a meaning in a source. Rename the species.");
    all_layers[k].species = species[k];
    for (const PlacedSection& region : place_regions(species[k], n_shared, problem))
      all_layers[k].regions.push_back(region);
  }

  for (const Layers& layers : all_layers) {
    Equation& equation = problem.species.emplace_back(read_equation(layers, unknowns, problem));
    for (const Section& section : top.sections_of_kind("Boundary"))
      equation.boundaries.push_back(read_boundary(section, equation, false));
    problem.shared_boundaries = equation.boundaries;
    if (layers.species)
      for (const Section& section : layers.species->sections_of_kind("Boundary"))
        equation.boundaries.push_back(read_boundary(section, equation, true));
    if (!problem.flow)
      refuse_flow_variables(equation);
  }
  for (Equation& equation : problem.species)
    derive_forcing(equation, problem);
  if (problem.has_species_sections)
    warn_of_unused_defaults(shared.equation, problem, species);
  return problem;
}

} // namespace fracstep
