// (M + tau/2 K + tau^2/12 K M^-1 K) (z_new - z) = -tau K z. It conserves the norm for every step.

#include "schemes/two_level/skew_scheme.h"

#include <cmath>

namespace fracstep {
namespace {

template <int dim>
class Pade4 : public SkewScheme<dim> {
public:
  using SkewScheme<dim>::SkewScheme;

  unsigned order() const override { return 4; }

  /// The second unknown, p = s M^-1 K d, keeps the system sparse; s balances its blocks.
  void solve_time_step(Vector& z, double, double tau) override {
    const Operator &M = this->system.M, &K = this->system.K;
    const double s = tau / std::sqrt(12.);
    Vector d(z.layout()), p(z.layout());
    this->solver.solve({&d, &p}, {{M + tau / 2 * K, s * K}, {-s * K, M}}, {-tau * K * z, {}});
    z += d;
  }

private:
  double largest_step(double) const override { return INFINITY; }
};

const Registration<Pade4>
    registration("pade4", "implicit, keeps the norm, for pure advection (Vabishchevich); order 4");

} // namespace
} // namespace fracstep
