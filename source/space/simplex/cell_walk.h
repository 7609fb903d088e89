#pragma once

#include "mesh/simplex/periodic_images.h"
#include "space/reference_cell.h"
#include "space/simplex/name_table.h"

#include <optional>

namespace fracstep {

/// The centre of a vertex, an edge or a face of the unit simplex.
struct Site {
  unsigned corners = 0; ///< a bit for each of its corners
  /// Tells a node in the middle of an edge from the children's vertex there.
  bool is_node = false;

  /// Of the smallest one that holds a point.
  static Site around(const UnitCell& shape, const Point& unit);
};

/// Visits simplices, fastest in the order of their ids, and names their sites. A coarse vertex is
/// named after its index, and any other place after the corners around it.
class CellWalk {
public:
  explicit CellWalk(const BaseMesh& base_mesh);

  struct Frame {
    CellId id{0, 0};
    std::array<Name, 4> names;
    std::array<std::uint8_t, 4> supports; ///< of each corner: the coarse corners around it

    Name name(const Site& site) const;
  };

  /// It holds, as do the frames of its ancestors, until the next visit.
  const Frame& visit(const CellId& id);
  const Frame& parent() const { return frames[level - 1]; }

  /// The frame that names the periodic image of a site, and the way there.
  struct Image {
    Frame frame;
    Point shift;
  };
  std::optional<Image> image(const Frame& frame, const Site& site) const;
  /// A name that periodic images have in common.
  Name common_name(const Frame& frame, const Site& site) const;

private:
  void descend(const Frame& from, unsigned child, Frame& to) const;

  const BaseMesh& base;
  UnitCell shape;
  PeriodicImages periodic;
  std::array<std::array<Site, 3>, 4> child_corners; ///< of a triangle

  std::vector<Frame> frames;
  unsigned level = 0;
  bool may_have_images = false;
};

} // namespace fracstep
