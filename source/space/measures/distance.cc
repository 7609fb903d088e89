#include "space/measures/distance.h"

#include "base/ranks.h"
#include "space/assembly/formula_values.h"
#include "space/measures/probes.h"

#include <algorithm>

namespace fracstep {
namespace {
/// Where the unknowns are. Those of discontinuous cells move a little inwards, off the faces.
std::vector<Point> places_of_unknowns(const Discretisation& nodes) {
  std::vector<Point> places(nodes.node_positions.begin(),
                            nodes.node_positions.begin() + nodes.n_owned);
  const std::size_t n = nodes.basis.size();
  for (std::size_t cell = 0; cell < nodes.n_owned_cells && nodes.discontinuous; ++cell)
    for (std::size_t i = 0; i < n; ++i) {
      Point& place = places[nodes.cell_nodes[cell * n + i]];
      const Point& opposite = nodes.node_positions[nodes.cell_nodes[cell * n + n - 1 - i]];
      place = moved(place, 1e-9, arrow(place, opposite));
    }
  return places;
}
} // namespace

std::vector<double> l2_distances(const Space& coarse, const std::vector<Vector>& on_coarse,
                                 const Space& fine, const std::vector<Vector>& on_fine) {
  const Discretisation& from = *coarse.domain().nodes;
  const Discretisation& to = *fine.domain().nodes;
  std::optional<Probes> probes;
  if (ranks::any(from.n_owned != to.n_owned || from.node_positions != to.node_positions))
    probes.emplace(from, ranks::gather(places_of_unknowns(to)), 1e-11);

  const DiscreteField gap = fine.discrete_field();
  Integrals square(fine.domain(), fine.domain().accurate_patches().cells,
                   {gap.formula * gap.formula});
  std::vector<double> distances;
  for (std::size_t k = 0; k < on_fine.size(); ++k) {
    const std::vector<double> sampled =
        probes ? probes->values(on_coarse[k].at_nodes()) : std::vector<double>();
    const std::span<const double> theirs =
        probes ? std::span(sampled).subspan(to.rank_start[ranks::index()]) : on_coarse[k].owned();
    Vector difference = on_fine[k];
    // Along a curved boundary, fine nodes may lie outside the coarse mesh.
    std::ranges::transform(
        difference.owned(), theirs, difference.owned().begin(),
        [](double own, double other) { return std::isnan(other) ? 0 : own - other; });
    gap.set(difference);
    distances.push_back(std::sqrt(square(0)[0]));
  }
  return distances;
}

} // namespace fracstep
