#pragma once

#include "algebra/solvers/iterative/slice_set.h"
#include "algebra/tensor/product.h"

namespace fracstep {

/// A sum of tensor, diagonal and scattered matrices without its fixed rows, in the form that the
/// iterations need. Everything here is collective.
class ReducedOperator {
public:
  ReducedOperator(const Operator& a, std::span<const std::uint32_t> fixed_rows);

  const std::shared_ptr<const TensorMatrix> tensor;
  const Layout& layout;
  Operator rest; ///< the diagonal and scattered matrices
  bool is_symmetric = true;

  double unit = 1;       ///< a power of two near the largest diagonal entry
  Buffer<float> weights; ///< the diagonal divided by `unit`; 0 in rows that are not free
  std::vector<double> fixed_weights; ///< the size of the diagonal in the fixed rows
  bool has_positive_diagonal = true; ///< also in single precision
  bool has_fixed_rows = false;       ///< on any rank

  /// In all owned rows, and in double precision.
  Vector times(const Vector& x) const;

  /// Flags for the batches of cells that a product on these slices needs.
  std::vector<std::uint8_t> batches_of(const SliceSet& region);

  /// As Kernels::multiply_jacobi on the region, but it fetches the ghosts of x itself. Without
  /// flags it works on all batches.
  std::array<double, 5> multiply_jacobi(const SliceSet& region,
                                        std::span<const std::uint8_t> batches, float* x, float* y,
                                        const float* a, const float* c) const;

private:
  void find_weights(const Vector& entries, std::span<const std::uint32_t> fixed_rows);
  void find_slices_of_batches();

  Operator whole;
  std::optional<TensorProduct<float>> single;
  Buffer<float> single_diagonal;
  std::vector<Triplet> scattered; ///< divided by `unit`
  /// The slice after the last stands for ghosts and constrained nodes.
  SparseRows slices_of_batches;
};

} // namespace fracstep
