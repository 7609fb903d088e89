// A whole step implicit in diffusion, then an implicit correction of its explicit transport.

#include "schemes/spectral/spectral_splitting.h"

namespace fracstep {
namespace {

template <int dim>
class DouglasRachford : public SplittingScheme<dim> {
public:
  using SplittingScheme<dim>::SplittingScheme;
  using SplittingScheme<dim>::split;

  void solve_time_step(Vector& u, double t, double dt) override {
    const Vector old_transport = split.transport(u, t);
    // The data are those of the middle of the step, as in the paper.
    split.elliptic(first, u, t, dt, t + dt / 2);
    split.hyperbolic(second, u, t, dt, old_transport);
  }

private:
  Solver first, second;
};

const Registration<DouglasRachford>
    registration("douglas-rachford", "Douglas-Rachford splitting on spectral elements (Gervasio); "
                                     "order 1");

} // namespace
} // namespace fracstep
