#include "schemes/mixed_derivative/direction.h"

#include <fracstep/space/forms.h>

#include <algorithm>
#include <map>
#include <utility>

namespace fracstep {

Direction::Direction(std::shared_ptr<const GridView> grid_view, unsigned index, bool tangential)
    : view(std::move(grid_view)), M(view->space.term(forms::mass(view->space))) {
  const Space& space = view->space;
  const int slope = view->grid.diagonal == Diagonal::rising ? 1 : -1;
  lines = {view->nx, view->ny, index == 0 ? 1 : index == 1 ? 0 : slope, index == 0 ? 0 : 1};
  const SplitTensor split(space);
  weight = split.weight[index];
  share = split.share[index];
  nu = tangential ? split.tangential[index] : 0;
  if (index == 2 && !space.equation().source.is_zero())
    source = space.load({.cells = space.equation().source * symbols::test()});

  Expressions coefficients = {weight, share, nu, space.equation().capacity};
  for (const GridView::Edge& edge : view->boundary()) {
    const BoundaryCondition& condition = space.conditions()[edge.part];
    if (condition.type == BoundaryType::dirichlet || (index != 2 && edge.side / 2 != index))
      continue;
    if (flux_parts.empty() || flux_parts.back().part != edge.part) {
      flux_parts.push_back({edge.part});
      coefficients.push_back(condition.coefficient);
    }
    for (unsigned end = 0; end < 2; ++end) {
      flux_parts.back().nodes.push_back(edge.nodes[end]);
      flux_parts.back().places.push_back(view->on_edge(edge, end));
      flux_parts.back().lengths.push_back(view->grid.spacing(1 - edge.side / 2) / 2);
    }
  }
  follows_time = std::ranges::any_of(
      coefficients, [](Expression formula) { return formula.depends_on(symbols::time()); });
}

void Direction::backward_euler(Vector& u, double dt, double t, const FixedValues& fixed,
                               const std::vector<NodeTerm>& terms) {
  if (!solver || dt != factored_step || (follows_time && t != factored_time))
    factor(dt, t, fixed, terms);
  if (source.at)
    mass_solver.solve(u, M(t), M(t) * u + dt * source(t));

  std::vector<double> outflow;
  const std::span<double> tallies = u.tallies();
  view->by_node(u, [&](std::span<double> values) {
    for (const NodeTerm& term : terms)
      values[term.node] += dt * term.weight * term.value / mass(term.node);
    for (const FluxPart& side : flux_parts)
      if (const Expression g = view->space.conditions()[side.part].value; !g.is_zero()) {
        const std::vector<double> data = view->evaluate(share * g, side.places, t);
        for (std::size_t k = 0; k < data.size(); ++k) {
          const double inflow = dt * side.lengths[k] * data[k];
          values[side.nodes[k]] += inflow / mass(side.nodes[k]);
          tallies[side.part] -= inflow;
        }
      }
    solve_lines(values, fixed, outflow);
    for (const FluxPart& side : flux_parts)
      for (std::size_t k = 0; k < side.nodes.size(); ++k)
        tallies[side.part] += side.absorption[k] * values[side.nodes[k]];
  });
  GridView::book_outflow(fixed, outflow, u);
}

/// What leaves through a Dirichlet node is the residual of the equation that it replaces.
void Direction::solve_lines(std::span<double> u, const FixedValues& fixed,
                            std::vector<double>& outflow) const {
  for (std::size_t k = 0; k < fixed_nodes.size(); ++k)
    outflow.push_back(std::exchange(u[fixed_nodes[k].node], fixed.values[k]));
  solver->solve(u);
  const std::size_t stride = lines.step_y * lines.nx + lines.step_x;
  for (std::size_t k = 0; k < fixed_nodes.size(); ++k) {
    const auto& [node, before, own, after] = fixed_nodes[k];
    outflow[k] -= own * u[node] + (before == 0 ? 0 : before * u[node - stride]) +
                  (after == 0 ? 0 : after * u[node + stride]);
    outflow[k] *= mass(node);
  }
}

/// A constant capacity gives masses that agree to the last bit, and so factors that repeat.
double Direction::mass(std::size_t node) const {
  if (!masses.empty())
    return masses[node];
  const std::size_t i = node % lines.nx, j = node / lines.nx;
  const bool on_column = i == 0 || i + 1 == lines.nx, on_row = j == 0 || j + 1 == lines.ny;
  if (!on_column || !on_row)
    return (on_column || on_row ? 3 : 6) * mass_per_triangle;
  const bool ends_diagonal = ((i == 0) == (j == 0)) == (view->grid.diagonal == Diagonal::rising);
  return (ends_diagonal ? 2 : 1) * mass_per_triangle;
}

/// Of the edges that lead from the nodes of row j to the next on their lines.
std::vector<double> Direction::edge_weights(std::size_t j, double t) const {
  constexpr unsigned left = 0, right = 1, bottom = 2, top = 3;
  std::vector<double> weights(lines.nx);
  std::vector<GridView::Place> places(lines.nx - 1);
  const auto add_triangles = [&](std::size_t row, unsigned side, std::size_t offset) {
    if (row >= lines.ny - 1)
      return;
    for (std::size_t i = 0; i < places.size() && !weight.constant(); ++i)
      places[i] = view->centroid(i, row, side);
    const std::vector<double> values = view->evaluate(weight, places, t);
    for (std::size_t i = 0; i < values.size(); ++i)
      weights[i + offset] += values[i];
  };
  if (lines.step_y == 0) {
    add_triangles(j, bottom, 0);
    if (j > 0)
      add_triangles(j - 1, top, 0);
  } else {
    add_triangles(j, left, lines.step_x < 0 ? 1 : 0);
    add_triangles(j, right, lines.step_x > 0 ? 0 : 1);
  }
  return weights;
}

/// dt M^-1 B, without the rows of Dirichlet nodes.
std::vector<LineSolver::Link> Direction::tangential_links(double dt, double t) const {
  std::vector<GridView::Edge> edges;
  std::vector<GridView::Place> middles;
  for (const GridView::Edge& edge : view->boundary())
    if (view->space.conditions()[edge.part].type != BoundaryType::dirichlet) {
      edges.push_back(edge);
      middles.push_back(view->on_edge(edge, 0.5));
    }
  std::vector<bool> is_fixed(lines.nx * lines.ny);
  for (const FixedNode& fixed : fixed_nodes)
    is_fixed[fixed.node] = true;

  const std::vector<double> values = view->evaluate(nu, middles, t);
  std::vector<LineSolver::Link> links;
  for (std::size_t k = 0; k < edges.size(); ++k)
    for (const std::size_t row : edges[k].nodes)
      if (values[k] != 0 && !is_fixed[row]) {
        const double sign = ascends_to_diagonal(*view, edges[k].side) ? 1 : -1;
        const double entry = sign * dt * values[k] / (2 * mass(row));
        links.push_back({row, edges[k].nodes[0], -entry});
        links.push_back({row, edges[k].nodes[1], entry});
      }
  return links;
}

void Direction::factor(double dt, double t, const FixedValues& fixed,
                       const std::vector<NodeTerm>& terms) {
  const Space& space = view->space;
  if (const auto capacity = space.equation().capacity.constant()) {
    mass_per_triangle = *capacity * view->grid.spacing(0) * view->grid.spacing(1) / 6;
  } else {
    Vector lumped = M(t) * space.interpolate(1, t);
    view->by_node(lumped, [&](std::span<double> by) { masses.assign(by.begin(), by.end()); });
  }

  std::map<std::size_t, double> added; // to the diagonal, by node
  for (const NodeTerm& term : terms)
    added[term.node] += dt * term.weight;
  for (FluxPart& side : flux_parts) {
    const Expression sigma = space.conditions()[side.part].coefficient;
    side.absorption = view->evaluate(share * sigma, side.places, t);
    for (std::size_t k = 0; k < side.nodes.size(); ++k)
      added[side.nodes[k]] += side.absorption[k] *= dt * side.lengths[k];
  }
  fixed_nodes.clear();
  std::vector<std::vector<std::size_t>> fixed_by_row(lines.ny);
  for (const std::size_t node : view->nodes_of(fixed)) {
    fixed_by_row[node / lines.nx].push_back(fixed_nodes.size());
    fixed_nodes.push_back({node, 0, 0, 0});
  }

  std::vector<double> below(lines.nx);
  auto next_added = added.begin();
  const auto fill = [&](std::size_t j, LineSolver::Row& row) {
    std::vector<double> outgoing = edge_weights(j, t);
    const std::vector<double>& incoming = lines.step_y == 0 ? outgoing : below;
    const std::size_t first = j * lines.nx;
    for (std::size_t i = 0; i < lines.nx; ++i) {
      const double scale = dt / mass(first + i);
      if (const std::size_t from = i - lines.step_x; from < lines.nx)
        row.before[i] = -scale * incoming[from];
      row.after[i] = -scale * outgoing[i];
      row.own[i] = 1 - row.before[i] - row.after[i];
    }
    for (; next_added != added.end() && next_added->first < first + lines.nx; ++next_added)
      row.own[next_added->first - first] += next_added->second / mass(next_added->first);
    for (const std::size_t k : fixed_by_row[j]) {
      const std::size_t i = fixed_nodes[k].node - first;
      fixed_nodes[k] = {first + i, std::exchange(row.before[i], 0), std::exchange(row.own[i], 1),
                        std::exchange(row.after[i], 0)};
    }
    below = std::move(outgoing);
  };
  solver.emplace(lines, fill, tangential_links(dt, t));
  factored_step = dt;
  factored_time = t;
}

} // namespace fracstep
