#include "space/measures/cell_measure.h"

namespace fracstep {

CellMeasure::CellMeasure(const Basis& geometry, unsigned rule_degree)
    : rule(gauss_rule(geometry.type, geometry.dim, rule_degree)), n_functions(geometry.size()),
      result(rule.weights.size()) {
  for (unsigned axis = 0; axis < geometry.dim; ++axis) {
    Orders orders{};
    orders[axis] = 1;
    slopes[axis] = geometry.tabulate(rule.points, orders);
  }
}

const std::vector<double>& CellMeasure::weights(const Discretisation& space, std::size_t cell) {
  const std::uint32_t* points = &space.cell_points[cell * n_functions];
  for (std::size_t q = 0; q < result.size(); ++q) {
    std::array<Point, 3> tangents{};
    for (std::size_t k = 1; k < n_functions; ++k) {
      const Point offset = arrow(space.points[points[0]], space.points[points[k]]);
      for (unsigned axis = 0; axis < space.dim(); ++axis)
        tangents[axis] = moved(tangents[axis], slopes[axis][q * n_functions + k], offset);
    }
    result[q] = rule.weights[q] * spanned_volume(tangents, space.dim());
  }
  return result;
}

} // namespace fracstep
