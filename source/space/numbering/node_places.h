#pragma once

#include "mesh/base_mesh.h"
#include "space/reference_cell.h"

namespace fracstep {

/// Where the nodes of a basis lie, on any cell. It is fastest cell by cell.
class NodePlaces {
public:
  NodePlaces(const BaseMesh& base_mesh, const Basis& element);

  /// On the true shape. But a node that hangs lies on the face of the coarser neighbour, which
  /// leaves no gap, and cells below BaseMesh::shape_level fill their ancestor on that level.
  Point position(const CellId& cell, unsigned node, bool hangs = false);

  /// Of the isoparametric cell: the way from one of its points to the true shape, and its tangents.
  Point deviation(const CellId& cell, const Point& unit);
  std::array<Point, 3> tangents(const CellId& cell, const Point& unit);

private:
  Point true_position(const CellId& cell, const Point& unit);
  Point interpolated(const CellId& cell, const Point& unit, Orders orders = {});

  const BaseMesh& base;
  Basis basis;
  std::vector<Point> nodes;
  CellId last_cell{0, 0}, last_interpolated{0, 0};
  Corners corners{};
  std::vector<Point> points; ///< of the last interpolated cell
};

} // namespace fracstep
