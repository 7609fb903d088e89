#pragma once

#include "mesh/cell_id.h"
#include "mesh/mesh.h"
#include "space/discretisation.h"

namespace fracstep {

/// Given the basis, these fill in the nodes, the constraints, `cell_index` and the interior faces.
/// The first returns the ids of the ghost cells. Collective.
std::vector<CellId> number_hypercubes(const Mesh& mesh, Discretisation& space);
void number_simplices(const Mesh& mesh, Discretisation& space);

/// The nodes of a continuous element that a rank's cells have or depend on, in any order.
struct LocalNodes {
  std::vector<Point> positions = {};          ///< those of other ranks' unknowns may be missing
  std::vector<std::uint32_t> cell_nodes = {}; ///< in the order of the forest

  /// In the form of Discretisation, for the nodes in `constrained`.
  std::vector<std::uint32_t> constrained = {};
  std::vector<std::uint32_t> constraint_start = {0};
  std::vector<Discretisation::Share> shares = {};

  /// An unknown of another rank, and its place among that rank's nodes.
  struct Foreign {
    std::uint32_t node, owner, place;
  };
  std::vector<Foreign> foreign = {};
};

/// Puts nodes and cells in the order that the kernels want. Collective.
void renumber(const Mesh& mesh, LocalNodes nodes, Discretisation& space);

/// The first global number of each rank, then the total. Collective.
std::vector<std::uint64_t> rank_starts(std::size_t n_owned);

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
