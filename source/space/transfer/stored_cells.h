#pragma once

#include "space/discretisation.h"
#include "space/transfer/cargo.h"

namespace fracstep {

/// Fields as a checkpoint holds them, in a form that depends neither on the ranks nor on deal.II.
struct StoredCells {
  std::vector<std::array<std::uint64_t, 2>> ids;
  std::vector<double> values; ///< [cell][field][function]
};

/// Values at all nodes, with their element.
struct FieldOnNodes {
  const Discretisation& space;
  std::span<const double> values;
};

/// The owned cells, in their order in `space`.
StoredCells store_cells(const Mesh& mesh, const Discretisation& space,
                        const std::vector<FieldOnNodes>& fields);

/// Gives the mesh the stored cells, and each owner their values. All of it is collective.
class RestoredCells {
public:
  /// Each cell is stored on one rank, whichever. Throws an InputError if they are not the cells of
  /// a refinement of the user's mesh.
  RestoredCells(Mesh& run_mesh, StoredCells stored, std::size_t values_per_cell);

  /// The field that begins at this place among the values of a cell, as [owned cell][function].
  std::vector<double> field(const Discretisation& space, std::size_t first_value) const;

private:
  const Mesh& mesh;
  Cargo cargo;
  std::vector<std::uint32_t> order; ///< by place in Forest::owned
};

} // namespace fracstep
