#include "space/measures/node_mean.h"

#include "base/ranks.h"

#include <algorithm>

namespace fracstep {

void NodeMean::write_to(std::span<double> owned) && {
  const Discretisation& nodes = *domain.nodes;
  const std::size_t first = nodes.n_unknowns();
  const std::vector<double> constrained_sums(sums.begin() + first, sums.end());
  const std::vector<double> constrained_counts(counts.begin() + first, counts.end());
  std::fill(sums.begin() + first, sums.end(), 0);
  std::fill(counts.begin() + first, counts.end(), 0);
  domain.layout->collect(sums);
  domain.layout->collect(counts);
  for (std::size_t i = 0; i < owned.size(); ++i)
    owned[i] = sums[i] / counts[i];
  if (!domain.has_constraints ||
      !ranks::any(std::ranges::count(std::span(counts).first(owned.size()), 0) > 0))
    return;

  // Where finer cells face a coarse one across a periodic boundary, the unknowns within its edge
  // may lie on the finer side, in no cell. Their periodic copies speak for them.
  const std::vector<double> direct_counts = counts;
  std::ranges::fill(sums, 0);
  std::ranges::fill(counts, 0);
  for (std::size_t k = 0; k < constrained_sums.size(); ++k)
    if (nodes.constraint_start[k + 1] - nodes.constraint_start[k] == 1) {
      sums[first + k] = constrained_sums[k];
      counts[first + k] = constrained_counts[k];
    }
  domain.layout->collect(sums);
  domain.layout->collect(counts);
  for (std::size_t i = 0; i < owned.size(); ++i)
    if (direct_counts[i] == 0)
      owned[i] = sums[i] / counts[i];
}

} // namespace fracstep
