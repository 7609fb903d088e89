#include <fracstep/input/error.h>

#include "formulas/tables/delaunay.h"
#include "formulas/tables/interpolation.h"

#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/container_hash/hash.hpp>
#include <boost/function_output_iterator.hpp>
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <fmt/format.h>

#include <atomic>
#include <bit>

namespace fracstep {
namespace {
namespace geometry = boost::geometry;
using Point = std::array<double, 3>;
using TreePoint = geometry::model::point<double, 3, geometry::cs::cartesian>;
using Entry = std::pair<geometry::model::box<TreePoint>, unsigned>;
using Tree = geometry::index::rtree<Entry, geometry::index::linear<8>>;

constexpr double infinity = std::numeric_limits<double>::infinity();

TreePoint for_tree(const Point& a) {
  return {a[0], a[1], a[2]};
}

/// a + factor b.
Point moved(const Point& a, double factor, const Point& b) {
  return {a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]};
}

double inner(const Point& a, const Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// A point, an edge, a triangle or a tetrahedron.
struct Simplex {
  std::array<unsigned, 4> corners{};
  unsigned size = 0;
};

/// The barycentric coordinates of the foot of a point on a simplex, and their gradients.
struct Foot {
  Simplex simplex;
  std::array<double, 4> weights{};
  std::array<Point, 4> gradients{};
  double squared_distance = infinity;

  double least_weight() const {
    return *std::min_element(weights.begin(), weights.begin() + simplex.size);
  }
};

class Scattered : public Interpolation {
public:
  Scattered(std::span<const Place> places, unsigned spread_axes)
      : own_axes(spread_axes), dim(std::popcount(spread_axes)) {
    for (unsigned axis = 0; axis < 3; ++axis) {
      const auto [low, high] =
          std::ranges::minmax(places, {}, [&](const Place& place) { return place[axis]; });
      centre[axis] = low[axis] / 2 + high[axis] / 2;
      extent = std::max(extent, high[axis] - low[axis]);
    }
    std::vector<double> coordinates;
    for (const Place& place : places) {
      points.push_back(scaled(place));
      for (unsigned axis = 0; axis < 3; ++axis)
        if (varies_along(1U << axis))
          coordinates.push_back(points.back()[axis]);
    }
    std::vector<Entry> entries;
    std::vector<bool> is_used(points.size());
    for (const auto& corners : delaunay_simplices(std::move(coordinates), dim))
      if (const Simplex simplex{corners, dim + 1}; !is_sliver(simplex)) {
        entries.emplace_back(box_of(simplex), simplices.size());
        simplices.push_back(simplex);
        for (unsigned k = 0; k <= dim; ++k)
          is_used[corners[k]] = true;
      }
    if (simplices.empty())
      throw InputError(dim == 2 ? "the points lie on one line, so they fill no area. For a "
                                  "profile, keep only one of the columns x, y and z."
                                : "the points lie in one plane, so they fill no volume. For a "
                                  "section, keep only two of the columns x, y and z.");
    if (const auto lost = std::count(is_used.begin(), is_used.end(), false); lost > 0)
      warn(fmt::format("{} of the {} scattered points of a data file are too close to others to "
                       "be told apart, and are left out.",
                       lost, points.size()));
    tree = Tree(entries);
  }

  bool varies_along(unsigned axes) const final {
    return (axes & ~own_axes) == 0 && std::popcount(axes) <= 1;
  }

  Estimate at(const double* values, const Place& place, unsigned axes) const override {
    if (!varies_along(axes))
      return {};
    const Foot& foot = remembered_foot(scaled(place));
    Estimate estimate{0, is_outside(foot) ? own_axes : 0};
    for (unsigned k = 0; k < foot.simplex.size; ++k)
      estimate.value +=
          values[foot.simplex.corners[k]] *
          (axes == 0 ? foot.weights[k] : foot.gradients[k][std::countr_zero(axes)] / extent);
    return estimate;
  }

private:
  static bool is_outside(const Foot& foot) {
    return foot.squared_distance > edge_tolerance * edge_tolerance;
  }

  /// The data fill a box of size 1 around the origin.
  Point scaled(const Place& place) const {
    constexpr double far = 1e6;
    Point point{};
    for (unsigned axis = 0; axis < 3; ++axis)
      if (varies_along(1U << axis))
        point[axis] = std::clamp((place[axis] - centre[axis]) / extent, -far, far);
    return point;
  }

  Entry::first_type box_of(const Simplex& simplex) const {
    Point low = points[simplex.corners[0]];
    Point high = low;
    for (unsigned k = 1; k < simplex.size; ++k)
      for (unsigned axis = 0; axis < 3; ++axis) {
        low[axis] = std::min(low[axis], points[simplex.corners[k]][axis]);
        high[axis] = std::max(high[axis], points[simplex.corners[k]][axis]);
      }
    return {for_tree(low), for_tree(high)};
  }

  Point edge(const Simplex& simplex, unsigned k) const {
    return moved(points[simplex.corners[k]], -1, points[simplex.corners[0]]);
  }

  /// Rounded coordinates along a straight boundary give flat simplices that join distant points.
  /// Their circumscribed spheres are huge, unlike those of the thin cells of a boundary layer.
  bool is_sliver(const Simplex& simplex) const {
    const Foot foot = project({}, simplex);
    Point to_centre{};
    double steepest = 0;
    for (unsigned k = 0; k < simplex.size; ++k) {
      const Point side = edge(simplex, k);
      to_centre = moved(to_centre, inner(side, side) / 2, foot.gradients[k]);
      steepest += inner(foot.gradients[k], foot.gradients[k]);
    }
    const double height = 1 / std::sqrt(steepest);
    return !(height > 1e-12) || (height < edge_tolerance && inner(to_centre, to_centre) > 1);
  }

  /// Onto the line, plane or space that the simplex spans.
  Foot project(const Point& point, const Simplex& simplex) const {
    Foot foot{simplex, {1}};
    std::array<Point, 4> edges{};
    for (unsigned k = 1; k < simplex.size; ++k)
      edges[k] = edge(simplex, k);
    if (simplex.size == 2) {
      foot.gradients[1] = moved({}, 1 / inner(edges[1], edges[1]), edges[1]);
    } else if (simplex.size > 2) {
      const Point normal = cross(edges[1], edges[2]);
      const Point third = simplex.size == 4 ? edges[3] : normal;
      const double scale = 1 / inner(normal, third);
      foot.gradients = {Point{}, moved({}, scale, cross(edges[2], third)),
                        moved({}, scale, cross(third, edges[1])), moved({}, scale, normal)};
    }
    const Point offset = moved(point, -1, points[simplex.corners[0]]);
    Point gap = offset;
    for (unsigned k = 1; k < simplex.size; ++k) {
      foot.weights[k] = inner(foot.gradients[k], offset);
      foot.weights[0] -= foot.weights[k];
      foot.gradients[0] = moved(foot.gradients[0], -1, foot.gradients[k]);
      gap = moved(gap, -foot.weights[k], edges[k]);
    }
    foot.squared_distance = inner(gap, gap);
    return foot;
  }

  Foot nearest_within(const Point& point, const Simplex& simplex) const {
    const Foot foot = project(point, simplex);
    if (foot.least_weight() >= 0)
      return foot;
    Foot nearest;
    for (unsigned k = 0; k < simplex.size; ++k)
      if (foot.weights[k] < 0) {
        Simplex face = simplex;
        face.corners[k] = face.corners[--face.size];
        const Foot candidate = nearest_within(point, face);
        if (candidate.squared_distance < nearest.squared_distance)
          nearest = candidate;
      }
    return nearest;
  }

  Foot nearest_from_outside(const Point& point) const {
    Foot nearest;
    Simplex owner;
    double searched = 0;
    for (std::size_t n = 8; searched < nearest.squared_distance && n < 8 * 4 * tree.size(); n *= 4)
      tree.query(geometry::index::nearest(for_tree(point), n),
                 boost::make_function_output_iterator([&](const Entry& entry) {
                   const double bound = geometry::comparable_distance(for_tree(point), entry.first);
                   searched = std::max(searched, bound);
                   if (bound >= nearest.squared_distance)
                     return;
                   const Foot candidate = nearest_within(point, simplices[entry.second]);
                   if (candidate.squared_distance < nearest.squared_distance) {
                     nearest = candidate;
                     owner = simplices[entry.second];
                   }
                 }));
    if (is_outside(nearest))
      return nearest;
    // On the boundary the slope is that of the inside.
    Point on_boundary{};
    for (unsigned k = 0; k < nearest.simplex.size; ++k)
      on_boundary = moved(on_boundary, nearest.weights[k], points[nearest.simplex.corners[k]]);
    return project(on_boundary, owner);
  }

  Foot locate(const Point& point) const {
    std::optional<Foot> found;
    tree.query(geometry::index::intersects(for_tree(point)),
               boost::make_function_output_iterator([&](const Entry& entry) {
                 if (found)
                   return;
                 if (const Foot foot = project(point, simplices[entry.second]);
                     foot.least_weight() > -1e-13)
                   found = foot;
               }));
    return found ? *found : nearest_from_outside(point);
  }

  /// The columns of a file, their derivatives and their times ask for the same points in turn.
  const Foot& remembered_foot(const Point& point) const {
    struct Memory {
      std::size_t owner = 0;
      Point point{};
      Foot foot;
    };
    thread_local std::vector<Memory> memories(2039);
    Memory& memory = memories[(boost::hash_value(point) + identity) % memories.size()];
    if (memory.owner != identity || memory.point != point)
      memory = {identity, point, locate(point)};
    return memory.foot;
  }

  static inline std::atomic<std::size_t> n_made = 0;
  std::size_t identity = ++n_made;
  unsigned own_axes;
  unsigned dim;
  Point centre{};
  double extent = 0;
  std::vector<Point> points;
  std::vector<Simplex> simplices;
  Tree tree;
};
} // namespace

std::unique_ptr<Interpolation> triangulate(std::span<const Place> places, unsigned axes) {
  const std::size_t max_points = std::popcount(axes) == 2 ? 2'000'000 : 500'000;
  if (places.size() > max_points)
    throw InputError(fmt::format("{} scattered points are more than the limit of {}. Thin them "
                                 "out, or resample them on a full grid.",
                                 places.size(), max_points));
  return std::make_unique<Scattered>(places, axes);
}

} // namespace fracstep
