#include "space/simplex/node_census.h"

#include "base/ranks.h"
#include "space/numbering/node_places.h"
#include "space/simplex/cell_walk.h"

#include <algorithm>

namespace fracstep {
namespace {
using Role = NodeCensus::Role;
using Frame = CellWalk::Frame;

/// A node of a child on an edge of its parent. It hangs if an active cell has that whole edge, and
/// then takes its value from the parent's basis.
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
      const Site site = Site::around(shape, unit);
      if (std::popcount(site.corners) != 2)
        continue;
      hook.holder = site;
      const std::vector<double> weights = basis.tabulate({unit});
      for (std::uint32_t function = 0; function < weights.size(); ++function)
        if (std::abs(weights[function]) > 1e-14)
          hook.shares.push_back({function, weights[function]});
    }
  return hooks;
}

std::size_t expected_nodes(const Basis& basis, std::size_t n_cells) {
  const double cells_per_vertex = std::tgamma(basis.dim + 1);
  return std::size_t(1.06 * double(n_cells) * std::pow(basis.degree, basis.dim) / cells_per_vertex);
}

class CensusTaker {
public:
  CensusTaker(const BaseMesh& base_mesh, const Forest& forest, const Basis& basis)
      : base(base_mesh), shape(base.coarse.shape), walk(base), scout(walk),
        places(base, basis), census{NameTable(expected_nodes(basis, forest.owned().size()))} {
    for (const Point& node : basis.nodes())
      sites.push_back({Site::around(shape, node).corners, true});
    unsigned finest = 0;
    for (const CellId& cell : forest.owned())
      finest = std::max(finest, cell.level(shape.dim));
    if (ranks::any(finest > base.level)) {
      hooks = make_hooks(basis);
      note_edges(ranks::gather(forest.owned()), finest);
    }
    const std::span<const CellId> cells = forest.owned();
    census.nodes.positions.reserve(expected_nodes(basis, cells.size()));
    census.nodes.cell_nodes.reserve(cells.size() * sites.size());
    const std::size_t batch = 1 + 128 / sites.size();
    for (std::size_t first = 0; first < cells.size(); first += batch)
      add_cells(cells.subspan(first, std::min(batch, cells.size() - first)));
  }

  NodeCensus result() && { return std::move(census); }

private:
  /// Of the cells that are coarse enough for an owned cell to hang on them.
  void note_edges(const std::vector<CellId>& cells, unsigned finest) {
    for (const CellId& cell : cells)
      if (cell.level(shape.dim) < finest) {
        const Frame& frame = walk.visit(cell);
        for (const auto& [from, to] : shape.edges())
          whole.insert(walk.common_name(frame, {1U << from | 1U << to}));
      }
  }

  /// All names are worked out first, so that the misses of the cache overlap.
  void add_cells(std::span<const CellId> cells) {
    names.clear();
    for (const CellId& cell : cells) {
      const Frame& frame = scout.visit(cell);
      for (const Site& site : sites)
        census.names.prefetch(names.emplace_back(frame.name(site)));
    }
    const Name* name = names.data();
    for (const CellId& cell : cells)
      for (unsigned node = 0; node < sites.size(); ++node, ++name) {
        const std::uint32_t known = census.names.find(*name);
        const bool is_done = known != NameTable::absent && census.roles[known] != Role::borrowed;
        census.nodes.cell_nodes.push_back(is_done ? known
                                                  : add_node(walk.visit(cell), node, *name));
      }
  }

  std::uint32_t enter(const Frame& frame, unsigned node, const Name& name, const Point& shift) {
    const auto [number, is_new] = census.names.insert(name);
    if (is_new) {
      census.roles.push_back(Role::borrowed);
      census.nodes.positions.push_back(moved(places.position(frame.id, node), 1, shift));
    }
    return number;
  }

  /// The unknown that stands for a node that does not hang.
  std::uint32_t unknown_of(const Frame& frame, unsigned node) {
    const auto image = walk.image(frame, sites[node]);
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

  std::uint32_t add_node(const Frame& frame, unsigned node, const Name& name) {
    const std::size_t n_known = census.roles.size();
    const std::uint32_t number = enter(frame, node, name, {});
    const Hook* const hook = hook_of(frame, node);
    if (number < n_known || hook != nullptr)
      census.nodes.positions[number] = places.position(frame.id, node, hook != nullptr);

    if (hook != nullptr)
      for (const auto& [function, weight] : hook->shares)
        census.nodes.shares.push_back({unknown_of(walk.parent(), function), weight});
    else if (walk.image(frame, sites[node])) {
      census.nodes.shares.push_back({unknown_of(frame, node), 1});
      census.roles[census.nodes.shares.back().node] = Role::held;
    } else {
      census.roles[number] = Role::held;
      return number;
    }
    census.roles[number] = Role::constrained;
    census.nodes.constrained.push_back(number);
    census.nodes.constraint_start.push_back(census.nodes.shares.size());
    return number;
  }

  const BaseMesh& base;
  UnitCell shape;
  CellWalk walk, scout;
  NodePlaces places;
  std::vector<Site> sites;
  NodeCensus census;
  std::vector<Hook> hooks;
  NameTable whole{0}; ///< edges of active cells
  std::vector<Name> names;
};

/// Where the nodes are the coarse vertices, which all ranks know, only the shared ones need names.
NodeCensus census_of_vertices(const BaseMesh& base, const std::vector<CellId>& cells) {
  const CoarseMesh& coarse = base.coarse;
  const std::size_t n = coarse.shape.n_corners();
  const std::size_t first = cells.empty() ? 0 : cells[0].coarse * n;
  const std::span<const std::uint32_t> all = coarse.cells;
  const auto own = all.subspan(first, cells.size() * n);
  constexpr std::uint8_t here = 1, elsewhere = 2;
  std::vector<std::uint8_t> uses(coarse.vertices.size());
  for (std::size_t k = 0; k < all.size(); ++k)
    uses[all[k]] |= k - first < own.size() ? here : elsewhere;

  NodeCensus census{NameTable(0)};
  census.nodes.positions.reserve(uses.size() - std::ranges::count(uses, elsewhere));
  std::vector<std::uint32_t> nodes(uses.size());
  for (const Role role : {Role::held, Role::inner})
    for (std::uint32_t vertex = 0; vertex < uses.size(); ++vertex)
      if (uses[vertex] == (role == Role::held ? here | elsewhere : here)) {
        nodes[vertex] = census.roles.size();
        census.roles.push_back(role);
        census.nodes.positions.push_back(base.vertex_position(vertex));
        if (role == Role::held)
          census.names.insert(vertex_name(vertex));
      }
  census.nodes.cell_nodes.resize(own.size());
  std::ranges::transform(own, census.nodes.cell_nodes.begin(),
                         [&](std::uint32_t vertex) { return nodes[vertex]; });
  return census;
}
} // namespace

NodeCensus take_census(const BaseMesh& base, const Forest& forest, const Basis& basis) {
  const auto is_refined = [](const CellId& cell) { return cell.path > 1; };
  if (basis.degree == 1 && base.periodic.empty() &&
      !ranks::any(std::ranges::any_of(forest.owned(), is_refined)))
    return census_of_vertices(base, forest.owned());
  return CensusTaker(base, forest, basis).result();
}

} // namespace fracstep
