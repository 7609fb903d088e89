#include "algebra/solvers/factorisation.h"

#include "algebra/matrices/sliced_pattern.h"
#include "base/ranks.h"

#include <fracstep/input/error.h>

#include <amd.h>
#include <cholmod.h>
#include <dmumps_c.h>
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

[[noreturn]] void throw_too_large() {
  throw RunError("The factorisation of the linear system does not fit in memory. Use a coarser "
                 "mesh, more ranks, a shorter step, or Solver/Method = multigrid.");
}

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

/// Where each rank's rows lie in a whole vector.
struct Shares {
  explicit Shares(const GlobalRows& rows)
      : counts(ranks::gather(std::vector{rows.size()})),
        firsts(ranks::gather(std::vector{rows.first})) {}
  std::vector<int> counts, firsts;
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

/// An instance of MUMPS with the matrix that it reads. Every call is collective, its end too.
class Mumps {
public:
  enum class Job { end = -2, begin = -1, analyse = 1, factorise = 2, solve = 3 };

  explicit Mumps(const GlobalRows& rows) {
    for (int row = 0; row < rows.size(); ++row)
      for (int k = rows.start[row]; k < rows.start[row + 1]; ++k)
        if (!rows.is_symmetric || rows.columns[k] <= rows.first + row) {
          row_numbers.push_back(rows.first + row + 1);
          column_numbers.push_back(rows.columns[k] + 1);
          values.push_back(rows.values[k]);
        }
    state.sym = rows.is_symmetric ? 2 : 0;
    state.par = 1;
    state.comm_fortran = MPI_Comm_c2f(MPI_COMM_WORLD);
    run(Job::begin);
    control(1) = control(2) = control(3) = control(4) = 0; // no printing
    control(7) = 2;   // an ordering without random numbers, so that runs repeat
    control(14) = 40; // percent of room for pivoting, beyond what the analysis foresees
    control(18) = 3;  // each rank gives its entries
    state.n = rows.n_global;
    state.nnz_loc = static_cast<MUMPS_INT8>(values.size());
    state.irn_loc = row_numbers.data();
    state.jcn_loc = column_numbers.data();
    state.a_loc = values.data();
  }

  /// Returns false on failure.
  bool run(Job job) {
    state.job = static_cast<int>(job);
    dmumps_c(&state);
    return state.infog[0] >= 0;
  }

  bool factorise() {
    while (!run(Job::factorise))
      if (!grant_more_room())
        return false;
    return true;
  }

  bool solve(std::vector<double>& whole) {
    state.rhs = whole.data();
    return run(Job::solve);
  }

  /// If the last job lacked work space, the next factorisation gets more.
  bool grant_more_room() {
    constexpr std::array lack_of_work_space = {-8, -9, -11, -12, -14, -15, -17, -20};
    return std::ranges::count(lack_of_work_space, state.infog[0]) > 0 && (control(14) *= 3) < 2000;
  }

  bool is_singular() const { return state.infog[0] == -6 || state.infog[0] == -10; }

private:
  int& control(int number) { return state.icntl[number - 1]; }

  DMUMPS_STRUC_C state = {};
  std::vector<int> row_numbers, column_numbers;
  std::vector<double> values;
};

/// Instances whose owners an exception has destroyed. It may have come on one rank alone, which
/// must not wait for the others then. If the program goes on, it was shared, and so is this list.
std::vector<std::unique_ptr<Mumps>> abandoned;

class Distributed : public Factorisation {
public:
  explicit Distributed(const GlobalRows& rows)
      : shares(rows), whole(ranks::is_first() ? rows.n_global : 0) {
    for (const auto& instance : std::exchange(abandoned, {}))
      instance->run(Mumps::Job::end);
    mumps = std::make_unique<Mumps>(rows);
    has_failed = !mumps->run(Mumps::Job::analyse) || !mumps->factorise();
  }

  ~Distributed() override {
    int ended = 0;
    MPI_Finalized(&ended);
    if (std::uncaught_exceptions() > 0)
      abandoned.push_back(std::move(mumps));
    else if (ended == 0)
      mumps->run(Mumps::Job::end);
  }

  void solve(std::span<double> values) override {
    const auto size = static_cast<int>(values.size());
    for (;;) {
      MPI_Gatherv(values.data(), size, MPI_DOUBLE, whole.data(), shares.counts.data(),
                  shares.firsts.data(), MPI_DOUBLE, 0, MPI_COMM_WORLD);
      if (mumps->solve(whole))
        break;
      if (!mumps->grant_more_room() || !mumps->factorise())
        throw_too_large();
    }
    MPI_Scatterv(whole.data(), shares.counts.data(), shares.firsts.data(), MPI_DOUBLE,
                 values.data(), size, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  }

  bool is_singular() const { return mumps->is_singular(); }
  bool has_failed = false;

private:
  Shares shares;
  std::vector<double> whole;
  std::unique_ptr<Mumps> mumps;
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
  if (ranks::count() > 1 && rows.n_global > largest_replicated) {
    auto distributed = std::make_unique<Distributed>(rows);
    if (distributed->is_singular())
      return nullptr;
    if (distributed->has_failed)
      throw_too_large();
    return distributed;
  }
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
