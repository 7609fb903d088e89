#pragma once

#include "mesh/base_mesh.h"

namespace fracstep {

/// A straight hypercube that is cut into equal cells. Blocks that touch agree in their cuts.
struct Block {
  Corners corners;
  std::array<std::uint64_t, 3> cells = {1, 1, 1};
  std::array<std::uint32_t, 6> parts = {no_face, no_face, no_face, no_face, no_face, no_face};
  /// Each cell is cut into simplices around the diagonal that starts in this corner.
  unsigned diagonal_corner = 0;
};

/// Fills the cells, the vertices and the boundary of a mesh whose shape and level are set. The
/// blocks lie within [-1, 1] if there are several, and their counts are those on that level.
void fill_from_blocks(BaseMesh& mesh, const std::vector<Block>& blocks);

} // namespace fracstep
