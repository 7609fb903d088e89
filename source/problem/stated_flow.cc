#include "problem/stated_flow.h"

#include "problem/boundary.h"
#include "problem/coefficients.h"

#include <algorithm>

namespace fracstep {
namespace {
bool uses_flow(Expression formula, unsigned dim) {
  return std::ranges::any_of(flow_variables(dim),
                             [&](Expression variable) { return formula.depends_on(variable); });
}
} // namespace

SectionDeclaration flow_section() {
  using Kind = SectionDeclaration::Kind;
  const SectionDeclaration boundary = {
      "Boundary",
      "The condition of the flow on boundaries, which are named as at the top level. A face that "
      "no section names is a wall.",
      {{"Where", "", "If given, the faces whose centre satisfies it get the name of this section."},
       {"Type", "wall", "wall, velocity, symmetry (also slip), outflow or traction."},
       {"Value", "0",
        "The velocity, with which a wall may slide; the traction; or the pressure beyond an "
        "outflow. The word exact derives it from the exact solution."},
       {"Stress", "0", "Of the polymer, where fluid enters at a given velocity; or exact."}},
      Kind::labelled};
  return {"Flow",
          "A flow that the program computes, and that carries the species. Without Equation and "
          "Species it is solved alone. The other keys of this section are the model's own.",
          {{"Model", "none", "navier-stokes, johnson-segalman, or one from a plugin."},
           {"Exact velocity", "", "If given, the error against it is measured."},
           {"Exact pressure", "", "Likewise."},
           {"Data files", "", "As in Equation."}},
          Kind::open,
          {boundary}};
}

Substitutions StatedFlow::exact_values() const {
  Substitutions values;
  for (unsigned axis = 0; axis < exact_velocity.size(); ++axis)
    values.emplace_back(symbols::flow(axis), exact_velocity[axis]);
  if (exact_pressure)
    values.emplace_back(symbols::pressure(), *exact_pressure);
  return values;
}

std::optional<StatedFlow> read_flow(const Section& section, unsigned dim) {
  const std::vector<Section> boundaries = section.sections_of_kind("Boundary");
  if (const Value model = section["Model"]; model.is("none")) {
    const std::optional<Origin> given =
        boundaries.empty() ? section.given_key() : boundaries[0].origin();
    if (given && !model.is_given())
      throw InputError(*given, "the flow has no model. Set Flow/Model, as to navier-stokes.");
    return {};
  }
  StatedFlow flow;
  for (const Section& boundary : boundaries)
    flow.boundaries.push_back(read_faces(boundary, dim, true));
  if (const Value velocity = section["Exact velocity"]; !velocity.is_empty())
    flow.exact_velocity = velocity.as_vector(dim, data_variables(dim));
  if (const Value pressure = section["Exact pressure"]; !pressure.is_empty())
    flow.exact_pressure = pressure.as_expression(data_variables(dim));
  return flow;
}

void read_sections_of_flow_alone(const Section& top, Problem& problem) {
  const auto warn_of = [](const Origin& origin, const std::string& advice) {
    warn(origin.text() +
         ": this has no effect, since there is no Equation or Species section, "
         "and the flow is solved alone." +
         advice);
  };
  Equation none;
  none.dim = problem.dim;
  none.exact_solution = 0;
  none.diffusion.assign(problem.dim, Expressions(problem.dim));
  none.velocity.resize(problem.dim);
  for (const Section& section : top.sections_of_kind("Boundary")) {
    problem.shared_boundaries.push_back(read_boundary(section, none, false));
    if (!section["Type"].is("Periodic") &&
        (section["Type"].is_given() || section["Value"].is_given()))
      warn_of(section.origin(), " The conditions of the flow go within the section Flow.");
  }
  for (const Section& section : top.sections_of_kind("Region"))
    warn_of(section.origin(), "");
  for (const char* name : {"Element", "Scheme"})
    if (const std::optional<Origin> given = top.section(name).given_key())
      warn_of(*given, "");
}

void refuse_flow_variables(Equation equation) {
  for (const auto& [formula, origin] : coefficients_of(equation))
    if (uses_flow(*formula, equation.dim))
      throw InputError(origin, "flow_x, flow_y, flow_z and pressure belong to a computed flow, and "
                               "there is none. Set Flow/Model, or define the name.");
}

Equation in_exact_flow(Equation equation, const Problem& problem) {
  if (!problem.flow)
    return equation;
  equation.boundaries.clear();
  for (const auto& [formula, origin] : coefficients_of(equation)) {
    *formula = substitute(*formula, problem.flow->exact_values());
    if (uses_flow(*formula, equation.dim))
      throw InputError(equation.origins.at("Source"),
                       "'exact' needs the exact flow too, since the equation depends on it. Set "
                       "Exact velocity and Exact pressure in the section Flow.");
  }
  return equation;
}

} // namespace fracstep
