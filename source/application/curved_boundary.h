#pragma once

#include "mesh/cell_id.h"
#include "mesh/mesh.h"
#include "space/reference_cell.h"

#include <fracstep/space/space.h>

namespace fracstep {

/// How far an adapting mesh follows a curved shape. Refinement changes the domain, and a closed
/// system cannot then keep both its amount and its values. So there the cells on the curved
/// boundary are fine from the start and stay so. So do cells that a hanging node could fold.
/// Collective.
class CurvedBoundary {
public:
  /// Sets BaseMesh::shape_level. `most_cells` bounds those that the boundary alone may ask for.
  CurvedBoundary(Mesh& mesh, const Element& element, unsigned levels, double most_cells,
                 bool is_closed);

  /// Raises the wanted levels of the owned cells to what the boundary needs next.
  void hold(std::vector<unsigned>& wanted, const Domain& domain) const;

  /// The level from which on cells keep their shape, counted from the base mesh; or infinity.
  double shape_level() const;
  /// A resumed run stays on the domain on which it was saved.
  void resume_at(double saved_shape_level);

private:
  /// Returns false if that takes too many cells.
  bool find_thin_cells(const Basis& basis, unsigned levels, double most_cells);
  void find_curved_faces(const Basis& basis, unsigned levels, double most_cells);
  /// By owned cell: the least level that it must have.
  std::vector<double> levels_for_thin_cells(const Domain& domain) const;

  Mesh& mesh;
  /// Cells of the base mesh, sorted, each with the level below which nodes may hang in it.
  struct ThinCell {
    CellId cell;
    std::uint64_t level;
  };
  std::vector<ThinCell> thin_cells;
  unsigned held_level = 0;                               ///< counted from the base mesh
  std::vector<std::pair<CellId, unsigned>> curved_faces; ///< of the base mesh, sorted
};

/// Whether some species has no boundary that ties it to a value outside.
bool has_closed_species(const Problem& problem, const Mesh& mesh);

} // namespace fracstep
