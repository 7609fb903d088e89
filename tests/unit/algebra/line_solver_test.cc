#include <fracstep/algebra/line_solver.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace fracstep {
namespace {

/// A random system on the lines, kept as a list of entries too.
class RandomLines {
public:
  RandomLines(const GridLines& grid, bool linked, bool constant) : lines(grid) {
    for (long node = 0; node < long(lines.nx * lines.ny); ++node) {
      const long i = node % lines.nx, j = node / lines.nx;
      const auto weight = [&](int side) {
        return !has(i + side * lines.step_x, j + side * lines.step_y) ? 0
               : constant                                             ? 2
                                                                      : 5 + 5 * random(seeded);
      };
      before.push_back(-weight(-1));
      after.push_back(-weight(1));
      own.push_back(1 - before.back() - after.back());
      // Ends on the sides that the lines cross are linked along those sides.
      const bool on_column = lines.step_x != 0 && (!has(i - 1, j) || !has(i + 1, j));
      const bool on_row = lines.step_y != 0 && (!has(i, j - 1) || !has(i, j + 1));
      for (int side = -1; linked && side <= 1; ++side) {
        if (on_column && has(i, j + side))
          links.push_back({std::size_t(node), node + side * lines.nx, 0.15 * random(seeded)});
        if (on_row && has(i + side, j))
          links.push_back({std::size_t(node), std::size_t(node + side), 0.15 * random(seeded)});
      }
    }
  }

  /// Of a random solution, recovered from its product with the entries.
  double error() {
    const long stride = lines.step_y * long(lines.nx) + lines.step_x;
    std::vector<double> exact(own.size()), values(own.size());
    for (double& value : exact)
      value = random(seeded);
    for (std::size_t k = 0; k < own.size(); ++k)
      values[k] = own[k] * exact[k] + (before[k] == 0 ? 0 : before[k] * exact[k - stride]) +
                  (after[k] == 0 ? 0 : after[k] * exact[k + stride]);
    for (const LineSolver::Link& link : links)
      values[link.row] += link.value * exact[link.column];

    const auto fill = [&](std::size_t j, LineSolver::Row& row) {
      std::copy_n(&before[j * lines.nx], lines.nx, row.before.begin());
      std::copy_n(&own[j * lines.nx], lines.nx, row.own.begin());
      std::copy_n(&after[j * lines.nx], lines.nx, row.after.begin());
    };
    LineSolver(lines, fill, links).solve(values);
    double squares = 0;
    for (std::size_t k = 0; k < own.size(); ++k)
      squares += (values[k] - exact[k]) * (values[k] - exact[k]);
    return std::sqrt(squares / own.size());
  }

private:
  bool has(long i, long j) const {
    return i >= 0 && j >= 0 && i < long(lines.nx) && j < long(lines.ny);
  }

  GridLines lines;
  std::vector<double> before, own, after;
  std::vector<LineSolver::Link> links;
  std::mt19937 seeded{4};
  std::uniform_real_distribution<double> random{-1, 1};
};

const std::vector<std::pair<int, int>> steps = {{1, 0}, {0, 1}, {1, 1}, {-1, 1}};

TEST(LineSolver, InvertsEveryDirectionAndShape) {
  const std::vector<std::pair<std::size_t, std::size_t>> shapes = {
      {2, 2}, {2, 9}, {9, 2}, {16, 16}, {17, 33}, {37, 20}, {150, 141}};
  for (const auto& [step_x, step_y] : steps)
    for (const auto& [nx, ny] : shapes)
      for (const int kind : {0, 1, 2, 3})
        EXPECT_LT(RandomLines({nx, ny, step_x, step_y}, kind % 2, kind / 2).error(), 1e-14)
            << nx << " x " << ny << " along " << step_x << ", " << step_y << ", kind " << kind;
}

TEST(LineSolver, InvertsAGridOfSeveralStrips) {
  for (const int step_x : {-1, 1})
    EXPECT_LT(RandomLines({500, 700, step_x, 1}, true, true).error(), 1e-14);
}

TEST(LineSolver, RefusesALinkBetweenInnerNodes) {
  const auto identity = [](std::size_t, LineSolver::Row& row) { row.own.assign(3, 1); };
  EXPECT_THROW(LineSolver({3, 3, 1, 0}, identity, {{4, 3, 1}}), std::invalid_argument);
}

} // namespace
} // namespace fracstep
