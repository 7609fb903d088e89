#include "algebra/explicit_step.h"

#include "algebra/chunks.h"
#include "algebra/evaluation.h"
#include "algebra/storage.h"
#include "algebra/summed_matrix.h"

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
constexpr unsigned repeats_before_compressing = 4;
constexpr std::uint64_t least_rows_of_a_rank = 200000;
/// Room is left for the diagonal, which takes up the rounding of its row.
constexpr double largest_entry = 2147483647. - max_fixed_point_width;

bool is_steady_and_sparse(const Operator& a) {
  bool has_sparse = false;
  for (const Operator::Part& part : a.parts)
    if (const auto* sparse = dynamic_cast<const SparseMatrix*>(part.matrix.get()))
      has_sparse = sparse->values().lasts;
    else if (dynamic_cast<const DiagonalMatrix*>(part.matrix.get()) == nullptr)
      return false;
  return has_sparse;
}
} // namespace

void ExplicitStep::compress(const Operator& a, const Vector& inverse) {
  const SummedMatrix sum(a);
  const SlicedPattern& places = sum.places();
  const std::span<const double> factors = inverse.owned();
  const auto for_increments = [&](std::size_t row, const auto& visit) {
    const double* const first = sum.values.of_slice(places, row / slice_rows) + row % slice_rows;
    for (std::size_t k = 0; k < places.slices[row / slice_rows].width; ++k)
      visit(k, factors[row] * first[k * slice_rows] - (k == 0 ? 1 : 0));
  };
  double largest = 0;
  for (std::size_t row = 0; row < places.n_rows; ++row)
    for_increments(row, [&](std::size_t, double entry) {
      largest = std::abs(entry) <= largest ? largest : std::abs(entry);
    });
  quantum = largest / largest_entry;
  const bool is_too_wide = std::ranges::any_of(
      places.slices, [](const Slice& slice) { return slice.width > max_fixed_point_width; });
  const bool is_fine_enough = quantum > 0 && quantum <= 5 * sum.layout().solver_settings.tolerance;
  if (ranks::any(sum.values.is_packed() || is_too_wide || !is_fine_enough))
    return;

  pattern = sum.pattern;
  entries = Buffer<std::int32_t>(places.n_positions(), 0);
  for (std::size_t row = 0; row < places.n_rows; ++row) {
    std::int32_t* const first =
        &entries[std::size_t{places.start[row / slice_rows]} * slice_rows + row % slice_rows];
    double remainder = 0;
    for_increments(row, [&](std::size_t k, double entry) {
      remainder += entry / quantum;
      if (k > 0)
        remainder -= first[k * slice_rows] = static_cast<std::int32_t>(std::lrint(entry / quantum));
    });
    first[0] = static_cast<std::int32_t>(std::lrint(remainder));
  }
}

bool ExplicitStep::apply(const Combination& right_side, const Vector& inverse, Vector& result) {
  const Layout& layout = *inverse.layout();
  if (right_side.parts.size() != 1 || !right_side.parts[0].applied ||
      right_side.parts[0].vector->layout() != inverse.layout() ||
      layout.n_global() < least_rows_of_a_rank * ranks::count())
    return false;
  const Operator a = right_side.parts[0].factor * *right_side.parts[0].applied;
  if (!key || !key->matches(a.parts)) {
    *this = {};
    key.emplace(a.parts);
  }
  if (++repeats == repeats_before_compressing && is_steady_and_sparse(a))
    compress(a, inverse);
  if (!pattern)
    return false;

  const Vector& x = *right_side.parts[0].vector;
  const double* const from = x.storage().at_columns();
  result.storage().adopt(inverse.layout());
  const SlicedPattern& places = pattern->slices().owned;
  const SlicedView<std::int32_t> view = {places.slices.data(), places.words.data(),
                                         places.start.data(), entries.data()};
  for_chunks(n_slices(layout), [&](SliceRange range) {
    kernels().add_fixed_point(range, quantum, view, from, result.storage().values.data());
  });
  std::vector<double>& tallies = result.storage().tallies = x.storage().tallies;
  for (double& tally : tallies)
    tally *= a.storage;
  add_outflow(-1, a, from, tallies);
  return true;
}

} // namespace fracstep
