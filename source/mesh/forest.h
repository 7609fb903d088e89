#pragma once

#include "mesh/base_mesh.h"

#include <memory>

namespace fracstep {

/// The active cells, in the order of their ids, each rank with a range of them. Cells that touch,
/// across a periodic boundary too, are so close in level that no node hangs on a hanging node.
class Forest {
public:
  /// Starts as the base mesh, which must outlive it.
  explicit Forest(const BaseMesh& base_mesh);
  virtual ~Forest() = default;

  const std::vector<CellId>& owned() const { return cells; }
  /// Counted from the coarse cells.
  virtual unsigned max_level() const = 0;

  /// Cells of other ranks, among them all that touch an owned cell. Collective.
  virtual std::vector<CellId> ghosts() = 0;

  /// Takes each owned cell at least to the given level, counted from the coarse cells, and merges
  /// the siblings that all want a lower one. The result does not depend on the ranks, and if no
  /// cell changes, none moves. Collective.
  virtual void adapt(const std::vector<std::uint8_t>& levels) = 0;

protected:
  const BaseMesh& base;
  std::vector<CellId> cells;
};

/// For quadrilaterals and hexahedra.
std::unique_ptr<Forest> make_p4est_forest(const BaseMesh& base);
/// For lines and simplices: every rank works out the whole mesh. Tetrahedra do not adapt.
std::unique_ptr<Forest> make_shared_forest(const BaseMesh& base);

/// Which ranks hold which cells, as of its construction.
class Partition {
public:
  /// Collective.
  explicit Partition(const Forest& forest);

  /// The ranks from `first` to `last` are those that may own cells that overlap a cell.
  struct Ranks {
    unsigned first, last;
  };
  Ranks overlapping(const CellId& cell) const;

private:
  struct Start {
    CellId cell;
    std::uint64_t rank;
  };
  std::vector<Start> starts; ///< of the ranks that have cells
};

} // namespace fracstep
