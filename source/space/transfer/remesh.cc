#include "space/transfer/remesh.h"

#include "base/ranks.h"
#include "mesh/forest.h"
#include "mesh/mesh.h"
#include "space/measures/cell_measure.h"
#include "space/transfer/child_transfer.h"

#include <algorithm>
#include <numeric>

namespace fracstep {
namespace {
/// Cells, each with `width` values.
struct Cargo {
  std::size_t width;
  std::vector<CellId> cells;
  std::vector<double> values;
};

/// Takes each cell to the ranks whose cells overlap it. Cells that were in order across the ranks
/// stay so.
Cargo deliver(Cargo cargo, const Forest& forest) {
  if (ranks::count() == 1)
    return cargo;
  const Partition partition(forest);
  std::vector<std::vector<CellId>> cells(ranks::count());
  std::vector<std::vector<double>> values(ranks::count());
  for (std::size_t k = 0; k < cargo.cells.size(); ++k) {
    const auto [first, last] = partition.overlapping(cargo.cells[k]);
    const auto own = cargo.values.begin() + k * cargo.width;
    for (unsigned rank = first; rank <= last; ++rank) {
      cells[rank].push_back(cargo.cells[k]);
      values[rank].insert(values[rank].end(), own, own + cargo.width);
    }
  }
  cargo.cells.clear();
  cargo.values.clear();
  for (const auto& received : ranks::exchange(cells))
    cargo.cells.insert(cargo.cells.end(), received.begin(), received.end());
  for (const auto& received : ranks::exchange(values))
    cargo.values.insert(cargo.values.end(), received.begin(), received.end());
  return cargo;
}

/// Exact integrals over cells whose Jacobian varies.
class CellIntegrals {
public:
  explicit CellIntegrals(const Discretisation& discretisation)
      : space(discretisation),
        measure(space.geometry, space.dim() * space.geometry.degree - 1 + space.basis.degree),
        table(space.basis.tabulate(measure.points())), integrals(space.basis.size()) {}

  /// Of each function of the basis.
  const std::vector<double>& on(std::size_t cell) {
    std::ranges::fill(integrals, 0);
    const double* entry = table.data();
    for (const double weight : measure.weights(space, cell))
      for (double& integral : integrals)
        integral += weight * *entry++;
    return integrals;
  }

private:
  const Discretisation& space;
  CellMeasure measure;
  std::vector<double> table, integrals;
};

std::optional<CellIntegrals> integrals_unless_affine(const Discretisation& space) {
  return space.affine ? std::nullopt : std::make_optional<CellIntegrals>(space);
}

/// For each field: the nodal values, then the integral if the cell may merge and is not affine.
Cargo pack(const Discretisation& space, std::vector<CellId> cells,
           const std::vector<std::uint8_t>& levels,
           const std::vector<std::span<const double>>& fields) {
  const std::size_t n = space.basis.size();
  Cargo cargo{fields.size() * (n + 1), std::move(cells), {}};
  cargo.values.resize(cargo.cells.size() * cargo.width);
  std::optional<CellIntegrals> integrals = integrals_unless_affine(space);
  for (std::size_t cell = 0; cell < space.n_owned_cells; ++cell) {
    const std::size_t index = space.cell_index[cell];
    const bool may_merge = levels[index] < cargo.cells[index].level(space.dim());
    const double* weights = integrals && may_merge ? integrals->on(cell).data() : nullptr;
    for (std::size_t field = 0; field < fields.size(); ++field) {
      double* values = &cargo.values[index * cargo.width + field * (n + 1)];
      for (std::size_t k = 0; k < n; ++k)
        values[k] = fields[field][space.cell_nodes[cell * n + k]];
      if (weights != nullptr)
        values[n] = std::inner_product(values, values + n, weights, 0.);
    }
  }
  return cargo;
}

/// For each of the sorted cells, the first of the sorted old ones that overlaps it.
std::vector<std::uint32_t> first_overlaps(const std::vector<CellId>& cells,
                                          const std::vector<CellId>& old) {
  std::vector<std::uint32_t> firsts(cells.size());
  std::size_t next = 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    while (next < old.size() && old[next] < cells[k] && !old[next].contains(cells[k]))
      ++next;
    firsts[k] = next;
  }
  return firsts;
}

/// Projects the field whose values begin at `offset` within each old cell's.
Remeshed::Field unpack(const Cargo& old, std::size_t offset, const std::vector<CellId>& cells,
                       const Discretisation& space) {
  const unsigned dim = space.dim();
  const std::size_t n = space.basis.size();
  ChildTransfer transfer(space.basis);
  std::optional<CellIntegrals> integrals = integrals_unless_affine(space);
  const std::vector<std::uint32_t> firsts = first_overlaps(cells, old.cells);
  Remeshed::Field field{std::vector<double>(cells.size() * n), std::vector<double>(cells.size()),
                        std::vector<double>(cells.size())};
  std::vector<double> share(n);
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const CellId& id = cells[space.cell_index[cell]];
    const std::size_t first = firsts[space.cell_index[cell]];
    const double* source = &old.values[first * old.width + offset];
    double* values = &field.values[cell * n];
    const bool has_merged = !old.cells[first].contains(id);
    const unsigned n_sources = has_merged ? 1U << dim : 1;
    field.min[cell] = field.max[cell] = source[0];
    for (unsigned k = 0; k < n_sources; ++k)
      for (const double value : std::span(source + k * old.width, n)) {
        field.min[cell] = std::min(field.min[cell], value);
        field.max[cell] = std::max(field.max[cell], value);
      }

    if (!has_merged) {
      std::copy_n(source, n, values);
      for (unsigned above = id.level(dim) - old.cells[first].level(dim); above-- > 0;)
        transfer.to_child(id.ancestor(dim, above).child_index(dim), values);
      continue;
    }
    double integral = 0;
    for (unsigned child = 0; child < n_sources; ++child, source += old.width) {
      std::copy_n(source, n, share.begin());
      transfer.to_parent(child, share.data());
      std::transform(share.begin(), share.end(), values, values, std::plus());
      integral += source[n];
    }
    if (integrals) { // the projection on the unit cell overlooks the Jacobian; a constant mends it
      const std::vector<double>& weights = integrals->on(cell);
      const double shortfall =
          integral - std::inner_product(values, values + n, weights.data(), 0.);
      const double volume = std::accumulate(weights.begin(), weights.end(), 0.);
      for (double& value : std::span(values, n))
        value += shortfall / volume;
    }
  }
  return field;
}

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

std::vector<unsigned> cell_levels(const Mesh& mesh, const Discretisation& space) {
  const std::vector<CellId>& owned = mesh.forest().owned();
  const unsigned base_level = mesh.base().level;
  std::vector<unsigned> levels(space.n_owned_cells);
  for (std::size_t cell = 0; cell < levels.size(); ++cell)
    levels[cell] = owned[space.cell_index[cell]].level(mesh.dim) - base_level;
  return levels;
}

unsigned max_cell_level(const Mesh& mesh) {
  return mesh.forest().max_level() - mesh.base().level;
}

std::optional<Remeshed> remesh(Mesh& mesh, const Discretisation& old,
                               const std::vector<unsigned>& wanted_levels,
                               const std::vector<std::span<const double>>& fields) {
  Forest& forest = mesh.forest();
  const unsigned highest = max_cell_level(mesh);
  const unsigned base_level = mesh.base().level;
  std::vector<std::uint8_t> levels(old.n_owned_cells);
  for (std::size_t cell = 0; cell < levels.size(); ++cell)
    levels[old.cell_index[cell]] = base_level + std::min(wanted_levels[cell], highest);
  std::vector<CellId> old_cells = forest.owned();
  forest.adapt(levels);
  if (!ranks::any(forest.owned() != old_cells))
    return {};

  const Cargo cargo = deliver(pack(old, std::move(old_cells), levels, fields), forest);
  Remeshed result{discretise(mesh, old.basis.degree, old.discontinuous), {}};
  for (std::size_t field = 0; field < fields.size(); ++field)
    result.fields.push_back(
        unpack(cargo, field * (old.basis.size() + 1), forest.owned(), result.space));
  return result;
}

std::vector<std::array<std::uint64_t, 2>> cell_ids(const Mesh& mesh, const Discretisation& space) {
  const std::vector<CellId>& owned = mesh.forest().owned();
  std::vector<std::array<std::uint64_t, 2>> ids;
  ids.reserve(owned.size());
  for (const std::uint32_t index : space.cell_index)
    ids.push_back({owned[index].coarse, owned[index].path});
  return ids;
}

Restored restore_mesh(Mesh& mesh, unsigned degree, bool discontinuous,
                      const std::vector<std::array<std::uint64_t, 2>>& ids,
                      std::span<const double> values, std::size_t values_per_cell) {
  Forest& forest = mesh.forest();
  Cargo cargo{values_per_cell, {}, {values.begin(), values.end()}};
  for (const auto& [coarse, path] : ids)
    cargo.cells.push_back({coarse, path});
  const auto is_impossible = [&](const CellId& cell) {
    return cell.path == 0 || cell.level(mesh.dim) > forest.max_level();
  };
  if (ranks::any(std::ranges::any_of(cargo.cells, is_impossible) ||
                 values.size() != ids.size() * values_per_cell))
    refuse_cells();
  while (approach(forest, cargo.cells, mesh.dim)) {
  }

  cargo = deliver(std::move(cargo), forest);
  std::vector<std::uint32_t> order(cargo.cells.size());
  std::iota(order.begin(), order.end(), 0);
  const auto cell_at = [&](std::uint32_t place) { return cargo.cells[place]; };
  std::ranges::sort(order, {}, cell_at);
  if (ranks::any(!std::ranges::equal(order, forest.owned(), {}, cell_at)))
    refuse_cells();
  Restored result{discretise(mesh, degree, discontinuous), {}};
  result.values.reserve(cargo.values.size());
  for (const std::uint32_t index : result.space.cell_index) {
    const auto own = cargo.values.begin() + order[index] * values_per_cell;
    result.values.insert(result.values.end(), own, own + values_per_cell);
  }
  return result;
}

} // namespace fracstep
