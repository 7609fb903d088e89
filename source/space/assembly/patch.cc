#include "space/assembly/patch.h"

#include <omp.h>

#include <algorithm>
#include <map>

namespace fracstep {
namespace {
constexpr std::size_t least_points_for_threads = 20000;

Rule lobatto_product(unsigned dim, unsigned degree) {
  const Rule line = gauss_lobatto_rule(degree + 1);
  Rule rule = {{Point{}}, {1.}};
  for (unsigned axis = 0; axis < dim; ++axis) {
    Rule longer;
    for (std::size_t k = 0; k < line.points.size(); ++k)
      for (std::size_t q = 0; q < rule.points.size(); ++q) {
        longer.points.emplace_back(rule.points[q])[axis] = line.points[k][0];
        longer.weights.push_back(rule.weights[q] * line.weights[k]);
      }
    rule = longer;
  }
  return rule;
}

Rule rule_for(const Basis& basis, unsigned dim, std::optional<unsigned> gauss_degree) {
  if (gauss_degree)
    return gauss_rule(basis.type, dim, *gauss_degree);
  if (basis.type == CellType::hypercube)
    return lobatto_product(dim, basis.degree);
  const std::vector<Point> nodes = basis.nodes();
  return {nodes, std::vector<double>(nodes.size())};
}

Patch::Side side_on(const ReferenceFace& face, const Rule& rule) {
  Patch::Side side;
  side.normal = face.normal;
  for (const Point& point : rule.points)
    side.points.push_back(face.at(point));
  return side;
}

Patch face_patch(const Basis& basis, unsigned face, std::optional<unsigned> gauss_degree) {
  Patch patch;
  patch.is_face = true;
  patch.is_nodal = !gauss_degree;
  const ReferenceFace reference = reference_faces(basis.type, basis.dim)[face];
  if (patch.is_nodal && basis.type == CellType::simplex) {
    Patch::Side& side = patch.sides.emplace_back();
    side.normal = reference.normal;
    for (const unsigned node : basis.nodes_on_face(face))
      side.points.push_back(basis.nodes()[node]);
    patch.weights.resize(side.points.size());
  } else {
    const Rule rule = rule_for(basis, basis.dim - 1, gauss_degree);
    patch.sides.push_back(side_on(reference, rule));
    patch.weights = rule.weights;
  }
  return patch;
}

/// For each chunk, the bits of the earlier chunks that share an unknown with it.
std::vector<std::uint64_t> conflicts(const Discretisation& space, const Patch& patch,
                                     const std::vector<Patch::Chunk>& chunks) {
  std::vector<std::uint64_t> touched_by(space.n_unknowns());
  std::vector<std::uint64_t> earlier(chunks.size());
  const unsigned n = space.basis.size();
  for (const Patch::Chunk& chunk : chunks)
    for (const Patch::Side& side : patch.sides)
      for (std::size_t item = chunk.begin; item < chunk.end; ++item)
        for (unsigned i = 0; i < n; ++i)
          for_each_unknown(space, space.cell_nodes[side.cell(item) * n + i],
                           [&](std::uint32_t unknown, double) {
                             earlier[chunk.index] |= touched_by[unknown];
                             touched_by[unknown] |= std::uint64_t{1} << chunk.index;
                           });
  return earlier;
}

void colour(const Discretisation& space, Patch& patch) {
  const std::size_t threads = omp_get_max_threads();
  if (threads == 1 || patch.n_items * patch.weights.size() < least_points_for_threads) {
    patch.colours = {{{0, patch.n_items, 0}}};
    return;
  }
  const std::size_t granule = std::min(Patch::max_chunks, 8 * threads) * Patch::max_lanes;
  const std::size_t length = (patch.n_items + granule - 1) / granule * Patch::max_lanes;
  std::vector<Patch::Chunk> chunks;
  for (std::size_t begin = 0; begin < patch.n_items; begin += length)
    chunks.push_back({begin, std::min(begin + length, patch.n_items), chunks.size()});
  const std::vector<std::uint64_t> earlier = conflicts(space, patch, chunks);
  for (const Patch::Chunk& chunk : chunks) {
    const auto free = std::ranges::find_if(patch.colours, [&](const auto& members) {
      return std::ranges::none_of(members, [&](const Patch::Chunk& other) {
        return (earlier[chunk.index] >> other.index & 1) != 0;
      });
    });
    (free == patch.colours.end() ? patch.colours.emplace_back() : *free).push_back(chunk);
  }
}

using Groups = std::map<std::pair<unsigned, unsigned>, Patch>;

std::vector<Patch> finished(const Discretisation& space, Groups groups) {
  std::vector<Patch> patches;
  for (auto& group : groups) {
    Patch& patch = patches.emplace_back(std::move(group.second));
    patch.n_items = patch.sides[0].cells.size();
    if (patch.sides.size() == 2)
      colour(space, patch);
    else
      patch.colours = {{{0, patch.n_items, 0}}};
  }
  return patches;
}
} // namespace

Patches make_patches(const Discretisation& space, std::optional<unsigned> gauss_degree) {
  const Basis& basis = space.basis;
  Patches patches;
  const Rule rule = rule_for(basis, basis.dim, gauss_degree);
  Patch& cells = patches.cells;
  cells.sides.push_back({rule.points, {}, {}});
  cells.weights = rule.weights;
  cells.n_items = space.n_owned_cells;
  cells.is_nodal = !gauss_degree;
  if (basis.type == CellType::hypercube) {
    const Rule line = rule_for(basis, 1, gauss_degree);
    cells.line_weights = line.weights;
    for (const Point& point : line.points)
      cells.line_points.push_back(point[0]);
  }
  colour(space, cells);

  Groups boundary;
  for (const auto& [cell, face, part] : space.boundary_faces) {
    Patch& patch = boundary[{part, face}];
    if (patch.sides.empty())
      patch = face_patch(basis, face, gauss_degree);
    patch.part = part;
    patch.sides[0].cells.push_back(cell);
  }
  patches.boundary = finished(space, std::move(boundary));

  Groups faces;
  for (const auto& [cell, face, neighbour, trace] : space.interior_faces) {
    Patch& patch = faces[{face, trace}];
    if (patch.sides.empty()) {
      patch = face_patch(basis, face, gauss_degree);
      patch.sides.push_back(
          side_on(space.traces[trace], rule_for(basis, basis.dim - 1, gauss_degree)));
    }
    patch.sides[0].cells.push_back(cell);
    patch.sides[1].cells.push_back(neighbour);
  }
  patches.faces = finished(space, std::move(faces));
  return patches;
}

} // namespace fracstep
