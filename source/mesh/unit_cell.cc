#include "mesh/unit_cell.h"

namespace fracstep {
namespace {
/// Exact at the ends and along a coordinate that does not vary, so boundaries stay where they are.
Point between(const Point& a, const Point& b, double fraction) {
  return fraction == 1 ? b : moved(a, fraction, arrow(a, b));
}

std::array<double, 4> barycentric(const Point& unit) {
  return {1 - unit[0] - unit[1] - unit[2], unit[0], unit[1], unit[2]};
}
} // namespace

Corners UnitCell::corners() const {
  Corners result{};
  for (unsigned corner = 0; corner < n_corners(); ++corner)
    for (unsigned axis = 0; axis < dim; ++axis)
      result[corner][axis] = is_simplex() ? double(corner == axis + 1) : (corner >> axis) & 1U;
  return result;
}

std::span<const unsigned> UnitCell::face_corners(unsigned face) const {
  static constexpr unsigned triangle[3][2] = {{0, 1}, {1, 2}, {2, 0}};
  static constexpr unsigned tetrahedron[4][3] = {{0, 1, 2}, {1, 0, 3}, {0, 2, 3}, {2, 1, 3}};
  static constexpr unsigned cube[6][4] = {{0, 2, 4, 6}, {1, 3, 5, 7}, {0, 1, 4, 5},
                                          {2, 3, 6, 7}, {0, 1, 2, 3}, {4, 5, 6, 7}};
  if (!is_simplex())
    return {cube[face], n_corners() / 2};
  return {dim == 2 ? triangle[face] : tetrahedron[face], dim};
}

Point UnitCell::face_centre(unsigned face) const {
  const Corners all = corners();
  Point centre{};
  for (const unsigned corner : face_corners(face))
    centre = moved(centre, 1. / face_corners(face).size(), all[corner]);
  return centre;
}

std::span<const std::array<unsigned, 2>> UnitCell::edges() const {
  static constexpr std::array<unsigned, 2> ends[6] = {{0, 1}, {1, 2}, {2, 0},
                                                      {0, 3}, {1, 3}, {2, 3}};
  return {ends, dim * (dim + 1) / 2};
}

Point UnitCell::interpolate(const Corners& cell, const Point& unit) const {
  if (is_simplex()) {
    const auto weights = barycentric(unit);
    Point sum{};
    for (unsigned corner = 0; corner <= dim; ++corner)
      sum = moved(sum, weights[corner], cell[corner]);
    return sum;
  }
  const auto on_edge = [&](unsigned first) {
    return between(cell[first], cell[first + 1], unit[0]);
  };
  if (dim == 1)
    return on_edge(0);
  const Point lower = between(on_edge(0), on_edge(2), unit[1]);
  return dim == 2 ? lower : between(lower, between(on_edge(4), on_edge(6), unit[1]), unit[2]);
}

Corners UnitCell::child(unsigned index) const {
  if (is_simplex() && index == 3)
    return {{{.5, .5, 0}, {0, .5, 0}, {.5, 0, 0}}};
  Corners result = corners();
  const Point kept = result[index];
  for (Point& corner : result)
    corner = between(kept, corner, .5);
  return result;
}

unsigned UnitCell::n_quadratic_nodes() const {
  constexpr unsigned powers_of_three[] = {1, 3, 9, 27};
  return is_simplex() ? (dim + 1) * (dim + 2) / 2 : powers_of_three[dim];
}

Point UnitCell::quadratic_node(unsigned node) const {
  if (!is_simplex()) {
    const unsigned row = node / 3 % 3;
    const unsigned layer = node / 9;
    return {.5 * (node % 3), .5 * row, .5 * layer};
  }
  const Corners all = corners();
  if (node <= dim)
    return all[node];
  const auto [from, to] = edges()[node - dim - 1];
  return between(all[from], all[to], .5);
}

Point UnitCell::interpolate_quadratic(std::span<const Point> nodes, const Point& unit) const {
  Point sum{};
  if (is_simplex()) {
    const auto share = barycentric(unit);
    unsigned node = 0;
    for (; node <= dim; ++node)
      sum = moved(sum, share[node] * (2 * share[node] - 1), nodes[node]);
    for (const auto& [from, to] : edges())
      sum = moved(sum, 4 * share[from] * share[to], nodes[node++]);
    return sum;
  }
  for (unsigned node = 0; node < nodes.size(); ++node) {
    double weight = 1;
    for (unsigned axis = 0, digits = node; axis < dim; ++axis, digits /= 3) {
      const double s = unit[axis];
      const double factors[] = {(1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)};
      weight *= factors[digits % 3];
    }
    sum = moved(sum, weight, nodes[node]);
  }
  return sum;
}

} // namespace fracstep
