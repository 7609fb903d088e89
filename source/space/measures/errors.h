#pragma once

#include "space/assembly/formula_values.h"

namespace fracstep {

/// The distance of a field from the exact solution. All calls are collective.
class ErrorNorms {
public:
  explicit ErrorNorms(const Space& space);

  struct Values {
    double l2, h1;      ///< by the accurate rule; h1 is the full norm
    double h1_of_nodal; ///< the same for the distance from the nodal interpolant, as are the rest
    double max, nodal_l2, nodal_h1_relative;
  };
  Values operator()(const Vector& u, double t);

private:
  const Space space;
  const DiscreteField solution, nodal_error, interpolant;
  Integrals accurate, by_own_rule;
  Term weights;
};

} // namespace fracstep
