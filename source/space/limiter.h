#pragma once

#include "input/interval.h"

#include <fracstep/space/space.h>

namespace fracstep {

/// Puts a field back within bounds and keeps its integral: what a node has too much goes to the
/// nodes of its cells that have room, after Shashkov and Wendroff, "The repair paradigm and
/// application to conservation laws". Collective.
class Limiter {
public:
  explicit Limiter(const Space& space);

  /// `variation` is the size of the field's features. An excess that is too wide to be a wiggle of
  /// the mesh stays, so that it is not hidden.
  /// `debt` is the amount that inflows have lent so far. It is paid back as soon as the nodes
  /// beside them can, since the flow would carry it on and so shift a front by a fifth of a cell.
  void apply(Vector& u, Interval bounds, double variation, double t, double& debt);

private:
  /// Returns what the nodes with a positive `inflow` have given.
  double pass_on(Vector& u, double bound, double outward, double negligible,
                 const FixedValues& fixed, const Vector& masses, const Vector& inflow) const;
  /// Returns what is still owed.
  double repay(Vector& u, double debt, Interval bounds, double variation, const FixedValues& fixed,
               const Vector& masses, const Vector& inflow) const;

  const Space space;
  const Load masses_at;
  const Dirichlet dirichlet;
  Load inflow_at; ///< at degree 1
  Term neighbours;
  Vector shares;                       ///< of each node's mass that one of its cells has
  std::optional<Term> diagonal_masses; ///< where the rows of the mass matrix may sum to nothing
};

/// Puts the fixed nodes back on their values, and books what that takes as a flux.
void hold_fixed_values(Vector& u, const FixedValues& fixed, const Vector& masses);

} // namespace fracstep
