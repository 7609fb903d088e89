#include "space/assembly/table.h"

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
/// On the unit cell, anything below this is a zero spoilt by round-off.
constexpr double vanishing = 1e-13;

SparseRows without_zeros(const std::vector<double>& dense, std::size_t n_columns) {
  SparseRows rows;
  for (std::size_t k = 0; k < dense.size(); ++k) {
    if (std::abs(dense[k]) > vanishing) {
      rows.columns.push_back(k % n_columns);
      rows.values.push_back(dense[k]);
    }
    if ((k + 1) % n_columns == 0)
      rows.start.push_back(rows.columns.size());
  }
  return rows;
}

/// Row by row: each function of `slow` times each of the `n_fast` functions of `fast`.
SparseRows row_products(const SparseRows& slow, const SparseRows& fast, std::size_t n_fast) {
  SparseRows rows;
  for (std::size_t row = 0; row < slow.size(); ++row) {
    for (auto a = slow.start[row]; a < slow.start[row + 1]; ++a)
      for (auto b = fast.start[row]; b < fast.start[row + 1]; ++b) {
        rows.columns.push_back(slow.columns[a] * n_fast + fast.columns[b]);
        rows.values.push_back(slow.values[a] * fast.values[b]);
      }
    rows.start.push_back(rows.columns.size());
  }
  return rows;
}
} // namespace

Table::Table(SparseRows matrix) : n_results(matrix.size()) {
  stages.push_back({std::move(matrix), 1, 0, 1});
}

Table::Table(std::vector<SparseRows> factors, std::size_t n_columns) : n_results(1) {
  for (std::size_t axis = 0; axis < factors.size(); ++axis) {
    std::size_t outer = 1;
    for (std::size_t later = axis + 1; later < factors.size(); ++later)
      outer *= n_columns;
    const std::size_t inner = n_results;
    n_results *= factors[axis].size();
    if (axis + 1 < factors.size())
      n_between = std::max(n_between, outer * n_results);
    stages.push_back({std::move(factors[axis]), outer, n_columns, inner});
  }
}

void Table::apply(const double* in, double* out, unsigned lanes, bool add,
                  std::vector<double>& scratch) const {
  scratch.resize(std::max(scratch.size(), 2 * n_between * lanes));
  for (std::size_t k = 0; k + 1 < stages.size(); ++k) {
    double* const between = scratch.data() + k * n_between * lanes;
    apply_stage(stages[k], in, between, lanes, false);
    in = between;
  }
  apply_stage(stages.back(), in, out, lanes, add);
}

SparseRows line_shape_values(unsigned degree, const std::vector<double>& points, unsigned order) {
  std::vector<Point> on_line;
  on_line.reserve(points.size());
  for (const double x : points)
    on_line.push_back({x, 0, 0});
  const Basis line = {CellType::hypercube, 1, degree};
  return without_zeros(line.tabulate(on_line, {order, 0, 0}), line.size());
}

SparseRows shape_values(const Basis& basis, const std::vector<Point>& points,
                        const Orders& orders) {
  if (basis.type == CellType::simplex)
    return without_zeros(basis.tabulate(points, orders), basis.size());
  SparseRows rows;
  for (unsigned axis = basis.dim; axis-- > 0;) {
    std::vector<double> along(points.size());
    std::ranges::transform(points, along.begin(), [&](const Point& point) { return point[axis]; });
    SparseRows line = line_shape_values(basis.degree, along, orders[axis]);
    rows = axis + 1 == basis.dim ? std::move(line) : row_products(rows, line, basis.degree + 1);
  }
  return rows;
}

} // namespace fracstep
