#include "algebra/solvers/iterative/trilinos_multigrid.h"

#ifdef FRACSTEP_WITH_ML
#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <numeric>

namespace fracstep {
namespace {
std::unique_ptr<Epetra_CrsMatrix> to_epetra(const GlobalRows& rows) {
  const Epetra_Map map(rows.n_global, rows.size(), 0, Epetra_MpiComm(MPI_COMM_WORLD));
  std::vector<int> lengths(rows.size() + 1);
  for (int row = 0; row < rows.size(); ++row)
    lengths[row] = rows.start[row + 1] - rows.start[row];
  auto matrix = std::make_unique<Epetra_CrsMatrix>(Copy, map, lengths.data(), true);
  for (int row = 0; row < rows.size(); ++row)
    matrix->InsertGlobalValues(rows.first + row, lengths[row], &rows.values[rows.start[row]],
                               &rows.columns[rows.start[row]]);
  matrix->FillComplete();
  return matrix;
}

Teuchos::ParameterList settings_for(const std::string& kind, const std::string& smoother) {
  Teuchos::ParameterList settings;
  ML_Epetra::SetDefaults(kind, settings);
  settings.set("ML output", 0);
  settings.set("ML validate parameter list", false);
  settings.set("max levels", 20);
  settings.set("aggregation: type", "Uncoupled");
  settings.set("smoother: type", smoother);
  settings.set("coarse: max size", 500);
  return settings;
}

int first_of(int count) {
  int end = 0;
  MPI_Scan(&count, &end, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  return end - count;
}

GlobalRows read_rows(ML_Operator& matrix) {
  ML_CommInfoOP* const links = matrix.getrow->pre_comm;
  const int n_ghosts = links != nullptr ? ML_CommInfoOP_Compute_TotalRcvLength(links) : 0;
  std::vector<double> numbers(matrix.invec_leng + n_ghosts + 1);
  std::iota(numbers.begin(), numbers.end(), first_of(matrix.invec_leng));
  if (links != nullptr)
    ML_exchange_bdry(numbers.data(), links, matrix.invec_leng, matrix.comm, ML_OVERWRITE, nullptr);

  GlobalRows rows;
  rows.first = first_of(matrix.outvec_leng);
  rows.n_global = static_cast<int>(ranks::sum(matrix.outvec_leng));
  std::vector<int> columns(64);
  std::vector<double> values(64);
  for (int row = 0; row < matrix.outvec_leng; ++row) {
    int length = 0;
    while (ML_Operator_Getrow(&matrix, 1, &row, static_cast<int>(columns.size()), columns.data(),
                              values.data(), &length) == 0) {
      columns.resize(2 * columns.size());
      values.resize(columns.size());
    }
    for (int k = 0; k < length; ++k)
      rows.add(static_cast<int>(numbers[columns[k]]), values[k]);
    rows.end_row();
  }
  return rows;
}

class AdvectiveMultigrid : public Preconditioner {
public:
  AdvectiveMultigrid(const GlobalRows& rows, const RowMask* free_rows)
      : matrix(to_epetra(rows)), cycle(*matrix, settings_for("NSSA", "ILU")),
        from(matrix->RowMap()), to(matrix->RowMap()), free(free_rows) {
    for (int row = 0; row < rows.size(); ++row)
      diagonal.push_back(rows.values[rows.start[row]]);
  }

  void apply(float* residual, float* correction) override {
    for (int i = 0; i < from.MyLength(); ++i)
      from[i] = diagonal[i] * residual[i];
    cycle.ApplyInverse(from, to);
    for (int i = 0; i < from.MyLength(); ++i)
      correction[i] =
          (free[i / slice_rows] >> i % slice_rows & 1) != 0 ? static_cast<float>(to[i]) : 0;
  }

  double cost() const override { return 100; }

private:
  std::unique_ptr<Epetra_CrsMatrix> matrix;
  ML_Epetra::MultiLevelPreconditioner cycle;
  Epetra_Vector from, to;
  const RowMask* free;
  std::vector<double> diagonal;
};
} // namespace

bool has_multigrid() {
  return true;
}

std::vector<CoarseLevel> coarse_levels(const GlobalRows& rows) {
  const auto matrix = to_epetra(rows);
  Teuchos::ParameterList settings = settings_for("SA", "do-nothing");
  settings.set("coarse: type", "do-nothing");
  settings.set("eigen-analysis: type", "power-method");
  const ML_Epetra::MultiLevelPreconditioner hierarchy(*matrix, settings);
  const ML& ml = *hierarchy.GetML();
  std::vector<CoarseLevel> levels;
  for (int level = 1; level < ml.ML_num_actual_levels; ++level) {
    levels.push_back({read_rows(ml.Pmat[level]), read_rows(ml.Amat[level])});
    levels.back().matrix.is_symmetric = rows.is_symmetric;
  }
  return levels;
}

std::unique_ptr<Preconditioner> make_advective_multigrid(const GlobalRows& rows,
                                                         const RowMask* free) {
  return std::make_unique<AdvectiveMultigrid>(rows, free);
}

} // namespace fracstep
#else
bool fracstep::has_multigrid() {
  return false;
}

std::vector<fracstep::CoarseLevel> fracstep::coarse_levels(const GlobalRows&) {
  return {};
}

std::unique_ptr<fracstep::Preconditioner> fracstep::make_advective_multigrid(const GlobalRows&,
                                                                             const RowMask*) {
  return nullptr;
}
#endif
