#pragma once

#include "algebra/kernels.h"
#include "algebra/tensor/product.h"

#include <tuple>

namespace fracstep {

/// y += product * x for the batch that begins with the cell `first`. The work space is aligned, and
/// has an array of all the batch's points for each trial derivative, and so many more.
template <typename Number>
using MultiplyBatch = void (*)(const TensorProduct<Number>& product, std::size_t first,
                               const Number* x, Number* y, Number* work);
constexpr std::size_t n_work_arrays = 4;

struct DefectTask {
  const double *b, *x, *product;
  const float* weights;
  double scale; ///< applied before anything is squared
  double gain;  ///< z = gain * scale * (b - product) / weights in the free rows, else 0
  float* z;
  float* largest;  ///< by slice: the largest scaled residual, even if so judged
  double x_weight; ///< the diagonal is this times the weights
  bool judges_evenly;
};

/// The SIMD loops of the tensor path. The `weights` are the diagonal, and 0 in rows that are not
/// free.
struct TensorKernels {
  std::tuple<MultiplyBatch<float>, MultiplyBatch<double>> multiply_batch;

  /// The members of ResidualSums in their order. The even ones are zero unless asked for.
  std::array<double, 8> (*defect)(SliceRange range, const DefectTask& task);

  /// y = diagonal * x
  void (*multiply_diagonal)(SliceRange range, const float* diagonal, const float* x, float* y);
  /// Divides y by the weights, and returns the same as Kernels::multiply_jacobi.
  std::array<double, 5> (*divide)(SliceRange range, const float* weights, float* y, const float* a,
                                  const float* c);
};

const TensorKernels& tensor_kernels();

} // namespace fracstep
