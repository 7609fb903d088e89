// The equation without its time derivative, in one solve with streamline upwinding.

#include "schemes/problem_traits.h"

#include <fracstep/schemes/scheme.h>

#include <algorithm>

namespace fracstep {
namespace {
using namespace traits;

bool has_steady_data(const Space& space) {
  const auto moves = [](Expression formula) { return formula.depends_on(symbols::time()); };
  return !moves(space.equation().source) &&
         std::ranges::none_of(space.conditions(), [&](const BoundaryCondition& part) {
           return moves(part.value) || moves(part.coefficient);
         });
}

/// Whether a constant solves the homogeneous problem, or that problem conserves the integral.
bool is_singular(const Space& space) {
  if (has_faces(space, BoundaryType::dirichlet) || has_robin_term(space) ||
      space.range(space.equation().reaction).magnitude() > 0)
    return false;
  return (has_advection_form(space, AdvectionForm::convective) &&
          !flow_crosses(space, BoundaryType::total_flux)) ||
         (has_advection_form(space, AdvectionForm::conservative) &&
          !flow_crosses(space, BoundaryType::neumann));
}

template <int dim>
class Steady : public Scheme<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return {{"Delta", "coth",
             "The SUPG parameter: coth, or a formula in h. A discontinuous element has its upwind "
             "flux, and coth adds nothing to it."}};
  }

  explicit Steady(const Section& parameters) : delta(parameters["Delta"]) {}

  std::string objection(const Space& space) const override {
    if (!has_steady_coefficients(space.equation()) || !has_steady_data(space))
      return "needs coefficients and data that do not depend on t";
    if (is_singular(space))
      return "needs a Dirichlet or Robin boundary, or a reaction, to make the solution unique";
    return "";
  }

  bool is_steady() const override { return true; }

  void assemble_system(const Space& space) override {
    const bool is_upwind = space.element().discontinuous && delta.is("coth");
    const Expression streamline = is_upwind ? 0 : forms::streamline(space, delta);
    L = space.term(forms::diffusion(space, streamline) + forms::advection(space, streamline) +
                   forms::reaction(space, streamline));
    F = space.load(forms::load(space, streamline));
    g = space.dirichlet();
  }

  void solve_time_step(Vector& u, double t, double /*dt*/) override {
    solver.solve(u, L(t), F(t), g(t));
  }

private:
  const Value delta;
  Term L;
  Load F;
  Dirichlet g;
  Solver solver;
};

const Registration<Steady> registration("steady", "the steady equation, in one solve with SUPG");

} // namespace
} // namespace fracstep
