#include "algebra/solvers/first_guess.h"

#include "algebra/chunks.h"
#include "algebra/storage.h"

#include <cmath>

namespace fracstep {
namespace {
constexpr std::size_t n_terms = OrderSearch::highest + 1;
/// The weights are fitted on one slice in so many.
constexpr std::size_t sample_stride = 61;
constexpr std::size_t least_samples = 16;

/// Inner products of the earlier increments' backward differences and, last, of what their plain
/// sum misses of the newest increment. Unlike the increments, these are far from parallel.
using Gram = std::array<std::array<double, n_terms>, n_terms>;

Gram sampled_gram(std::size_t n_slices, std::size_t n_rows, std::span<const double> units,
                  std::span<const float* const> increments) {
  const std::size_t count = increments.size();
  const std::size_t stride = std::clamp<std::size_t>(n_slices / least_samples, 1, sample_stride);
  using Column = std::array<double, slice_rows>;
  std::array<std::array<Column, n_terms>, n_terms> sums = {};
  for (std::size_t s = stride / 2; s < n_slices; s += stride) {
    std::array<Column, n_terms> table = {};
    for (std::size_t k = 0; k < count; ++k)
      if (units[k] != 0)
        for (std::size_t lane = 0; lane < slice_rows; ++lane)
          table[(k + count - 1) % count][lane] = units[k] * increments[k][s * slice_rows + lane];
    for (std::size_t row = n_rows; row < (s + 1) * slice_rows; ++row)
      for (Column& column : table)
        column[row % slice_rows] = 0;
    for (std::size_t order = 1; order + 1 < count; ++order)
      for (std::size_t k = count - 2; k >= order; --k)
        for (std::size_t lane = 0; lane < slice_rows; ++lane)
          table[k][lane] = table[k - 1][lane] - table[k][lane];
    for (std::size_t k = 0; k + 1 < count; ++k)
      for (std::size_t lane = 0; lane < slice_rows; ++lane)
        table[count - 1][lane] -= table[k][lane];
    for (std::size_t i = 0; i < count; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        for (std::size_t lane = 0; lane < slice_rows; ++lane)
          sums[i][j][lane] += table[i][lane] * table[j][lane];
  }
  std::array<double, n_terms* n_terms> flat = {};
  for (std::size_t i = 0; i < flat.size(); ++i)
    for (const double part : sums[i / n_terms][i % n_terms])
      flat[i] += part;
  ranks::sum(flat);
  Gram gram;
  for (std::size_t i = 0; i < flat.size(); ++i)
    gram[i / n_terms][i % n_terms] = flat[i];
  return gram;
}

/// The least-squares weights of `order` earlier increments, by a Cholesky factorisation that
/// skips dependent differences.
std::vector<double> fit(Gram gram, std::size_t order) {
  const Gram original = gram;
  for (std::size_t j = 0; j < order; ++j) {
    const double pivot = gram[j][j] > 1e-10 * original[j][j] ? std::sqrt(gram[j][j]) : 0;
    for (std::size_t i = j; i <= order; ++i)
      gram[i][j] = pivot > 0 ? gram[i][j] / pivot : 0;
    for (std::size_t i = j + 1; i <= order; ++i)
      for (std::size_t k = j + 1; k <= i; ++k)
        gram[i][k] -= gram[i][j] * gram[k][j];
  }
  std::array<double, n_terms> change = {};
  std::vector<double> weights(order);
  for (std::size_t j = order; j-- > 0;) {
    double sum = gram[order][j];
    for (std::size_t i = j + 1; i < order; ++i)
      sum -= gram[i][j] * change[i];
    change[j] = gram[j][j] > 0 ? sum / gram[j][j] : 0;
    double binomial = 1;
    for (std::size_t k = 0; k <= j; ++k) {
      weights[k] += (1 + change[j]) * binomial;
      binomial *= -static_cast<double>(j - k) / static_cast<double>(k + 1);
    }
  }
  const auto is_moderate = [](double weight) { return std::abs(weight) < 100; };
  return std::ranges::all_of(weights, is_moderate) ? weights : std::vector<double>();
}
} // namespace

void FirstGuess::predict(const Layout& layout, double* x) {
  std::vector<Scaled<float>> terms;
  for (std::size_t k = 0; k < weights.size(); ++k)
    if (weights[k] != 0 && increments[k].unit != 0)
      terms.push_back({static_cast<float>(weights[k] * (increments[k].unit / latest_unit)),
                       increments[k].values.data()});
  const std::size_t size = n_slices(layout) * slice_rows;
  increments.push_front({Buffer<float>(size, size), terms.empty() ? 0 : latest_unit});
  if (terms.empty())
    return;
  float* const increment = increments[0].values.data();
  const Kernels& kernel = kernels();
  for_chunks(n_slices(layout), [&](SliceRange range) {
    kernel.combine_single(terms, increment, range.first_row(), range.n_rows());
    kernel.add_single(range, latest_unit, increment, x);
  });
}

void FirstGuess::correct(const SliceSet& region, double unit, const float* correction, double* x) {
  latest_unit = unit;
  std::vector<Scaled<float>> terms;
  float* increment = nullptr;
  if (!increments.empty()) {
    Increment& current = increments[0];
    increment = current.values.data();
    if (current.unit == 0) {
      current.unit = unit;
      region.clear_outside(increment);
    } else {
      terms.push_back({1, increment});
    }
    terms.push_back({static_cast<float>(unit / current.unit), correction});
  }
  const Kernels& kernel = kernels();
  region.for_runs([&](SliceRange range) {
    kernel.add_single(range, unit, correction, x);
    if (increment != nullptr)
      kernel.combine_single(terms, increment, range.first_row(), range.n_rows());
  });
}

void FirstGuess::learn(const Layout& layout, double work) {
  search.record(work);
  if (increments.size() > search.order() + 1)
    increments.pop_back();
  constexpr std::size_t solves_per_fit = 4;
  if (increments.size() < 2 || increments[0].unit == 0) {
    weights.clear();
  } else if (++n_solves % solves_per_fit == 0 || weights.size() + 1 != increments.size()) {
    std::vector<double> units;
    std::vector<const float*> values;
    for (const Increment& increment : increments) {
      units.push_back(increment.unit / latest_unit);
      values.push_back(increment.values.data());
    }
    weights =
        fit(sampled_gram(n_slices(layout), layout.n_owned(), units, values), increments.size() - 1);
  }
  if (increments.size() > search.order())
    increments.pop_back();
}

void FirstGuess::forget() {
  increments.clear();
  weights.clear();
}

} // namespace fracstep
