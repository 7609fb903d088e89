#pragma once

#include "schemes/mixed_derivative/direction.h"

#include <fracstep/schemes/scheme.h>

namespace fracstep {

/// What the splittings into x, y and the diagonal share, their symmetrised variant included.
template <int dim>
class ThreeDirections : public Scheme<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return {
        {"Symmetrise", "false",
         "Take five Crank-Nicolson stages, there and back. The order on a fixed grid is then 2, "
         "but the step no longer damps rough data."}};
  }

  ThreeDirections(const Section& parameters, bool tangential_terms)
      : symmetrise(parameters["Symmetrise"].as_bool()), tangential(tangential_terms) {}

  PublishedElement published_element(const Equation& equation) const override {
    return {.lumped_mass = true, .diagonal_slope = dim == 2 ? equation.diffusion[0][1] : 0};
  }

  std::string objection(const Space& space) const override {
    return objection_to_three_directions(space);
  }

  unsigned order() const override { return symmetrise ? 2 : 1; }

  void assemble_system(const Space& space) override {
    view = std::make_shared<GridView>(space);
    directions.clear();
    for (unsigned k = 0; k < 3; ++k)
      directions.emplace_back(view, k, tangential);
    g = space.dirichlet();
  }

  void solve_time_step(Vector& u, double t, double dt) override {
    if (!symmetrise)
      return solve_in_turn(u, t, dt);
    for (const unsigned k : {0, 1, 2, 1, 0}) {
      const double length = k == 2 ? dt : dt / 2;
      crank_nicolson(directions[k], u, length, t + length / 6, g(t + length / 3));
      t += length / 3;
    }
  }

protected:
  /// The published step.
  virtual void solve_in_turn(Vector& u, double t, double dt) = 0;

  const bool symmetrise;
  std::shared_ptr<const GridView> view;
  std::vector<Direction> directions;
  Dirichlet g;

private:
  /// The mean of the two levels solves half a step of backward Euler.
  void crank_nicolson(Direction& direction, Vector& u, double dt, double t, FixedValues fixed) {
    mean = u;
    const std::vector<std::size_t> nodes = view->nodes_of(fixed);
    for (std::size_t k = 0; k < nodes.size(); ++k)
      fixed.values[k] = (view->value(u, nodes[k]) + fixed.values[k]) / 2;
    direction.backward_euler(mean, dt / 2, t, fixed);
    u = 2 * mean - u;
  }

  const bool tangential;
  Vector mean;
};

} // namespace fracstep
