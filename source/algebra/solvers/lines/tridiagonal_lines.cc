#include "algebra/solvers/lines/tridiagonal_lines.h"

#include "algebra/flush_denormals.h"
#include "algebra/solvers/lines/line_kernels.h"

#include <hwy/aligned_allocator.h>
#include <omp.h>

#include <algorithm>

namespace fracstep {
namespace {
using line_kernels::panel_width;

/// A strip of lines should still be in the cache when the backward sweep reaches it.
constexpr std::size_t nodes_per_strip = 1 << 19;

/// One step of the elimination, written to position k of three arrays of the given length.
void factor(const LineSolver::Row& row, std::size_t i, double previous_c, double* arrays,
            std::size_t length, std::size_t k) {
  const double inverse_pivot = 1 / (row.own[i] + row.before[i] * previous_c);
  arrays[k] = inverse_pivot;
  arrays[length + k] = -row.before[i] * inverse_pivot;
  arrays[2 * length + k] = -row.after[i] * inverse_pivot;
}
} // namespace

std::size_t NumberedLines::end(std::size_t line, unsigned which) const {
  if (step_y == 0)
    return line * nx + which * (nx - 1);
  std::size_t lowest = 0, highest = ny - 1;
  if (step_x != 0) {
    const std::size_t from = line < nx ? 0 : line - (nx - 1), to = std::min(line, ny - 1);
    lowest = step_x < 0 ? from : ny - 1 - to;
    highest = step_x < 0 ? to : ny - 1 - from;
  }
  const std::size_t j = which == 0 ? lowest : highest;
  return j * nx + line - through(0, j);
}

TridiagonalLines::TridiagonalLines(const GridLines& grid_lines,
                                   const std::function<void(std::size_t, LineSolver::Row&)>& fill)
    : lines{grid_lines} {
  const std::size_t nx = lines.nx;
  const std::size_t length = lines.step_y == 0 ? nx * panel_width : nx;
  std::vector<double> arrays(3 * length);
  std::vector<double> previous_c(nx + 2);
  LineSolver::Row row;
  for (std::size_t j = 0; j < lines.ny; ++j) {
    for (auto* entries : {&row.before, &row.own, &row.after})
      entries->assign(nx, 0);
    fill(j, row);
    if (lines.step_y == 0) {
      const std::size_t lane = j % panel_width;
      for (std::size_t i = 0, k = lane; i < nx; ++i, k += panel_width)
        factor(row, i, i == 0 ? 0 : arrays[2 * length + k - panel_width], arrays.data(), length, k);
      if (lane + 1 == panel_width || j + 1 == lines.ny)
        factors.push_back(arrays);
    } else {
      for (std::size_t i = 0; i < nx; ++i)
        factor(row, i, previous_c[i + 1 - lines.step_x], arrays.data(), length, i);
      std::copy_n(&arrays[2 * length], nx, &previous_c[1]);
      factors.push_back(arrays);
    }
  }
}

void TridiagonalLines::solve(std::span<double> values) const {
#pragma omp parallel if (lines.is_worth_threads())
  {
    [[maybe_unused]] const FlushDenormals flush;
    if (lines.step_y == 0) {
      // Each value is read back at once, which is slow if it straddles two cache lines.
      const auto buffer = hwy::AllocateAligned<double>(lines.nx * panel_width);
#pragma omp for
      for (std::size_t panel = 0; panel < (lines.ny + panel_width - 1) / panel_width; ++panel)
        solve_panel(panel, values.data(), buffer.get());
    } else {
      const std::size_t threads = omp_get_num_threads();
      const std::size_t strips =
          threads * (1 + lines.count() * lines.ny / (threads * nodes_per_strip));
#pragma omp for schedule(dynamic)
      for (std::size_t strip = 0; strip < strips; ++strip)
        solve_strip(lines.count() * strip / strips, lines.count() * (strip + 1) / strips,
                    values.data());
    }
  }
}

/// Rows of the grid are transposed first, so that each has a lane.
void TridiagonalLines::solve_panel(std::size_t panel, double* values, double* buffer) const {
  constexpr std::size_t width = panel_width;
  const std::size_t rows = std::min(width, lines.ny - panel * width);
  const std::size_t length = lines.nx * width;
  double* const first_row = values + panel * width * lines.nx;
  double* const x = buffer;
  const double* const a = factors[panel].data();

  line_kernels::transpose(first_row, lines.nx, x, width, rows, lines.nx);
  line_kernels::eliminate(x, a, a + length, x, width);
  line_kernels::eliminate(x + width, a + width, a + length + width, x, length - width);
  line_kernels::substitute(x, a + 2 * length, x + width, length - width);
  line_kernels::transpose(x, width, first_row, lines.nx, lines.nx, rows);
}

/// Lines that cross the rows have their lanes side by side already.
void TridiagonalLines::solve_strip(std::size_t first_line, std::size_t last_line,
                                   double* values) const {
  using Index = std::ptrdiff_t;
  const Index nx = lines.nx, ny = lines.ny, shift = lines.step_x;
  const auto column = [&](std::size_t line, Index j) {
    return std::clamp<Index>(Index(line) - Index(lines.through(0, j)), 0, nx);
  };
  // The columns from `begin` to `end` that have a neighbour, `offset` columns away.
  const auto inside = [&](Index begin, Index end, Index offset) {
    const Index from = std::clamp(-offset, begin, end);
    return std::pair(from, std::clamp(nx - offset, from, end));
  };

  for (Index j = 0; j < ny; ++j) {
    double* const x = values + j * nx;
    const double* const a = factors[j].data();
    const Index begin = column(first_line, j), end = column(last_line, j);
    const auto [from, to] = j == 0 ? std::pair(end, end) : inside(begin, end, -shift);
    for (Index i = begin; i < from; ++i)
      x[i] *= a[i];
    if (from < to)
      line_kernels::eliminate(x + from, a + from, a + nx + from, x + (from - nx - shift),
                              to - from);
    for (Index i = to; i < end; ++i)
      x[i] *= a[i];
  }
  for (Index j = ny - 2; j >= 0; --j) {
    double* const x = values + j * nx;
    if (const auto [from, to] = inside(column(first_line, j), column(last_line, j), shift);
        from < to)
      line_kernels::substitute(x + from, &factors[j][2 * nx + from], x + (from + nx + shift),
                               to - from);
  }
}

} // namespace fracstep
