#include "space/assembly/formula_values.h"

#include "base/ranks.h"
#include "space/assembly/pull_back.h"
#include "space/forms/form_algebra.h"
#include "space/measures/node_mean.h"

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
bool is_place_or_time(Expression variable) {
  return variable == symbols::time() || variable == symbols::coordinate(0) ||
         variable == symbols::coordinate(1) || variable == symbols::coordinate(2);
}

void evaluate_at_positions(const Discretisation& nodes, Expression formula, double t,
                           std::span<double> values) {
  constexpr unsigned lanes = 256;
  std::vector<Evaluator::Input> inputs = {{symbols::time(), Rate::uniform}};
  for (unsigned axis = 0; axis < 3; ++axis)
    inputs.push_back({symbols::coordinate(axis), Rate::per_lane});
  const Evaluator model({formula}, inputs, lanes);
#pragma omp parallel if (values.size() > 20000)
  {
    Evaluator evaluator = model;
    alignas(64) std::array<std::array<double, lanes>, 4> block;
    const std::array<const double*, 4> in = {&t, block[0].data(), block[1].data(), block[2].data()};
    const std::array<double*, 1> out = {block[3].data()};
#pragma omp for
    for (std::size_t first = 0; first < values.size(); first += lanes) {
      const std::size_t count = std::min<std::size_t>(lanes, values.size() - first);
      for (std::size_t lane = 0; lane < lanes; ++lane)
        for (unsigned axis = 0; axis < 3; ++axis)
          block[axis][lane] = nodes.node_positions[first + std::min(lane, count - 1)][axis];
      evaluator.run(in, 1, out);
      std::copy_n(block[3].begin(), count, values.begin() + first);
    }
  }
}

void average_over_cells(Domain& domain, Expression formula, double t, std::span<double> values) {
  const Discretisation& nodes = *domain.nodes;
  const Patch& patch = domain.nodal_patches().cells;
  NodeMean mean(domain);
  const std::size_t n = nodes.basis.size();
  CellLoop cell_loop(domain, patch, {PullBack(domain, patch)(formula)});
  cell_loop.run({t, t}, [&](const CellLoop::Block& block) {
    for (std::size_t lane = 0; lane < block.count; ++lane)
      for (std::size_t i = 0; i < n; ++i)
        mean.add(nodes.cell_nodes[(block.first + lane) * n + i],
                 cell_loop.value(block, 0, i, lane));
  });
  std::move(mean).write_to(values);
}

Expressions weighted(const Domain& domain, const Patch& patch, Expressions formulas) {
  const PullBack pull_back(domain, patch);
  for (Expression& formula : formulas)
    formula = pull_back(formula) * pull_back.measure();
  return formulas;
}
} // namespace

bool follows_time(const Domain& domain, const Expressions& variables) {
  return std::ranges::any_of(variables, [&](Expression variable) {
    const auto found = domain.fields.find(plain_name(variable));
    return variable == symbols::time() ||
           (found != domain.fields.end() && found->second.interpolated &&
            found->second.interpolated->depends_on(symbols::time()));
  });
}

void update_interpolants(Domain& domain, const Expressions& variables, double t) {
  for (const Expression variable : variables) {
    const auto found = domain.fields.find(plain_name(variable));
    if (found == domain.fields.end() || !found->second.interpolated)
      continue;
    Domain::Field& field = found->second;
    if (field.time && (field.time == t || !field.interpolated->depends_on(symbols::time())))
      continue;
    const Vector values = values_at_nodes(domain, *field.interpolated, t);
    std::ranges::copy(values.at_nodes(), field.values.begin());
    field.time = t;
  }
}

Vector values_at_nodes(Domain& domain, Expression formula, double t) {
  Vector values(domain.layout);
  const Expressions variables = formula.variables();
  update_interpolants(domain, variables, t);
  if (const auto constant = formula.constant())
    std::ranges::fill(values.owned(), *constant);
  else if (std::ranges::all_of(variables, is_place_or_time))
    evaluate_at_positions(*domain.nodes, formula, t, values.owned());
  else
    average_over_cells(domain, formula, t, values.owned());
  return values;
}

Range local_range(Domain& domain, const Patch& patch, Expression formula, double t) {
  if (const auto constant = formula.constant(); constant && patch.n_items > 0)
    return {*constant, *constant};
  struct alignas(64) Extremes {
    double least = INFINITY, most = -INFINITY;
    bool has_nan = false;
  };
  std::vector<Extremes> by_chunk(Patch::max_chunks);
  CellLoop cell_loop(domain, patch, {PullBack(domain, patch)(formula)});
  const std::size_t n_values = (cell_loop.varies(0) ? patch.weights.size() : 1) * cell_loop.lanes();
  cell_loop.run({t, t}, [&](const CellLoop::Block& block) {
    auto [least, most, has_nan] = by_chunk[block.chunk];
    for (const double value : std::span(block.values, n_values)) {
      least = std::min(least, value);
      most = std::max(most, value);
      has_nan |= std::isnan(value);
    }
    by_chunk[block.chunk] = {least, most, has_nan};
  });
  Range range = {INFINITY, -INFINITY};
  for (const auto& [least, most, has_nan] : by_chunk) {
    if (has_nan)
      return {NAN, NAN};
    range = {std::min(range.least, least), std::max(range.most, most)};
  }
  return range;
}

Integrals::Integrals(Domain& on, const Patch& over, const Expressions& formulas)
    : domain(on), patch(over), variables(variables_of({.boundary = formulas})),
      n_formulas(formulas.size()), cell_loop(on, over, weighted(on, over, formulas)) {}

std::vector<double> Integrals::local(double t) {
  // A sum for each chunk keeps the result free of the order in which threads finish.
  std::vector<double> by_chunk(Patch::max_chunks * n_formulas);
  cell_loop.run({t, t}, [&](const CellLoop::Block& block) {
    for (std::size_t k = 0; k < n_formulas; ++k) {
      double sum = 0;
      for (std::size_t point = 0; point < patch.weights.size(); ++point) {
        const double* const row =
            block.values +
            (cell_loop.first_row(k) + (cell_loop.varies(k) ? point : 0)) * cell_loop.lanes();
        double at_point = 0;
#pragma omp simd reduction(+ : at_point)
        for (std::size_t lane = 0; lane < block.count; ++lane)
          at_point += row[lane];
        sum += patch.weights[point] * at_point;
      }
      by_chunk[block.chunk * n_formulas + k] += sum;
    }
  });
  std::vector<double> sums(n_formulas);
  for (std::size_t k = 0; k < by_chunk.size(); ++k)
    sums[k % n_formulas] += by_chunk[k];
  return sums;
}

std::vector<double> Integrals::operator()(double t) {
  update_interpolants(domain, variables, t);
  std::vector<double> sums = local(t);
  ranks::sum(sums);
  return sums;
}

std::vector<double> Integrals::by_item(double t) {
  std::vector<double> sums(patch.n_items);
  cell_loop.run({t, t}, [&](const CellLoop::Block& block) {
    for (std::size_t point = 0; point < patch.weights.size(); ++point)
      for (std::size_t lane = 0; lane < block.count; ++lane)
        sums[block.first + lane] += patch.weights[point] * cell_loop.value(block, 0, point, lane);
  });
  return sums;
}

} // namespace fracstep
