#include "mesh/files/element_pieces.h"

#include <algorithm>

namespace fracstep {
namespace {
using Face = std::vector<unsigned>;

const std::vector<Face>& faces_of_solid(unsigned n_corners) {
  static const std::vector<Face> pyramid = {
      {0, 3, 2, 1}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}};
  static const std::vector<Face> prism = {
      {0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}};
  static const std::vector<Face> hexahedron = {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4},
                                               {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}};
  return n_corners == 5 ? pyramid : n_corners == 6 ? prism : hexahedron;
}

/// Adds the triangles that fan out from the face's node with the least number, each with the apex.
void add_fan(const Face& face, const std::uint32_t* element, unsigned apex,
             std::vector<Piece>& pieces) {
  const auto number = [&](unsigned corner) { return element[corner]; };
  const std::size_t hub = std::ranges::min_element(face, {}, number) - face.begin();
  const auto corner = [&](std::size_t step) { return face[(hub + step) % face.size()]; };
  for (std::size_t step = 1; step + 1 < face.size(); ++step)
    pieces.push_back({corner(0), corner(step + 1), corner(step), apex});
}
} // namespace

void cut_into_pieces(const ElementBlock& block, const std::uint32_t* element, bool into_simplices,
                     std::vector<Piece>& pieces) {
  pieces.clear();
  if (block.n_corners == block.dim + 1) {
    pieces.push_back({0, 1, 2, 3});
  } else if (!into_simplices) {
    pieces.push_back({0, 1, 3, 2, 4, 5, 7, 6});
  } else if (block.dim == 2) {
    add_fan({0, 1, 2, 3}, element, 0, pieces);
  } else {
    // The cone from the node with the least number cuts the faces at that node as add_fan does.
    const unsigned apex = std::min_element(element, element + block.n_corners) - element;
    for (const Face& face : faces_of_solid(block.n_corners))
      if (std::ranges::find(face, apex) == face.end())
        add_fan(face, element, apex, pieces);
  }
}

void cut_into_cells(const ElementBlock& block, const std::uint32_t* element, const UnitCell& shape,
                    const std::vector<Point>& nodes, std::vector<Piece>& pieces) {
  if (block.dim != 2 || block.n_corners != 4 || !shape.is_simplex())
    return cut_into_pieces(block, element, shape.is_simplex(), pieces);
  const auto area_at = [&](unsigned corner) {
    const Point& here = nodes[element[corner]];
    return spanned_volume({arrow(here, nodes[element[(corner + 1) % 4]]),
                           arrow(here, nodes[element[(corner + 3) % 4]])},
                          2);
  };
  // The product is greatest for equal halves, and negative if the diagonal lies outside.
  if (area_at(1) * area_at(3) >= (1 - 1e-6) * area_at(0) * area_at(2))
    pieces = {{0, 1, 2}, {0, 2, 3}};
  else
    pieces = {{0, 1, 3}, {1, 2, 3}};
}

} // namespace fracstep
