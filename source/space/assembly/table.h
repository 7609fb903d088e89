#pragma once

#include "algebra/layout.h"
#include "space/reference_cell.h"

namespace fracstep {

/// A linear map between arrays whose rows hold one value for each cell of a block. It is one sparse
/// matrix, or the tensor product of one for each axis.
class Table {
public:
  Table() = default;
  explicit Table(SparseRows matrix);
  /// Each factor has `n_columns` columns. The first axis runs fastest.
  Table(std::vector<SparseRows> factors, std::size_t n_columns);

  std::size_t n_rows() const { return n_results; }

  /// `lanes` is a multiple of 8. With `add`, the result is added to what `out` holds.
  void apply(const double* in, double* out, unsigned lanes, bool add,
             std::vector<double>& scratch) const;

  /// Maps in[outer][column][inner] to out[outer][row][inner].
  struct Stage {
    SparseRows matrix;
    std::size_t outer, n_columns, inner;
  };

private:
  std::vector<Stage> stages;
  std::size_t n_results = 0;
  std::size_t n_between = 0; ///< rows of the largest array between two stages
};

void apply_stage(const Table::Stage& stage, const double* in, double* out, unsigned lanes,
                 bool add);

/// A derivative of the basis: a row for each point, with the functions that do not vanish there.
SparseRows shape_values(const Basis& basis, const std::vector<Point>& points, const Orders& orders);

/// The same for the basis of that degree on the unit line.
SparseRows line_shape_values(unsigned degree, const std::vector<double>& points, unsigned order);

} // namespace fracstep
