// Laevsky and Rudenko, "On one modification of Marchuk-Kuzin's scheme for parabolic equations with
// mixed derivatives". Tangential derivatives on the Neumann and Robin sides keep the order at 1.
// The corner terms are not the paper's: see doc/schemes/mixed-derivative.md.

#include "schemes/mixed_derivative/three_directions.h"

namespace fracstep {
namespace {

template <int dim>
class LaevskyRudenko : public ThreeDirections<dim> {
public:
  explicit LaevskyRudenko(const Section& parameters) : ThreeDirections<dim>(parameters, true) {}

  std::string objection(const Space& space) const override {
    std::string reason = ThreeDirections<dim>::objection(space);
    if (reason.empty() && this->symmetrise && !space.equation().diffusion[0][1].is_zero() &&
        !free_corners(GridView(space)).empty())
      reason = "has no corner terms with Symmetrise = true, so two Neumann or Robin sides must not "
               "meet (set it to false)";
    return reason;
  }

  void assemble_system(const Space& space) override {
    ThreeDirections<dim>::assemble_system(space);
    corners = free_corners(*this->view);
    nu = SplitTensor(space).tangential;
  }

private:
  enum Kind : bool { Q, P };

  void solve_in_turn(Vector& u, double t, double dt) override {
    const double t1 = t + dt / 3, t2 = t + 2 * dt / 3, t3 = t + dt;
    std::vector<NodeTerm> first, second, third;

    add_corner_terms(first, Q, 0, u, t1);
    add_corner_terms(second, Q, 1, u, t2);
    this->directions[0].backward_euler(u, dt, t1, this->g(t1), first);
    add_corner_terms(third, P, 0, u, t3);
    this->directions[1].backward_euler(u, dt, t2, this->g(t2), second);
    add_corner_terms(third, P, 1, u, t3);
    this->directions[2].backward_euler(u, dt, t3, this->g(t3), third);
  }

  /// nu_k (u_new - u) at the corners of one kind, for u as it is now.
  void add_corner_terms(std::vector<NodeTerm>& terms, Kind kind, unsigned k, const Vector& u,
                        double t) const {
    const GridView& grid = *this->view;
    for (const auto& [edge, end, ends_diagonal] : corners)
      if (ends_diagonal == (kind == P) && edge.side / 2 == k)
        terms.push_back({edge.nodes[end], grid.evaluate(nu[k], {grid.on_edge(edge, end)}, t)[0],
                         grid.value(u, edge.nodes[end])});
  }

  std::vector<FreeCorner> corners;
  Expressions nu;
};

const Registration<LaevskyRudenko>
    registration("laevsky-rudenko",
                 "marchuk-kuzin with boundary terms that keep order 1 on Neumann "
                 "and Robin sides (Laevsky, Rudenko)");

} // namespace
} // namespace fracstep
