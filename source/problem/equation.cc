#include <fracstep/problem/equation.h>

#include <algorithm>

namespace fracstep {
namespace {
bool is_zero(const Expressions& vector) {
  return std::ranges::all_of(vector, &Expression::is_zero);
}
} // namespace

bool Equation::has_diffusion() const {
  return !std::ranges::all_of(diffusion, is_zero);
}

bool Equation::has_advection() const {
  return !is_zero(velocity);
}

Expressions Equation::diffusive_flux(Expression formula) const {
  const Expressions slope = gradient(formula, dim);
  Expressions flux;
  for (const Expressions& row : diffusion)
    flux.push_back(dot(row, slope));
  return flux;
}

} // namespace fracstep
