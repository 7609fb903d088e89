#include "mesh/deal/own_grid.h"

#include <deal.II/fe/mapping_q.h>

#include <algorithm>

namespace fracstep {
namespace {
unsigned member_for(unsigned id, std::vector<NamedSet>& sets) {
  const auto known = std::ranges::find(sets, std::optional<int>(id), &NamedSet::number);
  if (known != sets.end())
    return known->members[0];
  const unsigned member = sets.size();
  sets.push_back({std::to_string(id), id, {member}});
  return member;
}

template <int dim>
void add_curved_points(const dealii::Triangulation<dim>& triangulation, CoarseMesh& mesh) {
  const UnitCell& shape = mesh.shape;
  const dealii::MappingQ<dim> quadratic(2);
  bool is_curved = false;
  for (const auto& cell : triangulation.active_cell_iterators()) {
    Corners corners{};
    for (const unsigned corner : cell->vertex_indices())
      corners[corner] = from_deal<dim>(cell->vertex(corner));
    for (unsigned node = 0; node < shape.n_quadratic_nodes(); ++node) {
      const Point unit = shape.quadratic_node(node);
      const Point point = from_deal<dim>(
          !shape.is_simplex() ? quadratic.transform_unit_to_real_cell(cell, to_deal<dim>(unit))
          : node <= dim       ? cell->vertex(node)
                              : cell->line(node - dim - 1)->center(true));
      mesh.curved_points.push_back(point);
      is_curved |= distance_between(point, shape.interpolate(corners, unit)) >
                   1e-10 * distance_between(corners[0], corners[1]);
    }
  }
  if (!is_curved)
    mesh.curved_points.clear();
}
} // namespace

template <int dim>
CoarseMesh coarse_mesh_of(const dealii::Triangulation<dim>& triangulation, const Origin& scheme) {
  const bool of_hypercubes = triangulation.all_reference_cells_are_hyper_cube();
  if (!of_hypercubes && !triangulation.all_reference_cells_are_simplex())
    throw InputError(scheme, "the grid of this scheme mixes types of cells. Make it of simplices "
                             "alone, or of hypercubes.");
  CoarseMesh mesh;
  mesh.shape = {of_hypercubes ? CellType::hypercube : CellType::simplex, dim};
  for (const dealii::Point<dim>& vertex : triangulation.get_vertices())
    mesh.vertices.push_back(from_deal<dim>(vertex));
  for (const auto& cell : triangulation.active_cell_iterators()) {
    for (const unsigned corner : cell->vertex_indices())
      mesh.cells.push_back(cell->vertex_index(corner));
    mesh.materials.push_back(member_for(cell->material_id(), mesh.regions));
    for (const auto& face : cell->face_iterators()) {
      if (face->has_children())
        throw InputError(scheme, "the grid of this scheme has hanging nodes. Refine it globally, "
                                 "and leave the rest to Adaptivity.");
      if (!face->at_boundary())
        continue;
      auto& tagged = mesh.tagged_faces.emplace_back(
          CoarseMesh::TaggedFace{{}, member_for(face->boundary_id(), mesh.boundaries)});
      for (unsigned corner = 0; corner < mesh.shape.face_corners(0).size(); ++corner)
        tagged.vertices[corner] = face->vertex_index(corner);
    }
  }
  mesh.n_parts = mesh.boundaries.size();
  if constexpr (dim > 1)
    add_curved_points(triangulation, mesh);
  return mesh;
}

template CoarseMesh coarse_mesh_of(const dealii::Triangulation<1>&, const Origin&);
template CoarseMesh coarse_mesh_of(const dealii::Triangulation<2>&, const Origin&);
template CoarseMesh coarse_mesh_of(const dealii::Triangulation<3>&, const Origin&);

} // namespace fracstep
