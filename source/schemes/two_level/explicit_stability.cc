#include "schemes/two_level/explicit_stability.h"

#include "schemes/two_level/whole_equation.h"

#include <fracstep/algebra/eigenvalues.h>

#include <fmt/format.h>

#include <cmath>

namespace fracstep {
namespace {

/// How far the regions of stability reach along the negative axis, by order.
constexpr std::array<double, 4> real_reach = {0, 2, 2, 2.512745326618};

/// The largest step of order 3 for which the region of stability holds every z in the left
/// half-plane with |z| <= whole and |Im z| <= skew. The numerical range lies among those.
double third_order_limit(double whole, double skew) {
  const auto is_stable = [&](double dt) {
    for (int k = 0; k <= 64; ++k) {
      const double x = whole * k / 64;
      const auto z = dt * std::complex(-x, std::min(skew, std::sqrt(whole * whole - x * x)));
      if (std::abs(taylor_polynomial(3, z)) > 1 + 1e-12)
        return false;
    }
    return true;
  };
  double stable = 0, unstable = 3 / whole;
  for (int halving = 0; halving < 40; ++halving) {
    const double middle = (stable + unstable) / 2;
    (is_stable(middle) ? stable : unstable) = middle;
  }
  return stable;
}

double stiffest_time(const Space& space) {
  const Equation& equation = space.equation();
  Expression rate = abs(equation.reaction);
  for (unsigned axis = 0; axis < equation.dim; ++axis)
    rate = rate + 4 * std::pow(space.element().degree, 4) * equation.diffusion[axis][axis] /
                      pow(symbols::cell_size(), 2);
  rate = rate / equation.capacity + forms::courant_rate(space);
  const auto [start, end] = space.times();
  std::pair<double, double> most = {0, start};
  for (int k = 0; k <= 24 && rate.depends_on(symbols::time()); ++k) {
    const double t = start + (end - start) * k / 24;
    most = std::max(most, {space.range(rate, t).most, t});
  }
  return most.second;
}

/// Up to this step, diffusion damps the waves that orders 1 and 2 amplify.
double damped_step(const Space& space, unsigned order) {
  const Element& element = space.element();
  if (order == 3 || !space.equation().has_advection() ||
      (element.discontinuous && element.degree < order))
    return INFINITY;
  if (!space.equation().has_diffusion())
    return 0;
  const Expression peclet = forms::cell_peclet(space);
  const Expression growth = order == 1 ? peclet / element.degree : pow(peclet / 4, 1. / 3);
  return 1 / space.range(forms::courant_rate(space) * growth).most;
}

/// M^-1 on the nodes that are free.
class InverseMass {
public:
  InverseMass(const Space& space, double t)
      : M(space.term(forms::mass(space))(t)), zero(space.dirichlet()(t)) {
    zero.values.assign(zero.values.size(), 0);
  }

  Vector operator()(const Combination& value) {
    Vector x;
    solver.solve(x, M, value, zero);
    return x;
  }

  const Operator M;
  FixedValues zero;

private:
  Solver solver;
};
} // namespace

std::complex<double> taylor_polynomial(unsigned order, std::complex<double> z) {
  std::complex<double> sum = 1;
  for (unsigned k = order; k > 0; --k)
    sum = 1. + z * sum / static_cast<double>(k);
  return sum;
}

ExplicitStability::ExplicitStability(Space problem, unsigned scheme_order, double explicit_share)
    : space(std::move(problem)), order(scheme_order), share(explicit_share),
      time(stiffest_time(space)),
      limit([this](double tolerance) { return find_limit(tolerance) / share; }) {}

double ExplicitStability::find_limit(double tolerance) {
  InverseMass over_mass(space, time);
  const auto norm = [&](const Operator& a, const Operator& transpose) {
    const auto square = [&](const Vector& x) -> Vector { return transpose * over_mass(a * x); };
    return std::sqrt(
        std::abs(largest_eigenvalue({square, over_mass.M, over_mass.zero, tolerance})));
  };
  const Operator A = space.term(whole_operator(space))(time);
  if (space.equation().has_advection()) {
    const Operator transpose = space.term(forms::transposed(whole_operator(space)))(time);
    norms = {norm(A, transpose), norm(A - transpose, transpose - A) / 2};
  } else {
    norms = {A.is_zero() ? 0 : norm(A, A), 0};
  }
  return order == 3 && norms.skew > 0 ? third_order_limit(norms.whole, norms.skew)
                                      : real_reach.at(order) / norms.whole;
}

/// A norm overrates an operator that is neither symmetric nor skew; the growth of its powers does
/// not.
double ExplicitStability::certain_limit(double safe_limit) const {
  if (norms.skew < 0.01 * norms.whole || norms.skew > 0.99 * norms.whole)
    return safe_limit;
  InverseMass over_mass(space, time);
  const Operator A = space.term(whole_operator(space))(time);
  const auto apply = [&](Vector& x) { x = over_mass(A * x); };
  return std::max(safe_limit, real_reach.at(order) / growth_of_powers(apply, space.zero(), 50));
}

double ExplicitStability::least_decay() const {
  return std::max(0., space.range(space.equation().reaction / space.equation().capacity).least);
}

/// The step at which orders 1 and 2 amplify the fastest wave at the given rate.
double ExplicitStability::slow_growth_step(double rate) {
  if (rate == 0)
    return 0;
  limit.estimate();
  const double squared = norms.skew * norms.skew;
  return order == 1 ? 2 * rate / (share * squared) : std::cbrt(8 * rate / (squared * squared));
}

double ExplicitStability::safe_step() {
  if (!safe) {
    const double duration = space.times().most - space.times().least;
    safe = std::min(limit.estimate(), std::max(damped_step(space, order) / share,
                                               slow_growth_step(least_decay() + 1 / duration)));
  }
  return *safe;
}

void ExplicitStability::check_step(double dt, bool may_refuse) {
  const Equation& equation = space.equation();
  const bool is_undamped =
      !equation.has_diffusion() && equation.reaction.is_zero() && !space.element().discontinuous;
  if (order == 3 || !is_undamped)
    if (const auto safe_limit = limit.exceeded_by(dt)) {
      if (may_refuse)
        if (const double certain = certain_limit(*safe_limit); dt > certain)
          refuse_step(dt, certain);
      warn(fmt::format("the step {:.6g} may be unstable with this scheme; {:.6g} or less is safe.",
                       dt, *safe_limit));
      return;
    }
  const double damped = damped_step(space, order) / share;
  if (dt <= damped || dt <= slow_growth_step(least_decay()))
    return;
  if (damped == 0)
    warn("this scheme has no stable step on pure advection: it is unstable, and the solution may "
         "blow up in a long run. ssp-rk3 and crank-nicolson are stable.");
  else
    warn(fmt::format("with this scheme, diffusion keeps advection stable only for steps up to "
                     "{:.3g}: the solution may blow up in a long run.",
                     damped));
}

} // namespace fracstep
