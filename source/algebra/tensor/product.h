#pragma once

#include "algebra/tensor/matrix.h"

namespace fracstep {

/// A multiple of a tensor matrix, laid out for products in one precision. The matrix must outlive
/// it.
template <typename Number>
class TensorProduct {
public:
  TensorProduct(const TensorMatrix& matrix, double factor);

  /// y += this * x, both at all nodes. If there are flags, only for the batches whose flag is set.
  void add(const Number* x, Number* y, std::span<const std::uint8_t> batches = {}) const;

  struct Summand {
    std::size_t trial; ///< index into `trials`
    Number factor;
    const CellCoefficient<Number>* coefficient;
  };
  /// What one derivative of the test functions is multiplied with.
  struct Flux {
    TensorTerm::Orders test;
    std::vector<Summand> summands;
  };

  const TensorCells& cells;
  std::vector<TensorTerm::Orders> trials;
  std::vector<Flux> fluxes;
  std::vector<Number> weights;
  /// The derivative on the line and its transpose, by their action on the even and the odd part of
  /// a function: [column][row][even, odd], for the first half of the rows and columns.
  std::vector<Number> derivative, transposed;

private:
  std::vector<std::unique_ptr<CellCoefficient<Number>>> rounded;
};

} // namespace fracstep
