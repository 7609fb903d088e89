#include "base/ranks.h"
#include "mesh/forest.h"
#include "mesh/mesh_from_settings.h"

#include <gmock/gmock.h>

namespace fracstep {
namespace {
using testing::ElementsAre;
using testing::HasSubstr;

std::string refusal(const std::string& settings, const MeshWishes& wishes = {}) {
  try {
    const MeshFromSettings made(settings, wishes);
    for (const Equation& equation : made.problem.species)
      made.mesh->conditions(equation);
    for (const Region& region : made.problem.regions)
      made.mesh->materials(region);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

/// How many faces have each constant Value.
std::map<double, int> faces_by_value(const std::string& settings, unsigned species = 0) {
  const MeshFromSettings made(settings);
  const auto conditions = made.mesh->conditions(made.problem.species[species]);
  std::map<double, int> counts;
  for (const BaseMesh::Face& face : made.mesh->base().boundary)
    ++counts[value_of(conditions[face.part].value)];
  return counts;
}

TEST(MakeMesh, HypercubesDescendFromFewCoarseCellsAndAreSharedEvenly) {
  const MeshFromSettings made(
      "Mesh/Cell type=quadrilateral & Mesh/Cells=24, 8 & Mesh/Refinements=1");
  EXPECT_EQ(made.mesh->base().coarse.n_cells(), 3);
  EXPECT_NEAR(made.mesh->forest().owned().size(), 48. * 16 / ranks::count(), 1);
  EXPECT_THAT(made.mesh->grid.value_or(UniformGrid{}).cells, ElementsAre(48, 16, 1));
}

TEST(MakeMesh, TheDiagonalRisesOrFalls) {
  for (const auto& [diagonal, end] :
       {std::pair("rising", Point{1, 1, 0}), {"falling", {0, 1, 0}}}) {
    const MeshFromSettings made(std::string("Mesh/Cells=1 & Mesh/Diagonal=") + diagonal);
    const CoarseMesh& mesh = made.mesh->base().coarse;
    int uses = 0;
    for (const std::uint32_t vertex : mesh.cells)
      uses += int(mesh.vertices[vertex] == end);
    EXPECT_EQ(uses, 2) << diagonal;
  }
}

TEST(MakeMesh, WhereTakesFacesFromTheNamedSides) {
  for (const std::string type : {"simplex", "hypercube"}) {
    const std::string mesh = "Dimension=3 & Mesh/Cells=4 & Mesh/Cell type=" + type;
    const int n = type == "simplex" ? 2 : 1;
    EXPECT_EQ(faces_by_value(mesh + "& Boundary RIGHT, 0/Value=1 & Boundary others/Value=3 &"
                                    "Boundary inlet/Where=(x == 1 && y > 0.75) &"
                                    "Boundary inlet/Value=2"),
              (std::map<double, int>{{1, 28 * n}, {2, 4 * n}, {3, 64 * n}}));
  }
}

TEST(MakeMesh, ASpeciesOverridesTheSharedConditions) {
  const std::string settings = "Mesh/Cells=2 & Boundary left, top/Value=1 & Species a/Source=0 &"
                               "Species b/Boundary top/Value=2 & Species b/Boundary others/Value=3";
  EXPECT_EQ(faces_by_value(settings, 0), (std::map<double, int>{{0, 4}, {1, 4}}));
  EXPECT_EQ(faces_by_value(settings, 1), (std::map<double, int>{{1, 2}, {2, 2}, {3, 4}}));
}

TEST(MakeMesh, RefusesBadInputWithItsCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"Boundary lefft/Value=1", "Did you mean 'left'"},
      {"Boundary front/Value=1", "no boundary 'front'"},
      {"Boundary left/Value=1 & Boundary 0/Value=2", "one condition"},
      {"Boundary a/Where=x < 0.5 & Boundary b/Where=y < 0.5", "one condition"},
      {"Boundary a/Where=x > 2", "no boundary face"},
      {"Boundary a/Where=sqrt(x - 0.5)", "not a number"},
      {"Boundary left, top/Type=Periodic", "cannot be periodic"},
      {"Boundary left, right/Type=Periodic & Boundary a/Where=x < 0.5", "no other"},
      {"Boundary left, right/Type=Periodic & Boundary 0, 1/Type=Periodic", "periodic already"},
      {"Mesh/Shape=annulus & Boundary inner, outer/Type=Periodic", "no partner"},
      {"Region clay/Diffusion=1", "no region 'clay'"},
      {"Mesh/Cells=1, 2, 3", "Dimension is 2"},
      {"Mesh/Upper corner=1, 0", "along y"},
      {"Mesh/Lower corner=1e15 & Mesh/Upper corner=1e15 + 1", "too small"},
      {"Mesh/Shape=L-shape & Mesh/Cells=3", "even"},
      {"Mesh/Shape=disc & Mesh/Cells=3, 4", "one number"},
      {"Mesh/Shape=disc & Dimension=1", "only shape"},
      {"Mesh/Shape=annulus & Mesh/Inner radius=1", "between 0 and 1"},
      {"Mesh/Cells=1e7", "GB"},
      {"Dimension=3 & Mesh/Cells=1e9 & Mesh/Refinements=24", "GB"}};
  for (const auto& [settings, cause] : cases)
    EXPECT_THAT(refusal(settings), HasSubstr(cause)) << settings;
}

TEST(MakeMesh, AdaptivityIn3DNeedsHexahedra) {
  const std::string mesh = "Dimension=3 & Mesh/Cells=1";
  EXPECT_EQ(MeshFromSettings(mesh, {.adaptive = true}).mesh->cell_type, CellType::hypercube);
  EXPECT_THAT(refusal(mesh + "& Mesh/Cell type=simplex", {.adaptive = true}),
              HasSubstr("hexahedra"));
}

TEST(MakeBaseMesh, RefusesFlatTangledAndOverlappingCells) {
  CoarseMesh mesh;
  mesh.vertices = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {1, 1, 0}, {2, 0, 0}};
  const auto make = [&](CellType type, const std::vector<std::uint32_t>& cells) {
    mesh.shape = {type, 2};
    mesh.cells = cells;
    return make_base_mesh(mesh, 0, {});
  };
  EXPECT_EQ(make(CellType::hypercube, {1, 0, 3, 2}).boundary.size(), 4);
  EXPECT_THROW(make(CellType::hypercube, {0, 1, 3, 2}), InputError);
  EXPECT_THROW(make(CellType::simplex, {0, 1, 4}), InputError);
  EXPECT_THROW(make(CellType::simplex, {0, 1, 2, 1, 2, 3, 1, 2, 4}), InputError);
}

TEST(MakeBaseMesh, RefinedTetrahedraKeepTheirShape) {
  CoarseMesh one;
  one.shape = {CellType::simplex, 3};
  one.vertices = {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {1, 1, 1}};
  one.cells = {0, 1, 2, 3};
  const BaseMesh mesh = make_base_mesh(one, 3, {});
  EXPECT_EQ(mesh.boundary.size(), 4 * 64);
  for (std::size_t cell = 0; cell < mesh.coarse.n_cells(); ++cell)
    for (const auto& [from, to] : one.shape.edges()) {
      const auto vertices = mesh.coarse.cell(cell);
      ASSERT_LE(distance_between(mesh.vertex_position(vertices[from]),
                                 mesh.vertex_position(vertices[to])),
                std::sqrt(3.) / 8 + 1e-14);
    }
}
} // namespace
} // namespace fracstep
