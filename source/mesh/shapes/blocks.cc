#include "mesh/shapes/blocks.h"

#include <algorithm>
#include <map>

namespace fracstep {
namespace {
using Index = std::array<std::uint64_t, 3>;

template <typename Visit>
void for_each_index(const Index& counts, Visit visit) {
  for (std::uint64_t k = 0; k < counts[2]; ++k)
    for (std::uint64_t j = 0; j < counts[1]; ++j)
      for (std::uint64_t i = 0; i < counts[0]; ++i)
        visit(Index{i, j, k});
}

/// How a hypercube is cut into cells.
struct Pattern {
  std::vector<unsigned> corners; ///< [piece][corner], as corners of the hypercube
  struct Face {
    unsigned piece, face;
  };
  std::array<std::vector<Face>, 6> sides;
};

/// Kuhn's simplices: one for each order in which the axes lead along the diagonal.
std::vector<unsigned> kuhn_simplices(unsigned dim, unsigned start) {
  const Corners cube = UnitCell{CellType::hypercube, dim}.corners();
  std::vector<unsigned> all;
  std::array<unsigned, 3> axes = {0, 1, 2};
  do {
    std::array<unsigned, 4> corners = {start};
    std::array<Point, 3> edges{};
    for (unsigned k = 0; k < dim; ++k) {
      corners[k + 1] = corners[k] ^ 1U << axes[k];
      edges[k] = arrow(cube[start], cube[corners[k + 1]]);
    }
    if (spanned_volume(edges, dim) < 0)
      std::swap(corners[1], corners[2]);
    all.insert(all.end(), corners.begin(), corners.begin() + dim + 1);
  } while (std::next_permutation(axes.begin(), axes.begin() + dim));
  return all;
}

Pattern make_pattern(const UnitCell& shape, unsigned diagonal_corner) {
  Pattern pattern;
  if (shape.is_simplex())
    pattern.corners = kuhn_simplices(shape.dim, diagonal_corner);
  else
    for (unsigned corner = 0; corner < shape.n_corners(); ++corner)
      pattern.corners.push_back(corner);
  for (unsigned side = 0; side < 2 * shape.dim; ++side)
    for (unsigned piece = 0; piece < pattern.corners.size() / shape.n_corners(); ++piece)
      for (unsigned face = 0; face < shape.n_faces(); ++face)
        if (std::ranges::all_of(shape.face_corners(face), [&](unsigned corner) {
              return (pattern.corners[piece * shape.n_corners() + corner] >> side / 2 & 1U) ==
                     side % 2;
            }))
          pattern.sides[side].push_back({piece, face});
  return pattern;
}

using Seams = std::map<std::array<long, 3>, std::uint32_t>;

/// The vertices of a block in lexicographic order; those on a seam are shared with other blocks.
std::vector<std::uint32_t> add_vertices(CoarseMesh& mesh, const Block& block, const Index& cells,
                                        Seams& seams) {
  const unsigned dim = mesh.shape.dim;
  const UnitCell cube{CellType::hypercube, dim};
  std::vector<std::uint32_t> vertices;
  const Index counts = {cells[0] + 1, cells[1] + (dim > 1), cells[2] + (dim > 2)};
  vertices.reserve(counts[0] * counts[1] * counts[2]);
  mesh.vertices.reserve(mesh.vertices.size() + vertices.capacity());
  for_each_index(counts, [&](const Index& at) {
    Point unit{};
    bool on_seam = false;
    for (unsigned axis = 0; axis < dim; ++axis) {
      unit[axis] = double(at[axis]) / double(cells[axis]);
      on_seam = on_seam || (at[axis] == 0 && block.parts[2 * axis] == no_face) ||
                (at[axis] == cells[axis] && block.parts[2 * axis + 1] == no_face);
    }
    const Point point = cube.interpolate(block.corners, unit);
    std::uint32_t vertex = mesh.vertices.size();
    if (on_seam) {
      const auto snap = [&](unsigned axis) { return std::lround(point[axis] * 0x1p30); };
      vertex = seams.try_emplace({snap(0), snap(1), snap(2)}, vertex).first->second;
    }
    if (vertex == mesh.vertices.size())
      mesh.vertices.push_back(point);
    vertices.push_back(vertex);
  });
  return vertices;
}
} // namespace

void fill_from_blocks(BaseMesh& mesh, const std::vector<Block>& blocks) {
  CoarseMesh& coarse = mesh.coarse;
  const unsigned dim = coarse.shape.dim;
  Seams seams;
  for (const Block& block : blocks) {
    Index cells = block.cells;
    for (unsigned axis = 0; axis < dim; ++axis)
      cells[axis] >>= mesh.level;
    const std::vector<std::uint32_t> vertices = add_vertices(coarse, block, cells, seams);
    const Pattern pattern = make_pattern(coarse.shape, block.diagonal_corner);
    const auto place = [&](const Index& at) {
      return at[0] + (cells[0] + 1) * (at[1] + (cells[1] + 1) * at[2]);
    };
    std::vector<std::uint64_t> offsets;
    offsets.reserve(pattern.corners.size());
    for (const unsigned corner : pattern.corners)
      offsets.push_back(place({corner & 1U, corner >> 1U & 1U, corner >> 2U}));
    coarse.cells.reserve(coarse.cells.size() + cells[0] * cells[1] * cells[2] * offsets.size());

    for_each_index(cells, [&](const Index& at) {
      for (unsigned side = 0; side < 2 * dim; ++side)
        if (at[side / 2] == (side % 2) * (cells[side / 2] - 1) && block.parts[side] != no_face)
          for (const auto& [piece, face] : pattern.sides[side])
            mesh.boundary.push_back({{coarse.n_cells() + piece}, face, block.parts[side]});
      for (const std::uint64_t offset : offsets)
        coarse.cells.push_back(vertices[place(at) + offset]);
    });
  }
  mesh.subdivide_boundary();
}

} // namespace fracstep
