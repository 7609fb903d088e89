#pragma once

#include "algebra/matrices/summed_matrix.h"
#include "algebra/solvers/iterative/slice_set.h"

#include <functional>

namespace fracstep {

/// A matrix in single precision whose rows are divided by their diagonal, without its fixed rows.
struct JacobiMatrix {
  const Layout* layout = nullptr;
  SlicedView<float> view = {};
  const RowMask* free = nullptr;
};

/// An approximate inverse of a JacobiMatrix.
class Preconditioner {
public:
  virtual ~Preconditioner() = default;
  /// Both arrays have all columns, and the ghosts of either may be overwritten. Collective.
  virtual void apply(float* residual, float* correction) = 0;
  /// Roughly, in products with the matrix.
  virtual double cost() const = 0;
};

struct InnerTask {
  JacobiMatrix matrix;
  const SliceSet& region; ///< the right side is zero on its rim; the solution is unset outside
  double reduction;       ///< of the residual's norm
  /// Called after each product; the iteration ends once it returns false.
  std::function<bool()> may_go_on;
  /// For a matrix without entries: Kernels::multiply_jacobi on the region, summed over the ranks.
  std::function<std::array<double, 5>(float* x, float* y, const float* a, const float* c)>
      multiply = {};
};

struct InnerResult {
  enum class End { converged, interrupted, failed };
  End end;
  Buffer<float> solution; ///< not allocated if it is no better than zero
};

/// These solve matrix * solution = right_side in single precision. Collective.
InnerResult conjugate_gradients(const InnerTask& task, Buffer<float> right_side);
/// Orthomin(1), which needs the fewest products if the matrix is a diagonal plus a skew one. It
/// fails once it is slow.
InnerResult conjugate_residuals(const InnerTask& task, Buffer<float> right_side);
InnerResult stabilised_biconjugate_gradients(const InnerTask& task, Buffer<float> right_side,
                                             Preconditioner* preconditioner);

} // namespace fracstep
