#pragma once

#include "algebra/solvers/factorisation.h"
#include "base/ranks.h"

#include <fracstep/input/error.h>

namespace fracstep {

/// Whether this build has it.
bool has_mumps();

/// Spread over the ranks. Null if the matrix is singular. Collective.
std::unique_ptr<Factorisation> factorise_with_mumps(const GlobalRows& rows);

[[noreturn]] inline void throw_too_large() {
  throw RunError("The factorisation of the linear system does not fit in memory. Use a coarser "
                 "mesh, more ranks, a shorter step, or Solver/Method = multigrid.");
}

/// Where each rank's rows lie in a whole vector.
struct Shares {
  explicit Shares(const GlobalRows& rows)
      : counts(ranks::gather(std::vector{rows.size()})),
        firsts(ranks::gather(std::vector{rows.first})) {}
  std::vector<int> counts, firsts;
};

} // namespace fracstep
