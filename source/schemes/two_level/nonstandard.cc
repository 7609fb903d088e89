// Explicit Euler for exp(-mu t) z. Within its limit the norm grows by at most exp(mu t).

#include "schemes/two_level/skew_scheme.h"

#include <fmt/format.h>

#include <cmath>

namespace fracstep {
namespace {

template <int dim>
class Nonstandard : public SkewScheme<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return SkewScheme<dim>::parameters_and(
        {"Mu", "", "Required: the positive rate at which the norm may grow."});
  }

  explicit Nonstandard(const Section& parameters)
      : SkewScheme<dim>(parameters), origin(parameters["Mu"].origin()),
        mu(parameters["Mu"].is_empty() ? 0 : parameters["Mu"].as_number()) {
    if (mu <= 0)
      parameters["Mu"].reject("nonstandard needs a positive Mu, the rate at which the norm may "
                              "grow. Try 1 over the length of the run.");
  }

  void assemble_system(const Space& space) override {
    SkewScheme<dim>::assemble_system(space);
    duration = space.times().most - space.times().least;
  }

  /// Each step multiplies a constant, and the amount, by exp(mu tau) (1 - mu tau).
  void check_step(double t, double tau) override {
    SkewScheme<dim>::check_step(t, tau);
    constexpr double tolerated_loss = 0.015;
    const double loss =
        1 - std::pow(std::exp(mu * tau) * std::max(1 - mu * tau, 0.), duration / tau);
    if (loss <= tolerated_loss || has_warned)
      return;
    has_warned = true;
    warn(fmt::format(
        "{}: with Mu = {:.3g} and a step of {:.3g}, nonstandard loses {:.3g}% of the amount over "
        "the run, even of a constant. Lower Mu, or take a step below {:.2g}.",
        origin.text(), mu, tau, 100 * loss, 0.02 / (mu * mu * duration)));
  }

  void solve_time_step(Vector& z, double, double tau) override {
    const Operator &M = this->system.M, &K = this->system.K;
    this->solver.solve(z, M, std::exp(mu * tau) * ((1 - mu * tau) * M - tau * K) * z);
  }

  std::optional<double> known_radius(double tau) override {
    return this->system.radius(
        [&](double a) { return std::exp(mu * tau) * std::complex(1 - mu * tau, tau * a); });
  }

private:
  double largest_step(double tolerance) const override {
    const double a = this->system.norm_A(tolerance);
    return 2 * mu / (mu * mu + a * a);
  }

  const Origin origin;
  const double mu;
  double duration = 0;
  bool has_warned = false;
};

const Registration<Nonstandard>
    registration("nonstandard",
                 "explicit, with bounded growth, for pure advection (Vabishchevich); order 1");

} // namespace
} // namespace fracstep
