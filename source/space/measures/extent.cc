#include "space/measures/extent.h"

#include "base/ranks.h"
#include "formulas/analysis/factoring.h"
#include "formulas/analysis/separation.h"
#include "space/assembly/formula_values.h"

namespace fracstep {
namespace {
constexpr Interval nothing = {HUGE_VAL, -HUGE_VAL};

Interval on_all_ranks(Interval own, bool is_valid) {
  std::array<double, 3> facts = {-own.least, own.most, is_valid ? 0. : 1.};
  ranks::max(facts);
  return facts[2] == 0 ? Interval{-facts[0], facts[1]} : Interval{NAN, NAN};
}

/// At the quadrature points, and at the nodes unless it has no value at one.
Interval sampled(Domain& domain, Expression formula, std::optional<unsigned> part) {
  if (const auto value = formula.constant(); value && !part)
    return {*value, *value};
  const auto over = [&](const Patches& patches) {
    Interval values = nothing;
    bool is_valid = true;
    for (const Patch& patch : part ? std::span(patches.boundary) : std::span(&patches.cells, 1))
      if (!part || patch.part == *part) {
        const Range range = local_range(domain, patch, formula, domain.times.least);
        is_valid = is_valid && !std::isnan(range.least);
        values = hull(values, {range.least, range.most});
      }
    return on_all_ranks(values, is_valid);
  };
  const Interval at_points = over(domain.patches());
  const Interval at_nodes = over(domain.nodal_patches());
  return std::isnan(at_points.least)  ? Interval()
         : std::isnan(at_nodes.least) ? at_points
                                      : hull(at_points, at_nodes);
}

Interval enclosed(const Space& space, Expression formula, Box box) {
  const Expressions variables = formula.variables();
  const auto is_known = [&](Expression variable) {
    return variable == symbols::time() ||
           std::ranges::count(box, variable, &Box::value_type::first) > 0;
  };
  if (!std::ranges::all_of(variables, is_known))
    std::ranges::copy(box_of_places(space), std::back_inserter(box));
  const unsigned n_pieces = formula.depends_on(symbols::time()) ? 128 : 1;
  const auto [start, end] = space.times();
  Enclosure enclosure(formula);
  Interval& during = box.emplace_back(symbols::time(), Interval()).second;
  Interval values = nothing;
  for (double piece = 0; piece < n_pieces; ++piece) {
    during = {std::lerp(start, end, piece / n_pieces),
              std::lerp(start, end, (piece + 1) / n_pieces)};
    values = hull(values, enclosure.over(box));
  }
  return values;
}

Interval plus_product(Interval sum, Interval a, Interval b) {
  return compute(Operation::add, sum, compute(Operation::multiply, a, b));
}

Interval extent_of_data(const Space& space, Expression formula, std::optional<unsigned> part) {
  const auto parts = separate(formula, symbols::time(), 8);
  if (!parts)
    return enclosed(space, formula, {});
  Interval sum = {0, 0};
  for (const auto& [factor, rest] : *parts)
    sum = plus_product(sum, enclosed(space, factor, {}), sampled(space.domain(), rest, part));
  return sum;
}
} // namespace

Box box_of_places(const Space& space) {
  const Domain& domain = space.domain();
  Box box;
  for (unsigned axis = 0; axis < domain.element.dim; ++axis) {
    Interval along = nothing;
    for (const Point& point : domain.nodes->points)
      along = hull(along, {point[axis], point[axis]});
    box.emplace_back(symbols::coordinate(axis), on_all_ranks(along, true));
    box.push_back({symbols::normal(axis), {-1, 1}});
  }
  Interval sizes = nothing;
  for (const double size : domain.nodes->cell_size)
    sizes = hull(sizes, {size, size});
  box.emplace_back(symbols::cell_size(), on_all_ranks(sizes, true));
  for (unsigned k = 0; k < domain.regions.size(); ++k)
    box.push_back({symbols::in_region(k), {0, 1}});
  return box;
}

Interval extent_in_run(const Space& space, Expression formula, const Box& unknowns,
                       std::optional<unsigned> part) {
  const auto is_on_part = [&](const Patch& patch) {
    return patch.part == part && patch.n_items > 0;
  };
  if (part && !ranks::any(std::ranges::any_of(space.domain().patches().boundary, is_on_part)))
    return nothing;
  Expressions variables;
  for (const auto& [variable, values] : unknowns)
    variables.push_back(variable);
  Interval sum = {0, 0};
  for (const auto& [coefficient, rate] : factor_out_places(formula, variables))
    sum = plus_product(sum, extent_of_data(space, coefficient, part),
                       enclosed(space, rate, unknowns));
  return sum;
}

double root_mean_square(const Vector& u) {
  const double largest = max_abs(u);
  if (largest == 0 || !std::isfinite(largest))
    return largest;
  const Vector scaled = u / largest; // its square must neither overflow nor vanish
  return largest * std::sqrt(dot(scaled, scaled) / static_cast<double>(u.layout()->n_global()));
}

std::vector<Interval> extents_of(const std::vector<Vector>& u) {
  std::vector<Interval> extents(u.size());
  std::ranges::transform(u, extents.begin(), extent_of);
  return extents;
}

} // namespace fracstep
