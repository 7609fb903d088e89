#include "space/node_census.h"

#include "input/ranks.h"
#include "space/cell_walk.h"

#include <algorithm>

namespace fracstep {
namespace {
using Role = NodeCensus::Role;
using Frame = CellWalk::Frame;

/// A node of a child on an edge or face of its parent. It hangs if an active cell has that whole
/// edge or face, and then takes its value from the parent's basis.
struct Hook {
  std::optional<Site> holder;
  std::vector<Discretisation::Share> shares;
};

/// By child * basis.size() + node.
std::vector<Hook> make_hooks(const Basis& basis) {
  const UnitCell shape{basis.type, basis.dim};
  const std::vector<Point> nodes = basis.nodes();
  std::vector<Hook> hooks;
  for (unsigned child = 0; child < 1U << basis.dim; ++child)
    for (const Point& node : nodes) {
      Hook& hook = hooks.emplace_back();
      const Point unit = shape.interpolate(shape.child(child), node);
      const unsigned corners = Site::corners_around(shape, unit);
      if (std::has_single_bit(corners) || unsigned(std::popcount(corners)) == shape.n_corners())
        continue;
      hook.holder = Site::amid(corners);
      const std::vector<double> weights = basis.tabulate({unit});
      for (std::uint32_t function = 0; function < weights.size(); ++function)
        if (std::abs(weights[function]) > 1e-14)
          hook.shares.push_back({function, weights[function]});
    }
  return hooks;
}

std::size_t expected_nodes(const Basis& basis, std::size_t n_cells) {
  const double cells_per_vertex = basis.type == CellType::simplex ? std::tgamma(basis.dim + 1) : 1;
  return std::size_t(1.06 * double(n_cells) * std::pow(basis.degree, basis.dim) / cells_per_vertex);
}

class CensusTaker {
public:
  CensusTaker(const BaseMesh& base_mesh, Forest& forest, const Basis& basis)
      : base(base_mesh), shape(base.coarse.shape), walk(base, basis),
        sites(node_sites(basis)), census{NameTable(expected_nodes(basis, forest.owned().size()))} {
    unsigned finest = 0;
    for (const CellId& cell : forest.owned())
      finest = std::max(finest, cell.level(shape.dim));
    if (shape.dim > 1 && ranks::any(finest > base.level)) {
      hooks = make_hooks(basis);
      note_edges_and_faces(forest.owned(), finest);
      note_edges_and_faces(forest.ghosts(), finest);
    }
    if (base.level == 0)
      node_of_vertex.resize(base.coarse.vertices.size(), NameTable::absent);
    census.positions.reserve(expected_nodes(basis, forest.owned().size()));
    census.cell_nodes.reserve(forest.owned().size() * sites.size());
    for (const CellId& cell : forest.owned())
      add_cell(cell);
  }

  NodeCensus result() && { return std::move(census); }

private:
  /// Of the cells that are coarse enough for an owned cell to hang on them.
  void note_edges_and_faces(const std::vector<CellId>& cells, unsigned finest) {
    std::vector<Site> centres;
    for (unsigned node = 0; node < shape.n_quadratic_nodes(); ++node) {
      const unsigned corners = Site::corners_around(shape, shape.quadratic_node(node));
      if (!std::has_single_bit(corners) && unsigned(std::popcount(corners)) < shape.n_corners())
        centres.push_back(Site::amid(corners));
    }
    for (const CellId& cell : cells)
      if (cell.level(shape.dim) < finest) {
        const Frame& frame = walk.visit(cell);
        for (const Site& centre : centres)
          whole.insert(walk.common_name(frame, centre));
      }
  }

  void add_cell(const CellId& cell) {
    const Frame* frame = nullptr;
    for (unsigned node = 0; node < sites.size(); ++node) {
      const unsigned corners = sites[node].corners;
      std::uint32_t unknown = NameTable::absent;
      // Most corners of a coarse cell have been met before, and need no name.
      std::uint32_t& number =
          cell.path == 1 && (corners & (corners - 1)) == 0
              ? node_of_vertex[base.coarse.cell(cell.coarse)[std::countr_zero(corners)]]
              : unknown;
      if (number == NameTable::absent) {
        frame = frame != nullptr ? frame : &walk.visit(cell);
        number = add_node(*frame, node);
      }
      census.cell_nodes.push_back(number);
    }
  }

  std::uint32_t enter(const Frame& frame, unsigned node, const Name& name, const Point& shift) {
    const auto [number, is_new] = census.names.insert(name);
    if (is_new) {
      census.roles.push_back(Role::borrowed);
      census.positions.push_back(moved(walk.position(frame, node), 1, shift));
    }
    return number;
  }

  /// The unknown that stands for a node that does not hang.
  std::uint32_t unknown_of(const Frame& frame, unsigned node) {
    const auto image = walk.image(frame, sites[node].corners);
    return image ? enter(frame, node, image->frame.name(sites[node]), image->shift)
                 : enter(frame, node, frame.name(sites[node]), {});
  }

  const Hook* hook_of(const Frame& frame, unsigned node) const {
    if (hooks.empty() || frame.id.level(shape.dim) == base.level)
      return nullptr;
    const Hook& hook = hooks[frame.id.child_index(shape.dim) * sites.size() + node];
    const bool hangs = hook.holder && whole.find(walk.common_name(walk.parent(), *hook.holder)) !=
                                          NameTable::absent;
    return hangs ? &hook : nullptr;
  }

  std::uint32_t add_node(const Frame& frame, unsigned node) {
    const std::size_t n_known = census.roles.size();
    const std::uint32_t number = enter(frame, node, frame.name(sites[node]), {});
    if (census.roles[number] != Role::borrowed)
      return number;
    if (number < n_known)
      census.positions[number] = walk.position(frame, node);

    if (const Hook* hook = hook_of(frame, node))
      for (const auto& [function, weight] : hook->shares)
        census.shares.push_back({unknown_of(walk.parent(), function), weight});
    else if (walk.image(frame, sites[node].corners)) {
      census.shares.push_back({unknown_of(frame, node), 1});
      census.roles[census.shares.back().node] = Role::held;
    } else {
      const bool is_inner = sites[node].corners == (1U << shape.n_corners()) - 1;
      census.roles[number] = is_inner ? Role::inner : Role::held;
      return number;
    }
    census.roles[number] = Role::constrained;
    census.constrained.push_back(number);
    census.constraint_start.push_back(census.shares.size());
    return number;
  }

  const BaseMesh& base;
  UnitCell shape;
  CellWalk walk;
  std::vector<Site> sites;
  NodeCensus census;
  std::vector<Hook> hooks;
  NameTable whole{0}; ///< edges and faces of active cells
  std::vector<std::uint32_t> node_of_vertex;
};
} // namespace

NodeCensus take_census(const BaseMesh& base, Forest& forest, const Basis& basis) {
  return CensusTaker(base, forest, basis).result();
}

} // namespace fracstep
