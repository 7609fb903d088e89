#include "base/ranks.h"
#include "mesh/forest.h"
#include "space/measures/cell_measure.h"
#include "space/numbering/numbering.h"

#include <algorithm>
#include <numeric>

namespace fracstep {
namespace {
/// Curved cells are isoparametric; the others need their corners alone.
void add_geometry(const BaseMesh& base, Discretisation& space) {
  const UnitCell& shape = base.coarse.shape;
  space.geometry = space.basis;
  space.geometry.degree = base.is_curved() ? space.basis.degree : 1;
  space.affine =
      space.geometry.degree == 1 && (shape.is_simplex() || shape.dim == 1 || base.is_affine());
  if (space.geometry.degree == space.basis.degree) {
    space.cell_points = space.cell_nodes;
    space.points = space.node_positions;
    return;
  }
  const std::vector<Point> nodes = space.basis.nodes();
  std::vector<unsigned> corner_nodes;
  for (const Point& corner : space.geometry.nodes())
    corner_nodes.push_back(std::ranges::find(nodes, corner) - nodes.begin());
  constexpr std::uint32_t absent = -1;
  std::vector<std::uint32_t> point_of_node(space.n_nodes(), absent);
  for (std::size_t first = 0; first < space.cell_nodes.size(); first += nodes.size())
    for (const unsigned corner : corner_nodes) {
      const std::uint32_t node = space.cell_nodes[first + corner];
      if (point_of_node[node] == absent) {
        point_of_node[node] = space.points.size();
        space.points.push_back(space.node_positions[node]);
      }
      space.cell_points.push_back(point_of_node[node]);
    }
}

void add_sizes(const UnitCell& shape, Discretisation& space) {
  const std::size_t n = space.geometry.size();
  space.cell_size.resize(space.cell_points.size() / n);
  CellMeasure measure(space.geometry, std::min(shape.dim * space.geometry.degree - 1, 7U));
  const double simplices_per_cube = shape.is_simplex() ? std::tgamma(shape.dim + 1) : 1;
  for (std::size_t cell = 0; cell < space.cell_size.size(); ++cell) {
    double volume = 0;
    if (space.affine) {
      const std::uint32_t* points = &space.cell_points[cell * n];
      std::array<Point, 3> edges{};
      for (unsigned axis = 0; axis < shape.dim; ++axis)
        edges[axis] =
            arrow(space.points[points[0]], space.points[points[shape.corner_along(axis)]]);
      volume = spanned_volume(edges, shape.dim);
    } else
      for (const double weight : measure.weights(space, cell))
        volume += simplices_per_cube * weight;
    space.cell_size[cell] = shape.dim == 1   ? volume
                            : shape.dim == 2 ? std::sqrt(volume)
                                             : std::cbrt(volume);
  }
}

void add_materials(const Mesh& mesh, const std::vector<CellId>& ghost_cells,
                   Discretisation& space) {
  const std::vector<std::uint32_t>& materials = mesh.base().coarse.materials;
  if (materials.empty())
    return;
  const std::vector<CellId>& owned = mesh.forest().owned();
  for (const std::uint32_t index : space.cell_index)
    space.cell_material.push_back(materials[owned[index].coarse]);
  for (const CellId& cell : ghost_cells)
    space.cell_material.push_back(materials[cell.coarse]);
}

/// A child at a corner of a face has its own face of that number there.
void add_boundary_faces(const Mesh& mesh, Discretisation& space) {
  const BaseMesh& base = mesh.base();
  const std::vector<CellId>& owned = mesh.forest().owned();
  std::vector<std::uint32_t> numbers(owned.size());
  for (std::uint32_t cell = 0; cell < owned.size(); ++cell)
    numbers[space.cell_index[cell]] = cell;
  for (const auto& [holder, face, part] : base.boundary) {
    const auto corners = base.coarse.shape.face_corners(face);
    for (auto cell = std::ranges::lower_bound(owned, holder);
         cell != owned.end() && holder.contains(*cell); ++cell) {
      CellId ancestor = *cell;
      while (ancestor != holder && std::ranges::count(corners, ancestor.child_index(mesh.dim)) > 0)
        ancestor = ancestor.ancestor(mesh.dim);
      if (ancestor == holder)
        space.boundary_faces.push_back({numbers[cell - owned.begin()], face, part});
    }
  }
  std::ranges::sort(space.boundary_faces, {},
                    [](const auto& side) { return std::pair(side.cell, side.face); });
}
} // namespace

Discretisation discretise(const Mesh& mesh, unsigned degree, bool discontinuous) {
  const BaseMesh& base = mesh.base();
  if (degree == 0 || (degree > 2 && base.coarse.shape.is_simplex()))
    throw InputError("there is no element of degree " + std::to_string(degree) +
                     " on these cells. Simplices take 1 or 2, and hypercubes any from 1.");
  if (discontinuous && base.coarse.shape.is_simplex())
    throw InputError("the discontinuous element needs Cell type = hypercube.");
  Discretisation space;
  space.basis = {mesh.cell_type, mesh.dim, degree};
  space.discontinuous = discontinuous;
  space.n_owned_cells = mesh.forest().owned().size();
  space.n_global_cells = std::uint64_t(ranks::sum(double(space.n_owned_cells)));
  if (ranks::any(double(space.n_owned_cells) * space.basis.size() > 4e9))
    throw InputError("the cells of one rank have more than 4e9 nodes, which is the limit. Use more "
                     "ranks, fewer cells or a lower Degree.");

  std::vector<CellId> ghost_cells;
  if (base.coarse.shape.is_simplex())
    number_simplices(mesh, space);
  else
    ghost_cells = number_hypercubes(mesh, space);
  add_materials(mesh, ghost_cells, space);
  add_boundary_faces(mesh, space);
  add_geometry(base, space);
  add_sizes(base.coarse.shape, space);
  return space;
}

std::vector<std::uint32_t> matching_cells(const Discretisation& own, const Discretisation& other) {
  std::vector<std::uint32_t> by_index(other.n_owned_cells), matches(own.n_owned_cells);
  for (std::uint32_t cell = 0; cell < by_index.size(); ++cell)
    by_index[other.cell_index[cell]] = cell;
  for (std::size_t cell = 0; cell < matches.size(); ++cell)
    matches[cell] = by_index[own.cell_index[cell]];
  return matches;
}

} // namespace fracstep
