#include "space/transfer/stored_cells.h"

#include "base/ranks.h"
#include "mesh/mesh.h"
#include "mesh/rearrangement.h"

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
                        const std::vector<FieldOnNodes>& fields) {
  const std::vector<CellId>& owned = mesh.forest().owned();
  std::size_t width = 0;
  for (const FieldOnNodes& field : fields)
    width += field.space.basis.size();
  StoredCells stored{{}, std::vector<double>(owned.size() * width)};
  stored.ids.reserve(owned.size());
  for (const std::uint32_t index : space.cell_index) {
    const auto [coarse, path] = former_id(mesh.base(), owned[index]);
    stored.ids.push_back({coarse, path});
  }
  std::size_t first = 0;
  for (const auto& [nodes, values] : fields) {
    const std::size_t n = nodes.basis.size();
    StoredOrder order(mesh.base(), nodes.basis);
    const std::vector<std::uint32_t> matches = matching_cells(space, nodes);
    for (std::size_t cell = 0; cell < owned.size(); ++cell) {
      const std::vector<unsigned>& places = order.of(owned[space.cell_index[cell]]);
      for (std::size_t k = 0; k < n; ++k)
        stored.values[cell * width + first + places[k]] =
            values[nodes.cell_nodes[matches[cell] * n + k]];
    }
    first += n;
  }
  return stored;
}

RestoredCells::RestoredCells(Mesh& run_mesh, StoredCells stored, std::size_t values_per_cell)
    : mesh(run_mesh), cargo{values_per_cell, {}, std::move(stored.values)} {
  Forest& forest = mesh.forest();
  for (const auto& [coarse, path] : stored.ids)
    cargo.cells.push_back({coarse, path});
  const auto is_impossible = [&](const CellId& cell) {
    return cell.path == 0 || cell.level(mesh.dim) > forest.max_level();
  };
  if (ranks::any(std::ranges::any_of(cargo.cells, is_impossible) ||
                 cargo.values.size() != stored.ids.size() * cargo.width))
    refuse_cells();
  cargo.cells = present_ids(mesh.base(), std::move(cargo.cells));
  while (approach(forest, cargo.cells, mesh.dim)) {
  }

  cargo = deliver(std::move(cargo), forest);
  order.resize(cargo.cells.size());
  std::iota(order.begin(), order.end(), 0);
  const auto cell_at = [&](std::uint32_t place) { return cargo.cells[place]; };
  std::ranges::sort(order, {}, cell_at);
  if (ranks::any(!std::ranges::equal(order, forest.owned(), {}, cell_at)))
    refuse_cells();
}

std::vector<double> RestoredCells::field(const Discretisation& space,
                                         std::size_t first_value) const {
  if (first_value + space.basis.size() > cargo.width)
    throw InputError("--resume cannot honour a change of the element: the checkpoint holds other "
                     "values for each cell. Put it back, or start afresh with --overwrite.");
  std::vector<double> values;
  StoredOrder stored_order(mesh.base(), space.basis);
  for (const std::uint32_t index : space.cell_index)
    for (const unsigned place : stored_order.of(mesh.forest().owned()[index]))
      values.push_back(cargo.values[order[index] * cargo.width + first_value + place]);
  return values;
}

} // namespace fracstep
