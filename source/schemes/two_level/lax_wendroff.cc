// M (z_new - z) = -tau (K + tau/2 G) z. G is not K' M^-1 K, so the order on a fixed mesh is 1.

#include "schemes/two_level/skew_scheme.h"

namespace fracstep {
namespace {

template <int dim>
class LaxWendroff : public SkewScheme<dim> {
public:
  using SkewScheme<dim>::SkewScheme;

  void solve_time_step(Vector& z, double, double tau) override {
    const Operator &M = this->system.M, &K = this->system.K, G = this->system.G();
    this->solver.solve(z, M, (M - tau * K - tau * tau / 2 * G) * z);
  }

  Figures stability_figures(double) override {
    Figures figures = this->system.figures();
    if (const auto eta = this->system.eta())
      figures.emplace_back("eta", *eta);
    figures.emplace_back("tau0", this->system.tau0(StepLimit::full));
    figures.emplace_back("tau_contractive", this->system.tau_contractive());
    return figures;
  }

private:
  /// At tau0 itself the step can still raise the norm a little. A rough search would overlook
  /// waves that grow slowly.
  double largest_step(double tolerance) const override {
    const double quick = tolerance == StepLimit::rough ? this->system.quick_tau0() : 0;
    return 0.99 * (quick > 0 ? quick : this->system.tau0(StepLimit::close));
  }
};

const Registration<LaxWendroff>
    registration("lax-wendroff", "explicit, one product a step, for pure advection; order 1");

} // namespace
} // namespace fracstep
