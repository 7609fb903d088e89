#include "schemes/loop/scheme_set.h"

#include "input/separation.h"
#include "input/text.h"

#include <algorithm>

namespace fracstep {
namespace {
const Space* with_kinetics(const std::vector<Space>& spaces) {
  for (const Space& space : spaces)
    for (const Space& other : spaces)
      if (space.equation().source.depends_on(other.equation().unknown))
        return &space;
  return nullptr;
}

std::string objection_of(const AnyScheme& scheme, const std::vector<Space>& spaces) {
  if (!scheme.couples_species() && with_kinetics(spaces) != nullptr)
    return "cannot take a source that is nonlinear, or that depends on another species";
  for (const Space& space : spaces)
    if (const std::string objection = scheme.objection(space); !objection.empty())
      return spaces.size() > 1 ? objection + " (species " + space.equation().name + ")" : objection;
  return {};
}

/// A scheme with an inner one is named with those that would do, unless its default does.
std::vector<std::string> schemes_that_fit(const std::vector<Space>& spaces,
                                          const std::string& refused, bool steady) {
  const auto fits = [&](const SchemeEntry& entry, const std::string& inner) {
    try {
      const auto scheme = make_default(entry, spaces[0].element().dim, inner);
      return (steady || !scheme->is_steady()) && objection_of(*scheme, spaces).empty();
    } catch (const InputError&) {
      return false; // it has a key without a default, or cannot run inside the other
    }
  };
  std::vector<std::string> names;
  for (const SchemeEntry& entry : known_schemes()) {
    if (entry.name != refused && fits(entry, {})) {
      names.push_back(entry.name);
    } else if (!entry.inner_scheme_key.empty() && with_kinetics(spaces) != nullptr) {
      std::vector<std::string> inners;
      for (const SchemeEntry& inner : known_schemes())
        if (fits(entry, inner.name))
          inners.push_back(inner.name);
      if (!inners.empty())
        names.push_back(entry.name + " with " + entry.inner_scheme_key + " = " +
                        listed(inners, "or"));
    }
  }
  return names;
}
} // namespace

SchemeSet::SchemeSet(const SchemeEntry& entry, const Section& parameters, const Problem& problem)
    : name(entry.name), origin(parameters["Name"].origin()) {
  do
    schemes.push_back(entry.make(problem.dim, parameters));
  while (!first().couples_species() && schemes.size() < problem.species.size());
}

Equation SchemeSet::adapted(const Equation& equation) const {
  if (first().couples_species() || !equation.source.depends_on(equation.unknown))
    return equation;
  // With a second variable beside it, even a formula in the unknown alone is multiplied out.
  const Expression one = Expression::variable("[one]");
  const auto parts =
      separate(substitute(equation.source, {{equation.unknown, one * equation.unknown}}),
               equation.unknown, 2);
  if (!parts)
    return equation;
  Equation linear = equation;
  linear.source = 0;
  for (const auto& [factor, rest] : *parts)
    if (factor == equation.unknown)
      linear.reaction = linear.reaction - substitute(rest, {{one, 1}});
    else
      linear.source = linear.source + factor * substitute(rest, {{one, 1}});
  return linear.source.depends_on(equation.unknown) ? equation : linear;
}

void SchemeSet::require_fit(const std::vector<Space>& spaces) const {
  std::string objection = objection_of(first(), spaces);
  if (objection.empty())
    return;
  if (!objection.ends_with('.'))
    objection += '.';
  const std::vector<std::string> others = schemes_that_fit(spaces, name, first().is_steady());
  throw InputError(
      origin,
      name + " " + objection +
          (others.empty() ? "" : " This problem can be solved by " + listed(others, "or") + "."));
}

void SchemeSet::assemble_system(const std::vector<Space>& spaces) {
  if (first().couples_species())
    return first().assemble_species(spaces);
  for (std::size_t k = 0; k < spaces.size(); ++k)
    schemes[k]->assemble_system(spaces[k]);
}

void SchemeSet::solve_time_step(std::vector<Vector>& u, double t, double dt) {
  if (first().couples_species())
    return first().solve_species(u, t, dt);
  for (std::size_t k = 0; k < u.size(); ++k)
    schemes[k]->solve_time_step(u[k], t, dt);
}

double SchemeSet::stability_limit(double t) {
  double limit = std::numeric_limits<double>::infinity();
  for (const auto& scheme : schemes)
    limit = std::min(limit, scheme->stability_limit(t));
  return limit;
}

void SchemeSet::check_step(double t, double dt) {
  for (const auto& scheme : schemes)
    scheme->check_step(t, dt);
}

} // namespace fracstep
