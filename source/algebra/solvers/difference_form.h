#pragma once

#include "algebra/matrices/summed_matrix.h"

#include <functional>

namespace fracstep {

/// Solves a system in which the rounding of strong couplings would drown the weak ones that decide
/// the solution, as for a conducting island in an insulator. A row is applied as
///     (sum of the row) x_i + sum over j of a_ij (x_j - x_i),
/// which is exact for a constant. Everything here is collective.
class DifferenceForm {
public:
  /// Replaces a residual by the correction that a factorisation gives, zero in the fixed rows.
  using Inverse = std::function<void(std::span<double>)>;

  /// The matrix is that of the operator.
  DifferenceForm(const Operator& a, const SummedMatrix& summed, Inverse approximate_inverse);

  /// Improves x in the free rows. Returns false unless it settles.
  bool solve(Vector& x, const Vector& b) const;
  /// Whether x would stay much the same if the entries were rounded otherwise.
  bool is_determined(const Vector& x) const;
  /// In all rows.
  Vector times(const Vector& x) const;

private:
  void add_row_sums(const Operator::Part& part, const Vector& exact);
  Vector inverted(Vector residual) const;

  const SummedMatrix& matrix;
  Inverse inverse;
  Vector sums, doubts; ///< of each row: its sum, and how far rounding may have moved that
};

} // namespace fracstep
