// One implicit Euler step for each of diffusion, advection and reaction: Gervasio's formula (2.2).

#include "schemes/spectral/spectral_splitting.h"

namespace fracstep {
namespace {

template <int dim>
class Lie : public Scheme<dim> {
public:
  PublishedElement published_element(const Equation& equation) const override {
    return spectral_element(equation);
  }

  void assemble_system(const Space& space) override {
    M = space.term(forms::mass(space));
    K = space.term(forms::diffusion(space));
    C = space.term(forms::advection(space));
    R = space.term(forms::reaction(space));
    inflow = space.load(forms::inflow(space));
    // A discontinuous element takes its Dirichlet data with the terms that enforce them.
    std::vector<BoundaryCondition> flux_data = space.conditions();
    for (BoundaryCondition& part : flux_data)
      if (part.type == BoundaryType::dirichlet)
        part.value = 0;
    const Space rest = space.with(flux_data);
    const Form sources = forms::load(rest) - forms::inflow(rest);
    F = space.load(sources);
    penalty = space.load(forms::load(space) - forms::inflow(space) - sources);
    g = space.dirichlet();
  }

  void solve_time_step(Vector& u, double t, double dt) override {
    const double end = t + dt;
    const Operator mass = M(end) / dt;
    const FixedValues fixed = g(end);
    diffusion.solve(u, mass + K(end), mass * u + penalty(end), fixed);
    advection.solve(u, mass + C(end), mass * u + inflow(end), fixed);
    reaction.solve(u, mass + R(end), mass * u + F(t), fixed);
  }

private:
  Term M, K, C, R;
  Load F, penalty, inflow;
  Dirichlet g;
  Solver diffusion, advection, reaction;
};

const Registration<Lie>
    registration("lie",
                 "implicit Lie splitting of diffusion, advection and reaction (Gervasio); order 1");

} // namespace
} // namespace fracstep
