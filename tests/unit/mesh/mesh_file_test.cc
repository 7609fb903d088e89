#include "mesh_file_fixture.h"

#include <algorithm>
#include <map>
#include <numbers>

namespace fracstep {
namespace {
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;
using testing::UnorderedElementsAre;

/// By the two-point Gauss rule on the cube, which a simplex collapses.
double volume_of(const CoarseMesh& mesh, std::size_t cell) {
  const UnitCell& shape = mesh.shape;
  Corners corners{};
  for (unsigned corner = 0; corner < shape.n_corners(); ++corner)
    corners[corner] = mesh.vertices[mesh.cell(cell)[corner]];
  const auto image = [&](Point unit) {
    if (shape.is_simplex())
      unit = {unit[0], unit[1] * (1 - unit[0]), unit[2] * (1 - unit[0]) * (1 - unit[1])};
    if (mesh.curved_points.empty())
      return shape.interpolate(corners, unit);
    const unsigned n = shape.n_quadratic_nodes();
    return shape.interpolate_quadratic({&mesh.curved_points[cell * n], n}, unit);
  };
  double volume = 0;
  for (unsigned index = 0; index < 1U << shape.dim; ++index) {
    Point unit{};
    for (unsigned axis = 0; axis < shape.dim; ++axis)
      unit[axis] = .5 + ((index >> axis & 1U) - .5) / std::sqrt(3.);
    std::array<Point, 3> half_edges{};
    for (unsigned axis = 0; axis < shape.dim; ++axis) {
      Point step{};
      step[axis] = .25;
      half_edges[axis] = arrow(image(moved(unit, -1, step)), image(moved(unit, 1, step)));
    }
    volume += spanned_volume(half_edges, shape.dim);
  }
  return std::abs(volume);
}

double volume_of(const CoarseMesh& mesh) {
  double volume = 0;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    volume += volume_of(mesh, cell);
  return volume;
}

/// Of a point, a line, a triangle or a parallelogram.
double area_of(const CoarseMesh& mesh, const std::uint32_t* face) {
  const auto edge = [&](unsigned to) {
    return arrow(mesh.vertices[face[0]], mesh.vertices[face[to]]);
  };
  if (mesh.shape.dim < 3)
    return mesh.shape.dim == 1 ? 1 : distance_between({}, edge(1));
  return distance_between({}, vector_product(edge(1), edge(2))) / (mesh.shape.is_simplex() ? 2 : 1);
}

std::vector<std::uint32_t> sorted(std::vector<std::uint32_t> vertices) {
  std::sort(vertices.begin(), vertices.end());
  return vertices;
}

std::map<std::vector<std::uint32_t>, unsigned> cells_by_face(const CoarseMesh& mesh) {
  std::map<std::vector<std::uint32_t>, unsigned> counts;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    for (unsigned face = 0; face < mesh.shape.n_faces(); ++face) {
      std::vector<std::uint32_t> vertices;
      for (const unsigned corner : mesh.shape.face_corners(face))
        vertices.push_back(mesh.cell(cell)[corner]);
      ++counts[sorted(vertices)];
    }
  return counts;
}

/// Larger than the domain's if neighbours do not match.
double outer_area(const CoarseMesh& mesh) {
  double area = 0;
  for (const auto& [face, n_cells] : cells_by_face(mesh))
    area += n_cells == 1 ? area_of(mesh, face.data()) : 0;
  return area;
}

std::string label(const NamedSet& set) {
  return set.name + "=" + std::to_string(set.number.value_or(-1));
}

std::map<std::string, double> region_volumes(const CoarseMesh& mesh) {
  std::map<std::string, double> volumes;
  for (const NamedSet& region : mesh.regions)
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      if (std::ranges::count(region.members, mesh.materials.empty() ? 0 : mesh.materials[cell]) > 0)
        volumes[label(region)] += volume_of(mesh, cell);
  return volumes;
}

std::map<std::string, double> boundary_areas(const CoarseMesh& mesh) {
  const auto faces = cells_by_face(mesh);
  std::map<std::string, double> areas;
  for (const auto& [vertices, part] : mesh.tagged_faces) {
    EXPECT_LT(part, mesh.n_parts);
    EXPECT_TRUE(faces.contains(
        sorted({vertices.begin(), vertices.begin() + mesh.shape.face_corners(0).size()})));
    for (const NamedSet& boundary : mesh.boundaries)
      if (std::ranges::count(boundary.members, part) > 0)
        areas[label(boundary)] += area_of(mesh, vertices.data());
  }
  return areas;
}

auto measures(const std::string& name, double size) {
  return Pair(name, DoubleNear(size, 1e-9));
}

const std::string overlapping_groups = R"(
Physical Curve("inlet", 1) = {6}; Physical Curve("outer wall", 2) = {1, 2, 3, 4, 5, 6};
Physical Curve(30) = {-3}; Physical Curve("baffle", 4) = {7}; Physical Point("corner", 9) = {1};
Physical Surface("clay", 1) = {1}; Physical Surface(8) = {1, 2};
)";

void expect_overlapping_groups(const CoarseMesh& mesh) {
  EXPECT_NEAR(volume_of(mesh), 2, 1e-9);
  EXPECT_NEAR(outer_area(mesh), 6, 1e-9);
  EXPECT_THAT(region_volumes(mesh),
              UnorderedElementsAre(measures("clay=1", 1), measures("8=8", 2)));
  EXPECT_THAT(boundary_areas(mesh),
              UnorderedElementsAre(measures("inlet=1", 1), measures("outer wall=2", 6),
                                   measures("30=30", 1), measures("baffle=4", 1)));
}

const std::string tagged_squares = two_squares + overlapping_groups;

TEST_F(MeshFile, EveryFormatKeepsNamedUnnamedInnerAndOverlappingTags) {
  for (const std::string& format : gmsh_formats) {
    SCOPED_TRACE(format);
    const CoarseMesh mesh = read(meshed(tagged_squares + format));
    EXPECT_TRUE(mesh.shape.is_simplex());
    EXPECT_EQ(mesh.shape.dim, 2);
    expect_overlapping_groups(mesh);
    EXPECT_THAT(take_warnings(), IsEmpty());
  }
}

TEST_F(MeshFile, PartitionsAndParametricCoordinatesChangeNothing) {
  for (const char* option :
       {"Mesh 2; PartitionMesh 3;",
        "Mesh.Binary = 1; Mesh.PartitionCreateGhostCells = 1; Mesh 2; PartitionMesh 2;",
        "Mesh.SaveParametric = 1;", "Mesh.SaveParametric = 1; Mesh.MshFileVersion = 2.2;"}) {
    SCOPED_TRACE(option);
    expect_overlapping_groups(read(meshed(tagged_squares + option)));
  }
}

TEST_F(MeshFile, NeedsNoTags) {
  for (const std::string& format : gmsh_formats) {
    const CoarseMesh mesh = read(meshed(two_squares + format));
    EXPECT_NEAR(volume_of(mesh), 2, 1e-9);
    EXPECT_THAT(mesh.tagged_faces, IsEmpty());
    EXPECT_THAT(mesh.boundaries, IsEmpty());
    EXPECT_THAT(mesh.regions, IsEmpty());
  }
}

TEST_F(MeshFile, ElementsOfOneEntityKeepTheirOwnTags) {
  const CoarseMesh mesh = read(two_triangles);
  EXPECT_THAT(region_volumes(mesh),
              UnorderedElementsAre(measures("sand=1", .5), measures("2=2", .5)));
  EXPECT_THAT(boundary_areas(mesh),
              UnorderedElementsAre(measures("bottom=1", 1), measures("7=7", 1)));
}

TEST_F(MeshFile, GroupsMayShareAName) {
  EXPECT_THAT(
      boundary_areas(read(replaced(two_triangles, "2 1 \"sand\"", "1 7 \"bottom\""))),
      UnorderedElementsAre(measures("1=1", 1), measures("7=7", 1), measures("bottom=-1", 2)));
}

TEST_F(MeshFile, QuadrilateralsStayWholeUnlessMixedWithTriangles) {
  const CoarseMesh whole = read(meshed(tagged_squares + "Mesh.SubdivisionAlgorithm = 1;"));
  EXPECT_FALSE(whole.shape.is_simplex());
  expect_overlapping_groups(whole);

  const CoarseMesh mixed = read(meshed(tagged_squares + "Recombine Surface{2};"));
  EXPECT_TRUE(mixed.shape.is_simplex());
  expect_overlapping_groups(mixed);
  EXPECT_THAT(take_warnings(), ElementsAre(HasSubstr("cut in two")));
}

TEST_F(MeshFile, ADartIsCutAlongItsInnerDiagonal) {
  for (const char* order : {"1 2 3 4", "2 3 4 1", "4 3 2 1"}) {
    const CoarseMesh mesh = read(std::string("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n"
                                             "1 0 0 0\n2 1 0 0\n3 .2 .2 0\n4 0 1 0\n$EndNodes\n"
                                             "$Elements\n2\n1 2 0 2 4 3\n2 3 0 ") +
                                 order + "\n$EndElements");
    EXPECT_NEAR(volume_of(mesh), .5, 1e-12);
  }
}

TEST_F(MeshFile, HigherOrderCellsFollowTheCircle) {
  const std::string disc = "SetFactory(\"OpenCASCADE\"); Disk(1) = {0, 0, 0, 1};"
                           "Mesh.MeshSizeMax = 0.4; Mesh.ElementOrder = 2;";
  // 16 straight edges lose 0.08 of the area, and 16 parabolas 1.5e-4.
  for (const char* kind :
       {"", "Mesh.ElementOrder = 3;", "Mesh.SubdivisionAlgorithm = 1;",
        "Mesh.SubdivisionAlgorithm = 1; Mesh.SecondOrderIncomplete = 1;",
        "Mesh.RecombineAll = 1; Mesh.RecombinationAlgorithm = 0; Mesh.MshFileVersion = 2.2;"})
    EXPECT_NEAR(volume_of(read(meshed(disc + kind))), std::numbers::pi, 3e-3) << kind;
}

TEST_F(MeshFile, HigherOrderSolidsFollowTheCylinder) {
  const std::string disc = "SetFactory(\"OpenCASCADE\"); Disk(1) = {0, 0, 0, 1};"
                           "Mesh.MeshSizeMax = 0.4; Mesh.ElementOrder = 2;";
  const std::string hexahedra = "Recombine Surface{1}; Mesh.RecombinationAlgorithm = 3;"
                                "Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; }";
  for (const std::string& kind :
       {std::string("Extrude {0, 0, 1} { Surface{1}; }"),
        std::string("Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; }"), hexahedra,
        hexahedra + "Mesh.SecondOrderIncomplete = 1;"})
    EXPECT_NEAR(volume_of(read(meshed(disc + kind))), std::numbers::pi, 3e-3) << kind;
}

TEST_F(MeshFile, SecondOrderCellsWithStraightEdgesAreStraight) {
  const CoarseMesh mesh = read(meshed(tagged_squares + "Mesh.ElementOrder = 2;"));
  EXPECT_THAT(mesh.curved_points, IsEmpty());
  expect_overlapping_groups(mesh);
}

TEST_F(MeshFile, SolidsOfAllTypesFitTogether) {
  const auto block = [](const std::string& surfaces, const std::string& extrusion) {
    return two_squares + surfaces + "Extrude {0, 0, 1} { Surface{1, 2}; " + extrusion +
           "} Physical Volume(\"rock\", 1) = Volume{:};"
           "Physical Surface(\"skin\", 1) = CombinedBoundary{ Volume{:}; };";
  };
  const std::string squares = "Transfinite Curve{:} = 3; Transfinite Surface{1, 2};";
  const std::string layers = "Layers{2}; Recombine;";
  const std::pair<std::string, bool> cases[] = {
      {block("", ""), true},
      {block(squares + "Recombine Surface{1, 2};", layers), false},
      {block("", layers), true},                             // prisms
      {block("Recombine Surface{2};", layers), true},        // prisms and hexahedra
      {block(squares + "Recombine Surface{2};", ""), true}}; // tetrahedra and pyramids
  for (const auto& [script, is_simplex] : cases) {
    SCOPED_TRACE(script);
    const CoarseMesh mesh = read(meshed(script));
    EXPECT_EQ(mesh.shape.is_simplex(), is_simplex);
    EXPECT_NEAR(outer_area(mesh), 10, 1e-9);
    EXPECT_THAT(region_volumes(mesh), ElementsAre(measures("rock=1", 2)));
    EXPECT_THAT(boundary_areas(mesh), ElementsAre(measures("skin=1", 10)));
  }
}

TEST_F(MeshFile, LinesHavePointsForBoundaries) {
  for (const std::string& format : gmsh_formats) {
    const auto file = write(std::to_string(++count) + ".msh", meshed(R"(
        Point(1) = {1, 0, 0}; Point(2) = {4, 0, 0}; Line(1) = {2, 1}; Mesh.ElementOrder = 2;
        Physical Point("well", 5) = {1}; Physical Curve("soil", 2) = {1};)" +
                                                                     format));
    EXPECT_EQ(mesh_file_dimension(value_of(file)), 1);
    const CoarseMesh mesh = read_mesh_file(value_of(file));
    EXPECT_THAT(region_volumes(mesh), ElementsAre(measures("soil=2", 3)));
    ASSERT_THAT(boundary_areas(mesh), ElementsAre(measures("well=5", 1)));
    EXPECT_EQ(mesh.vertices[mesh.tagged_faces[0].vertices[0]][0], 1);
    EXPECT_EQ(read_mesh_file(value_of(file)).cells, mesh.cells);
  }
}

TEST_F(MeshFile, NodesMayBeUnusedAndNumberedAnyhow) {
  std::string text = replaced(two_triangles, "4\n1 0 0 0", "5\n77 5 5 5\n1 0 0 0");
  text = replaced(replaced(text, "\n4 0 1 0", "\n2000000000 0 1 0"), "3 4\n", "3 2000000000\n");
  EXPECT_NEAR(volume_of(read(text)), 1, 1e-12);
}

TEST_F(MeshFile, AFlatMeshAtAnyHeightIsTwoDimensional) {
  const CoarseMesh mesh = read(meshed(two_squares + "Translate {0, 0, 3} { Surface{1, 2}; }"));
  EXPECT_NEAR(volume_of(mesh), 2, 1e-9);
  EXPECT_TRUE(std::ranges::all_of(mesh.vertices, [](const Point& at) { return at[2] == 0; }));
  EXPECT_THAT(take_warnings(), ElementsAre(HasSubstr("z = 3")));
}

TEST_F(MeshFile, SurfacesThatTouchWithoutBeingJoinedDrawAWarning) {
  read(meshed("SetFactory(\"OpenCASCADE\"); Rectangle(1) = {0, 0, 0, 1, 1};"
              "Rectangle(2) = {1, 0, 0, 1, 1};"));
  EXPECT_THAT(take_warnings(), ElementsAre(HasSubstr("not joined")));
}

TEST_F(MeshFile, TextIsReadHoweverItWasSaved) {
  const std::string text = replaced(two_triangles, "sand", "grès");
  std::string utf16 = "\xFF\xFE";
  for (const char letter : replaced(text, "è", "\xE8"))
    utf16 += {letter, 0};
  for (const std::string& saved :
       {"\xEF\xBB\xBF" + text, replaced(text, "\n", "\r\n"), replaced(text, "è", "\xE8"), utf16,
        replaced(text, " ", "\t"), "\n" + replaced(text, "\n", " \n"),
        "$Comments\nmade on Monday\n$EndComments\n" + text, text.substr(0, text.size() - 1)})
    EXPECT_THAT(region_volumes(read(saved)),
                UnorderedElementsAre(measures("grès=1", .5), measures("2=2", .5)))
        << saved;
}

TEST_F(MeshFile, BlanksAtTheEndsOfLinesChangeNothing) {
  expect_overlapping_groups(read(replaced(meshed(tagged_squares), "\n", " \t\r\n")));
}

TEST_F(MeshFile, GridInReadsUcdWithItsTags) {
  const CoarseMesh mesh = read("6 4 0 0 0\n1 0 0 0\n2 1 0 0\n3 3 0 0\n4 0 1 0\n5 1 1 0\n6 3 1 0\n"
                               "1 4 quad 1 2 5 4\n2 6 quad 2 3 6 5\n3 2 line 2 3\n4 9 line 2 5\n",
                               ".inp");
  EXPECT_EQ(mesh.shape.dim, 2);
  EXPECT_THAT(region_volumes(mesh), ElementsAre(measures("4=4", 1), measures("6=6", 2)));
  EXPECT_THAT(boundary_areas(mesh), ElementsAre(measures("2=2", 2), measures("9=9", 1)));
}

TEST_F(MeshFile, GridInReadsTecplotAndAbaqus) {
  const std::pair<const char*, const char*> files[] = {
      {".dat", "VARIABLES = \"x\", \"y\"\nZONE N=4, E=1, F=FEPOINT, ET=QUADRILATERAL\n"
               "0 0\n3 0\n3 2\n0 2\n1 2 3 4\n"},
      {".inp", "*HEADING\n*NODE\n1, 0, 0\n2, 3, 0\n3, 3, 2\n4, 0, 2\n"
               "*ELEMENT, TYPE=CPS4, ELSET=EB1\n1, 1, 2, 3, 4\n"}};
  for (const auto& [extension, text] : files)
    EXPECT_NEAR(volume_of(read(text, extension)), 6, 1e-12) << extension;
}

TEST_F(MeshFile, GmshReadsTheDialectsThatGridInCannot) {
  // Gmsh 4.13 cannot read the binary files that it writes.
  for (const char* format : {"", GMSH_API_VERSION_MINOR < 13 ? "Mesh.Binary = 1;" : ""})
    EXPECT_NEAR(volume_of(read(meshed(two_squares + format, ".vtk"), ".vtk")), 2, 1e-9);
  const CoarseMesh mesh = read(meshed(two_squares + R"(
      Physical Curve("inlet") = {6}; Physical Surface("soil") = {1, 2};)",
                                      ".unv"),
                               ".unv");
  EXPECT_THAT(boundary_areas(mesh), ElementsAre(Pair(HasSubstr("inlet="), DoubleNear(1, 1e-9))));
  EXPECT_THAT(region_volumes(mesh), ElementsAre(Pair(HasSubstr("soil="), DoubleNear(2, 1e-9))));
}

TEST_F(MeshFile, GridInFindsTheDimension) {
  const std::string points = "# vtk DataFile Version 3.0\ntitle\nASCII\nDATASET UNSTRUCTURED_GRID\n"
                             "POINTS 4 double\n0 0 0\n3 0 0\n0 2 0\n0 0 2\n";
  const std::string cells[] = {"CELLS 1 3\n2 0 1\nCELL_TYPES 1\n3\n",
                               "CELLS 2 7\n3 0 1 2\n2 0 1\nCELL_TYPES 2\n5 3\n",
                               "CELLS 2 9\n4 0 1 2 3\n3 0 1 2\nCELL_TYPES 2\n10 5\n"};
  for (const unsigned dim : {1, 2, 3}) {
    const CoarseMesh mesh = read(points + cells[dim - 1], ".VTK");
    EXPECT_EQ(mesh.shape.dim, dim);
    EXPECT_NEAR(volume_of(mesh), dim == 3 ? 2 : 3, 1e-12);
  }
}
} // namespace
} // namespace fracstep
