#include "schemes/problem_traits.h"

#include <fracstep/space/forms.h>

#include <algorithm>

namespace fracstep::traits {
namespace {
double negligible_speed(const Space& space) {
  const Expressions& b = space.equation().velocity;
  return 1e-12 * space.range(sqrt(dot(b, b))).most;
}

double largest_on(const Space& space, BoundaryType type, Expression formula) {
  const auto on_type = [&](const BoundaryCondition& part) {
    const bool matches =
        part.type == type || (part.type == BoundaryType::robin && type == BoundaryType::neumann);
    return matches ? formula : Expression();
  };
  return space.range_on_boundary(forms::by_part(space, on_type)).most;
}
} // namespace

bool has_steady_coefficients(const Equation& equation) {
  Expressions coefficients = equation.velocity;
  coefficients.insert(coefficients.end(), {equation.capacity, equation.reaction});
  for (const Expressions& row : equation.diffusion)
    coefficients.insert(coefficients.end(), row.begin(), row.end());
  return std::ranges::none_of(coefficients,
                              [](Expression c) { return c.depends_on(symbols::time()); });
}

bool has_advection_form(const Space& space, AdvectionForm form) {
  const Equation& equation = space.equation();
  const Expression change_over_a_cell = divergence(equation.velocity) * symbols::cell_size();
  return equation.advection_form == form ||
         space.range(change_over_a_cell).magnitude() <= negligible_speed(space);
}

bool has_faces(const Space& space, BoundaryType type) {
  return largest_on(space, type, 1) > 0;
}

bool has_robin_term(const Space& space) {
  const auto coefficient = [](const BoundaryCondition& part) {
    return part.type == BoundaryType::robin ? abs(part.coefficient) : Expression();
  };
  return space.range_on_boundary(forms::by_part(space, coefficient)).most > 0;
}

bool flow_crosses(const Space& space, BoundaryType type) {
  const Equation& equation = space.equation();
  const Expression b_n = dot(equation.velocity, symbols::normal_vector(equation.dim));
  // Curved faces only approximate their wall, so a flow along it crosses them at a small angle.
  const double angle = space.grid() == nullptr && space.element().degree > 1 ? 1e-3 : 0;
  const Expression speed = sqrt(dot(equation.velocity, equation.velocity));
  return largest_on(space, type, abs(b_n) - angle * speed) > negligible_speed(space);
}

} // namespace fracstep::traits
