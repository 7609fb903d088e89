#include "space/numbering/node_places.h"

namespace fracstep {

NodePlaces::NodePlaces(const BaseMesh& base_mesh, const Basis& element)
    : base(base_mesh), basis(element), nodes(basis.nodes()) {}

Point NodePlaces::true_position(const CellId& cell, const Point& unit) {
  if (cell.path == 1)
    return base.position(cell.coarse, unit);
  if (cell != last_cell)
    corners = base.corners_in_coarse(last_cell = cell);
  return base.position(cell.coarse, base.coarse.shape.interpolate(corners, unit));
}

Point NodePlaces::interpolated(const CellId& cell, const Point& unit, Orders orders) {
  if (cell != last_interpolated) {
    last_interpolated = cell;
    points.clear();
    for (const Point& node : nodes)
      points.push_back(true_position(cell, node));
  }
  const std::vector<double> weights = basis.tabulate({unit}, orders);
  Point sum{};
  for (std::size_t k = 0; k < weights.size(); ++k)
    sum = moved(sum, weights[k], points[k]);
  return sum;
}

Point NodePlaces::position(const CellId& cell, unsigned node, bool hangs) {
  const UnitCell& shape = base.coarse.shape;
  const unsigned level = cell.level(shape.dim);
  if (!base.is_curved() || (level <= base.shape_level && !hangs))
    return true_position(cell, nodes[node]);
  Point unit = nodes[node];
  CellId ancestor = cell;
  do {
    unit = shape.interpolate(shape.child(ancestor.child_index(shape.dim)), unit);
    ancestor = ancestor.ancestor(shape.dim);
  } while (ancestor.level(shape.dim) > base.shape_level);
  return interpolated(ancestor, unit);
}

Point NodePlaces::deviation(const CellId& cell, const Point& unit) {
  return arrow(interpolated(cell, unit), true_position(cell, unit));
}

std::array<Point, 3> NodePlaces::tangents(const CellId& cell, const Point& unit) {
  return {interpolated(cell, unit, {1, 0, 0}), interpolated(cell, unit, {0, 1, 0}),
          interpolated(cell, unit, {0, 0, 1})};
}

} // namespace fracstep
