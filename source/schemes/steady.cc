// The equation without its time derivative, with streamline upwinding: in one solve if it is
// linear, else by Newton's method.

#include "application/problem_traits.h"
#include "kinetics/steady_state.h"

#include <fracstep/schemes/scheme.h>

namespace fracstep {
namespace {
using namespace traits;

/// Whether a constant solves the homogeneous problem, or that problem conserves the integral.
bool is_singular(const Space& space) {
  if (has_faces(space, BoundaryType::dirichlet) || has_robin_term(space) ||
      space.range(space.equation().reaction).magnitude() > 0 || uses_unknowns(space.equation()))
    return false;
  return (has_advection_form(space, AdvectionForm::convective) &&
          !flow_crosses(space, BoundaryType::total_flux)) ||
         (has_advection_form(space, AdvectionForm::conservative) &&
          !flow_crosses(space, BoundaryType::neumann));
}

/// Species that exchange an amount in a closed domain have a steady state for each amount.
bool may_keep_an_amount(const std::vector<Space>& spaces) {
  return spaces.size() > 1 && !std::ranges::all_of(spaces, [](const Space& space) {
           return moves(space) &&
                  (has_faces(space, BoundaryType::dirichlet) || has_robin_term(space));
         });
}

template <int dim>
class Steady : public Scheme<dim> {
public:
  static std::vector<Key> declare_parameters() { return {delta_key()}; }

  explicit Steady(const Section& parameters) : delta(parameters["Delta"]) {}

  std::string objection(const Space& space) const override {
    if (!has_steady_coefficients(space.equation()) || !has_steady_data(space))
      return "needs coefficients and data that do not depend on t";
    if (is_singular(space))
      return "needs a Dirichlet or Robin boundary, or a reaction, to make the solution unique";
    return "";
  }

  bool is_steady() const override { return true; }
  bool couples_species() const override { return true; }

  void assemble_species(const std::vector<Space>& stated) override {
    const std::vector<Space> spaces = linearised_if_uncoupled(stated);
    const auto upwind = [&](const Space& space) { return streamline(space, delta); };
    linear.clear();
    if (has_kinetics(spaces)) {
      newton.emplace(spaces, upwind, !delta.is_given());
      is_unique = !may_keep_an_amount(spaces);
      return;
    }
    for (const Space& space : spaces) {
      const Expression extra = upwind(space);
      linear.push_back({space.term(forms::diffusion(space, extra) + forms::advection(space, extra) +
                                   forms::reaction(space, extra)),
                        space.load(forms::load(space, extra)), space.dirichlet(), Solver()});
    }
  }

  void solve_species(std::vector<Vector>& u, double t, double /*dt*/) override {
    if (newton)
      return find_steady_state(*newton, u, t, is_unique);
    for (std::size_t k = 0; auto& [L, F, g, solver] : linear)
      solver.solve(u[k++], L(t), F(t), g(t));
  }

  void assemble_system(const Space& space) override { assemble_species({space}); }
  void solve_time_step(Vector& u, double t, double dt) override { solve_alone(*this, u, t, dt); }

private:
  struct Linear {
    Term L;
    Load F;
    Dirichlet g;
    Solver solver;
  };

  const Value delta;
  std::vector<Linear> linear; ///< by species
  std::optional<Newton> newton;
  bool is_unique = true;
};

const Registration<Steady>
    registration("steady", "the steady equation with SUPG, by Newton's method if it is nonlinear");

} // namespace
} // namespace fracstep
