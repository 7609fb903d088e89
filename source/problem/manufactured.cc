#include "problem/manufactured.h"

namespace fracstep {

Expression left_hand_side(const Equation& equation, Expression u) {
  const double share_of_divergence = equation.advection_form == AdvectionForm::convective     ? 0
                                     : equation.advection_form == AdvectionForm::conservative ? 1
                                                                                              : 0.5;
  const Expression advection = dot(equation.velocity, gradient(u, equation.dim)) +
                               share_of_divergence * divergence(equation.velocity) * u;
  return equation.capacity * derivative(u, symbols::time()) -
         divergence(equation.diffusive_flux(u)) + advection + equation.reaction * u;
}

Expression boundary_value(const Equation& equation, const BoundaryCondition& condition,
                          Expression u) {
  if (condition.type == BoundaryType::dirichlet)
    return u;
  Expressions normal;
  for (unsigned axis = 0; axis < equation.dim; ++axis)
    normal.push_back(symbols::normal(axis));
  const Expression flux = dot(normal, equation.diffusive_flux(u));
  if (condition.type == BoundaryType::total_flux)
    return flux - dot(normal, equation.velocity) * u;
  return flux + condition.coefficient * u;
}

} // namespace fracstep
