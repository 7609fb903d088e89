#include "mesh/boundary_names.h"
#include "mesh/periodicity.h"
#include "space/discretisation_checks.h"
#include "space/transfer/remesh.h"
#include "space/transfer/stored_cells.h"

#include <numbers>
#include <numeric>
#include <random>

namespace fracstep {
namespace {
using namespace checks;

const MeshWishes adapting = {.adaptive = true};

std::vector<double> by_cell(const Discretisation& space, const std::vector<double>& field) {
  std::vector<double> values(space.n_owned_cells * space.basis.size());
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = field[space.cell_nodes[k]];
  return values;
}

/// Scattered levels that depend on the cell and the round alone. Some cells go two levels down.
std::vector<unsigned> scattered_levels(const Mesh& mesh, const Discretisation& space,
                                       unsigned round) {
  std::vector<unsigned> levels = cell_levels(mesh, space);
  const auto ids = store_cells(mesh, space, {}).ids;
  for (std::size_t cell = 0; cell < ids.size(); ++cell) {
    std::mt19937 random(ids[cell][0] * 7919 + ids[cell][1] * 31 + round);
    const bool is_chosen = random() % (mesh.dim * mesh.dim * mesh.dim + 3) == 0 ||
                           (round == 0 && ids[cell][0] == 0 && std::has_single_bit(ids[cell][1]));
    levels[cell] = is_chosen ? std::min(levels[cell] + (mesh.dim < 3 ? 2 : 1), 6 - mesh.dim) : 0;
  }
  return levels;
}

double linear(const Point& point) {
  return 1 + scalar_product({1, -2, 3}, point);
}

/// Remeshes at random, and then back to the start. The domain must stay the same.
void expect_sound_remeshing(Mesh& mesh, unsigned degree, bool discontinuous) {
  if (discontinuous && mesh.cell_type == CellType::simplex)
    return;
  mesh.base().shape_level = mesh.base().level;
  Discretisation space = discretise(mesh, degree, discontinuous);
  const std::uint64_t n_unknowns = space.rank_start.back();
  std::uint64_t most_unknowns = 0;
  for (unsigned round = 0; round < 8; ++round) {
    const std::vector<double> rough = rough_field(space);
    std::vector<double> plane(space.n_nodes());
    std::ranges::transform(space.node_positions, plane.begin(), linear);
    const auto wanted = round < 3 ? scattered_levels(mesh, space, round)
                                  : std::vector<unsigned>(space.n_owned_cells);
    auto next = remesh(mesh, space, wanted, {rough, plane});
    if (!next)
      continue;
    EXPECT_NEAR(integral(next->space, next->fields[0].values),
                integral(space, by_cell(space, rough)), 1e-13);
    space = std::move(next->space);
    most_unknowns = std::max(most_unknowns, space.rank_start.back());
    const auto& [values, min, max] = next->fields[1];
    double error = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      const std::size_t cell = k / space.basis.size();
      error =
          std::max(error, std::abs(values[k] - linear(space.node_positions[space.cell_nodes[k]])));
      if (space.affine)
        error = std::max({error, min[cell] - values[k], values[k] - max[cell]});
    }
    EXPECT_LT(error, 1e-12);
    expect_consistent(space);
  }
  EXPECT_GT(most_unknowns, n_unknowns);
  EXPECT_EQ(space.rank_start.back(), n_unknowns);
}

TEST(Remesh, KeepsIntegralsPolynomialsAndConformity) {
  for (const auto& [dim, type] :
       {std::pair(1, "hypercube"), {2, "simplex"}, {2, "hypercube"}, {3, "hypercube"}})
    for (const std::string& settings : {box(dim, type, 2), box(dim, type, 1) + periodic_sides(dim),
                                        box(dim, type, dim < 3 ? 6 : 2) + periodic_sides(dim),
                                        box(dim, type, 1) + (dim > 1 ? "& Mesh/Shape=disc" : "")})
      for (const unsigned degree : {1, 2})
        for (const bool discontinuous : {false, true}) {
          SCOPED_TRACE(settings + ", degree " + std::to_string(degree) +
                       (discontinuous ? ", discontinuous" : ""));
          expect_sound_remeshing(*MeshFromSettings(settings, adapting).mesh, degree, discontinuous);
        }
}

/// Turns and mirrors each cell of a periodic box at random, as a mesh file might.
std::unique_ptr<Mesh> shuffled_box(unsigned dim, const std::string& type, unsigned seed) {
  const MeshFromSettings made(box(dim, type, 3));
  CoarseMesh coarse = made.mesh->base().coarse;
  const UnitCell shape = coarse.shape;
  for (const auto& [cell, face, part] : made.mesh->base().boundary) {
    coarse.tagged_faces.push_back({{}, part});
    for (std::size_t k = 0; k < shape.face_corners(face).size(); ++k)
      coarse.tagged_faces.back().vertices[k] =
          coarse.cell(cell.coarse)[shape.face_corners(face)[k]];
  }
  std::mt19937 random(seed);
  for (std::size_t cell = 0; cell < coarse.n_cells(); ++cell) {
    std::vector<unsigned> order(shape.is_simplex() ? dim + 1 : dim);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::shuffle(order, random);
    const unsigned mirror = random() % shape.n_corners();
    for (unsigned corner = 0; corner < shape.n_corners(); ++corner) {
      unsigned source = shape.is_simplex() ? order[corner] : mirror;
      for (unsigned axis = 0; axis < dim && !shape.is_simplex(); ++axis)
        source ^= (corner >> axis & 1U) << order[axis];
      coarse.cells[cell * shape.n_corners() + corner] = made.mesh->base().coarse.cell(cell)[source];
    }
  }
  BaseMesh base = make_base_mesh(coarse, dim < 3 || shape.is_simplex() ? 1 : 0, {});
  name_faces(base, made.problem);
  for (unsigned axis = 0; axis < dim; ++axis)
    join_boundaries(base, base.coarse.boundaries[2 * axis], base.coarse.boundaries[2 * axis + 1],
                    {});
  return std::make_unique<Mesh>(std::move(base), dim < 3 || !shape.is_simplex());
}

TEST(Remesh, CopesWithCellsOfAnyOrientation) {
  for (const auto& [dim, type] :
       {std::pair(1, "hypercube"), {2, "simplex"}, {2, "hypercube"}, {3, "hypercube"}})
    for (const bool discontinuous : {false, true}) {
      SCOPED_TRACE(box(dim, type, 3) + (discontinuous ? ", discontinuous" : ""));
      const unsigned degree = discontinuous                    ? 1
                              : type == std::string("simplex") ? 2
                              : dim < 3                        ? 4
                                                               : 3;
      expect_sound_remeshing(*shuffled_box(dim, type, 5), degree, discontinuous);
    }
  EXPECT_EQ(discretise(*shuffled_box(3, "hypercube", 6), 4, false).rank_start.back(), 12 * 12 * 12);
  expect_consistent(discretise(*shuffled_box(3, "hypercube", 7), 3, false));
  EXPECT_EQ(discretise(*shuffled_box(3, "simplex", 8), 2, false).rank_start.back(), 12 * 12 * 12);
}

TEST(Remesh, ApproachesACurvedShapeAndLeavesNoGaps) {
  for (const auto& [dim, type] : {std::pair(2, "simplex"), {2, "hypercube"}, {3, "hypercube"}})
    for (const unsigned degree : {1, 2})
      for (const bool discontinuous : {false, true}) {
        if (discontinuous && type == std::string("simplex"))
          continue;
        const std::string disc = box(dim, type, dim == 2 ? 4 : 2) + "& Mesh/Shape=disc";
        SCOPED_TRACE(disc + ", degree " + std::to_string(degree));
        const MeshFromSettings made(disc, adapting);
        Discretisation space = discretise(*made.mesh, degree, discontinuous);
        for (unsigned round = 0; round < 4; ++round) {
          const auto wanted = round < 2 ? scattered_levels(*made.mesh, space, round)
                                        : std::vector<unsigned>(space.n_owned_cells, 2);
          if (auto next = remesh(*made.mesh, space, wanted, {}))
            space = std::move(next->space);
          expect_consistent(space);
        }
        const MeshFromSettings uniform(disc + "& Mesh/Refinements=2");
        const double true_volume = std::numbers::pi / (dim == 2 ? 4 : 6);
        EXPECT_LE(std::abs(volume(space) - true_volume),
                  std::abs(volume(discretise(*uniform.mesh, degree, false)) - true_volume) + 1e-12);
      }
}

TEST(Remesh, ConstrainsTheHangingNodesAndNoOthers) {
  // One of 2 x 2 squares is split: of its five new vertices two hang.
  const MeshFromSettings made(box(2, "hypercube", 2), adapting);
  const Discretisation coarse = discretise(*made.mesh, 1, false);
  std::vector<unsigned> wanted(coarse.n_owned_cells);
  for (std::size_t cell = 0; cell < wanted.size(); ++cell)
    wanted[cell] = unsigned(coarse.node_positions[coarse.cell_nodes[4 * cell]] == Point{});
  const Discretisation space = remesh(*made.mesh, coarse, wanted, {}).value_or(Remeshed{}).space;
  ASSERT_EQ(space.n_global_cells, 7);
  EXPECT_EQ(space.rank_start.back(), 9 + 3);
  EXPECT_FALSE(remesh(*made.mesh, space, cell_levels(*made.mesh, space), {}));
}

TEST(RestoreMesh, DeliversValuesFromAnyRankAndRefusesForeignCells) {
  for (const auto& [dim, type] :
       {std::pair(1, "hypercube"), {2, "simplex"}, {2, "hypercube"}, {3, "hypercube"}}) {
    const std::string settings = box(dim, type, 2) + periodic_sides(1);
    const MeshFromSettings made(settings, adapting);
    Discretisation space = discretise(*made.mesh, 1, false);
    for (unsigned round = 0; round < 3; ++round)
      if (auto next = remesh(*made.mesh, space, scattered_levels(*made.mesh, space, round), {}))
        space = std::move(next->space);
    const auto stored_plane = [](const Mesh& mesh, const Discretisation& nodes) {
      std::vector<double> plane(nodes.n_nodes());
      std::ranges::transform(nodes.node_positions, plane.begin(), linear);
      return store_cells(mesh, nodes, {{nodes, plane}});
    };
    StoredCells stored = stored_plane(*made.mesh, space);
    stored = {ranks::gather(stored.ids), ranks::gather(stored.values)};
    std::rotate(stored.ids.begin(), stored.ids.begin() + 1, stored.ids.end());
    std::rotate(stored.values.begin(), stored.values.begin() + space.basis.size(),
                stored.values.end());
    if (ranks::index() + 1 < ranks::count())
      stored = {};
    const MeshFromSettings fresh(settings, adapting);
    const RestoredCells restored(*fresh.mesh, stored, space.basis.size());
    const Discretisation nodes = discretise(*fresh.mesh, 1, false);
    const std::vector<double> values = restored.field(nodes, 0);
    EXPECT_EQ(nodes.rank_start.back(), space.rank_start.back());
    for (std::size_t k = 0; k < nodes.cell_nodes.size(); ++k)
      ASSERT_NEAR(values[k], linear(nodes.node_positions[nodes.cell_nodes[k]]), 1e-14);

    stored.values.clear();
    EXPECT_THROW(RestoredCells(*MeshFromSettings(box(dim, type, 3), adapting).mesh, stored, 0),
                 InputError);
    if (!stored.ids.empty())
      stored.ids.pop_back();
    EXPECT_THROW(RestoredCells(*MeshFromSettings(settings, adapting).mesh, stored, 0), InputError);
  }
}
} // namespace
} // namespace fracstep
