#include "algebra/solvers/factorisation.h"

#include "algebra/matrices/sliced_pattern.h"
#include "algebra/solvers/mumps_factorisation.h"

#include <amd.h>
#include <cholmod.h>
#include <mpi.h>
#include <umfpack.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace fracstep {
namespace {
using Index = SuiteSparse_long;
/// Up to this size, each rank solving for itself is faster than all solving together.
constexpr int largest_replicated = 20000;
/// The least ratio of pivots, once the rows are scaled, that is not taken for a zero.
constexpr double least_pivot_ratio = 1e-15;

/// All rows, with ascending columns. SuiteSparse reads them as the transposed matrix.
struct WholeMatrix {
  explicit WholeMatrix(const GlobalRows& rows) : size(rows.n_global) {
    std::vector<int> lengths(rows.size());
    std::vector<std::pair<int, double>> entries;
    entries.reserve(rows.columns.size());
    for (int row = 0; row < rows.size(); ++row) {
      lengths[row] = rows.start[row + 1] - rows.start[row];
      for (int k = rows.start[row]; k < rows.start[row + 1]; ++k)
        entries.emplace_back(rows.columns[k], rows.values[k]);
      std::sort(entries.end() - lengths[row], entries.end());
    }
    if (ranks::count() > 1) {
      lengths = ranks::gather(lengths);
      entries = ranks::gather(entries);
    }
    for (const int length : lengths)
      start.push_back(start.back() + length);
    for (const auto& [column, value] : entries) {
      columns.push_back(column);
      values.push_back(value);
    }
  }

  Index size;
  std::vector<Index> start = {0}, columns;
  std::vector<double> values;
};

class Cholesky : public Factorisation {
public:
  explicit Cholesky(WholeMatrix& whole) {
    cholmod_l_start(&common);
    common.print = 0;
    common.final_ll = 1;
    // Supernodes factorise faster, but with the reference BLAS they solve slower.
    common.final_asis = 0;
    common.final_super = 0;
    common.final_resymbol = 1;
    cholmod_sparse matrix = {};
    matrix.nrow = matrix.ncol = whole.size;
    matrix.nzmax = whole.values.size();
    matrix.p = whole.start.data();
    matrix.i = whole.columns.data();
    matrix.x = whole.values.data();
    matrix.stype = matrix.sorted = matrix.packed = 1;
    matrix.itype = CHOLMOD_LONG;
    matrix.xtype = CHOLMOD_REAL;
    factor = cholmod_l_analyze(&matrix, &common);
    if (factor != nullptr)
      cholmod_l_factorize(&matrix, factor, &common);
    is_definite = factor != nullptr && common.status == CHOLMOD_OK &&
                  cholmod_l_rcond(factor, &common) > least_pivot_ratio;
  }

  ~Cholesky() override {
    for (cholmod_dense*& array : arrays)
      cholmod_l_free_dense(&array, &common);
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_finish(&common);
  }

  void solve(std::span<double> values) override {
    cholmod_dense right = {};
    right.nrow = right.nzmax = right.d = values.size();
    right.ncol = 1;
    right.x = values.data();
    right.xtype = CHOLMOD_REAL;
    auto& [solution, work, more_work] = arrays;
    if (cholmod_l_solve2(CHOLMOD_A, factor, &right, nullptr, &solution, nullptr, &work, &more_work,
                         &common) == 0)
      throw_too_large();
    std::copy_n(static_cast<const double*>(solution->x), values.size(), values.begin());
  }

  bool is_definite = false;

private:
  cholmod_common common = {};
  cholmod_factor* factor = nullptr;
  std::array<cholmod_dense*, 3> arrays = {};
};

class LowerUpper : public Factorisation {
public:
  explicit LowerUpper(const WholeMatrix& whole)
      : right(whole.size), work(whole.size), index_work(whole.size) {
    umfpack_dl_defaults(control.data());
    control[UMFPACK_IRSTEP] = 0; // the caller refines
    std::array<double, UMFPACK_INFO> info = {};
    void* symbolic = nullptr;
    Index status =
        umfpack_dl_symbolic(whole.size, whole.size, whole.start.data(), whole.columns.data(),
                            whole.values.data(), &symbolic, control.data(), info.data());
    if (status == UMFPACK_OK)
      status = umfpack_dl_numeric(whole.start.data(), whole.columns.data(), whole.values.data(),
                                  symbolic, &numeric, control.data(), info.data());
    umfpack_dl_free_symbolic(&symbolic);
    if (status == UMFPACK_ERROR_out_of_memory)
      throw_too_large();
    is_regular = status == UMFPACK_OK;
  }

  ~LowerUpper() override { umfpack_dl_free_numeric(&numeric); }

  void solve(std::span<double> values) override {
    std::ranges::copy(values, right.begin());
    umfpack_dl_wsolve(UMFPACK_At, nullptr, nullptr, nullptr, values.data(), right.data(), numeric,
                      control.data(), nullptr, index_work.data(), work.data());
  }

  bool is_regular = false;

private:
  std::array<double, UMFPACK_CONTROL> control = {};
  void* numeric = nullptr;
  std::vector<double> right, work;
  std::vector<Index> index_work;
};

class Replicated : public Factorisation {
public:
  Replicated(const GlobalRows& rows, std::unique_ptr<Factorisation> of_whole)
      : shares(rows), whole(rows.n_global), serial(std::move(of_whole)) {}

  void solve(std::span<double> values) override {
    MPI_Allgatherv(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, whole.data(),
                   shares.counts.data(), shares.firsts.data(), MPI_DOUBLE, MPI_COMM_WORLD);
    serial->solve(whole);
    std::copy_n(whole.begin() + shares.firsts[ranks::index()], values.size(), values.begin());
  }

private:
  Shares shares;
  std::vector<double> whole;
  std::unique_ptr<Factorisation> serial;
};

std::unique_ptr<Factorisation> factorise_whole(WholeMatrix& whole, bool is_symmetric) {
  if (is_symmetric)
    if (auto cholesky = std::make_unique<Cholesky>(whole); cholesky->is_definite)
      return cholesky;
  auto lower_upper = std::make_unique<LowerUpper>(whole);
  return lower_upper->is_regular ? std::move(lower_upper) : nullptr;
}
} // namespace

std::unique_ptr<Factorisation> factorise(const GlobalRows& rows) {
  if (ranks::count() > 1 && rows.n_global > largest_replicated && has_mumps())
    return factorise_with_mumps(rows);
  WholeMatrix whole(rows);
  std::unique_ptr<Factorisation> serial;
  ranks::together([&] { serial = factorise_whole(whole, rows.is_symmetric); });
  if (ranks::any(!serial))
    return nullptr;
  if (ranks::count() == 1)
    return serial;
  return std::make_unique<Replicated>(rows, std::move(serial));
}

std::array<double, 2> estimate_factor(const SlicedPattern& pattern) {
  const auto size = static_cast<int>(pattern.n_rows);
  std::vector<int> start = {0}, columns, order(size);
  columns.reserve(pattern.n_entries);
  for (int row = 0; row < size; ++row) {
    pattern.for_entries(row, [&](std::uint32_t column, std::size_t) {
      if (column < pattern.n_rows && column != static_cast<std::uint32_t>(row))
        columns.push_back(static_cast<int>(column));
    });
    start.push_back(static_cast<int>(columns.size()));
  }
  std::array<double, AMD_INFO> info = {};
  std::array<double, 2> estimate = {};
  if (!columns.empty() &&
      amd_order(size, start.data(), columns.data(), order.data(), nullptr, info.data()) >= AMD_OK)
    estimate = {info[AMD_LNZ], info[AMD_NMULTSUBS_LU]};
  ranks::sum(estimate);
  // The blocks of the ranks leave out the separators between them, which cost the most.
  estimate[1] *= ranks::count();
  return estimate;
}

} // namespace fracstep
