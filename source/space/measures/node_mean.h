#pragma once

#include "space/domain.h"

namespace fracstep {

/// Gives each unknown the mean of what its cells say.
class NodeMean {
public:
  explicit NodeMean(const Domain& on)
      : domain(on), sums(on.nodes->n_nodes()), counts(on.nodes->n_nodes()) {}

  void add(std::uint32_t node, double value) {
    sums[node] += value;
    ++counts[node];
  }

  /// Collective.
  void write_to(std::span<double> owned) &&;

private:
  const Domain& domain;
  std::vector<double> sums, counts;
};

} // namespace fracstep
