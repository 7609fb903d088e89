#include "space/jumping_value.h"

#include "base/ranks.h"
#include "formulas/analysis/enclosure.h"
#include "space/assembly/integrator.h"
#include "space/assembly/pull_back.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace fracstep {
namespace {
/// Of the range of the formula.
constexpr double least_jump = 1e-3;

/// The way from a node to the centre of its cell, or what is left of it.
struct Segment {
  std::uint32_t cell;
  std::array<std::vector<double>, 2> ends; ///< the variables of the formula, then its value

  double rise() const { return std::abs(ends[0].back() - ends[1].back()); }
};

/// Keeps the half with the larger rise, until only those segments are left whose rise is a jump.
void narrow_down(std::vector<Segment>& segments, Expression formula, double least_rise) {
  const Expressions variables = formula.variables();
  for (unsigned round = 0; round < 44 && !segments.empty(); ++round) {
    std::vector<std::vector<double>> middles(variables.size());
    Columns columns;
    for (std::size_t k = 0; k < variables.size(); ++k) {
      for (const Segment& segment : segments)
        middles[k].push_back(std::midpoint(segment.ends[0][k], segment.ends[1][k]));
      columns.emplace_back(variables[k], middles[k]);
    }
    middles.push_back(std::move(evaluate({formula}, columns, segments.size())[0]));
    for (std::size_t index = 0; index < segments.size(); ++index) {
      auto& ends = segments[index].ends;
      const double value = middles.back()[index];
      auto& nearer =
          ends[std::abs(ends[0].back() - value) < std::abs(ends[1].back() - value) ? 0 : 1];
      for (std::size_t k = 0; k < middles.size(); ++k)
        nearer[k] = middles[k][index];
    }
    std::erase_if(segments, [&](const Segment& segment) { return !(segment.rise() > least_rise); });
  }
}

/// Those in which the formula jumps, or which give a node another value than it has.
std::vector<std::uint32_t> cells_with_jumps(Domain& domain, Expression formula, double t,
                                            std::span<const double> at_nodes, double least_rise) {
  const Discretisation& nodes = *domain.nodes;
  const Patch& patch = domain.nodal_patches().cells;
  Substitutions at_centre;
  for (unsigned axis = 0; axis < nodes.dim(); ++axis)
    at_centre.emplace_back(symbols::coordinate(axis), symbols::centre(axis));
  Expressions formulas = formula.variables();
  formulas.push_back(formula);
  const std::size_t width = formulas.size();
  for (const Expression central : substitute(formulas, at_centre))
    formulas.push_back(central);
  std::ranges::transform(formulas, formulas.begin(), PullBack(domain, patch));

  const auto hangs = [&](std::uint32_t node) {
    unsigned n_shares = 0;
    for_each_unknown(nodes, node, [&](std::uint32_t, double) { ++n_shares; });
    return n_shares > 1;
  };
  std::vector<char> has_jump(nodes.n_owned_cells);
  std::vector<std::vector<Segment>> by_chunk(Patch::max_chunks);
  const std::size_t n = nodes.basis.size();
  CellLoop cell_loop(domain, patch, formulas);
  cell_loop.run({t, t}, [&](const CellLoop::Block& block) {
    for (std::size_t lane = 0; lane < block.count; ++lane)
      for (std::size_t i = 0; i < n; ++i) {
        const std::uint32_t cell = block.first + lane, node = nodes.cell_nodes[cell * n + i];
        const auto value = [&](std::size_t k) { return cell_loop.value(block, k, i, lane); };
        if (std::abs(value(width - 1) - at_nodes[node]) > least_rise && !hangs(node))
          has_jump[cell] = 1;
        if (!(std::abs(value(width - 1) - value(2 * width - 1)) > least_rise))
          continue;
        Segment& segment = by_chunk[block.chunk].emplace_back(Segment{cell, {}});
        for (std::size_t k = 0; k < 2 * width; ++k)
          segment.ends[k / width].push_back(value(k));
      }
  });
  for (std::vector<Segment>& segments : by_chunk) {
    narrow_down(segments, formula, least_rise);
    for (const Segment& segment : segments)
      has_jump[segment.cell] = 1;
  }
  std::vector<std::uint32_t> cells;
  for (std::uint32_t cell = 0; cell < has_jump.size(); ++cell)
    if (has_jump[cell] != 0)
      cells.push_back(cell);
  return cells;
}

/// Points of equal weight, no two of which share a coordinate: a straight jump is placed to 1/n.
std::vector<Point> lattice(const Basis& basis, std::size_t n) {
  const auto count = static_cast<double>(n);
  const auto odd = [&](double share) { return 2 * std::floor(share * count / 2) + 1; };
  const Point generator = {1, odd(basis.dim == 2 ? 0.6180340 : 0.7548777), odd(0.5698403)};
  std::vector<Point> points(n);
  for (std::size_t k = 0; k < n; ++k) {
    Point& point = points[k];
    for (unsigned axis = 0; axis < basis.dim; ++axis)
      point[axis] = std::fmod(generator[axis] * static_cast<double>(k) + 0.5, count) / count;
    if (basis.type == CellType::simplex) {
      std::sort(point.begin(), point.begin() + basis.dim);
      std::adjacent_difference(point.begin(), point.begin() + basis.dim, point.begin());
    }
  }
  return points;
}

/// The corners of a quadratic simplex have no weight, or less.
std::size_t first_weighty_node(const Basis& basis) {
  return basis.type == CellType::simplex && basis.degree == 2 ? basis.dim + 1 : 0;
}

/// For each point, the node that stands for it. The share of a node is that of its weight.
std::vector<std::size_t> nearest_nodes(const Basis& basis, const std::vector<Point>& points) {
  std::vector<std::size_t> nearest;
  if (basis.type == CellType::simplex) {
    const std::vector<double> values = basis.tabulate(points);
    for (auto row = values.begin(); row != values.end(); row += basis.size())
      nearest.push_back(std::max_element(row + first_weighty_node(basis), row + basis.size()) -
                        row);
    return nearest;
  }
  std::vector<double> ends = gauss_lobatto_rule(basis.degree + 1).weights;
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (const Point& point : points) {
    std::size_t node = 0;
    for (unsigned axis = basis.dim; axis-- > 0;)
      node = node * ends.size() + (std::ranges::lower_bound(ends, point[axis]) - ends.begin());
    nearest.push_back(node);
  }
  return nearest;
}

Patch restricted(Patch patch, const std::vector<std::uint32_t>& cells) {
  patch.sides[0].cells = cells;
  patch.n_items = cells.size();
  patch.colours = {{{0, cells.size(), 0}}};
  return patch;
}

/// [cell][function]: the amount that a unit at the node stands for.
std::vector<double> weights_on(const Space& space, const std::vector<std::uint32_t>& cells,
                               double t) {
  Domain& domain = space.domain();
  const std::size_t n = domain.nodes->basis.size();
  const Patch patch = restricted(domain.patches().cells, cells);
  std::vector<double> weights(cells.size() * n);
  Integrator(domain, patch, space.equation().capacity * symbols::test())
      .for_each({t, t}, [&](std::size_t item, const Integrator::Entry& entry, double integral) {
        weights[item * n + entry.test] += integral;
      });
  return weights;
}

/// What the formula is on a cell, in means that are weighted with the capacity.
struct CellMeans {
  std::vector<double> sums, capacities; ///< by node, over the points that it stands for
  Interval bounds = {HUGE_VAL, -HUGE_VAL};
};

std::vector<CellMeans> means_on(const Space& space, const std::vector<std::uint32_t>& cells,
                                Expression formula, double t, std::size_t n_points) {
  const Domain& domain = space.domain();
  const Basis& basis = domain.nodes->basis;
  Patch fine;
  fine.sides.push_back({lattice(basis, n_points), {}, {}});
  fine.weights.assign(n_points, 1);
  fine = restricted(std::move(fine), cells);
  const std::vector<std::size_t> nearest = nearest_nodes(basis, fine.sides[0].points);
  const PullBack pull_back(domain, fine);
  CellLoop cell_loop(
      domain, fine,
      {pull_back(formula), pull_back(space.equation().capacity) * pull_back.measure()});
  const std::vector<double> zeros(basis.size());
  std::vector<CellMeans> means(cells.size(), {zeros, zeros});
  cell_loop.run({t, t}, [&](const CellLoop::Block& block) {
    for (std::size_t point = 0; point < n_points; ++point)
      for (std::size_t lane = 0; lane < block.count; ++lane) {
        CellMeans& cell = means[block.first + lane];
        const double value = cell_loop.value(block, 0, point, lane);
        const double capacity = cell_loop.value(block, 1, point, lane);
        cell.sums[nearest[point]] += capacity * value;
        cell.capacities[nearest[point]] += capacity;
        cell.bounds = hull(cell.bounds, {value, value});
      }
  });
  return means;
}

double total(std::span<const double> values) {
  return std::reduce(values.begin(), values.end());
}

/// The nodal values that give the cell its mean, from those of the interpolant. Returns the amount
/// that this adds.
double fit(std::span<double> values, std::span<const double> weights, const CellMeans& cell,
           std::size_t first) {
  const auto amount = [&] {
    return std::inner_product(values.begin(), values.end(), weights.begin(), 0.);
  };
  const double before = amount();
  const double wanted = total(weights) * total(cell.sums) / total(cell.capacities);
  for (std::size_t i = first; i < values.size(); ++i)
    values[i] = cell.capacities[i] > 0 ? cell.sums[i] / cell.capacities[i]
                                       : std::clamp(values[i], cell.bounds.least, cell.bounds.most);
  const double missing = wanted - amount();
  const double bound = missing > 0 ? cell.bounds.most : cell.bounds.least;
  double room = 0;
  for (std::size_t i = first; i < values.size(); ++i)
    room += weights[i] * (bound - values[i]);
  for (std::size_t i = first; i < values.size() && room != 0; ++i)
    values[i] += std::clamp(missing / room, 0., 1.) * (bound - values[i]);
  return wanted - before;
}

Interval hull_of_ranks(Interval own) {
  return {ranks::min(own.least), ranks::max(own.most)};
}
} // namespace

std::optional<Vector> conserving_jumps(const Space& space, Expression formula, double t) {
  Expressions places = formula.variables();
  std::erase(places, symbols::time());
  if (!may_jump(formula, places))
    return {};
  Domain& domain = space.domain();
  const Discretisation& nodes = *domain.nodes;
  const Vector plain = space.interpolate(formula, t);
  const std::span<const double> at_nodes = plain.at_nodes();
  const Range between_nodes = space.range(formula, t);
  if (!std::isfinite(max_abs(plain) + between_nodes.magnitude()))
    return {};
  Interval bounds = {between_nodes.least, between_nodes.most};
  for (const double value : plain.owned())
    bounds = hull(bounds, {value, value});
  bounds = hull_of_ranks(bounds);
  const std::vector<std::uint32_t> cells =
      cells_with_jumps(domain, formula, t, at_nodes,
                       std::max(least_jump * bounds.width(), 1e-12 * bounds.magnitude()));
  const double n_cells = ranks::sum(static_cast<double>(cells.size()));
  if (n_cells == 0)
    return {};

  // Each node moves by the mean of what its cells ask, weighted with their share of its capacity.
  const std::size_t n = nodes.basis.size(), first = first_weighty_node(nodes.basis);
  std::vector<double> gains(nodes.n_nodes());
  double gained = 0;
  if (!cells.empty()) {
    const auto affordable = static_cast<std::size_t>(std::clamp(2e6 / n_cells, 64., 2048.));
    const std::vector<CellMeans> means =
        means_on(space, cells, formula, t, std::bit_floor(std::max(affordable, 8 * n)));
    const std::vector<double> weights = weights_on(space, cells, t);
    std::vector<double> values(n);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const std::span<const std::uint32_t> own(&nodes.cell_nodes[cells[k] * n], n);
      std::ranges::transform(own, values.begin(),
                             [&](std::uint32_t node) { return at_nodes[node]; });
      gained += fit(values, {&weights[k * n], n}, means[k], first);
      for (std::size_t i = first; i < n; ++i)
        gains[own[i]] += weights[k * n + i] * (values[i] - at_nodes[own[i]]);
      bounds = hull(bounds, means[k].bounds);
    }
  }
  domain.layout->collect(gains);
  bounds = hull_of_ranks(bounds);
  const Vector weights = space.load({.cells = space.equation().capacity * symbols::test()})(t);
  Vector u = plain;
  const std::span<double> values = u.owned();
  const auto has_moved = [&](std::size_t i) { return gains[i] != 0 && weights.owned()[i] > 0; };
  for (std::size_t i = 0; i < values.size(); ++i)
    if (has_moved(i))
      values[i] = std::clamp(values[i] + gains[i] / weights.owned()[i], bounds.least, bounds.most);

  // Hanging nodes may leave a little over.
  const double missing = ranks::sum(gained) - dot(weights, u - plain);
  if (!std::isfinite(missing))
    return {};
  Vector room = space.zero();
  const std::span<double> rooms = room.owned();
  for (std::size_t i = 0; i < rooms.size(); ++i)
    rooms[i] = has_moved(i) ? (missing > 0 ? bounds.most : bounds.least) - values[i] : 0;
  if (const double capacity = dot(weights, room); capacity != 0)
    u += std::clamp(missing / capacity, 0., 1.) * room;
  return u;
}

} // namespace fracstep
