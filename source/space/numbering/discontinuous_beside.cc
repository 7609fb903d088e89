// A discontinuous element beside a continuous one, as the stress of a flow is beside its velocity.
#include "algebra/halo.h"
#include "base/ranks.h"
#include "mesh/mesh.h"
#include "space/assembly/patch.h"
#include "space/numbering/numbering.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace fracstep {
namespace {
/// One side of a face of a simplex.
struct Side {
  std::array<std::uint64_t, 3> key; ///< the unknowns amid its edges, in ascending order
  std::uint64_t cell;
  unsigned face;
  std::array<Point, 3> corners; ///< from the centre of the face, which suits periodic ones too
};

struct Link {
  std::uint64_t cell, neighbour;
  std::array<unsigned, 5> trace; ///< the two faces, and the neighbour's corner for each of ours
};

std::vector<Side> sides_of(const Discretisation& space, std::uint64_t first_cell) {
  const unsigned dim = space.dim();
  const UnitCell shape{CellType::simplex, dim};
  std::vector<bool> is_boundary(space.n_owned_cells * shape.n_faces());
  for (const auto& [cell, face, part] : space.boundary_faces)
    is_boundary[cell * shape.n_faces() + face] = true;
  std::vector<Side> sides;
  for (unsigned face = 0; face < shape.n_faces(); ++face) {
    std::vector<unsigned> midpoints = space.basis.nodes_on_face(face);
    std::erase_if(midpoints, [&](unsigned node) { return node < shape.n_corners(); });
    for (std::size_t cell = 0; cell < space.n_owned_cells; ++cell) {
      if (is_boundary[cell * shape.n_faces() + face])
        continue;
      const std::uint32_t* const nodes = &space.cell_nodes[cell * space.basis.size()];
      Side& side = sides.emplace_back(Side{{}, first_cell + cell, face, {}});
      for (std::size_t k = 0; k < midpoints.size(); ++k)
        for_each_unknown(space, nodes[midpoints[k]], [&](std::uint32_t unknown, double) {
          side.key[k] = unknown < space.n_owned ? space.rank_start[ranks::index()] + unknown
                                                : space.ghosts[unknown - space.n_owned];
        });
      std::ranges::sort(side.key);
      Point centre{};
      for (const unsigned corner : shape.face_corners(face))
        centre = moved(centre, 1. / dim, space.node_positions[nodes[corner]]);
      for (unsigned k = 0; k < dim; ++k)
        side.corners[k] = arrow(centre, space.node_positions[nodes[shape.face_corners(face)[k]]]);
    }
  }
  return sides;
}

/// None unless one is a translate of the other. On a mesh one cell wide, others have the same key.
std::optional<Link> link_between(const Side& own, const Side& other, unsigned dim) {
  Link link = {own.cell, other.cell, {own.face, other.face}};
  const double slack = 0.01 * distance_between(own.corners[0], own.corners[1]);
  for (unsigned k = 0; k < dim; ++k) {
    const auto gap = [&](const Point& corner) { return distance_between(own.corners[k], corner); };
    const auto nearest =
        std::ranges::min_element(other.corners.begin(), other.corners.begin() + dim, {}, gap);
    if (gap(*nearest) > slack)
      return {};
    link.trace[2 + k] = nearest - other.corners.begin();
  }
  return link;
}

/// Each face once among all ranks, from an owned cell.
std::vector<Link> find_links(const Discretisation& space,
                             const std::vector<std::uint64_t>& first_cells) {
  std::vector<std::vector<Side>> by_owner(ranks::count());
  for (const Side& side : sides_of(space, first_cells[ranks::index()]))
    by_owner[owner_of(space.rank_start, side.key.back())].push_back(side);
  std::multimap<std::array<std::uint64_t, 3>, Side> waiting;
  std::vector<std::vector<Link>> links(ranks::count());
  for (const std::vector<Side>& received : ranks::exchange(by_owner))
    for (const Side& side : received) {
      auto [other, end] = waiting.equal_range(side.key);
      std::optional<Link> link;
      while (other != end && !(link = link_between(other->second, side, space.dim())))
        ++other;
      if (!link) {
        waiting.emplace(side.key, side);
        continue;
      }
      links[owner_of(first_cells, link->cell)].push_back(*link);
      waiting.erase(other);
    }
  if (ranks::any(!waiting.empty()))
    throw InputError("the faces of a periodic boundary are no translates of each other, which a "
                     "stress on simplices needs. Mesh the two sides alike.");
  std::vector<Link> own;
  for (const std::vector<Link>& received : ranks::exchange(links))
    own.insert(own.end(), received.begin(), received.end());
  std::ranges::sort(own, {}, [](const Link& link) { return std::pair(link.cell, link.trace); });
  return own;
}

ReferenceFace trace_of(const Link& link, unsigned dim) {
  const UnitCell shape{CellType::simplex, dim};
  ReferenceFace trace = reference_faces(shape.type, dim)[link.trace[1]];
  const auto image = [&](unsigned k) {
    return shape.corners()[shape.face_corners(link.trace[1])[link.trace[2 + k]]];
  };
  trace.origin = image(0);
  for (unsigned edge = 0; edge + 1 < dim; ++edge)
    trace.edges[edge] = arrow(trace.origin, image(edge + 1));
  return trace;
}

/// Gives each cell, owned or ghost, nodes of its own. `first_cells` is by rank.
void number_by_cell(Discretisation& space, const std::vector<std::uint64_t>& first_cells,
                    const std::vector<std::uint64_t>& ghost_cells) {
  const std::size_t n = space.basis.size();
  space.n_owned = space.n_owned_cells * n;
  space.rank_start = first_cells;
  for (std::uint64_t& start : space.rank_start)
    start *= n;
  space.ghosts.clear();
  for (const std::uint64_t cell : ghost_cells)
    for (std::size_t k = 0; k < n; ++k)
      space.ghosts.push_back(cell * n + k);
  space.cell_nodes.resize(space.n_unknowns());
  std::iota(space.cell_nodes.begin(), space.cell_nodes.end(), 0);
}

Discretisation broken_simplices(const Discretisation& whole) {
  const std::vector<std::uint64_t> first_cells = rank_starts(whole.n_owned_cells);
  const std::uint64_t first = first_cells[ranks::index()];
  const std::vector<Link> links = find_links(whole, first_cells);
  std::vector<std::uint64_t> ghost_cells;
  for (const Link& link : links)
    if (link.neighbour - first >= whole.n_owned_cells)
      ghost_cells.push_back(link.neighbour);
  std::ranges::sort(ghost_cells);
  ghost_cells.erase(std::unique(ghost_cells.begin(), ghost_cells.end()), ghost_cells.end());

  struct Cell {
    std::array<Point, 10> nodes;
    double size;
    std::uint32_t material;
  };
  const std::size_t n = whole.basis.size();
  const auto cell_at = [&](std::uint64_t number) {
    const std::size_t cell = number - first;
    Cell found = {
        {}, whole.cell_size[cell], whole.cell_material.empty() ? 0 : whole.cell_material[cell]};
    for (std::size_t k = 0; k < n; ++k)
      found.nodes[k] = whole.node_positions[whole.cell_nodes[cell * n + k]];
    return found;
  };
  std::vector<std::pair<unsigned, std::uint64_t>> questions;
  questions.reserve(ghost_cells.size());
  for (const std::uint64_t cell : ghost_cells)
    questions.emplace_back(owner_of(first_cells, cell), cell);
  const std::vector<Cell> ghosts = ranks::ask(questions, cell_at);

  Discretisation space = whole;
  space.discontinuous = true;
  space.constraint_start = {0};
  space.shares.clear();
  space.node_positions.clear();
  for (const std::uint32_t node : whole.cell_nodes)
    space.node_positions.push_back(whole.node_positions[node]);
  for (const Cell& ghost : ghosts) {
    space.node_positions.insert(space.node_positions.end(), ghost.nodes.begin(),
                                ghost.nodes.begin() + n);
    for (const Point& point : std::span(ghost.nodes).first(whole.geometry.size())) {
      space.cell_points.push_back(space.points.size());
      space.points.push_back(point);
    }
    space.cell_size.push_back(ghost.size);
    if (!whole.cell_material.empty())
      space.cell_material.push_back(ghost.material);
  }
  number_by_cell(space, first_cells, ghost_cells);

  std::map<std::array<unsigned, 5>, std::uint32_t> traces;
  for (const Link& link : links) {
    const auto [trace, is_new] = traces.try_emplace(link.trace, space.traces.size());
    if (is_new)
      space.traces.push_back(trace_of(link, space.dim()));
    const std::uint32_t neighbour =
        link.neighbour - first < space.n_owned_cells
            ? link.neighbour - first
            : space.n_owned_cells +
                  (std::ranges::lower_bound(ghost_cells, link.neighbour) - ghost_cells.begin());
    space.interior_faces.push_back(
        {std::uint32_t(link.cell - first), link.trace[0], neighbour, trace->second});
  }
  return space;
}

void keep_corners_only(Discretisation& space) {
  const std::vector<Point> nodes = space.basis.nodes();
  std::vector<std::uint64_t> ghost_cells;
  for (std::size_t k = 0; k < space.ghosts.size(); k += nodes.size())
    ghost_cells.push_back(space.ghosts[k] / nodes.size());
  space.basis.degree = 1;
  const std::vector<Point> corners = space.basis.nodes();
  std::vector<Point> positions;
  for (std::size_t first = 0; first < space.n_nodes(); first += nodes.size())
    for (const Point& corner : corners)
      positions.push_back(
          space.node_positions[first + (std::ranges::find(nodes, corner) - nodes.begin())]);
  space.node_positions = std::move(positions);
  number_by_cell(space, rank_starts(space.n_owned_cells), ghost_cells);
}
} // namespace

Discretisation discontinuous_beside(const Mesh& mesh, const Discretisation& quadratic,
                                    unsigned degree) {
  Discretisation space =
      mesh.cell_type == CellType::simplex ? broken_simplices(quadratic) : discretise(mesh, 2, true);
  if (degree == 1)
    keep_corners_only(space);
  return space;
}

} // namespace fracstep
