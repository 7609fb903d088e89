#include "space/transfer/stored_cells.h"

#include "base/ranks.h"
#include "mesh/mesh.h"
#include "mesh/rearrangement.h"
#include "space/transfer/cargo.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace fracstep {
namespace {
/// The place of each node of a cell among its stored values.
class StoredOrder {
public:
  StoredOrder(const BaseMesh& base_mesh, const Basis& element)
      : base(base_mesh), basis(element), unchanged(basis.size()) {
    std::iota(unchanged.begin(), unchanged.end(), 0);
  }

  const std::vector<unsigned>& of(const CellId& cell) {
    if (base.sources.empty())
      return unchanged;
    const BaseMesh::Source& source = base.sources[cell.coarse];
    std::vector<unsigned>& places = by_turn[source.corners];
    if (places.empty())
      places = former_nodes(source, basis.dim, basis.degree + 1);
    return places;
  }

private:
  const BaseMesh& base;
  Basis basis;
  std::vector<unsigned> unchanged;
  std::map<std::array<std::uint8_t, 8>, std::vector<unsigned>> by_turn;
};

[[noreturn]] void refuse_cells() {
  throw InputError("the cells of the checkpoint do not refine this mesh. Resume with the Mesh and "
                   "Boundary sections of the run that wrote it.");
}

/// Refines, once, the cells that have targets among their descendants. Returns whether any had.
bool approach(Forest& forest, std::vector<CellId> targets, unsigned dim) {
  targets = deliver({0, std::move(targets), {}}, forest).cells;
  std::ranges::sort(targets);
  const std::vector<CellId>& owned = forest.owned();
  const std::vector<std::uint32_t> firsts = first_overlaps(owned, targets);
  std::vector<std::uint8_t> levels(owned.size());
  bool must_refine = false;
  for (std::size_t k = 0; k < owned.size(); ++k) {
    const bool is_ancestor = firsts[k] < targets.size() && targets[firsts[k]] != owned[k] &&
                             owned[k].contains(targets[firsts[k]]);
    levels[k] = owned[k].level(dim) + unsigned(is_ancestor);
    must_refine = must_refine || is_ancestor;
  }
  if (!ranks::any(must_refine))
    return false;
  forest.adapt(levels);
  return true;
}
} // namespace

StoredCells store_cells(const Mesh& mesh, const Discretisation& space,
                        const std::vector<std::span<const double>>& fields) {
  const std::size_t n = space.basis.size();
  StoredCells stored{{}, std::vector<double>(space.n_owned_cells * fields.size() * n)};
  stored.ids.reserve(space.n_owned_cells);
  StoredOrder order(mesh.base(), space.basis);
  for (std::size_t cell = 0; cell < space.n_owned_cells; ++cell) {
    const CellId& id = mesh.forest().owned()[space.cell_index[cell]];
    const auto [coarse, path] = former_id(mesh.base(), id);
    stored.ids.push_back({coarse, path});
    const std::vector<unsigned>& places = order.of(id);
    for (std::size_t field = 0; field < fields.size(); ++field)
      for (std::size_t k = 0; k < n; ++k)
        stored.values[(cell * fields.size() + field) * n + places[k]] =
            fields[field][space.cell_nodes[cell * n + k]];
  }
  return stored;
}

Restored restore_mesh(Mesh& mesh, unsigned degree, bool discontinuous, const StoredCells& stored,
                      std::size_t n_fields) {
  Forest& forest = mesh.forest();
  const Basis basis{mesh.cell_type, mesh.dim, degree};
  const std::size_t n = basis.size();
  Cargo cargo{n_fields * n, {}, stored.values};
  for (const auto& [coarse, path] : stored.ids)
    cargo.cells.push_back({coarse, path});
  const auto is_impossible = [&](const CellId& cell) {
    return cell.path == 0 || cell.level(mesh.dim) > forest.max_level();
  };
  if (ranks::any(std::ranges::any_of(cargo.cells, is_impossible) ||
                 stored.values.size() != stored.ids.size() * cargo.width))
    refuse_cells();
  cargo.cells = present_ids(mesh.base(), std::move(cargo.cells));
  while (approach(forest, cargo.cells, mesh.dim)) {
  }

  cargo = deliver(std::move(cargo), forest);
  std::vector<std::uint32_t> order(cargo.cells.size());
  std::iota(order.begin(), order.end(), 0);
  const auto cell_at = [&](std::uint32_t place) { return cargo.cells[place]; };
  std::ranges::sort(order, {}, cell_at);
  if (ranks::any(!std::ranges::equal(order, forest.owned(), {}, cell_at)))
    refuse_cells();
  Restored result{discretise(mesh, degree, discontinuous),
                  std::vector<std::vector<double>>(n_fields)};
  StoredOrder stored_order(mesh.base(), basis);
  for (const std::uint32_t index : result.space.cell_index)
    for (std::size_t field = 0; field < n_fields; ++field)
      for (const unsigned place : stored_order.of(forest.owned()[index]))
        result.fields[field].push_back(
            cargo.values[order[index] * cargo.width + field * n + place]);
  return result;
}

} // namespace fracstep
