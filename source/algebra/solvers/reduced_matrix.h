#pragma once

#include "algebra/matrices/global_rows.h"
#include "algebra/solvers/iterative/krylov.h"
#include "algebra/solvers/stopping_rule.h"

namespace fracstep {

/// The matrix of a system without its fixed rows, in the forms that the methods need.
class ReducedMatrix {
public:
  /// Collective.
  ReducedMatrix(const Operator& a, std::span<const std::uint32_t> fixed_rows);

  const SummedMatrix whole;
  std::vector<RowMask> free;         ///< by slice
  std::vector<double> fixed_weights; ///< the size of each fixed row, at most that of the free ones
  double unit = 0;                   ///< a power of two near the largest diagonal entry
  bool has_positive_diagonal = true;
  bool has_finite_diagonal = true;
  bool has_fixed_rows = false; ///< on any rank

  Conditioning conditioning;
  /// If the residual is judged evenly: `unit` over the largest entry of each free row, else 0.
  Buffer<double> row_weights;
  /// Those largest entries.
  Vector row_sizes() const;

  /// In all rows. Collective.
  Vector times(const Vector& x) const;

  /// Its weights are the diagonal divided by `unit`.
  JacobiMatrix jacobi();

  /// Divided by `unit`, with the identity in the fixed rows and columns. Collective.
  GlobalRows global_rows() const;

private:
  void find_row_weights();

  Buffer<float> single;
};

} // namespace fracstep
