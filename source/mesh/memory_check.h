#pragma once

#include "mesh/unit_cell.h"

#include <fracstep/input/error.h>

namespace fracstep {

/// What a run will need on cells of one type.
struct MemoryNeeds {
  double bytes_per_cell = 0;
  double nodes_per_edge = 1; ///< that each cell adds along an axis
  double factorised_species = 0;
};

struct MeshSize {
  UnitCell cell;
  double cells;
  double coarse_cells; ///< which every rank holds
  Point proportions;   ///< of the numbers of cells along the axes
};

/// Refuses a mesh that the memory or the indices cannot hold, before it is made. Collective.
void require_room(const MeshSize& size, const MemoryNeeds& needs, const Origin& origin);

} // namespace fracstep
