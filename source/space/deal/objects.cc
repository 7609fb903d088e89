#include "space/deal/objects.h"

#include "base/ranks.h"
#include "space/numbering/numbering.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_tools.h>

#include <numeric>

namespace fracstep {
namespace {
template <int dim>
std::unique_ptr<const dealii::FiniteElement<dim>> make_element(const Basis& basis,
                                                               bool discontinuous) {
  if (UnitCell{basis.type, dim}.is_simplex() && discontinuous)
    return std::make_unique<dealii::FE_SimplexDGP<dim>>(basis.degree);
  if (UnitCell{basis.type, dim}.is_simplex())
    return std::make_unique<dealii::FE_SimplexP<dim>>(basis.degree);
  if (discontinuous)
    return std::make_unique<dealii::FE_DGQ<dim>>(basis.degree);
  return std::make_unique<dealii::FE_Q<dim>>(basis.degree);
}

/// Isoparametric. It takes its points straight from the charts, and not through their inverses.
template <int dim>
class CurvedMapping : public dealii::MappingQ<dim> {
public:
  explicit CurvedMapping(const HypercubeObjects<dim>& owner)
      : dealii::MappingQ<dim>(owner.basis.degree), objects(owner),
        nodes(dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(owner.basis.degree)) {}

  std::unique_ptr<dealii::Mapping<dim>> clone() const override {
    return std::make_unique<CurvedMapping>(objects);
  }

  using Vertices = decltype(std::declval<dealii::Mapping<dim>>().get_vertices({}));
  Vertices get_vertices(const TreeCell<dim>& cell) const override {
    const std::vector<dealii::Point<dim>> points = compute_mapping_support_points(cell);
    return Vertices(points.begin(), points.begin() + cell->n_vertices());
  }

protected:
  std::vector<dealii::Point<dim>>
  compute_mapping_support_points(const TreeCell<dim>& cell) const override {
    NodePlaces places(objects.base, objects.basis);
    const CellId id = id_of<dim>(cell);
    std::vector<dealii::Point<dim>> points(nodes.size());
    std::ranges::transform(nodes, points.begin(), [&](unsigned node) {
      return to_deal<dim>(places.position(id, node, objects.hangs(cell, id, node)));
    });
    return points;
  }

private:
  const HypercubeObjects<dim>& objects;
  std::vector<unsigned> nodes;
};

template <int dim>
std::vector<bool> find_hanging_vertices(const HypercubeObjects<dim>& objects) {
  std::vector<bool> hangs(objects.triangulation->n_vertices());
  for (const auto& cell : objects.triangulation->active_cell_iterators()) {
    if (cell->is_artificial())
      continue;
    for (const unsigned line : cell->line_indices())
      if (cell->line(line)->has_children())
        hangs[cell->line(line)->child(0)->vertex_index(1)] = true;
    if constexpr (dim == 3)
      for (const auto& face : cell->face_iterators())
        if (face->has_children())
          hangs[face->child(0)->vertex_index(3)] = true;
  }
  for (const Contact<dim>& contact : objects.forest.periodic_contacts())
    for (const unsigned corner : objects.base.coarse.shape.face_corners(contact.face))
      if (contact.is_finer() && corner != id_of<dim>(contact.cell).child_index(dim))
        hangs[contact.cell->vertex_index(corner)] = true;
  return hangs;
}
} // namespace

template <int dim>
DealObjects<dim>::DealObjects(std::shared_ptr<dealii::Triangulation<dim>> cells,
                              const Basis& functions, bool is_discontinuous)
    : basis(functions), discontinuous(is_discontinuous), triangulation(std::move(cells)),
      element(make_element<dim>(basis, discontinuous)), shape_function(basis.size()),
      dofs(*triangulation), in_own_order(basis.size()), in_basis_order(basis.size()) {
  std::iota(shape_function.begin(), shape_function.end(), 0);
  if (!discontinuous && element->reference_cell().is_hyper_cube())
    shape_function = dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(basis.degree);
}

template <int dim>
void DealObjects<dim>::distribute_dofs() {
  const double per_cell = discontinuous ? basis.size() : std::pow(basis.degree, dim);
  if (1.05 * per_cell * triangulation->n_global_active_cells() > std::numeric_limits<Dof>::max())
    throw InputError("there would be more unknowns than this deal.II can number. Use fewer cells, "
                     "or a deal.II with 64-bit indices.");
  dofs.distribute_dofs(*element);
  first_dofs = rank_starts(dofs.n_locally_owned_dofs());
  relevant_dofs = ranks::count() == 1 ? dofs.locally_owned_dofs()
                                      : dealii::DoFTools::extract_locally_relevant_dofs(dofs);
  reset(constraints, dofs.locally_owned_dofs(), relevant_dofs);
}

template <int dim>
const std::vector<Dof>& DealObjects<dim>::dofs_on(const TreeCell<dim>& cell) const {
  typename dealii::DoFHandler<dim>::active_cell_iterator(triangulation.get(), cell->level(),
                                                         cell->index(), &dofs)
      ->get_dof_indices(in_own_order);
  for (unsigned node = 0; node < shape_function.size(); ++node)
    in_basis_order[node] = in_own_order[shape_function[node]];
  return in_basis_order;
}

template <int dim>
HypercubeObjects<dim>::HypercubeObjects(const Mesh& mesh, const Basis& functions,
                                        bool is_discontinuous)
    : DealObjects<dim>(dynamic_cast<HypercubeForest<dim>&>(mesh.forest()).share_triangulation(),
                       functions, is_discontinuous),
      base(mesh.base()), forest(dynamic_cast<HypercubeForest<dim>&>(mesh.forest())) {
  if (base.is_curved())
    this->mapping = std::make_unique<CurvedMapping<dim>>(*this);
  else
    this->mapping = std::make_unique<dealii::MappingQ<dim>>(1);
  update();
}

template <int dim>
void HypercubeObjects<dim>::update() {
  if (std::exchange(generation, forest.generation) == forest.generation)
    return;
  this->distribute_dofs();
  const bool is_adapted = dim > 1 && this->triangulation->n_global_levels() > base.level + 1;
  hanging_corners.clear();
  if (is_adapted && base.is_curved())
    find_hanging_corners();
  if (is_adapted && !this->discontinuous)
    dealii::DoFTools::make_hanging_node_constraints(this->dofs, this->constraints);
  if (!base.periodic.empty() && !this->discontinuous)
    tie_periodic_nodes(*this);
  this->constraints.close();
}

template <int dim>
void HypercubeObjects<dim>::find_hanging_corners() {
  if constexpr (dim > 1) {
    const dealii::Triangulation<dim>& cells = *this->triangulation;
    const std::vector<bool> hanging = find_hanging_vertices(*this);
    hanging_corners.resize(cells.n_active_cells());
    for (const auto& cell : cells.active_cell_iterators())
      for (const unsigned corner : cell->vertex_indices())
        if (hanging[cell->vertex_index(corner)])
          hanging_corners[cell->active_cell_index()] |= 1U << corner;
    if (ranks::count() == 1)
      return;
    dealii::GridTools::exchange_cell_data_to_ghosts<unsigned, dealii::Triangulation<dim>>(
        cells,
        [&](const auto& cell) { return unsigned(hanging_corners[cell->active_cell_index()]); },
        [&](const auto& cell, unsigned bits) {
          hanging_corners[cell->active_cell_index()] = bits;
        });
  }
}

/// A node hangs if the corner does that lies amid the same edge or face of the parent.
template <int dim>
bool HypercubeObjects<dim>::hangs(const TreeCell<dim>& cell, const CellId& id,
                                  unsigned node) const {
  if (hanging_corners.empty() || !cell->is_active())
    return false;
  const unsigned degree = this->basis.degree;
  unsigned corner = id.child_index(dim);
  for (unsigned axis = 0; axis < dim; ++axis, node /= degree + 1)
    if (node % (degree + 1) != (corner >> axis & 1U) * degree)
      corner ^= 1U << axis;
  return (unsigned(hanging_corners[cell->active_cell_index()]) >> corner & 1U) != 0;
}

template struct DealObjects<1>;
template struct DealObjects<2>;
template struct DealObjects<3>;
template class HypercubeObjects<1>;
template class HypercubeObjects<2>;
template class HypercubeObjects<3>;

} // namespace fracstep
