#include "application/curved_boundary.h"

#include "base/ranks.h"
#include "mesh/forest.h"
#include "space/measures/node_maximum.h"
#include "space/numbering/node_places.h"
#include "space/transfer/remesh.h"

#include <algorithm>

namespace fracstep {
namespace {
/// Shares of the size of the domain, by which a face misses the shape.
constexpr double round_off = 1e-10, near_enough = 1e-6;
constexpr double most_held_faces = 30000;

constexpr unsigned most_levels_for_thin_cells = 2;

/// New nodes move onto the shape, by up to so much of the cell.
double longest_move(NodePlaces& places, const CellId& cell, const std::vector<Point>& samples,
                    unsigned dim) {
  double longest = 0;
  for (const Point& unit : samples) {
    const Point move = places.deviation(cell, unit);
    const std::array<Point, 3> tangents = places.tangents(cell, unit);
    for (unsigned axis = 0; axis < dim; ++axis) {
      std::array<Point, 3> with_move = tangents;
      with_move[axis] = move;
      longest = std::max(longest,
                         std::abs(spanned_volume(with_move, dim) / spanned_volume(tangents, dim)));
    }
  }
  return longest;
}

/// By owned cell: the cell of the base mesh that it lies in.
std::vector<CellId> base_cells(const Mesh& mesh, const Discretisation& nodes) {
  const std::vector<unsigned> levels = cell_levels(mesh, nodes);
  std::vector<CellId> ids;
  ids.reserve(levels.size());
  for (std::size_t cell = 0; cell < levels.size(); ++cell)
    ids.push_back(mesh.forest().owned()[nodes.cell_index[cell]].ancestor(mesh.dim, levels[cell]));
  return ids;
}

double size_of(const BaseMesh& base) {
  double size = 0;
  for (std::uint32_t vertex = 0; vertex < base.coarse.vertices.size(); ++vertex)
    size = std::max(size, distance_between(base.vertex_position(0), base.vertex_position(vertex)));
  return size;
}
} // namespace

CurvedBoundary::CurvedBoundary(Mesh& adapting, const Element& element, unsigned levels,
                               double most_cells, bool is_closed)
    : mesh(adapting) {
  BaseMesh& base = mesh.base();
  if (!base.is_curved())
    return;
  const Basis basis{element.cell_type, element.dim, element.degree};
  if (!find_thin_cells(basis, levels, most_cells)) {
    thin_cells.clear();
    base.shape_level = base.level;
    warn("some cells are too thin for their curvature, so the adapted mesh keeps the shape of the "
         "first one. For a truer shape, use more cells along the curve, or a higher Degree.");
  } else if (is_closed) {
    find_curved_faces(basis, levels, most_cells);
  }
}

/// Beside a node that hangs, and so stays where it is, too long a move would fold a cell. The moves
/// shrink from level to level.
bool CurvedBoundary::find_thin_cells(const Basis& basis, unsigned levels, double most_cells) {
  const bool is_simplex = mesh.base().coarse.shape.is_simplex();
  std::vector<Point> samples =
      Basis{basis.type, basis.dim, is_simplex ? 2 : 2 * basis.degree}.nodes();
  if (is_simplex)
    samples.insert(samples.end(), {{.25, 0, 0}, {0, .25, 0}, {.25, .75, 0}});
  NodePlaces places(mesh.base(), basis);
  for (const CellId& cell : mesh.forest().owned())
    if (const double excess = longest_move(places, cell, samples, basis.dim) * basis.degree / 0.4;
        excess > 1)
      thin_cells.push_back({cell, std::uint64_t(std::min<double>(
                                      std::ceil(std::log2(excess) / basis.degree), levels))});
  thin_cells = ranks::gather(thin_cells);
  double n_cells = 0;
  for (const auto& [cell, level] : thin_cells)
    n_cells += level > most_levels_for_thin_cells ? HUGE_VAL : std::exp2(basis.dim * level);
  return n_cells < most_cells / 6;
}

void CurvedBoundary::find_curved_faces(const Basis& basis, unsigned levels, double most_cells) {
  BaseMesh& base = mesh.base();
  NodePlaces places(base, basis);
  const std::vector<ReferenceFace> faces = reference_faces(basis.type, basis.dim);
  const std::vector<Point> samples =
      gauss_rule(basis.type, basis.dim - 1, 2 * basis.degree + 3).points;
  const double size = size_of(base);
  double widest_gap = 0;
  for (const auto& [cell, face, part] : base.boundary) {
    double gap = 0;
    for (const Point& sample : samples)
      gap = std::max(gap, distance_between(places.deviation(cell, faces[face].at(sample)), {}));
    if (gap > round_off * size)
      curved_faces.emplace_back(cell, face);
    widest_gap = std::max(widest_gap, gap);
  }
  if (curved_faces.empty())
    return;
  std::ranges::sort(curved_faces);
  // With the grading around it, a face takes about this many cells.
  const double most_faces = std::min(most_held_faces, most_cells / 6);
  while (held_level < levels &&
         std::ldexp(widest_gap, -int(held_level * (basis.degree + 1))) > near_enough * size &&
         std::ldexp(curved_faces.size(), int((held_level + 1) * (basis.dim - 1))) <= most_faces)
    ++held_level;
  base.shape_level = base.level + held_level;
}

double CurvedBoundary::shape_level() const {
  const BaseMesh& base = mesh.base();
  return base.shape_level > mesh.forest().max_level() ? HUGE_VAL : base.shape_level - base.level;
}

void CurvedBoundary::resume_at(double saved_shape_level) {
  if (std::isinf(saved_shape_level) && curved_faces.empty())
    return;
  held_level = std::isinf(saved_shape_level) ? 0 : static_cast<unsigned>(saved_shape_level);
  mesh.base().shape_level = mesh.base().level + held_level;
  if (held_level == 0)
    thin_cells.clear();
}

std::vector<double> CurvedBoundary::levels_for_thin_cells(const Domain& domain) const {
  const std::vector<CellId> ids = base_cells(mesh, *domain.nodes);
  std::vector<double> needed(ids.size());
  for (std::size_t cell = 0; cell < needed.size(); ++cell)
    if (const auto thin = std::ranges::lower_bound(thin_cells, ids[cell], {}, &ThinCell::cell);
        thin != thin_cells.end() && thin->cell == ids[cell])
      needed[cell] = double(thin->level);
  return maximum_around_cells(domain, needed);
}

void CurvedBoundary::hold(std::vector<unsigned>& wanted, const Domain& domain) const {
  if (!thin_cells.empty())
    std::ranges::transform(
        wanted, levels_for_thin_cells(domain), wanted.begin(),
        [](unsigned level, double least) { return std::max<unsigned>(level, least); });
  if (held_level == 0)
    return;
  const Discretisation& nodes = *domain.nodes;
  const std::vector<unsigned> present = cell_levels(mesh, nodes);
  std::vector<double> is_held(present.size());
  const std::vector<CellId> ids = base_cells(mesh, nodes);
  for (const auto& [cell, face, part] : nodes.boundary_faces)
    if (std::ranges::binary_search(curved_faces, std::pair(ids[cell], face)))
      is_held[cell] = 1;
  // Nodes of the boundary could hang on a coarser cell that touches it along an edge.
  if (mesh.dim == 3)
    is_held = maximum_around_cells(domain, is_held);
  for (std::size_t cell = 0; cell < wanted.size(); ++cell)
    if (is_held[cell] != 0)
      wanted[cell] = std::max(wanted[cell], std::min(present[cell] + 1, held_level));
}

bool has_closed_species(const Problem& problem, const Mesh& mesh) {
  return std::ranges::any_of(problem.species, [&](const Equation& equation) {
    return (!equation.has_diffusion() && !equation.has_advection()) ||
           std::ranges::all_of(mesh.conditions(equation), [](const BoundaryCondition& condition) {
             return condition.type != BoundaryType::dirichlet && condition.coefficient.is_zero();
           });
  });
}

} // namespace fracstep
