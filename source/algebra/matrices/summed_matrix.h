#pragma once

#include "algebra/matrices/sliced_values.h"
#include "algebra/matrices/sparse_matrix.h"

namespace fracstep {

/// An operator as one sparse matrix.
struct SummedMatrix {
  /// Of sparse, diagonal and scattered matrices, at least one. Collective.
  explicit SummedMatrix(const Operator& a);

  std::shared_ptr<const Pattern> pattern;
  SlicedValues values;
  bool is_symmetric = true;
  bool lasts = true;

  const Layout& layout() const { return *pattern->layout; }
  const SlicedPattern& places() const;
  SlicedView<double> view() const { return values.view(places()); }

  /// Calls visit(column, value) for the entries of an owned row, the diagonal first.
  template <typename Visit>
  void for_entries(std::size_t row, Visit visit) const {
    const double* const first = values.of_slice(places(), row / slice_rows) + row % slice_rows;
    places().for_entries(
        row, [&](std::uint32_t column, std::size_t k) { visit(column, first[k * slice_rows]); });
  }
};

} // namespace fracstep
