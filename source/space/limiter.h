#pragma once

#include "formulas/interval.h"

#include <fracstep/algebra/sparse_rows.h>
#include <fracstep/space/space.h>

namespace fracstep {

/// Puts a field back within bounds and keeps its integral: what a node has too much goes to the
/// nodes of its cells that have room, after Shashkov and Wendroff, "The repair paradigm and
/// application to conservation laws". Collective.
class Limiter {
public:
  explicit Limiter(const Space& space);

  struct Task {
    Interval values, bounds;
    double variation; ///< the size of the field's features
    double t;
  };
  /// An excess that is too wide to be a wiggle of the mesh stays, so that it is not hidden. Returns
  /// whether none is left. `debt` is the amount that inflows have lent so far. It is paid back as
  /// soon as the nodes beside them can, since the flow would carry it on and shift a front.
  bool apply(Vector& u, const Task& task, double& debt);

private:
  void follow_coefficients(double t, const FixedValues& fixed);
  void find_inflows(double t, const FixedValues& fixed);
  std::vector<std::uint32_t> cells_beyond(const Vector& u, double limit, double outward) const;
  /// Returns what the inflows have given.
  double pass_on(Vector& u, double bound, double outward, double negligible,
                 const FixedValues& fixed);
  /// Returns what is still owed.
  double repay(Vector& u, double debt, const Task& task) const;

  const Space space;
  const Dirichlet dirichlet;
  const Load masses_at;
  /// Whether a row of the mass matrix may sum to nothing. Its diagonal then stands in.
  const bool has_weightless_nodes;
  Load inflow_at;
  Term couplings;
  SparseRows cells_around;     ///< by unknown
  std::vector<double> shares;  ///< of each node's weight that one of its cells has
  std::vector<double> changes; ///< zero between the passes

  Vector masses, weights;
  std::vector<bool> is_lender; ///< by fixed row
  struct Borrower {
    std::uint32_t node, part;
  };
  std::vector<Borrower> borrowers;
};

/// Puts the fixed nodes back on their values, and books what that takes as a flux.
void hold_fixed_values(Vector& u, const FixedValues& fixed, const Vector& masses);

} // namespace fracstep
