#include "mesh/base_mesh.h"

#include <algorithm>
#include <unordered_map>

namespace fracstep {
namespace {
/// Children are given by the nodes of the quadratic parent.
using Child = std::array<unsigned, 4>;
constexpr Child corner_children[] = {{0, 4, 6, 7}, {4, 1, 5, 8}, {6, 5, 2, 9}, {7, 8, 9, 3}};

struct InnerDiagonal {
  unsigned from, to;
  std::array<unsigned, 4> ring;
};
constexpr InnerDiagonal diagonals[] = {
    {4, 9, {5, 6, 7, 8}}, {5, 7, {4, 6, 9, 8}}, {6, 8, {4, 5, 9, 7}}};
} // namespace

CoarseMesh refine_tetrahedra(const CoarseMesh& mesh) {
  const UnitCell& shape = mesh.shape;
  CoarseMesh fine = mesh;
  fine.cells.clear();
  fine.curved_points.clear();
  fine.materials.clear();
  fine.tagged_faces.clear();

  std::unordered_map<std::uint64_t, std::uint32_t> midpoints;
  const auto midpoint = [&](std::uint64_t a, std::uint64_t b) {
    const auto [entry, is_new] =
        midpoints.try_emplace(std::min(a, b) << 32U | std::max(a, b), fine.vertices.size());
    if (is_new)
      fine.vertices.push_back(
          moved(mesh.vertices[a], .5, arrow(mesh.vertices[a], mesh.vertices[b])));
    return entry->second;
  };

  std::array<std::uint32_t, 10> nodes{};
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell) {
    auto* next = std::ranges::copy(mesh.cell(cell), nodes.data()).out;
    for (const auto& [from, to] : shape.edges())
      *next++ = midpoint(nodes[from], nodes[to]);
    std::span<const Point> curved;
    if (!mesh.curved_points.empty())
      curved = {&mesh.curved_points[cell * nodes.size()], nodes.size()};
    for (unsigned node = 0; node < curved.size(); ++node)
      fine.vertices[nodes[node]] = curved[node];

    const auto add = [&](const Child& child) {
      Corners unit{};
      for (unsigned corner = 0; corner < child.size(); ++corner) {
        fine.cells.push_back(nodes[child[corner]]);
        unit[corner] = curved.empty() ? Point{} : shape.quadratic_node(child[corner]);
      }
      for (unsigned node = 0; node < curved.size(); ++node)
        fine.curved_points.push_back(shape.interpolate_quadratic(
            curved, shape.interpolate(unit, shape.quadratic_node(node))));
      if (!mesh.materials.empty())
        fine.materials.push_back(mesh.materials[cell]);
    };
    std::ranges::for_each(corner_children, add);
    const auto [from, to, ring] = std::ranges::min(diagonals, {}, [&](const InnerDiagonal& line) {
      return distance_between(fine.vertices[nodes[line.from]], fine.vertices[nodes[line.to]]);
    });
    for (unsigned k = 0; k < ring.size(); ++k)
      add({from, to, ring[k], ring[(k + 1) % ring.size()]});
  }

  for (const auto& [vertices, part] : mesh.tagged_faces) {
    const auto [a, b, c, unused] = vertices;
    const std::uint32_t ab = midpoint(a, b), bc = midpoint(b, c), ca = midpoint(c, a);
    fine.tagged_faces.insert(
        fine.tagged_faces.end(),
        {{{a, ab, ca}, part}, {{b, bc, ab}, part}, {{c, ca, bc}, part}, {{ab, bc, ca}, part}});
  }
  return fine;
}

} // namespace fracstep
