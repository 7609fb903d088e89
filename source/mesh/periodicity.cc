#include "mesh/periodicity.h"

#include "base/text.h"

#include <algorithm>
#include <map>
#include <set>

namespace fracstep {
namespace {
/// Of a cell's size. Mesh files round their coordinates.
constexpr double tolerance = 1e-4;

struct Side {
  std::string name;
  std::vector<std::uint32_t> faces; ///< coarse ones, as cell * n_faces + face
  std::map<std::uint32_t, Point> vertices;
  double shortest_edge = std::numeric_limits<double>::infinity();
  Point mean{};
};

Side take_side(BaseMesh& mesh, const NamedSet& set, const Origin& origin) {
  const UnitCell& shape = mesh.coarse.shape;
  std::map<std::uint32_t, std::uint64_t> pieces;
  std::erase_if(mesh.boundary, [&](const BaseMesh::Face& face) {
    const bool is_member = std::ranges::count(set.members, face.part) > 0;
    if (is_member)
      ++pieces[face.cell.coarse * shape.n_faces() + face.face];
    return is_member;
  });
  Side side;
  side.name = in_quotes(set.name);
  if (pieces.empty())
    throw InputError(origin, "the faces of " + side.name +
                                 " are periodic already. Join each boundary once.");
  const Corners unit = shape.corners();
  for (const auto& [face, count] : pieces) {
    if (count != 1ULL << mesh.level * (shape.dim - 1))
      throw InputError(origin, side.name + " ends within a face of the unrefined mesh. A periodic "
                                           "boundary must consist of whole faces of the file.");
    side.faces.push_back(face);
    const std::size_t cell = face / shape.n_faces();
    for (const unsigned corner : shape.face_corners(face % shape.n_faces())) {
      const Point point = mesh.position(cell, unit[corner]);
      side.vertices[mesh.coarse.cell(cell)[corner]] = point;
      for (unsigned other = 0; other < shape.n_corners(); ++other)
        if (other != corner)
          side.shortest_edge = std::min(side.shortest_edge,
                                        distance_between(point, mesh.position(cell, unit[other])));
    }
  }
  const Point first = side.vertices.begin()->second;
  for (const auto& [vertex, point] : side.vertices)
    side.mean = moved(side.mean, 1. / side.vertices.size(), arrow(first, point));
  side.mean = moved(first, 1, side.mean);
  return side;
}

/// For each vertex of one side, that of the other; no_face if none lies at its place.
std::map<std::uint32_t, std::uint32_t> match_vertices(const Side& from, const Side& to) {
  const Point skew = {.5377, .6832, .4941}; // a unit vector along which few vertices coincide
  const double reach = tolerance * std::min(from.shortest_edge, to.shortest_edge);
  std::multimap<double, std::uint32_t> by_height;
  for (const auto& [vertex, point] : to.vertices)
    by_height.emplace(scalar_product(skew, arrow(to.mean, point)), vertex);
  std::map<std::uint32_t, std::uint32_t> matches;
  for (const auto& [vertex, point] : from.vertices) {
    const Point place = arrow(from.mean, point);
    const double height = scalar_product(skew, place);
    const auto end = by_height.upper_bound(height + reach);
    const auto match = std::find_if(by_height.lower_bound(height - reach), end, [&](auto entry) {
      return distance_between(place, arrow(to.mean, to.vertices.at(entry.second))) <= reach;
    });
    matches[vertex] = match == end ? no_face : match->second;
  }
  return matches;
}
} // namespace

void join_boundaries(BaseMesh& mesh, const NamedSet& first, const NamedSet& second,
                     const Origin& origin) {
  Side from = take_side(mesh, first, origin);
  Side to = take_side(mesh, second, origin);
  const Point shift = arrow(from.mean, to.mean);
  if (std::ranges::max(shift, {}, [](double length) { return std::abs(length); }) > 0)
    std::swap(from, to); // the unknowns lie on the lower side
  const auto refuse = [&](const std::string& cause) {
    throw InputError(origin, from.name + " and " + to.name + " cannot be periodic: " + cause +
                                 ". A translation must take each face of the one to a face of the "
                                 "other; in Gmsh, mesh them with Periodic.");
  };
  if (from.faces.size() != to.faces.size())
    refuse("they differ in their number of faces");

  const auto matches = match_vertices(from, to);
  std::map<std::set<std::uint32_t>, std::uint32_t> partners;
  for (const std::uint32_t face : to.faces) {
    const auto vertices = mesh.coarse.face_vertices(face);
    partners[{vertices.begin(), vertices.end()}] = face;
  }
  for (const std::uint32_t face : from.faces) {
    const auto vertices = mesh.coarse.face_vertices(face);
    BaseMesh::PeriodicPair pair{face, no_face, {}};
    std::ranges::transform(vertices, pair.images.begin(),
                           [&](std::uint32_t vertex) { return matches.at(vertex); });
    const auto partner =
        partners.find({pair.images.begin(), pair.images.begin() + vertices.size()});
    if (partner == partners.end())
      refuse("the face with a corner at " +
             point_text(from.vertices.at(vertices[0]), mesh.coarse.shape.dim) + " has no partner");
    pair.partner = partner->second;
    mesh.periodic.push_back(pair);
  }
}

} // namespace fracstep
