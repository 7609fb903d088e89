#include "algebra/reduced_matrix.h"

#include "algebra/chunks.h"
#include "algebra/storage.h"

#include <fracstep/input/error.h>

#include <cmath>
#include <limits>

namespace fracstep {

namespace {
/// In the free rows: the largest size, whether one is not positive, whether one is not finite.
std::array<double, 3> facts_of_diagonal(const SummedMatrix& matrix,
                                        const std::vector<RowMask>& free, SliceRange range) {
  const SlicedView<double> view = matrix.view();
  std::array<double, slice_rows> lowest, highest = {}, not_finite = {};
  lowest.fill(HUGE_VAL);
  const auto note = [&](const double* diagonal, std::size_t lane) {
    lowest[lane] = diagonal[lane] < lowest[lane] ? diagonal[lane] : lowest[lane];
    highest[lane] = diagonal[lane] > highest[lane] ? diagonal[lane] : highest[lane];
    not_finite[lane] += 0 * diagonal[lane];
  };
  for (std::size_t s = range.begin; s < range.end; ++s) {
    const double* const diagonal = view.values + std::size_t{view.start[s]} * slice_rows;
    if (free[s] == all_rows)
      for (std::size_t lane = 0; lane < slice_rows; ++lane)
        note(diagonal, lane);
    else
      for (std::size_t lane = 0; lane < slice_rows; ++lane)
        if ((free[s] >> lane & 1) != 0)
          note(diagonal, lane);
  }
  const double least = std::ranges::min(lowest);
  const bool is_finite = std::ranges::count(not_finite, 0.) == slice_rows;
  return {std::max(std::ranges::max(highest), -least), least > 0 ? 0. : 1., is_finite ? 0. : 1.};
}
} // namespace

ReducedMatrix::ReducedMatrix(const Operator& a, std::span<const std::uint32_t> fixed_rows)
    : whole(a), free(masks_of_rows(whole.places().n_rows)) {
  for (const std::uint32_t row : fixed_rows) {
    free[row / slice_rows] &= ~(1 << row % slice_rows);
    double& weight = fixed_weights.emplace_back();
    whole.for_entries(
        row, [&](std::uint32_t, double value) { weight = std::max(weight, std::abs(value)); });
  }

  // Those of the diagonal, and whether a row is fixed.
  std::array<double, 4> facts = {0, 0, 0, fixed_rows.empty() ? 0. : 1.};
  for (const auto& part : map_chunks(
           free.size(), [&](SliceRange range) { return facts_of_diagonal(whole, free, range); }))
    for (std::size_t k = 0; k < part.size(); ++k)
      facts[k] = std::max(facts[k], part[k]);
  ranks::max(facts);
  has_positive_diagonal = facts[1] == 0;
  has_finite_diagonal = facts[2] == 0;
  has_fixed_rows = facts[3] > 0;
  unit = facts[0] > 0 && has_finite_diagonal ? std::ldexp(1., std::ilogb(facts[0])) : 1;
}

JacobiMatrix ReducedMatrix::jacobi() {
  const SlicedView<double> view = whole.view();
  if (!single.is_allocated()) {
    single = Buffer<float>(whole.values.data.size(), whole.values.data.size());
    const Kernels& kernel = kernels();
    for_chunks(whole.values.n_stored(whole.places()), [&](SliceRange range) {
      for (std::size_t i = range.begin; i < range.end; ++i) {
        const std::size_t s = whole.values.stored_slice(i);
        const std::size_t first = std::size_t{view.start[s]} * slice_rows;
        kernel.to_jacobi(view.values + first, view.slices[s].width, 1 / unit, &single[first]);
      }
    });
  }
  return {&whole.layout(), {view.slices, view.words, view.start, single.data()}, free.data()};
}

GlobalRows ReducedMatrix::global_rows() const {
  const Layout& layout = whole.layout();
  const Buffer<double> is_free = column_buffer<double>(layout);
  for (std::size_t row = 0; row < layout.n_owned(); ++row)
    is_free[row] = free[row / slice_rows] >> row % slice_rows & 1;
  layout.shared().columns.spread(is_free.data());

  GlobalRows rows;
  if (layout.n_global() > std::numeric_limits<int>::max())
    throw RunError("Multigrid and direct solvers take at most 2^31 unknowns. Use a shorter step.");
  rows.n_global = static_cast<int>(layout.n_global());
  rows.first = static_cast<int>(layout.numbering.rank_start[ranks::index()]);
  rows.is_symmetric = whole.is_symmetric;
  rows.columns.reserve(whole.places().n_entries);
  rows.values.reserve(whole.places().n_entries);
  const std::size_t n_owned = layout.n_owned();
  for (std::size_t row = 0; row < n_owned; ++row) {
    if (is_free[row] == 0)
      rows.add(static_cast<int>(rows.first + row), 1);
    else
      whole.for_entries(row, [&](std::uint32_t column, double value) {
        if (is_free[column] != 0)
          rows.add(static_cast<int>(column < n_owned ? rows.first + column
                                                     : global_number(layout, column)),
                   value / unit);
      });
    rows.end_row();
  }
  return rows;
}

} // namespace fracstep
