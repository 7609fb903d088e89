#pragma once

#include "mesh/forest.h"

namespace fracstep {

/// Cells, each with `width` values.
struct Cargo {
  std::size_t width;
  std::vector<CellId> cells;
  std::vector<double> values;
};

/// Takes each cell to the ranks whose cells overlap it. Cells that were in order across the ranks
/// stay so. Collective.
Cargo deliver(Cargo cargo, const Forest& forest);

} // namespace fracstep
