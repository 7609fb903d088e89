#pragma once

#include "mesh/deal/hypercube_forest.h"
#include "mesh/mesh.h"
#include "space/numbering/node_places.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/affine_constraints.h>

namespace fracstep {

using Dof = dealii::types::global_dof_index;

/// deal.II's objects for one element on a mesh. A Discretisation of hypercubes is drawn from them.
template <int dim>
struct DealObjects {
  DealObjects(std::shared_ptr<dealii::Triangulation<dim>> cells, const Basis& functions,
              bool is_discontinuous);
  virtual ~DealObjects() = default;

  const Basis basis;
  const bool discontinuous;
  const std::shared_ptr<dealii::Triangulation<dim>> triangulation;
  const std::unique_ptr<const dealii::FiniteElement<dim>> element;
  /// By function of the basis: the element's number for it.
  std::vector<unsigned> shape_function;
  dealii::DoFHandler<dim> dofs;
  std::vector<std::uint64_t> first_dofs; ///< of each rank, then the total
  dealii::IndexSet relevant_dofs;
  dealii::AffineConstraints<double> constraints; ///< complete on the owned cells
  std::unique_ptr<const dealii::Mapping<dim>> mapping;

  /// In the order of the basis. They last until the next call.
  const std::vector<Dof>& dofs_on(const TreeCell<dim>& cell) const;
  /// For the cells that the forest has now. Collective.
  virtual void update() {}
  /// By its place in Forest::owned.
  virtual TreeCell<dim> owned_cell(std::size_t index) const = 0;

protected:
  /// Leaves the constraints empty and open. Collective.
  void distribute_dofs();

private:
  mutable std::vector<Dof> in_own_order, in_basis_order;
};

template <int dim>
class HypercubeObjects : public DealObjects<dim> {
public:
  /// Collective.
  HypercubeObjects(const Mesh& mesh, const Basis& functions, bool is_discontinuous);

  void update() final;

  TreeCell<dim> owned_cell(std::size_t index) const override { return forest.cell(index); }
  /// Whether the node must lie on the face of a coarser neighbour. False on a straight mesh.
  bool hangs(const TreeCell<dim>& cell, const CellId& id, unsigned node) const;

  const BaseMesh& base;
  HypercubeForest<dim>& forest;

private:
  void find_hanging_corners();

  std::optional<unsigned> generation;        ///< of the forest, at the last update
  std::vector<std::uint8_t> hanging_corners; ///< bits, by active cell
};

/// Adds the periodic nodes to the hanging ones in the open constraints. Collective.
template <int dim>
void tie_periodic_nodes(HypercubeObjects<dim>& objects);

struct Discretisation;

/// Every rank gets the whole mesh, which must not be adapted. Collective.
template <int dim>
std::shared_ptr<DealObjects<dim>> make_simplex_objects(const Mesh& mesh,
                                                       const Discretisation& space);

/// deal.II 9.6 wants the owned indices too.
inline void reset(dealii::AffineConstraints<double>& constraints,
                  [[maybe_unused]] const dealii::IndexSet& owned, const dealii::IndexSet& stored) {
  constraints.clear();
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(owned, stored);
#else
  constraints.reinit(stored);
#endif
}

} // namespace fracstep
