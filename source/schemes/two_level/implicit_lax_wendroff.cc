// pade4 with G in place of K' M^-1 K. It conserves z'(M - tau^2/12 G)z, which is a norm while
// tau^2 q < 12.

#include "schemes/two_level/skew_scheme.h"

#include <cmath>

namespace fracstep {
namespace {

template <int dim>
class ImplicitLaxWendroff : public SkewScheme<dim> {
public:
  using SkewScheme<dim>::SkewScheme;

  PublishedElement published_element(const Equation&) const override {
    return two_level_element(false);
  }

  unsigned order() const override { return 2; }

  void solve_time_step(Vector& z, double, double tau) override {
    const Operator& K = this->system.K;
    const Operator E = this->system.M - tau * tau / 12 * this->system.G();
    this->solver.solve(z, E + tau / 2 * K, (E - tau / 2 * K) * z);
  }

  Figures stability_figures(double) override {
    Figures figures = this->system.figures();
    figures.emplace_back("tau0", largest_step(StepLimit::full));
    return figures;
  }

private:
  double largest_step(double tolerance) const override {
    return std::sqrt(12 / this->system.norm_Q(tolerance));
  }
};

const Registration<ImplicitLaxWendroff>
    registration("implicit-lax-wendroff",
                 "implicit and reversible, for pure advection (Vabishchevich); order 2");

} // namespace
} // namespace fracstep
