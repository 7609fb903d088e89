#include "mesh/rearrangement.h"

#include <algorithm>

namespace fracstep {
namespace {
using Source = BaseMesh::Source;

std::vector<Source> inverse_of(const std::vector<Source>& sources, unsigned n_corners) {
  std::vector<Source> targets(sources.size());
  for (std::uint32_t cell = 0; cell < sources.size(); ++cell) {
    Source& target = targets[sources[cell].cell];
    target.cell = cell;
    for (unsigned corner = 0; corner < n_corners; ++corner)
      target.corners[sources[cell].corners[corner]] = corner;
  }
  return targets;
}

unsigned mapped_axis(const Source& map, unsigned axis) {
  return std::countr_zero(unsigned(map.corners[0] ^ map.corners[1U << axis]));
}

bool runs_backwards(const Source& map, unsigned axis) {
  return (unsigned(map.corners[0]) >> mapped_axis(map, axis) & 1U) != 0;
}

unsigned mapped_face(const Source& map, unsigned face) {
  return 2 * mapped_axis(map, face / 2) + (face % 2 ^ unsigned(runs_backwards(map, face / 2)));
}

/// A child has the number of its corner.
CellId mapped_id(const Source& map, const CellId& cell, unsigned dim) {
  CellId result{map.cell};
  for (unsigned above = cell.level(dim); above-- > 0;)
    result = result.child(dim, map.corners[cell.ancestor(dim, above).child_index(dim)]);
  return result;
}

void rearrange_cells(CoarseMesh& mesh, const std::vector<Source>& sources) {
  const auto cells = mesh.cells;
  const auto materials = mesh.materials;
  const auto points = mesh.curved_points;
  const std::size_t n_corners = mesh.shape.n_corners();
  const std::size_t n_points = mesh.shape.n_quadratic_nodes();
  for (std::size_t cell = 0; cell < sources.size(); ++cell) {
    const Source& source = sources[cell];
    for (unsigned corner = 0; corner < n_corners; ++corner)
      mesh.cells[cell * n_corners + corner] =
          cells[source.cell * n_corners + source.corners[corner]];
    if (!materials.empty())
      mesh.materials[cell] = materials[source.cell];
    if (!points.empty())
      std::ranges::transform(former_nodes(source, mesh.shape.dim, 3),
                             &mesh.curved_points[cell * n_points],
                             [&](unsigned node) { return points[source.cell * n_points + node]; });
  }
}
} // namespace

void rearrange(BaseMesh& mesh, std::vector<Source> sources) {
  const UnitCell shape = mesh.coarse.shape;
  const unsigned n_faces = shape.n_faces();
  const std::vector<Source> targets = inverse_of(sources, shape.n_corners());
  rearrange_cells(mesh.coarse, sources);
  for (auto& [cell, face, part] : mesh.boundary) {
    face = mapped_face(targets[cell.coarse], face);
    cell = mapped_id(targets[cell.coarse], cell, shape.dim);
  }
  const auto moved_face = [&](std::uint32_t face) {
    const Source& target = targets[face / n_faces];
    return target.cell * n_faces + mapped_face(target, face % n_faces);
  };
  for (BaseMesh::PeriodicPair& pair : mesh.periodic) {
    const BaseMesh::PeriodicPair old = pair;
    pair = {moved_face(old.face), moved_face(old.partner), {}};
    const auto before = shape.face_corners(old.face % n_faces);
    const auto after = shape.face_corners(pair.face % n_faces);
    for (unsigned k = 0; k < before.size(); ++k) {
      const unsigned corner = targets[old.face / n_faces].corners[before[k]];
      pair.images[std::ranges::find(after, corner) - after.begin()] = old.images[k];
    }
  }
  mesh.sources = std::move(sources);
}

std::vector<unsigned> former_nodes(const Source& source, unsigned dim, unsigned per_edge) {
  const std::array strides = {1U, per_edge, per_edge * per_edge, per_edge * per_edge * per_edge};
  std::vector<unsigned> nodes(strides[dim]);
  for (unsigned node = 0; node < nodes.size(); ++node)
    for (unsigned axis = 0; axis < dim; ++axis) {
      const unsigned step = node / strides[axis] % per_edge;
      nodes[node] += strides[mapped_axis(source, axis)] *
                     (runs_backwards(source, axis) ? per_edge - 1 - step : step);
    }
  return nodes;
}

CellId former_id(const BaseMesh& mesh, const CellId& cell) {
  return mesh.sources.empty() ? cell
                              : mapped_id(mesh.sources[cell.coarse], cell, mesh.coarse.shape.dim);
}

std::vector<CellId> present_ids(const BaseMesh& mesh, std::vector<CellId> former) {
  const std::vector<Source> targets = inverse_of(mesh.sources, mesh.coarse.shape.n_corners());
  for (CellId& cell : former)
    if (cell.coarse < targets.size())
      cell = mapped_id(targets[cell.coarse], cell, mesh.coarse.shape.dim);
  return former;
}

} // namespace fracstep
