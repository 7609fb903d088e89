#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace fracstep {

/// The parallel lines through the nodes of a rectangular grid, which are numbered row after row.
struct GridLines {
  std::size_t nx = 0, ny = 0; ///< nodes along each side
  /// From a node to the next on its line: (1, 0), (0, 1), (1, 1) or (-1, 1).
  int step_x = 1, step_y = 0;
};

/// A system that is tridiagonal along each line, factored once. A solve takes many lines at a time,
/// at a cost linear in the nodes. There is no pivoting: the lines must be diagonally dominant.
class LineSolver {
public:
  /// The entries of each node in a row of the grid: for the node before it on its line, for itself,
  /// and for the next. Those that point out of the grid must be zero.
  struct Row {
    std::vector<double> before, own, after;
  };
  /// A further entry between two ends, of the same line or of neighbouring ones.
  struct Link {
    std::size_t row, column;
    double value;
  };

  /// `fill` is called for each row of the grid in turn, with zeros.
  LineSolver(const GridLines& lines, const std::function<void(std::size_t, Row&)>& fill,
             const std::vector<Link>& links = {});

  /// Replaces the right-hand side by the solution.
  void solve(std::span<double> values) const;

private:
  struct Factors;
  std::shared_ptr<const Factors> factors;
};

} // namespace fracstep
