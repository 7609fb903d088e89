#pragma once

#include "mesh/cell_id.h"
#include "mesh/mesh.h"
#include "space/discretisation.h"

namespace fracstep {

/// Given the basis, these fill in the nodes, the constraints, `cell_index` and the interior faces,
/// and return the ids of the ghost cells. Collective.
std::vector<CellId> number_continuous(const Mesh& mesh, Discretisation& space);
std::vector<CellId> number_discontinuous(const Mesh& mesh, Discretisation& space);

/// Sets `n_owned` and `rank_start`. Collective.
void set_owned_count(Discretisation& space, std::size_t n_owned);

/// The indices of the points by z, then y, then x.
std::vector<std::uint32_t> lattice_order(const UniformGrid& grid, unsigned dim,
                                         const std::vector<Point>& points);

/// The nodes in reverse Cuthill-McKee order, where those of a cell are neighbours.
std::vector<std::uint32_t> banded_order(const std::vector<std::uint32_t>& cell_nodes,
                                        unsigned nodes_per_cell, std::size_t n_nodes);

/// Sorts 0, 1, ... by keys below `n_keys`: the items of key k are items[start[k] ... start[k + 1]).
struct Buckets {
  std::vector<std::uint32_t> start, items;
  Buckets(const std::vector<std::uint32_t>& keys, std::size_t n_keys);
};

} // namespace fracstep
