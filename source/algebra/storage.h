#pragma once

// What the classes of this folder hide from the other folders.

#include "algebra/halo.h"
#include "algebra/matrices/recurring_sums.h"
#include "algebra/matrices/sparse_matrix.h"

#include <unordered_map>

namespace fracstep {

class PreparedSolve;

/// The columns of an owned row are the unknowns that the layout knows, and `distant` ones that
/// other ranks' cells couple it to. Those are placed after the nodes.
struct Layout::Shared {
  Halo ghosts;
  Halo columns; ///< ghosts and distant unknowns
  std::vector<std::uint64_t> distant;
  std::unordered_map<std::uint64_t, std::uint32_t> place_of_distant;

  RecurringSums sums;
  std::vector<std::weak_ptr<PreparedSolve>> systems;
  bool prefers_factorisations = false;
};

inline std::size_t n_slices(const Layout& layout) {
  return slices_for(layout.n_owned());
}

std::uint64_t global_number(const Layout& layout, std::uint32_t column);

/// The column of a global number. A new one becomes distant, and needs link_columns.
std::uint32_t column_of(const Layout& layout, std::uint64_t global);
void link_columns(const Layout& layout);

/// The size of an array that has all columns, and whole slices.
std::size_t n_columns(const Layout& layout);

/// An array for all columns, whose owned slices the caller writes.
template <typename Number>
Buffer<Number> column_buffer(const Layout& layout) {
  return {n_columns(layout), layout.n_owned()};
}

/// Gives the constrained nodes their values.
void apply_constraints(const Layout& layout, double* by_node);

struct Vector::Storage {
  std::shared_ptr<const Layout> layout;
  Buffer<double> values;
  Buffer<double> widened; ///< a copy, if the vector is older than some distant columns
  std::vector<double> tallies;
  std::shared_ptr<const void> attachment; ///< goes to copies of the vector, but not to sums

  /// Leaves the owned values and the tallies unset, if the layout is new.
  void adopt(std::shared_ptr<const Layout> new_layout);

  /// The values at all nodes and columns. Collective.
  const double* at_columns();
};

struct Pattern::Slices {
  SlicedPattern owned;
  SparseRows ghost_rows; ///< their positions follow those of `owned`
  Halo to_owners;

  /// The entries of a triangular factor and the multiplications to find it, once estimated.
  mutable std::optional<std::array<double, 2>> factor_size;
  mutable std::optional<SliceLinks> links; ///< once needed
};

struct SparseMatrix::Values : SlicedValues {
  bool lasts = false;
};

} // namespace fracstep
