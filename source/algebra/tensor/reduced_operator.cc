#include "algebra/tensor/reduced_operator.h"

#include "algebra/storage.h"
#include "algebra/tensor/kernels.h"

#include <cmath>
#include <limits>

namespace fracstep {

ReducedOperator::ReducedOperator(const Operator& a, std::span<const std::uint32_t> fixed_rows)
    : tensor(tensor_part(a)), layout(*tensor->layout) {
  Operator diagonals;
  for (const Operator::Part& part : a.parts) {
    is_symmetric = is_symmetric && part.matrix->is_symmetric;
    if (dynamic_cast<const TensorMatrix*>(part.matrix.get()) != nullptr)
      continue;
    rest.parts.push_back(part);
    if (const auto* few = dynamic_cast<const ScatteredMatrix*>(part.matrix.get()))
      for (const auto& [row, column, value] : few->entries)
        scattered.push_back({row, column, part.factor * value});
    else
      diagonals.parts.push_back(part);
  }
  whole = rest + Operator{{{1, tensor}}};
  find_weights(diagonal(whole), fixed_rows);

  single.emplace(*tensor, 1 / unit);
  for (Triplet& entry : scattered)
    entry.value /= unit;
  single_diagonal = Buffer<float>(n_slices(layout) * slice_rows, 0);
  const Vector entries = diagonal(diagonals / unit);
  std::ranges::copy(entries.owned(), single_diagonal.data());
}

void ReducedOperator::find_weights(const Vector& entries,
                                   std::span<const std::uint32_t> fixed_rows) {
  const double largest = max_abs(entries);
  if (largest > 0 && std::isfinite(largest))
    unit = std::ldexp(1., std::ilogb(largest));
  const std::span<const double> values = entries.owned();
  weights = Buffer<float>(n_slices(layout) * slice_rows, 0);
  constexpr float least_weight = 1e-25F;
  std::size_t n_positive = 0;
  float* const to = weights.data();
  for (std::size_t row = 0; row < values.size(); ++row) {
    to[row] = static_cast<float>(values[row] / unit);
    n_positive += to[row] > least_weight ? 1 : 0;
  }
  for (const std::uint32_t row : fixed_rows) {
    fixed_weights.push_back(std::abs(values[row]));
    n_positive += std::exchange(to[row], 0) > least_weight ? 0 : 1;
  }
  has_positive_diagonal = !ranks::any(n_positive < values.size()) && std::isfinite(largest);
  has_fixed_rows = ranks::any(!fixed_rows.empty());
}

Vector ReducedOperator::times(const Vector& x) const {
  return whole * x;
}

void ReducedOperator::find_slices_of_batches() {
  const TensorCells& cells = *tensor->cells;
  const std::size_t n_owned = layout.n_owned();
  const std::size_t beyond = n_slices(layout);
  std::vector<std::size_t> last_met_in(beyond + 1, cells.n_cells);
  for (std::size_t first = 0; first < cells.n_cells; first += batch_size<float>) {
    const std::size_t count = std::min(batch_size<float>, cells.n_cells - first);
    for (const std::uint32_t node : std::span(cells.nodes_of(first), count * cells.n_points()))
      if (const std::size_t slice = node < n_owned ? node / slice_rows : beyond;
          std::exchange(last_met_in[slice], first) != first)
        slices_of_batches.columns.push_back(slice);
    slices_of_batches.start.push_back(slices_of_batches.columns.size());
  }
}

std::vector<std::uint8_t> ReducedOperator::batches_of(const SliceSet& region) {
  if (slices_of_batches.size() == 0)
    find_slices_of_batches();
  std::vector<std::uint8_t> is_needed(n_slices(layout) + 1);
  is_needed.back() = 1;
  region.for_runs(
      [&](SliceRange run) { std::fill(&is_needed[run.begin], &is_needed[run.end], 1); });
  std::vector<std::uint8_t> batches(slices_of_batches.size());
  for (std::size_t batch = 0; batch < batches.size(); ++batch)
    for (auto k = slices_of_batches.start[batch]; k < slices_of_batches.start[batch + 1]; ++k)
      batches[batch] |= is_needed[slices_of_batches.columns[k]];
  return batches;
}

std::array<double, 5> ReducedOperator::multiply_jacobi(const SliceSet& region,
                                                       std::span<const std::uint8_t> batches,
                                                       float* x, float* y, const float* a,
                                                       const float* c) const {
  const TensorKernels& kernel = tensor_kernels();
  const SparseRows& constraints = layout.numbering.constraints;
  const auto for_shares = [&, first = layout.n_unknowns()](const auto& visit) {
    for (std::size_t row = 0; row < constraints.size(); ++row)
      for (auto k = constraints.start[row]; k < constraints.start[row + 1]; ++k)
        visit(first + row, constraints.columns[k], static_cast<float>(constraints.values[k]));
  };
  layout.shared().ghosts.spread(x);
  std::fill(x + layout.n_unknowns(), x + layout.n_nodes(), 0.F);
  for_shares(
      [&](std::size_t node, std::size_t unknown, float weight) { x[node] += weight * x[unknown]; });

  region.for_runs(
      [&](SliceRange run) { kernel.multiply_diagonal(run, single_diagonal.data(), x, y); });
  std::fill(y + layout.n_owned(), y + layout.n_nodes(), 0.F);
  single->add(x, y, batches);
  for (const auto& [row, column, value] : scattered)
    y[row] += static_cast<float>(value) * x[column];

  for_shares(
      [&](std::size_t node, std::size_t unknown, float weight) { y[unknown] += weight * y[node]; });
  layout.shared().ghosts.collect(y);
  return region.sum_runs(
      [&](SliceRange run) { return kernel.divide(run, weights.data(), y, a, c); });
}

} // namespace fracstep
