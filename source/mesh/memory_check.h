#pragma once

#include <fracstep/input/error.h>

namespace fracstep {

struct MeshSize {
  double cells;
  double coarse_cells; ///< which every rank holds
  double bytes_per_cell;
};

/// The bytes of the machine, or of the container if that has less.
double memory_here();

/// Refuses a mesh that the memory or the indices cannot hold, before it is made. Collective.
void require_room(const MeshSize& size, const Origin& origin);

} // namespace fracstep
