#include "space/measures/errors.h"

#include <cmath>

namespace fracstep {
namespace {
Expression slope_squared(Expression formula, unsigned dim) {
  const Expressions slope = gradient(formula, dim);
  return dot(slope, slope);
}

Expression h1_squared(Expression formula, unsigned dim) {
  return formula * formula + slope_squared(formula, dim);
}

Expressions accurate_integrands(Expression error, Expression nodal_error, unsigned dim) {
  return {error * error, slope_squared(error, dim), h1_squared(nodal_error, dim)};
}

/// Lumped, but for quadratic simplices, whose corners would get no weight.
Form nodal_weights(const Element& element) {
  const Expression product = symbols::trial() * symbols::test();
  if (element.cell_type == CellType::simplex && element.degree > 1)
    return {.cells = product};
  return {.lumped = product};
}
} // namespace

ErrorNorms::ErrorNorms(const Space& problem)
    : space(problem), solution(space.discrete_field()), nodal_error(space.discrete_field()),
      interpolant(space.discrete_field()),
      accurate(space.domain(), space.domain().accurate_patches().cells,
               accurate_integrands(*space.equation().exact_solution - solution.formula,
                                   nodal_error.formula, space.element().dim)),
      by_own_rule(space.domain(), space.domain().patches().cells,
                  {h1_squared(nodal_error.formula, space.element().dim),
                   h1_squared(interpolant.formula, space.element().dim)}),
      weights(space.term(nodal_weights(space.element()))) {}

ErrorNorms::Values ErrorNorms::operator()(const Vector& u, double t) {
  const Vector exact = space.interpolate(*space.equation().exact_solution, t);
  const Vector difference = exact - u;
  solution.set(u);
  nodal_error.set(difference);
  interpolant.set(exact);
  const std::vector<double> squares = accurate(t);
  const std::vector<double> own = by_own_rule(t);
  return {std::sqrt(squares[0]),
          std::sqrt(squares[0] + squares[1]),
          std::sqrt(squares[2]),
          max_abs(difference),
          std::sqrt(dot(difference, weights(t) * difference)),
          std::sqrt(own[0] / own[1])};
}

} // namespace fracstep
