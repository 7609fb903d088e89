// Marchuk and Kuzin's scheme, as Laevsky and Rudenko state it in "On one modification of
// Marchuk-Kuzin's scheme for parabolic equations with mixed derivatives". Stable for every step.

#include "schemes/mixed_derivative/three_directions.h"

namespace fracstep {
namespace {

template <int dim>
class MarchukKuzin : public ThreeDirections<dim> {
public:
  explicit MarchukKuzin(const Section& parameters) : ThreeDirections<dim>(parameters, false) {}

private:
  void solve_in_turn(Vector& u, double t, double dt) override {
    for (unsigned k = 0; k < 3; ++k) {
      const double time = t + (k + 1) * dt / 3;
      this->directions[k].backward_euler(u, dt, time, this->g(time));
    }
  }
};

const Registration<MarchukKuzin>
    registration("marchuk-kuzin", "anisotropic diffusion on a rectangle, by line solves along x, y "
                                  "and the diagonal; order 1, less with flux data");

} // namespace
} // namespace fracstep
