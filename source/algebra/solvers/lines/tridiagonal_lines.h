#pragma once

#include <fracstep/algebra/line_solver.h>

namespace fracstep {

/// Rows of numbers, of which equal neighbours are stored once. Where coefficients are constant the
/// factors soon repeat, and then stay in the cache.
class RepeatingRows {
public:
  void push_back(const std::vector<double>& row) {
    if (distinct.empty() || row != distinct.back())
      distinct.push_back(row);
    index.push_back(distinct.size() - 1);
  }
  const std::vector<double>& operator[](std::size_t row) const { return distinct[index[row]]; }

private:
  std::vector<std::vector<double>> distinct;
  std::vector<std::size_t> index;
};

/// Neighbouring lines have neighbouring numbers.
struct NumberedLines : GridLines {
  std::size_t count() const { return step_y == 0 ? ny : step_x == 0 ? nx : nx + ny - 1; }
  std::size_t through(std::size_t i, std::size_t j) const {
    return step_y == 0 ? j : i + (step_x > 0 ? ny - 1 - j : step_x < 0 ? j : 0);
  }
  /// The node at which a line starts (end 0) or stops (end 1).
  std::size_t end(std::size_t line, unsigned which) const;
  bool is_worth_threads() const { return nx * ny > 20000; }
};

/// The factors of independent tridiagonal systems, one on each line.
class TridiagonalLines {
public:
  TridiagonalLines(const GridLines& grid_lines,
                   const std::function<void(std::size_t, LineSolver::Row&)>& fill);

  void solve(std::span<double> values) const;

  const NumberedLines lines;

private:
  void solve_panel(std::size_t panel, double* values, double* buffer) const;
  void solve_strip(std::size_t first_line, std::size_t last_line, double* values) const;

  /// The arrays a, b and c of line_kernels, one after another: for each row of the grid or, if the
  /// lines are its rows, for each transposed panel of them.
  RepeatingRows factors;
};

} // namespace fracstep
