#pragma once

#include "algebra/matrices/sparse_matrix.h"

namespace fracstep {

struct GlobalEntry {
  static constexpr std::uint64_t nowhere = -1;

  std::uint64_t row, column;
  double value;
};

/// A matrix from outside. Any rank may give any entry. What it does to the tallies is unknown, so
/// it makes them NaN. Throws a RunError if an entry lies outside the pattern. Collective.
Operator from_global_entries(const std::shared_ptr<const Pattern>& pattern,
                             const std::vector<GlobalEntry>& entries);

} // namespace fracstep
