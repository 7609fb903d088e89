#pragma once

#include "space/assembly/cell_loop.h"

namespace fracstep {

/// Brings the interpolants among the variables to the time. Collective.
void update_interpolants(Domain& domain, const Expressions& variables, double t);

/// Whether a variable is the time, or an interpolant that follows it.
bool follows_time(const Domain& domain, const Expressions& variables);

/// A formula at the unknowns. One that differs from cell to cell is averaged. Collective.
Vector values_at_nodes(Domain& domain, Expression formula, double t);

/// Over the points of a patch on this rank.
Range local_range(Domain& domain, const Patch& patch, Expression formula, double t);

/// Integrals of formulas over the cells, for use at many times.
class Integrals {
public:
  Integrals(Domain& domain, const Patch& patch, const Expressions& formulas);

  /// This rank's share of each.
  std::vector<double> local(double t);
  /// Collective.
  std::vector<double> operator()(double t);

  /// The integral of the first formula over each item of the patch.
  std::vector<double> by_item(double t);

private:
  Domain& domain;
  const Patch& patch;
  Expressions variables;
  std::size_t n_formulas;
  CellLoop cell_loop;
};

} // namespace fracstep
