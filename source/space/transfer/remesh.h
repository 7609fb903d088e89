#pragma once

#include "mesh/forest.h"
#include "space/discretisation.h"

#include <optional>

namespace fracstep {

/// Of each owned cell: how often it has been refined beyond the user's mesh.
std::vector<unsigned> cell_levels(const Mesh& mesh, const Discretisation& space);

/// The highest level that this mesh can reach.
unsigned max_cell_level(const Mesh& mesh);

struct Remeshed {
  Discretisation space;

  struct Field {
    /// [owned cell][function]: the L2 projection on each cell, which keeps the cell's mean.
    std::vector<double> values;
    /// By owned cell: the extremes at the nodes of the old cells that overlap it.
    std::vector<double> min, max;
  };
  std::vector<Field> fields;

  /// A field of another element, which is `old` on the old mesh and `next` on this one. Collective.
  Field carry(const Mesh& mesh, const Discretisation& old, std::span<const double> by_node,
              const Discretisation& next) const;

  std::vector<CellId> old_cells;
  std::vector<std::uint8_t> wanted_levels; ///< of those
};

/// Takes each owned cell to at least its wanted level, and merges the siblings that all want a
/// lower one, by one level in a call. Further cells are refined to grade the mesh. The result is
/// balanced over the ranks and does not depend on their number. Fields are given at all nodes.
/// Returns nothing if no cell changes, and `old` then still holds. Collective.
std::optional<Remeshed> remesh(Mesh& mesh, const Discretisation& old,
                               const std::vector<unsigned>& wanted_levels,
                               const std::vector<std::span<const double>>& fields);

} // namespace fracstep
