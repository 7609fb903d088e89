#include "algebra/matrices/sliced_values.h"

#include "algebra/chunks.h"

#include <bit>
#include <cmath>
#include <limits>
#include <numbers>
#include <unordered_map>

namespace fracstep {
namespace {
/// For each slice, the first that equals it.
using Twins = std::vector<std::uint32_t>;

struct Block {
  const double* values;
  std::size_t width;
};

bool are_equal(Block a, Block b, double tolerance) {
  if (a.width != b.width)
    return false;
  std::array<double, slice_rows> size = {}, gap = {}, sum = {}, sum_gap = {}, entry_gap = {};
  for (std::size_t i = 0; i < a.width * slice_rows; i += slice_rows)
    for (std::size_t lane = 0; lane < slice_rows; ++lane) {
      const double difference = a.values[i + lane] - b.values[i + lane];
      size[lane] += std::abs(a.values[i + lane]);
      gap[lane] += std::abs(difference);
      sum[lane] += a.values[i + lane];
      sum_gap[lane] += difference;
      const double beyond = std::abs(difference) - 1e-6 * std::abs(a.values[i + lane]);
      entry_gap[lane] = beyond > entry_gap[lane] ? beyond : entry_gap[lane];
    }
  // The row sums keep a weak reaction from being lost beside a strong diffusion.
  constexpr double round_off = 4 * std::numeric_limits<double>::epsilon();
  for (std::size_t lane = 0; lane < slice_rows; ++lane)
    if (!(gap[lane] <= tolerance * size[lane] &&
          std::abs(sum_gap[lane]) <= tolerance * std::abs(sum[lane]) + round_off * size[lane]))
      return false;
  // A weak coupling is kept beside a strong one. Rows of advection have a small diagonal,
  // and entries that cancel only as far as the cells are equal.
  for (std::size_t lane = 0; lane < slice_rows; ++lane)
    if (entry_gap[lane] > round_off * size[lane] && 8 * std::abs(a.values[lane]) > size[lane])
      return false;
  return true;
}

/// Nearly always the same for blocks that are nearly equal.
std::uint64_t fingerprint(Block block) {
  double sum = 0;
  for (std::size_t i = 0; i < block.width * slice_rows; i += slice_rows) {
    double column = 0;
    for (std::size_t lane = 0; lane < slice_rows; ++lane)
      column += std::abs(block.values[i + lane]) * (std::numbers::e + static_cast<double>(lane));
    sum += column * (std::numbers::pi + static_cast<double>(i));
  }
  return std::bit_cast<std::uint64_t>(sum) >> 24;
}

template <typename BlockOf>
Twins find_twins(std::size_t n_slices, BlockOf block_of, double solver_tolerance) {
  const double tolerance = std::min(1e-12, solver_tolerance / 100);
  Twins twins(n_slices);
  std::unordered_map<std::uint64_t, std::uint32_t> seen;
  for (std::uint32_t s = 0; s < n_slices; ++s) {
    if (s > 0 && twins[s - 1] != s - 1 &&
        are_equal(block_of(s), block_of(twins[s - 1]), tolerance)) {
      twins[s] = twins[s - 1];
      continue;
    }
    std::uint32_t& candidate = seen.try_emplace(fingerprint(block_of(s)), s).first->second;
    if (candidate != s && !are_equal(block_of(s), block_of(candidate), tolerance))
      candidate = s;
    twins[s] = candidate;
  }
  return twins;
}

/// Keeps only those twins that also have the same label.
void split(Twins& twins, const std::vector<std::uint32_t>& labels) {
  std::unordered_map<std::uint64_t, std::uint32_t> seen;
  for (std::uint32_t s = 0; s < twins.size(); ++s)
    twins[s] = seen.try_emplace(std::uint64_t{twins[s]} << 32 | labels[s], s).first->second;
}

/// Values that are packed by the twins, and have no data yet. Not packed if it would save little.
SlicedValues arrange(const SlicedPattern& pattern, const Twins& twins) {
  SlicedValues values;
  std::size_t n_columns = 0;
  for (std::uint32_t s = 0; s < twins.size(); ++s) {
    values.start.push_back(twins[s] == s ? n_columns : values.start[twins[s]]);
    if (twins[s] == s) {
      values.distinct.push_back(s);
      n_columns += pattern.slices[s].width;
    }
  }
  if (twins.empty() || 2 * n_columns > pattern.start.back())
    return {};
  values.data = Buffer<double>(n_columns * slice_rows, n_columns * slice_rows);
  return values;
}

Twins twins_of_sum(const SlicedPattern& pattern, const SlicedSum& sum, double solver_tolerance) {
  const std::size_t n_slices = pattern.slices.size();
  const auto is_packed = [](const SlicedSum::Term& term) { return term.values->is_packed(); };
  if (sum.terms.empty() || !std::all_of(sum.terms.begin(), sum.terms.end(), is_packed))
    return {};
  Twins twins(n_slices);
  if (sum.diagonal != nullptr)
    twins = find_twins(
        n_slices,
        [&](std::size_t s) {
          return Block{sum.diagonal + s * slice_rows, 1};
        },
        solver_tolerance);
  for (const SlicedSum::Term& term : sum.terms)
    split(twins, term.values->start);
  if (!sum.entries.empty()) {
    std::vector<std::uint32_t> labels(n_slices);
    for (const Triplet& entry : sum.entries)
      labels[entry.row / slice_rows] = 1 + entry.row / slice_rows;
    split(twins, labels);
  }
  return twins;
}
} // namespace

void pack(const SlicedPattern& pattern, SlicedValues& values, double solver_tolerance) {
  const auto block_of = [&](std::size_t s) {
    return Block{values.of_slice(pattern, s), pattern.slices[s].width};
  };
  SlicedValues packed =
      arrange(pattern, find_twins(pattern.slices.size(), block_of, solver_tolerance));
  if (!packed.is_packed())
    return;
  for (const std::uint32_t s : packed.distinct)
    std::copy_n(block_of(s).values, block_of(s).width * slice_rows, packed.of_slice(pattern, s));
  std::swap(values, packed);
}

SlicedValues add_up(const SlicedPattern& pattern, const SlicedSum& sum, double solver_tolerance) {
  SlicedValues result = arrange(pattern, twins_of_sum(pattern, sum, solver_tolerance));
  if (!result.is_packed())
    result.data = Buffer<double>(pattern.n_positions(), pattern.n_positions());
  const Kernels& kernel = kernels();
  for_chunks(result.n_stored(pattern), [&](SliceRange range) {
    static thread_local std::vector<Scaled<double>> terms;
    terms.resize(sum.terms.size());
    for (std::size_t i = range.begin; i < range.end; ++i) {
      const std::size_t s = result.stored_slice(i);
      for (std::size_t k = 0; k < terms.size(); ++k)
        terms[k] = {sum.terms[k].factor, sum.terms[k].values->of_slice(pattern, s)};
      double* const target = result.of_slice(pattern, s);
      kernel.combine(terms, target, 0, pattern.slices[s].width * slice_rows);
      if (sum.diagonal != nullptr)
        for (std::size_t lane = 0; lane < slice_rows; ++lane)
          target[lane] += sum.diagonal[s * slice_rows + lane];
    }
  });
  for (const auto& [row, column, value] : sum.entries) {
    const std::size_t s = row / slice_rows;
    result.of_slice(pattern, s)[pattern.position(row, column) - pattern.start[s] * slice_rows] +=
        value;
  }
  return result;
}

} // namespace fracstep
