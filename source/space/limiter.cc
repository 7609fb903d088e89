#include "space/limiter.h"

#include "algebra/matrix.h"
#include "input/ranks.h"
#include "space/domain.h"
#include "space/extent.h"

#include <fracstep/algebra/owned_rows.h>
#include <fracstep/space/forms.h>

#include <utility>

namespace fracstep {
namespace {
constexpr unsigned most_passes = 12;
/// Of the variation: a smaller excess is not worth a pass over the cells.
constexpr double least_excess = 2e-4;
/// Of the room that the field has: more is not taken from all over it.
constexpr double most_taken = 2e-3;

template <typename Visit>
void for_each_unknown_of(const Discretisation& nodes, std::size_t n_functions, std::size_t cell,
                         const Visit& visit) {
  for (const std::uint32_t node :
       std::span(nodes.cell_nodes).subspan(cell * n_functions, n_functions))
    for_each_unknown(nodes, node, [&](std::uint32_t unknown, double) { visit(unknown); });
}

/// Cuts off what is left outside, and makes up for it and for what is `missing` wherever the field
/// is away from its bounds. False if there is no room for what is missing.
bool clip(Vector& u, Interval bounds, const FixedValues& fixed, const Vector& masses,
          double missing) {
  const std::span<double> values = u.owned();
  const std::span<const double> mass = masses.owned();
  const bool has_two = std::isfinite(bounds.width());
  const auto room = [&](double value) {
    const double above = value - bounds.least;
    const double below = bounds.most - value;
    return std::max(has_two ? above * (below / bounds.width()) : std::min(above, below), 0.);
  };
  const auto cut = [&](double value) {
    return value - std::clamp(value, bounds.least, bounds.most);
  };
  double surplus = 0, size = 0, all_room = 0;
#pragma omp simd reduction(+ : surplus, size, all_room)
  for (std::size_t i = 0; i < values.size(); ++i) {
    surplus += mass[i] * cut(values[i]);
    size += std::abs(mass[i] * cut(values[i]));
    all_room += mass[i] * room(values[i]);
  }
  for (std::size_t k = 0; k < fixed.values.size(); ++k)
    all_room -= mass[fixed.rows->rows[k]] * room(fixed.values[k]);
  std::array sums = {surplus, size, all_room};
  ranks::sum(sums);
  const bool cuts = sums[1] < most_taken * sums[2];
  if (!(sums[2] > 2 * std::abs(missing)) || (!cuts && missing == 0))
    return missing == 0;
  const double share = ((cuts ? sums[0] : 0) + missing) / sums[2];
  for (double& value : values)
    value = (cuts ? std::clamp(value, bounds.least, bounds.most) : value) + share * room(value);
  for (std::size_t k = 0; k < fixed.values.size(); ++k)
    values[fixed.rows->rows[k]] = fixed.values[k];
  return true;
}
} // namespace

void hold_fixed_values(Vector& u, const FixedValues& fixed, const Vector& masses) {
  if (!fixed.rows)
    return;
  const std::vector<std::uint32_t>& rows = fixed.rows->rows;
  const std::span<double> values = u.owned();
  for (const auto& [part, k, share] : fixed.rows->shares)
    u.tallies()[part] += share * masses.owned()[rows[k]] * (values[rows[k]] - fixed.values[k]);
  for (std::size_t k = 0; k < rows.size(); ++k)
    values[rows[k]] = fixed.values[k];
}

Limiter::Limiter(const Space& problem)
    : space(problem), masses_at(space.load({.cells = space.equation().capacity * symbols::test()})),
      dirichlet(space.dirichlet()), shares(space.zero()) {
  const Discretisation& nodes = *space.domain().nodes;
  std::vector<double> counts(nodes.n_nodes());
  for (std::size_t cell = 0; cell < nodes.n_owned_cells; ++cell)
    for_each_unknown_of(nodes, nodes.basis.size(), cell, [&](std::uint32_t i) { ++counts[i]; });
  space.domain().layout->collect(counts);
  std::ranges::transform(std::span(counts).first(nodes.n_owned), shares.owned().begin(),
                         [](double count) { return 1 / count; });
  const Element& element = space.element();
  if (element.degree == 1 && !element.discontinuous && space.equation().has_advection()) {
    inflow_at = space.load({.boundary = forms::by_part(space, [&](const BoundaryCondition& part) {
                              return part.type == BoundaryType::dirichlet
                                         ? space.is_inflow() * symbols::test()
                                         : 0;
                            })});
    neighbours =
        space.term({.cells = space.equation().capacity * symbols::trial() * symbols::test()});
  }
  if (element.degree > 1 && !element.discontinuous &&
      (element.cell_type == CellType::simplex || space.domain().has_constraints))
    diagonal_masses =
        space.term({.cells = space.equation().capacity * symbols::trial() * symbols::test()});
}

double Limiter::pass_on(Vector& u, double bound, double outward, double negligible,
                        const FixedValues& fixed, const Vector& masses,
                        const Vector& inflow) const {
  double lent = 0;
  const Discretisation& nodes = *space.domain().nodes;
  const std::size_t n_functions = nodes.basis.size();
  Vector weights = diagonal_masses ? diagonal((*diagonal_masses)(space.times().least)) : masses;
  const std::span<const double> share = shares.at_nodes();
  std::vector<double> changes(nodes.n_nodes());
  std::vector<std::uint32_t> cells;
  for (unsigned pass = 0; pass < most_passes; ++pass) {
    // What the neighbours have not taken by now, a Dirichlet boundary takes.
    for (std::size_t k = 0; k < fixed.values.size() && pass == 3; ++k)
      weights.owned()[fixed.rows->rows[k]] *= 100;
    const std::span<const double> weight = weights.at_nodes();
    const std::span<const double> values = u.at_nodes();
    const auto excess = [&](std::uint32_t i) { return outward * (values[i] - bound); };
    const auto is_within = [&](std::uint32_t cell) {
      double worst = 0;
      for_each_unknown_of(nodes, n_functions, cell,
                          [&](std::uint32_t i) { worst = std::max(worst, excess(i)); });
      return worst <= negligible;
    };
    // No node is ever filled past its bound, so these cells only become fewer.
    for (std::uint32_t cell = 0; cell < nodes.n_owned_cells && pass == 0; ++cell)
      if (!is_within(cell))
        cells.push_back(cell);
    std::erase_if(cells, is_within);
    if (!ranks::any(!cells.empty()))
      break;
    for (const std::uint32_t cell : cells) {
      double surplus = 0, room = 0;
      for_each_unknown_of(nodes, n_functions, cell, [&](std::uint32_t i) {
        (excess(i) > 0 ? surplus : room) += weight[i] * share[i] * std::abs(excess(i));
      });
      if (const double moved = std::min(surplus, room); moved > 0)
        for_each_unknown_of(nodes, n_functions, cell, [&](std::uint32_t i) {
          changes[i] -= share[i] * (values[i] - bound) * moved / (excess(i) > 0 ? surplus : room);
        });
    }
    space.domain().layout->collect(changes);
    std::ranges::transform(u.owned(), changes, u.owned().begin(), std::plus());
    std::ranges::fill(changes, 0);
    for (std::size_t k = 0; k < fixed.values.size() && inflow.layout(); ++k)
      if (const std::uint32_t row = fixed.rows->rows[k]; inflow.owned()[row] > 0)
        lent += weights.owned()[row] * (fixed.values[k] - u.owned()[row]);
    hold_fixed_values(u, fixed, weights);
  }
  return ranks::sum(lent);
}

double Limiter::repay(Vector& u, double debt, Interval bounds, double variation,
                      const FixedValues& fixed, const Vector& masses, const Vector& inflow) const {
  const Operator couplings = neighbours(space.times().least);
  Vector lenders = space.zero();
  for (const std::uint32_t row : fixed_rows(fixed))
    lenders.owned()[row] = inflow.owned()[row] > 0 ? 1 : 0;
  Vector spare = couplings * lenders;
  for (const std::uint32_t row : fixed_rows(fixed))
    spare.owned()[row] = 0;
  const double bound = debt > 0 ? bounds.least : bounds.most;
  double beside = 0;
  for (std::size_t i = 0; i < spare.owned().size(); ++i) {
    const bool is_beside = spare.owned()[i] > 0;
    const double above = u.owned()[i] - bound;
    beside += is_beside ? masses.owned()[i] : 0;
    spare.owned()[i] = is_beside && above * debt > 0 ? std::clamp(above, -variation, variation) : 0;
  }
  const double most = 0.5 * variation * ranks::sum(beside);
  debt = std::clamp(debt, -most, most);
  const double available = dot(masses, spare);
  Vector returned = couplings * spare;
  std::ranges::transform(returned.owned(), lenders.owned(), returned.owned().begin(),
                         std::multiplies());
  const double in_all = dot(returned, lenders);
  if (available == 0 || in_all == 0)
    return debt;
  const double share = std::min(debt / available, 1.);
  std::ranges::fill(spare.tallies(), 0);
  u -= share * spare;
  for (const auto& [part, k, of_row] : fixed.rows->shares)
    u.tallies()[part] +=
        of_row * share * available * returned.owned()[fixed.rows->rows[k]] / in_all;
  return share < 1 ? 0 : debt - available;
}

void Limiter::apply(Vector& u, Interval bounds, double variation, double t, double& debt) {
  const FixedValues rows = dirichlet(t);
  // At a jump of the data, the values that the step has set are those from before it.
  FixedValues fixed = {rows.rows, {}};
  for (std::size_t k = 0; k < rows.values.size(); ++k)
    fixed.values.push_back(u.owned()[rows.rows->rows[k]]);
  const Vector masses = masses_at(t);
  const auto amount = [&] {
    double sum = 0;
    for (const double tally : u.tallies())
      sum += tally;
    return dot(masses, u) + ranks::sum(sum);
  };
  const Vector unlimited = diagonal_masses ? u : Vector();
  const double before = diagonal_masses ? amount() : 0;
  const Vector inflow = inflow_at(t);
  const Interval values = extent_of(u);
  const double negligible = least_excess * variation;
  if (values.least < bounds.least - negligible)
    debt += pass_on(u, bounds.least, -1, negligible, fixed, masses, inflow);
  if (values.most > bounds.most + negligible)
    debt += pass_on(u, bounds.most, 1, negligible, fixed, masses, inflow);
  if (debt != 0 && inflow.layout())
    debt = repay(u, debt, bounds, variation, fixed, masses, inflow);
  if (!clip(u, bounds, fixed, masses, diagonal_masses ? before - amount() : 0))
    u = unlimited;
}

} // namespace fracstep
