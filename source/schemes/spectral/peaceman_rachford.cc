// Half a step implicit in diffusion, then half a step implicit in transport.

#include "schemes/spectral/spectral_splitting.h"

#include <fracstep/algebra/eigenvalues.h>

#include <algorithm>

namespace fracstep {
namespace {

/// x -> (cI + K)^-1 (cI - K) x, where the fixed rows of K are those of the identity.
class CayleyTransform {
public:
  CayleyTransform(double shift, const Operator& K, FixedValues fixed, const Vector& like)
      : c(shift), I(identity(like)), shifted(c * I + K), zeros(std::move(fixed)) {
    std::ranges::fill(zeros.values, 0.);
  }

  void apply(Vector& x) {
    Vector free, solved;
    mask.solve(free, I, x, zeros);
    const Vector held = (x - free) / (c + 1);
    solver.solve(solved, shifted, x - shifted * held, zeros);
    x = 2 * c * (solved + held) - x;
  }

private:
  double c;
  Operator I, shifted;
  FixedValues zeros;
  Solver mask, solver;
};

template <int dim>
class PeacemanRachford : public SplittingScheme<dim> {
public:
  using SplittingScheme<dim>::SplittingScheme;
  using SplittingScheme<dim>::split;

  unsigned order() const override { return split.allows_order_two() ? 2 : 1; }

  void solve_time_step(Vector& u, double t, double dt) override {
    const double half = dt / 2;
    split.elliptic(first, u, t, half, t + half);
    split.hyperbolic(second, u, t + half, half, split.diffusive_load(u, t + half));
  }

  /// Gervasio's tables hold the radius of her formula (2.8) with the matrices of the two systems in
  /// place of the two operators. It is not that of the step.
  std::vector<std::pair<std::string, double>> stability_figures(double dt) override {
    const double t = split.space().times().least;
    const Vector like = split.space().zero();
    CayleyTransform elliptic(2 / dt, split.elliptic_matrix(t, dt / 2), split.elliptic_rows(t),
                             like);
    CayleyTransform hyperbolic(2 / dt, split.hyperbolic_matrix(t, dt / 2), split.hyperbolic_rows(t),
                               like);
    const auto both = [&](Vector& x) {
      hyperbolic.apply(x);
      elliptic.apply(x);
    };
    return {{"published_radius", spectral_radius(both, like)}};
  }

private:
  Solver first, second;
};

const Registration<PeacemanRachford>
    registration("peaceman-rachford",
                 "Peaceman-Rachford splitting on spectral elements (Gervasio); "
                 "order 2");

} // namespace
} // namespace fracstep
