#include "mesh/memory_check.h"

#include "base/job_limits.h"
#include "base/ranks.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace fracstep {
namespace {
constexpr double bytes_of_shared_libraries = 120e6;
constexpr double bytes_of_an_idle_rank = 40e6;
constexpr double bytes_per_coarse_simplex = 40;
/// In the triangulation of each rank, which also has the cells of the others on that level.
constexpr double bytes_per_coarse_hypercube = 500;
constexpr double least_bytes_per_cell = 100;
/// Measured, for the two factorisations of a splitting scheme and their work space.
constexpr double bytes_per_separator_entry = 115;
constexpr double max_cells_per_rank = 5e8; // each of their corners has a 32-bit index

/// The nodes along the sides of a box with the proportions and the cells of the mesh.
std::vector<double> sides_in_nodes(const MeshSize& size, double nodes_per_edge) {
  const unsigned dim = size.cell.dim;
  std::vector<double> sides(size.proportions.begin(), size.proportions.begin() + dim);
  std::ranges::sort(sides);
  double cubes = size.cells / (size.cell.is_simplex() ? std::tgamma(dim + 1) : 1);
  for (unsigned axis = 0; axis < dim; ++axis) {
    const double volume = std::accumulate(sides.begin() + axis, sides.end(), 1., std::multiplies());
    const double cells = std::max(1., sides[axis] * std::pow(cubes / volume, 1. / (dim - axis)));
    cubes /= cells;
    sides[axis] = cells * nodes_per_edge + 1;
  }
  return sides;
}

/// Nested dissection halves the longest side again and again, and each cut leaves a dense block.
double separator_entries(std::vector<double> sides) {
  double entries = 0;
  for (double boxes = 1;; boxes *= 2) {
    double& longest = *std::ranges::max_element(sides);
    if (longest < 2 || !std::isfinite(longest))
      return entries;
    const double cut = std::accumulate(sides.begin(), sides.end(), 1., std::multiplies()) / longest;
    entries += boxes * cut * cut;
    longest /= 2;
  }
}
} // namespace

void require_room(const MeshSize& size, const MemoryNeeds& needs, const Origin& origin) {
  const double share = size.cells / ranks::count();
  const double factors = needs.factorised_species * bytes_per_separator_entry *
                         separator_entries(sides_in_nodes(size, needs.nodes_per_edge));
  const double of_the_others = size.cell.is_simplex()
                                   ? size.coarse_cells * bytes_per_coarse_simplex
                                   : (size.cell.dim == 1 ? size.cells : size.coarse_cells) *
                                         bytes_per_coarse_hypercube * (1 - 1. / ranks::count());
  const double needed =
      bytes_of_shared_libraries +
      ranks::count_here() *
          (bytes_of_an_idle_rank + share * std::max(needs.bytes_per_cell, least_bytes_per_cell) +
           of_the_others + factors / ranks::count());
  ranks::together([&] {
    if (const double present = memory_here(); needed > present)
      throw InputError(origin,
                       fmt::format("{:.3g} cells need about {:.3g} GB on this machine, where the "
                                   "job has {:.3g} GB of memory. Use {}fewer Cells or Refinements, "
                                   "a lower Degree, or more machines.",
                                   size.cells, needed / 1e9, present / 1e9,
                                   factors > 0 ? "Solver/Method = auto, " : ""));
  });
  if (std::max(share, size.coarse_cells) > max_cells_per_rank)
    throw InputError(origin, fmt::format("a rank would hold {:.3g} cells, and the limit is {:.3g}. "
                                         "Use more ranks, and hypercubes with Refinements.",
                                         std::max(share, size.coarse_cells), max_cells_per_rank));
}

} // namespace fracstep
