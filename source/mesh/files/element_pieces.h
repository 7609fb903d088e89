#pragma once

#include "mesh/files/file_elements.h"

namespace fracstep {

/// Which corners of an element are those of a cell, in the order of UnitCell::corners.
using Piece = std::array<unsigned, 8>;

/// The element itself, or the simplices that fill it. Neighbours cut their common face alike.
void cut_into_pieces(const ElementBlock& block, const std::uint32_t* element, bool into_simplices,
                     std::vector<Piece>& pieces);

/// The same for a cell, which in 2D is free to take the diagonal that gives better triangles.
void cut_into_cells(const ElementBlock& block, const std::uint32_t* element, const UnitCell& shape,
                    const std::vector<Point>& nodes, std::vector<Piece>& pieces);

} // namespace fracstep
