#pragma once

#include "space/deal/objects.h"
#include "space/domain.h"

#include <fracstep/schemes/deal_ii.h>

namespace fracstep {

/// Between a Domain and deal.II's objects, which it builds when they are first asked for.
template <int dim>
class DealSpace<dim>::Link {
public:
  explicit Link(Mesh& run_mesh) : mesh(run_mesh) {}

  /// Collective.
  void set_space(const Space& on_new_mesh);
  const DealObjects<dim>& objects();
  Domain& domain() const { return space.domain(); }

  /// These follow objects().
  std::vector<std::uint32_t> node_of_dof; ///< by owned degree of freedom
  std::vector<Dof> dof_of_unknown;        ///< by owned unknown
  std::vector<std::uint32_t> our_cell;    ///< by active cell, if it is owned
  bool owns_alike = false; ///< on simplices an unknown may have another owner there than here
  std::shared_ptr<void> cell_search; ///< of the functions, for this mesh

private:
  void match();

  Mesh& mesh;
  Space space;
  std::shared_ptr<DealObjects<dim>> built;
};

} // namespace fracstep
