#pragma once

#include "algebra/solvers/iterative/krylov.h"
#include "algebra/solvers/stopping_rule.h"
#include "algebra/tensor/reduced_operator.h"

namespace fracstep {

/// Solves with products alone, by corrections in single precision under a double residual. They are
/// preconditioned by the diagonal, or by multigrid for a low-order matrix on the same nodes. Where
/// neither pays, the matrix is written out and factorised.
class MatrixFreeSolve : public PreparedSolve {
public:
  MatrixFreeSolve(const Operator& a, const std::shared_ptr<const FixedRows>& rows);

  std::vector<double> solve(Vector& x, Vector& b, std::span<const double> fixed_values,
                            Experience& experience) override;

  Method method() const { return current; }
  /// Of the last solve, in single precision. Each takes one call of the preconditioner.
  unsigned n_products() const { return products; }

private:
  struct Task;
  struct Residual;
  /// In products with the matrix.
  struct Cost {
    double set_up, solve;
  };

  void probe();
  bool refine(Task& task);
  Residual measure(Task& task) const;
  Residual restart(Task& task) const;
  bool iterate(Task& task, Residual& residual, double reduction);
  bool book(double work);
  void move_on();

  Operator given; ///< for the factorisation
  ReducedOperator matrix;
  const Layout& layout;
  Method current = Method::jacobi;
  bool is_automatic, is_new = true;
  bool seems_skew; ///< beside the diagonal: it has no diffusion, and nothing has shown otherwise
  Cost direct_cost = {};
  unsigned products = 0;
  double spent = 0, multigrid_regret = 0, direct_regret = 0;
  double attainable = 1e-6; ///< the reduction that one round in single precision can bring

  std::unique_ptr<Preconditioner> multigrid;
  std::shared_ptr<PreparedSolve> assembled;
  Conditioning conditioning;
};

/// Null unless the operator is a sum of tensor matrices and, maybe, diagonal and scattered ones.
std::shared_ptr<PreparedSolve> prepare_tensor(const Operator& a,
                                              const std::shared_ptr<const FixedRows>& fixed);

} // namespace fracstep
