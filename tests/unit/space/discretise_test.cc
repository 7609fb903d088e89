#include "mesh/base_mesh.h"
#include "space/discretisation_checks.h"

#include <numbers>

namespace fracstep {
namespace {
using namespace checks;
using std::numbers::pi;

Discretisation space_of(const std::string& settings, unsigned degree, bool discontinuous = false) {
  return discretise(*MeshFromSettings(settings).mesh, degree, discontinuous);
}

TEST(Discretise, BoxesHaveTheNodesOfTheirLattice) {
  for (const std::string type : {"simplex", "hypercube"})
    for (unsigned dim = 1; dim <= 3; ++dim)
      for (const unsigned cells : {1, 2, 3})
        for (const unsigned degree : {1, type == "simplex" ? 2 : 3})
          for (const bool periodic : {false, true}) {
            const std::string settings = box(dim, type, cells) + periodic_sides(periodic ? dim : 0);
            SCOPED_TRACE(settings + ", degree " + std::to_string(degree));
            const Discretisation space = space_of(settings, degree);
            EXPECT_EQ(space.rank_start.back(), std::pow(cells * degree + !periodic, dim));
            for (const double size : space.cell_size)
              EXPECT_NEAR(size, 1. / cells, 1e-15);
            EXPECT_TRUE(space.affine);
            expect_consistent(space);
            if (degree == 1 && type == "hypercube")
              expect_consistent(space_of(settings, degree, true));
          }
}

TEST(Discretise, ABoxIsNumberedRowByRow) {
  for (const std::string type : {"simplex", "hypercube"}) {
    const Discretisation space = space_of(box(3, type, 6) + "& Mesh/Lower corner=0.1, -7, 0.3", 2);
    const auto key = [](const Point& point) {
      return std::array{std::lround(1e6 * point[2]), std::lround(1e6 * point[1]),
                        std::lround(1e6 * point[0])};
    };
    EXPECT_TRUE(
        std::ranges::is_sorted(std::span(space.node_positions).first(space.n_owned), {}, key));
  }
}

TEST(Discretise, OtherShapesHaveANarrowBand) {
  const Discretisation space = space_of("Mesh/Shape=disc & Mesh/Cells=64", 1);
  for (std::size_t first = 0; first < space.cell_nodes.size(); first += 3) {
    const auto [low, high] = std::ranges::minmax(std::span(&space.cell_nodes[first], 3));
    EXPECT_TRUE(high >= space.n_owned || high - low < 3 * std::sqrt(space.rank_start.back()));
  }
}

TEST(Discretise, EveryShapeIsConformingAndHasItsVolume) {
  const std::tuple<const char*, double, double> shapes[] = {
      {"L-shape", .75, .75}, {"disc", pi / 4, pi / 6}, {"annulus", pi * 3 / 16, pi * 7 / 48}};
  for (const auto& [shape, area, volume_in_3d] : shapes)
    for (const std::string type : {"simplex & Mesh/Diagonal=falling", "simplex", "hypercube"})
      for (const unsigned dim : {2, 3}) {
        const std::string settings = box(dim, type, 4) + "& Mesh/Shape=" + shape;
        SCOPED_TRACE(settings);
        const Discretisation space = space_of(settings + "& Mesh/Lower corner=-1", 2);
        EXPECT_NEAR(volume(space) / std::exp2(dim) / (dim == 2 ? area : volume_in_3d), 1, 1e-2);
        expect_consistent(space);
        if (type == "hypercube")
          expect_consistent(space_of(settings, 1, true));
      }
}

TEST(Discretise, TheDiscIsApproachedExponentiallyInTheDegreeAndAtOrderFourByTriangles) {
  const auto error = [](const std::string& type, unsigned cells, unsigned degree) {
    return std::abs(volume(space_of(box(2, type, cells) + "& Mesh/Shape=disc", degree)) - pi / 4);
  };
  EXPECT_LT(error("hypercube", 1, 4), 1e-5);
  EXPECT_LT(error("hypercube", 1, 8), 1e-12);
  EXPECT_NEAR(std::log2(error("simplex", 8, 2) / error("simplex", 16, 2)), 4, .05);
}

TEST(Discretise, CurvedCellsKeepTheirVolumeWhenMirroredAndRefined) {
  for (const std::string type : {"simplex", "hypercube"})
    for (const unsigned dim : {2, 3}) {
      SCOPED_TRACE(box(dim, type, 2));
      const MeshFromSettings disc(box(dim, type, 2) + "& Mesh/Shape=disc");
      const BaseMesh& base = disc.mesh->base();
      CoarseMesh curved = base.coarse;
      const auto mirrored = [](const Point& point) { return Point{-point[0], point[1], point[2]}; };
      for (std::uint32_t vertex = 0; vertex < curved.vertices.size(); ++vertex)
        curved.vertices[vertex] = mirrored(base.vertex_position(vertex));
      for (std::size_t cell = 0; cell < curved.n_cells(); ++cell)
        for (unsigned node = 0; node < curved.shape.n_quadratic_nodes(); ++node)
          curved.curved_points.push_back(
              mirrored(base.position(cell, curved.shape.quadratic_node(node))));
      const Discretisation space = discretise(Mesh(make_base_mesh(curved, 1, {}), false), 2, false);
      EXPECT_NEAR(volume(space), volume(discretise(*disc.mesh, 2, false)), 1e-13);
      expect_consistent(space);
    }
}

TEST(Discretise, BoundaryFacesLieOnTheSideOfTheirName) {
  for (const std::string type : {"simplex", "hypercube"}) {
    const MeshFromSettings made(box(3, type, 2));
    const Discretisation space = discretise(*made.mesh, 2, false);
    for (const NamedSet& side : made.mesh->boundaries)
      for (const auto& [cell, face, part] : space.boundary_faces) {
        if (part != side.members.at(0))
          continue;
        const int number = side.number.value_or(0);
        for (const unsigned node : space.basis.nodes_on_face(face))
          EXPECT_EQ(
              space.node_positions[space.cell_nodes[cell * space.basis.size() + node]][number / 2],
              number % 2);
      }
  }
}

TEST(Discretise, AWhereMayNamePeriodicFaces) {
  const Discretisation space =
      space_of(box(2, "hypercube", 4) +
                   "& Boundary a/Where=(x == 0 && y < 0.5) & Boundary b/Where=(x == 1 && y < 0.5)"
                   "& Boundary a, b/Type=Periodic",
               1);
  EXPECT_EQ(space.rank_start.back(), 25 - 3);
  expect_consistent(space);
}
} // namespace
} // namespace fracstep
