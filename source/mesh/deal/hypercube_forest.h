#pragma once

#include "mesh/deal/triangulation.h"
#include "mesh/forest.h"

#include <functional>

namespace fracstep {

/// Two active cells that share a face, or a periodic one.
template <int dim>
struct Contact {
  TreeCell<dim> cell, other; ///< the other is no finer
  unsigned face, other_face;
  /// Which corner of the other face each corner of this one meets; of its parent's if it is finer.
  std::array<unsigned, 4> corners;
  bool is_upper = false; ///< the cell lies on the upper side of a periodic boundary

  bool is_finer() const { return cell->level() > other->level(); }

  /// As the other cell sees it.
  Contact reversed() const {
    Contact result{other, cell, other_face, face, {}, !is_upper};
    for (unsigned k = 0; k < 1U << (dim - 1); ++k)
      result.corners[corners[k]] = k;
    return result;
  }
};

/// Lines, quadrilaterals or hexahedra in a triangulation of deal.II.
template <int dim>
class HypercubeForest : public Forest {
public:
  HypercubeForest(BaseMesh& base_mesh, bool adapts);

  unsigned max_level() const override;
  bool adapt(const std::vector<std::uint8_t>& levels) override;

  /// A forest that does not adapt lets go of it here, and builds it again if it is asked for after
  /// its last user has gone. Collective.
  std::shared_ptr<dealii::Triangulation<dim>> share_triangulation();

  /// These need a triangulation that is alive.
  TreeCell<dim> cell(std::size_t owned_index) const {
    return {present, int(cells[owned_index].level(dim)), indices[owned_index]};
  }
  /// None at the boundary, and where the neighbours are finer.
  std::optional<Contact<dim>> contact(const TreeCell<dim>& cell, unsigned face) const;
  /// Each once, between all cells that are owned or ghosts.
  std::vector<Contact<dim>> periodic_contacts() const;

  unsigned generation = 0; ///< rises whenever the triangulation changes

private:
  void list_cells();
  void execute(const std::function<void()>& set_flags);
  bool grade_lines();
  bool is_badly_shared() const;

  BaseMesh& base;
  const bool is_adaptive;
  std::shared_ptr<dealii::Triangulation<dim>> held;
  std::weak_ptr<dealii::Triangulation<dim>> shared;
  dealii::Triangulation<dim>* present = nullptr;
  std::vector<int> indices; ///< of the owned cells, on their levels
};

} // namespace fracstep
