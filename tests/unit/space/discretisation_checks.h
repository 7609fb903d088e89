#pragma once

#include "base/ranks.h"
#include "mesh/mesh_from_settings.h"
#include "space/measures/cell_measure.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace fracstep::checks {

/// The point at a row of a table of the geometry, or a tangent if the table holds derivatives.
inline Point mapped(const Discretisation& space, std::size_t cell, const std::vector<double>& table,
                    std::size_t row) {
  const std::size_t n = space.geometry.size();
  Point sum{};
  for (std::size_t k = 0; k < n; ++k)
    sum = moved(sum, table[row * n + k], space.points[space.cell_points[cell * n + k]]);
  return sum;
}

/// Fields and geometry at fixed points of the unit cell.
struct Sampler {
  Sampler(const Discretisation& discretisation, const std::vector<Point>& points)
      : space(discretisation), values(space.basis.tabulate(points)),
        places(space.geometry.tabulate(points)) {
    for (unsigned axis = 0; axis < space.dim(); ++axis) {
      const Orders orders = {axis == 0, axis == 1, axis == 2};
      slopes[axis] = space.basis.tabulate(points, orders);
      tangents[axis] = space.geometry.tabulate(points, orders);
    }
  }

  double combine(const std::vector<double>& table, const std::vector<double>& field,
                 std::size_t cell, std::size_t q) const {
    const std::size_t n = space.basis.size();
    double sum = 0;
    for (std::size_t k = 0; k < n; ++k)
      sum += table[q * n + k] * field[space.cell_nodes[cell * n + k]];
    return sum;
  }

  /// The cofactor matrix of the Jacobian times a vector, which maps normals and gradients.
  Point cofactor_times(const Point& vector, std::size_t cell, std::size_t q) const {
    std::array<Point, 3> columns = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (unsigned axis = 0; axis < space.dim(); ++axis)
      columns[axis] = mapped(space, cell, tangents[axis], q);
    Point sum{};
    for (unsigned axis = 0; axis < 3; ++axis)
      sum = moved(sum, vector[axis],
                  vector_product(columns[(axis + 1) % 3], columns[(axis + 2) % 3]));
    return sum;
  }

  const Discretisation& space;
  std::vector<double> values, places;
  std::array<std::vector<double>, 3> slopes, tangents;
};

/// Gives the unknowns the values of a function of the node, and the other nodes what follows.
template <typename Function>
std::vector<double> constrained_field(const Discretisation& space, Function value_at) {
  std::vector<double> field(space.n_nodes());
  for (std::size_t node = 0; node < space.n_unknowns(); ++node)
    field[node] = value_at(node);
  for (std::size_t row = 0; row + 1 < space.constraint_start.size(); ++row)
    for (auto k = space.constraint_start[row]; k < space.constraint_start[row + 1]; ++k) {
      EXPECT_LT(space.shares[k].node, space.n_unknowns());
      field[space.n_unknowns() + row] += space.shares[k].weight * field[space.shares[k].node];
    }
  return field;
}

inline std::vector<double> rough_field(const Discretisation& space) {
  const std::uint64_t first = space.rank_start[ranks::index()];
  return constrained_field(space, [&](std::size_t node) {
    const double global = node < space.n_owned ? first + node : space.ghosts[node - space.n_owned];
    return std::sin(global * global + 1);
  });
}

/// Of a field that is given as [owned cell][function].
inline double integral(const Discretisation& space, const std::vector<double>& by_cell) {
  CellMeasure measure(space.geometry, space.dim() * space.geometry.degree + space.basis.degree - 1);
  const std::vector<double> table = space.basis.tabulate(measure.points());
  const std::size_t n = space.basis.size();
  double sum = 0;
  double least = 1;
  for (std::size_t cell = 0; cell < space.n_owned_cells; ++cell) {
    const double* entry = table.data();
    for (const double weight : measure.weights(space, cell)) {
      least = std::min(least, weight);
      for (std::size_t k = 0; k < n; ++k)
        sum += weight * *entry++ * by_cell[cell * n + k];
    }
  }
  EXPECT_GT(least, 0);
  return ranks::sum(sum);
}

inline double volume(const Discretisation& space) {
  return integral(space, std::vector<double>(space.cell_nodes.size(), 1));
}

inline void expect_ghosts_at_their_owners(const Discretisation& space) {
  const auto& own = space.node_positions;
  const auto all = ranks::gather(std::vector(own.begin(), own.begin() + space.n_owned));
  ASSERT_EQ(all.size(), space.rank_start.back());
  EXPECT_TRUE(std::ranges::is_sorted(space.ghosts));
  for (std::size_t k = 0; k < space.ghosts.size(); ++k)
    ASSERT_LT(distance_between(all[space.ghosts[k]], own[space.n_owned + k]), 1e-13);
}

/// The integral of the gradient of a rough field equals that of its values on the boundary and its
/// jumps on the listed faces. This fails if a node, a constraint or a face is wrong or missing.
/// Periodic sides must lie a whole number apart.
inline void expect_divergence_theorem(const Discretisation& space) {
  const std::vector<double> field = rough_field(space);
  const unsigned dim = space.dim();
  const unsigned degree = (dim - 1) * space.geometry.degree + space.basis.degree;
  const Rule rule = gauss_rule(space.basis.type, dim, degree);
  const Sampler inside(space, rule.points);
  Point defect{};
  for (std::size_t cell = 0; cell < space.n_owned_cells; ++cell)
    for (std::size_t q = 0; q < rule.points.size(); ++q) {
      Point slope{};
      for (unsigned axis = 0; axis < dim; ++axis)
        slope[axis] = inside.combine(inside.slopes[axis], field, cell, q);
      defect = moved(defect, rule.weights[q], inside.cofactor_times(slope, cell, q));
    }

  const Rule face_rule = gauss_rule(space.basis.type, dim - 1, degree);
  const auto samplers_on = [&](const std::vector<ReferenceFace>& faces) {
    std::vector<Sampler> samplers;
    for (const ReferenceFace& face : faces) {
      std::vector<Point> points = face_rule.points;
      for (Point& point : points)
        point = face.at(point);
      samplers.emplace_back(space, points);
    }
    return samplers;
  };
  const auto faces = reference_faces(space.basis.type, dim);
  const auto sides = samplers_on(faces);
  const auto traces = samplers_on(space.traces);
  const auto take_flux = [&](std::size_t cell, unsigned face, std::size_t q, double outside) {
    const double jump = sides[face].combine(sides[face].values, field, cell, q) - outside;
    defect = moved(defect, -face_rule.weights[q] * jump,
                   sides[face].cofactor_times(faces[face].normal, cell, q));
  };
  double gap = 0;
  for (std::size_t q = 0; q < face_rule.points.size(); ++q) {
    for (const auto& [cell, face, part] : space.boundary_faces)
      take_flux(cell, face, q, 0);
    for (const auto& [cell, face, neighbour, trace] : space.interior_faces) {
      take_flux(cell, face, q, traces[trace].combine(traces[trace].values, field, neighbour, q));
      for (const double step : arrow(mapped(space, cell, sides[face].places, q),
                                     mapped(space, neighbour, traces[trace].places, q)))
        gap = std::max(gap, std::abs(std::remainder(step, 1.)));
    }
  }
  ranks::sum(defect);
  EXPECT_LT(distance_between(defect, {}), 1e-11);
  EXPECT_LT(gap, 1e-13);
}

inline void expect_consistent(const Discretisation& space) {
  EXPECT_EQ(space.n_nodes(), space.n_unknowns() + space.constraint_start.size() - 1);
  expect_ghosts_at_their_owners(space);
  expect_divergence_theorem(space);
}

inline std::string periodic_sides(unsigned dim) {
  const char* pairs[] = {"left, right", "top, bottom", "back, front"};
  std::string settings;
  for (unsigned axis = 0; axis < dim; ++axis)
    settings += std::string("& Boundary ") + pairs[axis] + "/Type=Periodic";
  return settings;
}

inline std::string box(unsigned dim, const std::string& type, unsigned cells) {
  return "Dimension=" + std::to_string(dim) + "& Mesh/Cell type=" + type +
         "& Mesh/Cells=" + std::to_string(cells);
}

} // namespace fracstep::checks
