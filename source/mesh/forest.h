#pragma once

#include "mesh/base_mesh.h"

#include <memory>

namespace fracstep {

/// The active cells, in the order of their ids, each rank with a range of them. Cells that touch,
/// across a periodic boundary too, are so close in level that no node hangs on a hanging node.
class Forest {
public:
  virtual ~Forest() = default;

  const std::vector<CellId>& owned() const { return cells; }
  /// Counted from the coarse cells.
  virtual unsigned max_level() const = 0;

  /// Takes each owned cell at least to the given level, counted from the coarse cells, and merges
  /// the siblings that all want a lower one. The result does not depend on the ranks, and if no
  /// cell changes, none moves. Returns whether what stands on a triangulation is out of date, which
  /// it may be even then. Collective.
  virtual bool adapt(const std::vector<std::uint8_t>& levels) = 0;

protected:
  std::vector<CellId> cells;
};

/// Both start as the base mesh, which must outlive them. Collective.
/// For lines, quadrilaterals and hexahedra: a triangulation of deal.II. It rearranges the base.
std::unique_ptr<Forest> make_hypercube_forest(BaseMesh& base, bool adapts);
/// Every rank works out the whole mesh. Tetrahedra do not adapt.
std::unique_ptr<Forest> make_simplex_forest(const BaseMesh& base);

/// For each of the sorted cells, the first of the sorted old ones that overlaps it.
std::vector<std::uint32_t> first_overlaps(const std::vector<CellId>& cells,
                                          const std::vector<CellId>& old);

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
