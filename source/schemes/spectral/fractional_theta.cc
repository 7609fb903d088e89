// Glowinski's theta scheme: a sub-step implicit in transport between two implicit in diffusion.

#include "schemes/spectral/spectral_splitting.h"

#include <cmath>

namespace fracstep {
namespace {

template <int dim>
class FractionalTheta : public SplittingScheme<dim> {
public:
  using SplittingScheme<dim>::split;

  static std::vector<Key> declare_parameters() {
    return {Splitting::key(),
            {"Theta", "1 - sqrt(2)/2",
             "The share of the step in each diffusion sub-step, between 0 and 1/2. Only the "
             "default gives order 2."}};
  }

  explicit FractionalTheta(const Section& parameters)
      : SplittingScheme<dim>(parameters), theta(parameters["Theta"].as_number()) {
    if (theta <= 0 || theta >= 0.5)
      parameters["Theta"].reject("it must lie between 0 and 1/2. The default gives order 2.");
  }

  unsigned order() const override {
    return std::abs(theta - (1 - std::sqrt(0.5))) < 1e-4 && split.allows_order_two() ? 2 : 1;
  }

  void solve_time_step(Vector& u, double t, double dt) override {
    const double a = theta * dt;
    split.elliptic(first, u, t, a, t + a);
    split.hyperbolic(second, u, t + a, dt - 2 * a, split.diffusive_load(u, t + a));
    split.elliptic(third, u, t + dt - a, a, t + dt);
  }

  /// The reaction is explicit in two sub-steps of three. With z = r dt / c, a step multiplies by
  /// (1 - theta z)^2 / (1 + (1 - 2 theta) z), which passes 1 at z = 1 / theta^2.
  double stability_limit(double t) override {
    const Equation& equation = split.space().equation();
    const double rate = split.space().range(equation.reaction / equation.capacity, t).most;
    return rate > 0 ? 1 / (theta * theta * rate) : INFINITY;
  }

  void check_step(double /*t*/, double /*dt*/) override {
    if (theta <= (2 - std::sqrt(2.)) / 4 && split.space().equation().has_diffusion())
      warn("with Theta below 0.1464 explicit diffusion restricts the step: the run may blow up.");
  }

private:
  const double theta;
  Solver first, second, third;
};

const Registration<FractionalTheta>
    registration("fractional-theta", "fractional-step theta splitting on spectral elements "
                                     "(Gervasio); order 2");

} // namespace
} // namespace fracstep
