#pragma once

#include "algebra/buffer.h"
#include "algebra/matrices/matrix.h"

#include <array>

namespace fracstep {

/// So many cells lie side by side in a cache line, and are worked on together.
template <typename Number>
constexpr std::size_t batch_size = 64 / sizeof(Number);

/// This rank's cells, whose nodes are the tensor product of a symmetric rule on the unit line.
struct TensorCells {
  unsigned dim = 0;
  std::vector<double> line_points;
  std::vector<double> line_derivative; ///< [point][function]
  std::vector<double> weights;         ///< of the points of a cell, the first axis fastest

  std::size_t n_cells = 0;
  std::shared_ptr<const std::vector<std::uint32_t>> nodes; ///< [cell][point]

  /// Where the nodes of each line along the first axis are consecutive, they move as vectors. These
  /// are the first nodes, as [group of cells][line][cell]; a group with other lines begins
  /// `broken`.
  std::vector<std::uint32_t> line_starts;
  static constexpr std::size_t group_size = 4;
  static constexpr std::uint32_t broken = UINT32_MAX;
  void find_line_starts();

  /// Runs of one colour share no node. Each begins a batch.
  struct Run {
    std::size_t begin, end;
  };
  std::vector<std::vector<Run>> colours;

  std::size_t n_points() const { return weights.size(); }
  const std::uint32_t* nodes_of(std::size_t cell) const { return &(*nodes)[cell * n_points()]; }
};

/// A factor in a quadrature sum, as [batch][row][cell]. If it varies within the cells it has a row
/// for each point, and holds the point's weight; if not, it has one row and no weight.
template <typename Number>
struct CellCoefficient {
  CellCoefficient(const TensorCells& cells, bool varies)
      : n_rows(varies ? cells.n_points() : 1),
        values((cells.n_cells + width - 1) / width * n_rows * width, 0) {}

  static constexpr std::size_t width = batch_size<Number>;
  std::size_t n_rows;
  Buffer<Number> values;

  bool varies() const { return n_rows > 1; }
  std::size_t place(std::size_t cell, std::size_t row) const {
    return (cell / width * n_rows + row) * width + cell % width;
  }
  /// With the weight.
  Number at(const TensorCells& cells, std::size_t cell, std::size_t point) const {
    return varies() ? values[place(cell, point)] : values[place(cell, 0)] * cells.weights[point];
  }
};

/// A sum over all points of coefficient * derivative of the test function * derivative of the trial
/// function, on the unit cell.
struct TensorTerm {
  using Orders = std::array<unsigned, 3>; ///< how often to differentiate along each axis
  Orders test, trial;
  std::shared_ptr<const CellCoefficient<double>> coefficient;
  double factor = 1;
};

inline unsigned order(const TensorTerm::Orders& orders) {
  return orders[0] + orders[1] + orders[2];
}

/// The matrix of integrals over cells whose quadrature points are their nodes. It stores no
/// entries: a product differentiates along one axis at a time. All those of one layout have the
/// same cells.
class TensorMatrix : public Matrix {
public:
  TensorMatrix(std::shared_ptr<const Layout> shared_layout,
               std::shared_ptr<const TensorCells> shared_cells, std::vector<TensorTerm> summands);

  void add_product(double factor, const Vector& x, Vector& y) const override;
  void add_diagonal(double factor, Vector& y) const override;

  /// As those of a ScatteredMatrix. Collective; throws RunError if there are too many.
  std::vector<Triplet> entries() const;
  /// Those of upwind finite differences between neighbouring nodes. For diffusion and reaction the
  /// two matrices bound each other, whatever the degree.
  std::vector<Triplet> low_order_entries() const;

  const std::shared_ptr<const TensorCells> cells;
  const std::vector<TensorTerm> terms;
  bool lasts = true; ///< false if its form is assembled again and again
};

/// The tensor matrices among the parts as one, which shares their coefficients. Null if there is
/// none.
std::shared_ptr<const TensorMatrix> tensor_part(const Operator& a);

} // namespace fracstep
