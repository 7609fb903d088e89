// The entries of a tensor matrix, for what cannot do with products alone.
#include "algebra/tensor/matrix.h"
#include "base/ranks.h"

#include <fracstep/input/error.h>

#include <cmath>

namespace fracstep {
namespace {
using Orders = TensorTerm::Orders;

/// A square matrix on the line, as [point][function].
struct Line {
  std::size_t n;
  std::vector<double> values = std::vector<double>(n * n);

  double& operator()(std::size_t row, std::size_t column) { return values[row * n + column]; }
  double operator()(std::size_t row, std::size_t column) const { return values[row * n + column]; }
};
using Lines = std::vector<Line>; ///< by axis

Line power(const Line& line, unsigned order) {
  Line result = {line.n};
  if (order == 0) {
    for (std::size_t i = 0; i < line.n; ++i)
      result(i, i) = 1;
    return result;
  }
  const Line lower = power(line, order - 1);
  for (std::size_t i = 0; i < line.n; ++i)
    for (std::size_t k = 0; k < line.n; ++k)
      for (std::size_t j = 0; j < line.n; ++j)
        result(i, j) += lower(i, k) * line(k, j);
  return result;
}

Lines derivative_by(const Line& first, const Orders& orders, unsigned dim) {
  Lines lines;
  for (unsigned axis = 0; axis < dim; ++axis)
    lines.push_back(power(first, orders[axis]));
  return lines;
}

/// The tensor product, with a row for each point or, transposed, for each function.
SparseRows on_cell(const Lines& lines, bool transpose) {
  SparseRows rows = {{0, 1}, {0}, {1}};
  for (const Line& line : lines) {
    SparseRows longer;
    for (std::size_t i = 0; i < line.n; ++i)
      for (std::size_t row = 0; row < rows.size(); ++row) {
        for (std::size_t j = 0; j < line.n; ++j)
          if (const double value = transpose ? line(j, i) : line(i, j); value != 0)
            for (auto k = rows.start[row]; k < rows.start[row + 1]; ++k) {
              longer.columns.push_back(j * rows.size() + rows.columns[k]);
              longer.values.push_back(value * rows.values[k]);
            }
        longer.start.push_back(longer.columns.size());
      }
    rows = std::move(longer);
  }
  return rows;
}

/// A term with its derivatives written out.
struct Stencil {
  Stencil(const TensorTerm& of, const Lines& test_lines, const Lines& trial_lines,
          bool by_size = false)
      : term(of), test(on_cell(test_lines, true)), trial(on_cell(trial_lines, false)),
        takes_size(by_size) {}

  const TensorTerm& term;
  SparseRows test, trial;
  bool takes_size; ///< of the coefficient, in place of its value
};

Line exact_derivative(const TensorCells& cells) {
  return {cells.line_points.size(), cells.line_derivative};
}

std::vector<Stencil> exact_stencils(const TensorMatrix& matrix) {
  const Line first = exact_derivative(*matrix.cells);
  const unsigned dim = matrix.cells->dim;
  std::vector<Stencil> stencils;
  for (const TensorTerm& term : matrix.terms)
    stencils.emplace_back(term, derivative_by(first, term.test, dim),
                          derivative_by(first, term.trial, dim));
  return stencils;
}

/// The difference to the next node on one side, times weight(gap, the gaps on both sides).
template <typename Weight>
Line one_sided(const std::vector<double>& points, bool upwards, Weight weight) {
  Line line = {points.size()};
  for (std::size_t low = 0; low + 1 < line.n; ++low) {
    const std::size_t i = upwards ? low : low + 1;
    const double both = points[std::min(i + 1, line.n - 1)] - points[i == 0 ? 0 : i - 1];
    line(i, low + 1) = weight(points[low + 1] - points[low], both);
    line(i, low) = -line(i, low + 1);
  }
  return line;
}

/// Multilinear elements between the nodes, with the nodes as quadrature points: each point shares
/// its weight among the intervals beside it.
std::vector<Stencil> low_order_stencils(const TensorMatrix& matrix) {
  const std::vector<double>& points = matrix.cells->line_points;
  const unsigned dim = matrix.cells->dim;
  const auto mean = [](double, double both) { return 1 / both; };
  Line central = one_sided(points, true, mean);
  std::ranges::transform(central.values, one_sided(points, false, mean).values,
                         central.values.begin(), std::plus());

  std::vector<Stencil> stencils;
  for (const TensorTerm& term : matrix.terms) {
    const bool diffuses = order(term.test) == 1 && term.test == term.trial;
    const bool advects = order(term.test) + order(term.trial) == 1;
    if (!diffuses)
      stencils.emplace_back(term, derivative_by(central, term.test, dim),
                            derivative_by(central, term.trial, dim));
    if (!diffuses && !advects)
      continue;
    for (const bool upwards : {false, true}) {
      // Upwinding is a diffusion of half the speed times the gap.
      const Line side = one_sided(points, upwards, [&](double gap, double both) {
        return 1 / std::sqrt((advects ? 2 : gap) * both);
      });
      const Lines lines = derivative_by(side, std::max(term.test, term.trial), dim);
      stencils.emplace_back(term, lines, lines, advects);
    }
  }
  return stencils;
}

/// Computes rows of the cells' own matrices.
class CellRows {
public:
  CellRows(const TensorCells& all_cells, std::vector<Stencil> summands)
      : cells(all_cells), stencils(std::move(summands)), sums(cells.n_points()),
        is_met(cells.n_points()) {}

  /// Calls visit(node, value) once for each column.
  template <typename Visit>
  void for_entries(std::size_t cell, std::size_t row, const Visit& visit) {
    for (const auto& [term, test, trial, takes_size] : stencils)
      for (auto i = test.start[row]; i < test.start[row + 1]; ++i) {
        const std::uint32_t point = test.columns[i];
        const double value = term.factor * term.coefficient->at(cells, cell, point);
        const double weight = test.values[i] * (takes_size ? std::abs(value) : value);
        for (auto j = trial.start[point]; j < trial.start[point + 1]; ++j) {
          if (std::exchange(is_met[trial.columns[j]], 1) == 0)
            met.push_back(trial.columns[j]);
          sums[trial.columns[j]] += weight * trial.values[j];
        }
      }
    for (const std::uint32_t column : met) {
      is_met[column] = 0;
      visit(cells.nodes_of(cell)[column], std::exchange(sums[column], 0));
    }
    met.clear();
  }

private:
  const TensorCells& cells;
  std::vector<Stencil> stencils;
  std::vector<double> sums;
  std::vector<std::uint32_t> is_met, met;
};

/// Calls visit(unknown, weight) for the unknowns that make up a node.
struct Shares {
  explicit Shares(const Layout& layout)
      : constraints(layout.numbering.constraints), n_unknowns(layout.n_unknowns()) {}

  template <typename Visit>
  void operator()(std::uint32_t node, const Visit& visit) const {
    if (node < n_unknowns)
      return visit(node, 1.);
    for (auto k = constraints.start[node - n_unknowns];
         k < constraints.start[node - n_unknowns + 1]; ++k)
      visit(constraints.columns[k], constraints.values[k]);
  }

  const SparseRows& constraints;
  std::size_t n_unknowns;
};

std::vector<Triplet> entries_by(const TensorMatrix& matrix, std::vector<Stencil> stencils) {
  const TensorCells& cells = *matrix.cells;
  CellRows rows(cells, std::move(stencils));
  std::size_t per_row = 0;
  if (cells.n_cells > 0)
    rows.for_entries(0, 0, [&](std::uint32_t, double) { ++per_row; });
  constexpr std::size_t most_entries = 250'000'000;
  if (ranks::any(per_row * cells.n_points() * cells.n_cells > most_entries))
    throw RunError("This solve needs the entries of a matrix, and there are too many on one rank. "
                   "Use a shorter step, more ranks, fewer cells or a lower degree.");

  const Shares shares(*matrix.layout);
  std::vector<Triplet> entries;
  entries.reserve(per_row * cells.n_points() * cells.n_cells);
  for (std::size_t cell = 0; cell < cells.n_cells; ++cell)
    for (std::size_t i = 0; i < cells.n_points(); ++i)
      rows.for_entries(cell, i, [&](std::uint32_t node, double value) {
        shares(cells.nodes_of(cell)[i], [&](std::uint32_t row, double a) {
          shares(node, [&](std::uint32_t column, double b) {
            entries.push_back({row, column, a * b * value});
          });
        });
      });
  return entries;
}

/// Adds the diagonals of the cells' own matrices to the nodes.
void add_cell_diagonals(const TensorMatrix& matrix, double factor, double* by_node) {
  const TensorCells& cells = *matrix.cells;
  const Line first = exact_derivative(cells);
  constexpr std::size_t width = batch_size<double>;
  for (const TensorTerm& term : matrix.terms) {
    Lines lines = derivative_by(first, term.test, cells.dim);
    for (unsigned axis = 0; axis < cells.dim; ++axis)
      std::ranges::transform(lines[axis].values, power(first, term.trial[axis]).values,
                             lines[axis].values.begin(), std::multiplies());
    SparseRows rows = on_cell(lines, true);
    const CellCoefficient<double>& coefficient = *term.coefficient;
    if (!coefficient.varies())
      for (std::size_t k = 0; k < rows.values.size(); ++k)
        rows.values[k] *= cells.weights[std::exchange(rows.columns[k], 0)];

    for (std::size_t cell = 0; cell < cells.n_cells; cell += width) {
      const double* const values = &coefficient.values[coefficient.place(cell, 0)];
      for (std::size_t i = 0; i < rows.size(); ++i) {
        std::array<double, width> sums = {};
        for (auto k = rows.start[i]; k < rows.start[i + 1]; ++k)
#pragma GCC unroll 8
          for (std::size_t lane = 0; lane < width; ++lane)
            sums[lane] += rows.values[k] * values[rows.columns[k] * width + lane];
        for (std::size_t lane = 0; lane < std::min(width, cells.n_cells - cell); ++lane)
          by_node[cells.nodes_of(cell + lane)[i]] += factor * term.factor * sums[lane];
      }
    }
  }
}

/// What the diagonal gains through constrained nodes, which couple an unknown to itself.
void add_constrained_diagonals(const TensorMatrix& matrix, double factor, double* by_unknown) {
  const TensorCells& cells = *matrix.cells;
  const Shares shares(*matrix.layout);
  if (shares.constraints.size() == 0)
    return;
  const auto is_constrained = [&](std::uint32_t node) { return node >= shares.n_unknowns; };
  CellRows rows(cells, exact_stencils(matrix));
  std::vector<double> in_row(shares.n_unknowns);
  std::vector<std::size_t> last_shared_in(shares.n_unknowns, cells.n_cells);
  for (std::size_t cell = 0; cell < cells.n_cells; ++cell) {
    const std::span nodes(cells.nodes_of(cell), cells.n_points());
    for (const std::uint32_t node : nodes)
      if (is_constrained(node))
        shares(node, [&](std::uint32_t unknown, double) { last_shared_in[unknown] = cell; });
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      if (!is_constrained(nodes[i]) && last_shared_in[nodes[i]] != cell)
        continue;
      shares(nodes[i], [&](std::uint32_t row, double a) { in_row[row] += a; });
      rows.for_entries(cell, i, [&](std::uint32_t node, double value) {
        if (is_constrained(node) || node != nodes[i])
          shares(node, [&](std::uint32_t column, double b) {
            by_unknown[column] += factor * in_row[column] * b * value;
          });
      });
      shares(nodes[i], [&](std::uint32_t row, double) { in_row[row] = 0; });
    }
  }
}
} // namespace

std::vector<Triplet> TensorMatrix::entries() const {
  return entries_by(*this, exact_stencils(*this));
}

std::vector<Triplet> TensorMatrix::low_order_entries() const {
  return entries_by(*this, low_order_stencils(*this));
}

void TensorMatrix::add_diagonal(double factor, Vector& y) const {
  const std::span<double> to(y.owned().data(), layout->n_nodes());
  std::ranges::fill(to.subspan(layout->n_owned()), 0.);
  add_cell_diagonals(*this, factor, to.data());
  add_constrained_diagonals(*this, factor, to.data());
  std::ranges::fill(to.subspan(layout->n_unknowns()), 0.);
  layout->collect(to);
}

} // namespace fracstep
