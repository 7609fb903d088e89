#include "schemes/mixed_derivative/split_tensor.h"

#include <fracstep/space/forms.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
constexpr double round_off = 1e-12;

Expression mixed_term(const Equation& equation) {
  return equation.diffusion[0][1];
}

bool contains(const Range& range, double value) {
  return value >= range.least * (1 - round_off) && value <= range.most * (1 + round_off);
}

/// About as many cells as now, with h1/h2 near the middle of the range; empty if none are found.
std::string admissible_cells(const UniformGrid& grid, const Range& admissible) {
  const double shape = (grid.upper[0] - grid.lower[0]) / (grid.upper[1] - grid.lower[1]);
  const double rows_per_column = std::sqrt(admissible.least * admissible.most) / shape;
  const double first = std::ceil(std::sqrt(1. * grid.cells[0] * grid.cells[1] / rows_per_column));
  for (int more = 0; more < 1000; ++more) {
    const double columns = first + more, rows = std::round(columns * rows_per_column);
    if (contains(admissible, shape * rows / columns))
      return fmt::format(": set Cells = {:.0f}, {:.0f}", columns, rows);
  }
  return {};
}

std::string objection_to_grid(const Space& space) {
  const std::vector<Expressions>& D = space.equation().diffusion;
  const Expression mixed = mixed_term(space.equation());
  const UniformGrid& grid = *space.grid();
  if (!(space.range(min(D[0][0], D[1][1])).least > 0))
    return "needs diffusion along both x and y, everywhere";
  if (space.range((mixed - D[1][0]) / (D[0][0] + D[1][1])).magnitude() > round_off)
    return "needs a symmetric diffusion tensor";

  const Range slope = space.range(mixed / D[1][1]);
  const bool rises = slope.most > round_off, falls = slope.least < -round_off;
  if (rises && falls)
    return "needs a mixed term D12 that keeps one sign, and this one takes both";
  if (grid.diagonal == Diagonal::rising ? falls : rises)
    return fmt::format("needs Mesh/Diagonal = {}, because the mixed term D12 is {}",
                       rises ? "rising" : "falling", rises ? "positive" : "negative");

  const Range admissible = {slope.magnitude(), 1 / space.range(mixed / D[0][0]).magnitude()};
  const double ratio = grid.spacing(0) / grid.spacing(1);
  if (contains(admissible, ratio))
    return {};
  if (!contains(admissible, admissible.least))
    return fmt::format("has no admissible grid for this tensor: h1/h2 would have to be at least "
                       "{:.6g} and at most {:.6g}",
                       admissible.least, admissible.most);
  return fmt::format("needs cells with h1/h2 between {:.6g} and {:.6g}, or a sub-step would be a "
                     "backward heat equation; here it is {:.6g}{}",
                     admissible.least, admissible.most, ratio, admissible_cells(grid, admissible));
}
} // namespace

SplitTensor::SplitTensor(const Space& space) {
  const std::vector<Expressions>& D = space.equation().diffusion;
  const Expression mixed =
      (space.grid()->diagonal == Diagonal::rising ? 1 : -1) * mixed_term(space.equation());
  for (unsigned k = 0; k < 2; ++k) {
    const double ratio = space.grid()->spacing(k) / space.grid()->spacing(1 - k);
    const Expression along_axis = D[k][k] - ratio * mixed;
    weight.push_back(along_axis / (2 * ratio));
    share.push_back(abs(symbols::normal(k)) * along_axis / D[k][k]);
    tangential.push_back(mixed * share[k]);
  }
  weight.push_back(mixed / 2);
  share.push_back(1 - share[0] - share[1]);
  tangential.push_back(-tangential[0] - tangential[1]);
}

std::string objection_to_three_directions(const Space& space) {
  if (space.equation().has_advection())
    return "solves diffusion only, and takes no velocity";
  if (!space.equation().reaction.is_zero())
    return "solves diffusion only, and takes no reaction";
  if (std::string objection = GridView::objection(space); !objection.empty())
    return objection;
  if (!space.element().lumped_mass)
    return "needs the lumped mass, which keeps its lines apart";
  const Expressions robin =
      forms::by_part(space, [](const BoundaryCondition& side) { return side.coefficient; });
  if (space.range_on_boundary(robin).least < 0)
    return "needs a Robin coefficient that is not negative";
  return objection_to_grid(space);
}

bool ascends_to_diagonal(const GridView& view, unsigned side) {
  return (side % 2 == 1) == (view.grid.diagonal == Diagonal::rising);
}

std::vector<FreeCorner> free_corners(const GridView& view) {
  std::vector<FreeCorner> corners;
  for (const std::size_t node :
       {std::size_t{0}, view.nx - 1, view.nx * (view.ny - 1), view.nx * view.ny - 1}) {
    std::vector<FreeCorner> here;
    for (const GridView::Edge& edge : view.boundary())
      for (unsigned end = 0; end < 2; ++end)
        if (edge.nodes[end] == node &&
            view.space.conditions()[edge.part].type != BoundaryType::dirichlet)
          here.push_back({edge, end, (end == 1) == ascends_to_diagonal(view, edge.side)});
    if (here.size() == 2)
      corners.insert(corners.end(), here.begin(), here.end());
  }
  return corners;
}

} // namespace fracstep
