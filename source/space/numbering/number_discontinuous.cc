#include "base/ranks.h"
#include "mesh/forest.h"
#include "space/numbering/cell_walk.h"
#include "space/numbering/numbering.h"

#include <algorithm>
#include <numeric>

namespace fracstep {
namespace {
using Frame = CellWalk::Frame;

/// Finds the interior faces among the cells, of which the first are owned. Faces refer to them by
/// their place in that list.
class FaceMatcher {
public:
  FaceMatcher(const UnitCell& unit_cell, CellWalk& cell_walk, const std::vector<CellId>& all_cells)
      : shape(unit_cell), walk(cell_walk), cells(all_cells), table(cells.size() * shape.dim) {
    for (unsigned face = 0; face < shape.n_faces(); ++face)
      centres.push_back(Site::of_face(shape, face));
    for (std::uint32_t cell = 0; cell < cells.size(); ++cell) {
      const Frame& frame = walk.visit(cells[cell]);
      for (unsigned face = 0; face < shape.n_faces(); ++face) {
        const auto [entry, is_new] = table.insert(walk.common_name(frame, centres[face]));
        if (is_new)
          users.push_back({no_face, no_face});
        users[entry][is_new ? 0 : 1] = sides.size();
        sides.push_back({entry, corner_tags(frame, face)});
      }
    }
  }

  void add_faces_of(std::uint32_t cell, Discretisation& space) {
    const unsigned n_faces = shape.n_faces();
    const auto standing = [&](std::uint32_t side) {
      const CellId& id = cells[side / n_faces];
      return std::tuple(id.level(shape.dim), id.coarse, id.path, side % n_faces);
    };
    for (unsigned face = 0; face < n_faces; ++face) {
      const std::uint32_t side = cell * n_faces + face;
      const auto [first, second] = users[sides[side].entry];
      std::uint32_t other = first == side ? second : first;
      Tags tags = sides[side].tags;
      std::optional<unsigned> child;
      if (other == no_face && cells[cell].path > 1) {
        child = cells[cell].child_index(shape.dim);
        if ((centres[face].corners >> *child & 1U) == 0 || shape.dim == 1)
          continue; // the face does not lie in that of the parent
        walk.visit(cells[cell]);
        const std::uint32_t entry = table.find(walk.common_name(walk.parent(), centres[face]));
        other = entry == NameTable::absent ? no_face : users[entry][0];
        tags = corner_tags(walk.parent(), face);
      }
      if (other != no_face && standing(other) < standing(side))
        space.interior_faces.push_back(
            {cell, face, other / n_faces, trace_index(face, tags, child, other, space.traces)});
    }
  }

private:
  /// Enough of the names of a face's corners to tell them apart.
  using Tags = std::array<std::uint64_t, 4>;

  Tags corner_tags(const Frame& frame, unsigned face) const {
    const auto image = walk.image(frame, centres[face].corners);
    Tags tags{};
    std::ranges::transform(shape.face_corners(face), tags.begin(), [&](unsigned corner) {
      return (image ? image->frame : frame).names[corner].low;
    });
    return tags;
  }

  /// `tags` are those of the cell's face or, if it is that `child`, of its parent's.
  std::uint32_t trace_index(unsigned face, const Tags& tags, std::optional<unsigned> child,
                            std::uint32_t other, std::vector<ReferenceFace>& traces) {
    const unsigned other_face = other % shape.n_faces();
    const auto corners = shape.face_corners(face);
    const Tags& other_tags = sides[other].tags;
    std::array<unsigned, 4> partners{};
    unsigned kind = (face * 8 + other_face) * 16 + child.value_or(8);
    for (unsigned k = 0; k < corners.size(); ++k) {
      partners[k] = std::ranges::find(other_tags, tags[k]) - other_tags.begin();
      kind = kind * 4 + partners[k];
    }
    const auto [entry, is_new] = trace_of_kind.try_emplace(kind, traces.size());
    if (!is_new)
      return entry->second;

    const Corners unit = shape.corners();
    Corners images{}; // only those of the face have weight there
    for (unsigned k = 0; k < corners.size(); ++k)
      images[corners[k]] = unit[shape.face_corners(other_face)[partners[k]]];
    const Corners own = child ? shape.child(*child) : unit;
    ReferenceFace trace = reference_faces(shape.type, shape.dim)[other_face];
    trace.origin = shape.interpolate(images, own[corners[0]]);
    for (unsigned edge = 0; edge + 1 < shape.dim; ++edge)
      trace.edges[edge] = arrow(trace.origin, shape.interpolate(images, own[corners[edge + 1]]));
    traces.push_back(trace);
    return entry->second;
  }

  UnitCell shape;
  CellWalk& walk;
  const std::vector<CellId>& cells;
  std::vector<Site> centres;
  NameTable table;
  struct Side {
    std::uint32_t entry;
    Tags tags;
  };
  std::vector<Side> sides;                         ///< by cell * n_faces + face
  std::vector<std::array<std::uint32_t, 2>> users; ///< by entry of the table: its sides
  std::map<unsigned, std::uint32_t> trace_of_kind;
};

/// Pairs of the first global number and the place in `cells`, for the neighbours that are not
/// owned, in ascending order. `numbers` has the local number of each owned cell.
std::vector<std::pair<std::uint64_t, std::uint32_t>>
find_ghosts(const Forest& forest, const std::vector<CellId>& cells,
            const std::vector<std::uint32_t>& numbers, const Discretisation& space) {
  const Partition partition(forest);
  std::vector<std::vector<CellId>> questions(ranks::count());
  std::vector<std::vector<std::uint32_t>> asked(ranks::count());
  std::vector<bool> is_asked(cells.size());
  for (const auto& face : space.interior_faces)
    if (face.neighbour >= space.n_owned_cells && !is_asked[face.neighbour]) {
      is_asked[face.neighbour] = true;
      const unsigned owner = partition.overlapping(cells[face.neighbour]).first;
      questions[owner].push_back(cells[face.neighbour]);
      asked[owner].push_back(face.neighbour);
    }
  std::vector<std::vector<std::uint64_t>> answers;
  for (const auto& ids : ranks::exchange(questions)) {
    auto& answer = answers.emplace_back();
    for (const CellId& id : ids) {
      const auto place = std::ranges::lower_bound(forest.owned(), id) - forest.owned().begin();
      answer.push_back(space.rank_start[ranks::index()] +
                       std::uint64_t(numbers[place]) * space.basis.size());
    }
  }
  answers = ranks::exchange(answers);
  std::vector<std::pair<std::uint64_t, std::uint32_t>> ghosts;
  for (unsigned rank = 0; rank < asked.size(); ++rank)
    for (std::size_t k = 0; k < asked[rank].size(); ++k)
      ghosts.emplace_back(answers[rank][k], asked[rank][k]);
  std::ranges::sort(ghosts);
  return ghosts;
}

std::vector<std::uint32_t> order_cells(const Mesh& mesh, CellWalk& walk) {
  const std::vector<CellId>& owned = mesh.forest().owned();
  if (mesh.grid) {
    std::vector<Point> corners(owned.size());
    for (std::size_t cell = 0; cell < owned.size(); ++cell)
      corners[cell] = walk.position(walk.visit(owned[cell]), 0);
    return lattice_order(*mesh.grid, mesh.dim, corners);
  }
  std::vector<std::uint32_t> order(owned.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}
} // namespace

std::vector<CellId> number_discontinuous(const Mesh& mesh, Discretisation& space) {
  Forest& forest = mesh.forest();
  const std::size_t n = space.basis.size();
  CellWalk walk(mesh.base(), space.basis);
  std::vector<CellId> cells = forest.owned();
  for (const CellId& ghost : forest.ghosts())
    cells.push_back(ghost);

  space.cell_index = order_cells(mesh, walk);
  set_owned_count(space, space.n_owned_cells * n);
  std::vector<std::uint32_t> numbers(cells.size(), no_face);
  std::uint32_t next = 0;
  FaceMatcher matcher(mesh.base().coarse.shape, walk, cells);
  for (const std::uint32_t cell : space.cell_index) {
    numbers[cell] = next++;
    matcher.add_faces_of(cell, space);
  }

  std::vector<CellId> ghost_cells;
  for (const auto& [first_global, cell] : find_ghosts(forest, cells, numbers, space)) {
    numbers[cell] = next++;
    ghost_cells.push_back(cells[cell]);
    for (std::size_t node = 0; node < n; ++node)
      space.ghosts.push_back(first_global + node);
  }
  for (auto& face : space.interior_faces) {
    face.cell = numbers[face.cell];
    face.neighbour = numbers[face.neighbour];
  }

  space.cell_nodes.resize(next * n);
  std::iota(space.cell_nodes.begin(), space.cell_nodes.end(), 0);
  space.node_positions.resize(next * n);
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    if (numbers[cell] != no_face) {
      const Frame& frame = walk.visit(cells[cell]);
      for (unsigned node = 0; node < n; ++node)
        space.node_positions[numbers[cell] * n + node] = walk.position(frame, node);
    }
  return ghost_cells;
}

} // namespace fracstep
