#pragma once

#include "mesh/periodicity.h"
#include "space/numbering/name_table.h"
#include "space/reference_cell.h"

namespace fracstep {

/// A place in the unit cell, as a sum of corners with whole weights. Cells that share an edge or a
/// face give its places the same weights, however they are turned.
struct Site {
  unsigned corners = 0; ///< a bit for each corner whose weight is not 0
  std::array<std::uint32_t, 8> weights{};

  /// The centre of the vertex, edge, face or cell with those corners.
  static Site amid(unsigned corners);
  static Site of_face(const UnitCell& shape, unsigned face);
  /// The corners of the smallest vertex, edge, face or cell that holds a point.
  static unsigned corners_around(const UnitCell& shape, const Point& unit);
};

std::vector<Site> node_sites(const Basis& basis);

/// Visits cells, fastest in the order of their ids, and names and places their sites. A coarse
/// vertex is named after its index, and any other place after the corners around it.
class CellWalk {
public:
  CellWalk(const BaseMesh& base_mesh, const Basis& element);

  struct Frame {
    CellId id{0, 0};
    std::array<Name, 8> names;
    std::array<std::uint8_t, 8> supports; ///< of each corner: the coarse corners around it
    Corners unit;                         ///< in the coarse cell

    Name name(const Site& site) const;
  };

  /// It holds, as do the frames of its ancestors, until the next visit.
  const Frame& visit(const CellId& id);
  const Frame& parent() const { return frames[level - 1]; }

  /// The frame that names the periodic image of what lies amid some corners, and the way there.
  struct Image {
    Frame frame;
    Point shift;
  };
  std::optional<Image> image(const Frame& frame, unsigned corners) const;
  /// A name that periodic images have in common.
  Name common_name(const Frame& frame, const Site& site) const;

  /// Of a node of the basis. Below the base mesh a cell keeps the shape of its ancestor there, so
  /// that adapting never changes the domain.
  Point position(const Frame& frame, unsigned node);

private:
  void descend(const Frame& from, unsigned child, Frame& to) const;

  const BaseMesh& base;
  UnitCell shape;
  Basis basis;
  std::vector<Point> nodes;
  PeriodicImages periodic;
  std::array<std::array<Site, 8>, 8> child_corners;

  std::vector<Frame> frames;
  unsigned level = 0;
  bool may_have_images = false;
  CellId shaped_cell{0, 0};
  std::vector<Point> shaped_nodes;
};

} // namespace fracstep
