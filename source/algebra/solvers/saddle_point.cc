// CHOLMOD's L D L^T does not pivot. It needs no pivots here, since each multiplier waits until most
// of the unknowns that it constrains have been eliminated.
#include <fracstep/algebra/saddle_point.h>

#include "algebra/solvers/panel_factors.h"
#include "base/job_limits.h"
#include "base/ranks.h"

#include <cholmod.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace fracstep {
namespace {
/// Of the diagonal of the Schur complement, as far as the diagonal of the leading block tells it.
constexpr double share_awaited = 0.6;
/// Below this size, nested dissection seldom earns its time.
constexpr int least_for_dissection = 40000;
/// The triangles of panels are solved one number at a time.
constexpr std::uint32_t widest_panel = 8;

template <typename Object>
using Owned = std::unique_ptr<Object, std::function<void(Object*)>>;

/// For a matrix of which the lower triangle is stored.
std::vector<int> with_multipliers_delayed(const cholmod_sparse& matrix, int n_leading,
                                          std::span<const int> order) {
  const auto* const start = static_cast<const int*>(matrix.p);
  const auto* const rows = static_cast<const int*>(matrix.i);
  const auto* const values = static_cast<const double*>(matrix.x);
  std::vector<double> turn(order.size());
  for (std::size_t k = 0; k < order.size(); ++k)
    turn[order[k]] = static_cast<double>(k);
  std::vector<double> awaited(order.size());
  const auto for_each_weight = [&](const auto& visit) {
    for (const int column : order)
      for (int k = start[column]; column < n_leading && k < start[column + 1]; ++k)
        if (rows[k] >= n_leading)
          visit(rows[k], column, values[k] * values[k] / values[start[column]]);
  };
  for_each_weight([&](int row, int, double weight) { awaited[row] += share_awaited * weight; });
  for_each_weight([&](int row, int column, double weight) {
    if (awaited[row] > 0)
      turn[row] = std::max(turn[row], turn[column] + 0.5);
    awaited[row] -= weight;
  });
  std::vector<int> delayed(order.begin(), order.end());
  std::ranges::stable_sort(delayed, {}, [&](int unknown) { return turn[unknown]; });
  return delayed;
}

/// Each column of a simplicial factor begins with its pivot.
PanelFactors in_panels(const cholmod_factor& factor) {
  const auto* const start = static_cast<const int*>(factor.p);
  const auto* const length = static_cast<const int*>(factor.nz);
  const auto* const rows = static_cast<const int*>(factor.i);
  const auto* const values = static_cast<const double*>(factor.x);
  PanelFactors packed;
  const std::size_t n_values = std::reduce(length, length + factor.n, std::size_t()) - factor.n;
  packed.values = {n_values, n_values};
  double* next = packed.values.data();
  for (std::uint32_t first = 0, end = 0; first < factor.n; first = end) {
    do
      packed.inverse_pivots.push_back(1 / values[start[end++]]);
    while (end < factor.n && end - first < widest_panel && length[end] == length[end - 1] - 1 &&
           rows[start[end - 1] + 1] == int(end));
    const std::uint32_t n_below = length[end - 1] - 1;
    packed.panels.push_back({end - first, n_below});
    packed.rows.insert(packed.rows.end(), rows + start[end - 1] + 1,
                       rows + start[end - 1] + 1 + n_below);
    for (std::uint32_t column = first; column < end; ++column)
      next = std::copy(values + start[column] + 1, values + start[column] + (end - column), next);
    for (std::uint32_t column = first; column < end; ++column)
      next = std::copy(values + start[column] + (end - column),
                       values + start[column] + length[column], next);
  }
  return packed;
}
} // namespace

struct SaddlePointFactoriser::Analysis {
  Analysis(int n, std::vector<Place> all) : size(n), places(std::move(all)) {
    cholmod_start(&common);
    common.print = 0;
    common.supernodal = CHOLMOD_SIMPLICIAL;
    common.grow2 = 0; // no room for updates
  }
  ~Analysis() {
    symbolic.reset();
    cholmod_finish(&common);
  }

  template <typename Object>
  Owned<Object> own(Object* object, int (*release)(Object**, cholmod_common*)) {
    if (object == nullptr)
      throw std::bad_alloc();
    return {object, [this, release](Object* old) { release(&old, &common); }};
  }

  Owned<cholmod_sparse> matrix_of(std::span<const double> values) {
    const auto triplets =
        own(cholmod_allocate_triplet(size, size, places.size(), -1, CHOLMOD_REAL, &common),
            cholmod_free_triplet);
    triplets->nnz = places.size();
    for (std::size_t k = 0; k < places.size(); ++k) {
      const auto [row, column] = places[k];
      static_cast<int*>(triplets->i)[k] = std::max(row, column);
      static_cast<int*>(triplets->j)[k] = std::min(row, column);
      static_cast<double*>(triplets->x)[k] = row == column ? values[k] : values[k] / 2;
    }
    return own(cholmod_triplet_to_sparse(triplets.get(), 0, &common), cholmod_free_sparse);
  }

  const int size;
  const std::vector<Place> places;
  cholmod_common common = {};
  Owned<cholmod_factor> symbolic;
  double n_entries = 0, n_operations = HUGE_VAL;
};

SaddlePointFactoriser::SaddlePointFactoriser(int size, int n_leading, std::vector<Place> places,
                                             std::span<const double> typical_values)
    : analysis(std::make_unique<Analysis>(size, std::move(places))) {
  cholmod_common& common = analysis->common;
  const auto matrix = analysis->matrix_of(typical_values);
  common.nmethods = size > least_for_dissection ? 2 : 0; // by 0 it tries that after much fill
  common.method[0].ordering = CHOLMOD_AMD;
  common.method[1].ordering = CHOLMOD_METIS; // passed over if CHOLMOD lacks it
  const auto plain = analysis->own(cholmod_analyze(matrix.get(), &common), cholmod_free_factor);
  std::vector<int> order = with_multipliers_delayed(
      *matrix, n_leading, {static_cast<const int*>(plain->Perm), plain->n});
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_GIVEN;
  analysis->symbolic = analysis->own(
      cholmod_analyze_p(matrix.get(), order.data(), nullptr, 0, &common), cholmod_free_factor);
  analysis->n_entries = common.lnz;
  // A caller keeps a few factors, and one more is in CHOLMOD's form while it is made.
  constexpr double bytes_per_entry = 40;
  if (!ranks::any(common.lnz > 2e9 ||
                  bytes_per_entry * common.lnz * ranks::count_here() > memory_here() / 2))
    analysis->n_operations = common.fl;
}

SaddlePointFactoriser::~SaddlePointFactoriser() = default;

double SaddlePointFactoriser::cost_to_factorise() const {
  return 0.5 * analysis->n_operations + 30 * static_cast<double>(analysis->places.size());
}

double SaddlePointFactoriser::cost_to_solve() const {
  return 0.7 * analysis->n_entries;
}

SaddlePointFactoriser::Solve
SaddlePointFactoriser::factorise(std::span<const double> values) const {
  cholmod_common& common = analysis->common;
  const auto factor =
      analysis->own(cholmod_copy_factor(analysis->symbolic.get(), &common), cholmod_free_factor);
  cholmod_factorize(analysis->matrix_of(values).get(), factor.get(), &common);
  if (common.status == CHOLMOD_OUT_OF_MEMORY)
    throw std::bad_alloc();
  if (common.status < CHOLMOD_OK || factor->minor < factor->n)
    return {};
  const auto* const order = static_cast<const int*>(factor->Perm);
  return [factors = std::make_shared<PanelFactors>(in_panels(*factor)),
          unknowns = std::vector(order, order + factor->n), x = std::vector<double>(factor->n),
          work = std::vector<double>(factor->n + PanelFactors::padding)](
             std::span<double> whole) mutable {
    for (std::size_t k = 0; k < x.size(); ++k)
      x[k] = whole[unknowns[k]];
    solve_with(*factors, x.data(), work.data());
    for (std::size_t k = 0; k < x.size(); ++k)
      whole[unknowns[k]] = x[k];
  };
}

} // namespace fracstep
