#include "algebra/multigrid.h"

#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

namespace fracstep {
namespace {
class Multigrid : public Preconditioner {
public:
  Multigrid(const GlobalRows& rows, const RowMask* free_rows)
      : map(rows.n_global, rows.size(), 0, Epetra_MpiComm(MPI_COMM_WORLD)),
        matrix(Copy, map, lengths(rows).data(), true), from(map), to(map), free(free_rows) {
    for (int row = 0; row < rows.size(); ++row) {
      const int first = rows.start[row];
      matrix.InsertGlobalValues(rows.first + row, rows.start[row + 1] - first, &rows.values[first],
                                &rows.columns[first]);
      diagonal.push_back(rows.values[first]);
    }
    matrix.FillComplete();
    Teuchos::ParameterList settings;
    ML_Epetra::SetDefaults(rows.is_symmetric ? "SA" : "NSSA", settings);
    settings.set("ML output", 0);
    settings.set("aggregation: type", "Uncoupled");
    settings.set("smoother: type", rows.is_symmetric ? "Chebyshev" : "ILU");
    settings.set("coarse: max size", 500);
    cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(matrix, settings);
  }

  void apply(const float* residual, float* correction) override {
    for (int i = 0; i < from.MyLength(); ++i)
      from[i] = diagonal[i] * residual[i];
    cycle->ApplyInverse(from, to);
    for (int i = 0; i < from.MyLength(); ++i)
      correction[i] =
          (free[i / slice_rows] >> i % slice_rows & 1) != 0 ? static_cast<float>(to[i]) : 0;
  }

private:
  static std::vector<int> lengths(const GlobalRows& rows) {
    std::vector<int> result(rows.size() + 1);
    for (int row = 0; row < rows.size(); ++row)
      result[row] = rows.start[row + 1] - rows.start[row];
    return result;
  }

  Epetra_Map map;
  Epetra_CrsMatrix matrix;
  Epetra_Vector from, to;
  const RowMask* free;
  std::vector<double> diagonal;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};
} // namespace

std::unique_ptr<Preconditioner> make_multigrid(const GlobalRows& rows, const JacobiMatrix& matrix) {
  return std::make_unique<Multigrid>(rows, matrix.free);
}

} // namespace fracstep
