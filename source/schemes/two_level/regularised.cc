// M (z_new - z) = -tau (K + weight tau/2 N) z, with N = -K M^-1 K. The weight 1 would be rk2; a
// larger one damps just enough to be stable for small steps.

#include "schemes/two_level/skew_scheme.h"

#include <cmath>

namespace fracstep {
namespace {

template <int dim>
class Regularised : public SkewScheme<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return SkewScheme<dim>::parameters_and(
        {"Beta", "2",
         "The weight of the damping term, above 1. The default allows the largest step."});
  }

  explicit Regularised(const Section& parameters) : Regularised(parameters, 1) {}

  void solve_time_step(Vector& z, double, double tau) override {
    const Operator &M = this->system.M, &K = this->system.K;
    ahead = z;
    predictor.solve(ahead, M, (M - weight(tau) * tau / 2 * K) * z);
    this->solver.solve(z, M, M * z - tau * K * ahead);
  }

  std::optional<double> known_radius(double tau) override {
    return this->system.radius(
        [&](double a) { return std::complex(1 - weight(tau) * tau * tau * a * a / 2, tau * a); });
  }

protected:
  Regularised(const Section& parameters, int least_beta)
      : SkewScheme<dim>(parameters), beta(parameters["Beta"].as_number()) {
    if (beta <= least_beta)
      parameters["Beta"].reject("it must be greater than " + std::to_string(least_beta) +
                                ", or no step is stable. That value gives the scheme rk2.");
  }

  virtual double weight(double /*tau*/) const { return beta; }

  double largest_step(double tolerance) const override {
    return 2 * std::sqrt(beta - 1) / (beta * this->system.norm_A(tolerance));
  }

  const double beta;

private:
  Solver predictor;
  Vector ahead;
};

template <int dim>
class Regularised2 : public Regularised<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return SkewScheme<dim>::parameters_and(
        {"Beta", "2", "The damping term has the weight 1 + Beta dt. It is a positive rate."});
  }

  explicit Regularised2(const Section& parameters) : Regularised<dim>(parameters, 0) {}

  unsigned order() const override { return 2; }

private:
  double weight(double tau) const override { return 1 + this->beta * tau; }

  /// The root of tau (1 + beta tau)^2 = 4 beta / a^2, by Cardano's formula.
  double largest_step(double tolerance) const override {
    const double ratio = this->beta / this->system.norm_A(tolerance);
    const double root = std::sinh(std::asinh(std::sqrt(27.) * ratio) / 3);
    return 4 * root * root / (3 * this->beta);
  }
};

const Registration<Regularised>
    first_order("regularised", "explicit, damped, for pure advection (Vabishchevich); order 1");
const Registration<Regularised2>
    second_order("regularised2",
                 "explicit, lightly damped, for pure advection (Vabishchevich); order 2");

} // namespace
} // namespace fracstep
