#include "algebra/solvers/mumps_factorisation.h"

#ifdef FRACSTEP_WITH_MUMPS
#include <dmumps_c.h>
#include <mpi.h>

#include <algorithm>
#include <utility>

namespace fracstep {
namespace {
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
} // namespace

bool has_mumps() {
  return true;
}

std::unique_ptr<Factorisation> factorise_with_mumps(const GlobalRows& rows) {
  auto distributed = std::make_unique<Distributed>(rows);
  if (distributed->is_singular())
    return nullptr;
  if (distributed->has_failed)
    throw_too_large();
  return distributed;
}

} // namespace fracstep
#else
bool fracstep::has_mumps() {
  return false;
}

std::unique_ptr<fracstep::Factorisation> fracstep::factorise_with_mumps(const GlobalRows&) {
  throw std::logic_error("this build has no MUMPS");
}
#endif
