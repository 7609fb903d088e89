#include "space/transfer/remesh.h"

#include "base/ranks.h"
#include "mesh/forest.h"
#include "mesh/mesh.h"
#include "space/measures/cell_measure.h"
#include "space/transfer/cargo.h"
#include "space/transfer/child_transfer.h"

#include <algorithm>
#include <numeric>

namespace fracstep {
namespace {
constexpr std::size_t n_measures = 2; ///< see pack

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

/// For each field: the nodal values, then the integral and the volume if the cell may merge and is
/// not affine.
Cargo pack(const Discretisation& space, std::vector<CellId> cells,
           const std::vector<std::uint8_t>& levels,
           const std::vector<std::span<const double>>& fields) {
  const std::size_t n = space.basis.size();
  Cargo cargo{fields.size() * (n + n_measures), std::move(cells), {}};
  cargo.values.resize(cargo.cells.size() * cargo.width);
  std::optional<CellIntegrals> integrals = integrals_unless_affine(space);
  for (std::size_t cell = 0; cell < space.n_owned_cells; ++cell) {
    const std::size_t index = space.cell_index[cell];
    const bool may_merge = levels[index] < cargo.cells[index].level(space.dim());
    const double* weights = integrals && may_merge ? integrals->on(cell).data() : nullptr;
    for (std::size_t field = 0; field < fields.size(); ++field) {
      double* values = &cargo.values[index * cargo.width + field * (n + n_measures)];
      for (std::size_t k = 0; k < n; ++k)
        values[k] = fields[field][space.cell_nodes[cell * n + k]];
      if (weights != nullptr) {
        values[n] = std::inner_product(values, values + n, weights, 0.);
        values[n + 1] = std::accumulate(weights, weights + n, 0.);
      }
    }
  }
  return cargo;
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
    double old_volume = 0;
    for (unsigned child = 0; child < n_sources; ++child, source += old.width) {
      std::copy_n(source, n, share.begin());
      transfer.to_parent(child, share.data());
      std::transform(share.begin(), share.end(), values, values, std::plus());
      integral += source[n];
      old_volume += source[n + 1];
    }
    if (integrals) { // the projection on the unit cell overlooks the Jacobian; a constant mends it
      const std::vector<double>& weights = integrals->on(cell);
      const double mean = std::inner_product(values, values + n, weights.data(), 0.) /
                          std::accumulate(weights.begin(), weights.end(), 0.);
      for (double& value : std::span(values, n))
        value += integral / old_volume - mean;
    }
  }
  return field;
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
  const bool outdates_objects = forest.adapt(levels) && !mesh.kept_objects.empty();
  if (!outdates_objects && !ranks::any(forest.owned() != old_cells))
    return {};

  const Cargo cargo = deliver(pack(old, old_cells, levels, fields), forest);
  Remeshed result{discretise(mesh, old.basis.degree, old.discontinuous),
                  {},
                  std::move(old_cells),
                  std::move(levels)};
  for (std::size_t field = 0; field < fields.size(); ++field)
    result.fields.push_back(
        unpack(cargo, field * (old.basis.size() + n_measures), forest.owned(), result.space));
  return result;
}

Remeshed::Field Remeshed::carry(const Mesh& mesh, const Discretisation& old,
                                std::span<const double> by_node, const Discretisation& next) const {
  return unpack(deliver(pack(old, old_cells, wanted_levels, {by_node}), mesh.forest()), 0,
                mesh.forest().owned(), next);
}

} // namespace fracstep
