#pragma once

#include "mesh/base_mesh.h"

#include <deal.II/grid/tria.h>

#include <memory>

namespace fracstep {

template <int dim>
using TreeCell = typename dealii::Triangulation<dim>::cell_iterator;

template <int dim>
dealii::Point<dim> to_deal(const Point& point) {
  dealii::Point<dim> result;
  std::copy_n(point.begin(), dim, &result[0]);
  return result;
}

template <int dim>
Point from_deal(const dealii::Tensor<1, dim>& point) {
  Point result{};
  std::copy_n(&point[0], dim, result.begin());
  return result;
}

/// The coarse cells, in the order of their ids.
template <int dim>
std::vector<TreeCell<dim>> roots_of(const dealii::Triangulation<dim>& triangulation) {
  std::vector<TreeCell<dim>> roots(triangulation.n_cells(0));
  for (const auto& cell : triangulation.cell_iterators_on_level(0))
    roots[cell->id().get_coarse_cell_id()] = cell;
  return roots;
}

/// Calls visit(cell, id) for the cells on all levels, in the order of their ids.
template <int dim, typename Visit>
void for_each_cell(const dealii::Triangulation<dim>& triangulation, const Visit& visit) {
  const std::vector<TreeCell<dim>> roots = roots_of(triangulation);
  const auto descend = [&](const auto& self, const TreeCell<dim>& cell, const CellId& id) -> void {
    visit(cell, id);
    for (unsigned child = 0; cell->has_children() && child < 1U << dim; ++child)
      self(self, cell->child(child), id.child(dim, child));
  };
  for (std::size_t root = 0; root < roots.size(); ++root)
    descend(descend, roots[root], {root});
}

template <int dim>
unsigned child_number(const TreeCell<dim>& cell) {
  unsigned child = 0;
  while (cell->parent()->child_index(child) != cell->index())
    ++child;
  return child;
}

template <int dim>
CellId id_of(const TreeCell<dim>& cell) {
  return cell->level() == 0 ? CellId{cell->id().get_coarse_cell_id()}
                            : id_of<dim>(cell->parent()).child(dim, child_number<dim>(cell));
}

/// The base mesh of lines, quadrilaterals or hexahedra, with a manifold on each curved cell. The
/// first call rearranges the base to match it. Collective.
template <int dim>
std::shared_ptr<dealii::Triangulation<dim>> triangulate(BaseMesh& base, bool adapts);

/// An empty one. Every rank will hold all its cells, and own an equal range of them.
template <int dim>
std::shared_ptr<dealii::Triangulation<dim>> shared_triangulation();

/// Gives each boundary face its part as its id, and periodic faces the number of parts.
template <int dim>
void label_boundary(dealii::Triangulation<dim>& triangulation, const BaseMesh& base);

} // namespace fracstep
