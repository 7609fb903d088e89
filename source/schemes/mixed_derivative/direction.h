#pragma once

#include "schemes/mixed_derivative/split_tensor.h"

#include <fracstep/algebra/line_solver.h>

namespace fracstep {

/// weight * (u - value) at one node.
struct NodeTerm {
  std::size_t node;
  double weight, value;
};

/// The sub-step along x, along y or along the diagonal, solved line by line.
class Direction {
public:
  /// With `tangential` its operator C is A + B; else it is A.
  Direction(std::shared_ptr<const GridView> grid_view, unsigned index, bool tangential);

  /// M (u_new - u) / dt + C u_new + terms = F, with coefficients and data at time t. Only the
  /// values of the terms may change while the coefficients stay.
  void backward_euler(Vector& u, double dt, double t, const FixedValues& fixed,
                      const std::vector<NodeTerm>& terms = {});

private:
  /// The edges of a Neumann or Robin part. Their data are taken at both ends of each.
  struct FluxPart {
    unsigned part;
    std::vector<std::size_t> nodes = {};
    std::vector<GridView::Place> places = {};
    std::vector<double> lengths = {};
    std::vector<double> absorption = {}; ///< dt * length * share * sigma
  };
  /// The equation that a Dirichlet node would have had, over its mass.
  struct FixedNode {
    std::size_t node;
    double before, own, after;
  };

  void factor(double dt, double t, const FixedValues& fixed, const std::vector<NodeTerm>& terms);
  double mass(std::size_t node) const;
  std::vector<double> edge_weights(std::size_t j, double t) const;
  std::vector<LineSolver::Link> tangential_links(double dt, double t) const;
  void solve_lines(std::span<double> u, const FixedValues& fixed,
                   std::vector<double>& outflow) const;

  std::shared_ptr<const GridView> view;
  GridLines lines;
  Expression weight, share, nu;
  Term M;
  Load source;
  Solver mass_solver;
  std::vector<FluxPart> flux_parts;
  bool follows_time = false;

  std::optional<LineSolver> solver;
  double factored_step = 0, factored_time = 0;
  double mass_per_triangle = 0;
  std::vector<double> masses; ///< by node, if the capacity varies
  std::vector<FixedNode> fixed_nodes;
};

} // namespace fracstep
