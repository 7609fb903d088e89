#pragma once

#include "space/discretisation.h"

namespace fracstep {

/// Fields as a checkpoint holds them, in a form that depends neither on the ranks nor on deal.II.
struct StoredCells {
  std::vector<std::array<std::uint64_t, 2>> ids;
  std::vector<double> values; ///< [cell][field][function]
};

/// The owned cells. Fields are given at all nodes.
StoredCells store_cells(const Mesh& mesh, const Discretisation& space,
                        const std::vector<std::span<const double>>& fields);

struct Restored {
  Discretisation space;
  std::vector<std::vector<double>> fields; ///< each as [owned cell][function]
};

/// Gives the mesh the stored cells, and each owner their values. Each cell is stored on one rank,
/// whichever. Throws an InputError if they are not the cells of a refinement of the user's mesh.
/// Collective.
Restored restore_mesh(Mesh& mesh, unsigned degree, bool discontinuous, const StoredCells& stored,
                      std::size_t n_fields);

} // namespace fracstep
