#pragma once

#include "application/scheme_set.h"
#include "kinetics/stiffness.h"

namespace fracstep {

/// Tells when the splitting that `auto` began with no longer serves. Collective.
class FallBack {
public:
  FallBack(std::vector<Space> spaces, const SchemeSet& schemes);

  /// Why `implicit` must take over, as words that follow "since"; empty if it need not. `dt` is 0
  /// if no step has been chosen yet, and `regular` is the step that the mesh and the length of the
  /// run would allow.
  std::string reason(const std::vector<Vector>& u, double t, double dt, double regular);

  Stiffness stiffness;
  double rate = 0; ///< of the reactions, as last found

private:
  bool has_outflow_layer(std::size_t species, const Vector& u, double t);

  const std::vector<Space> spaces;
  const SchemeSet& schemes;
  struct Outflow {
    DiscreteField field;
    Expressions jumps; ///< across a cell, on each part of the boundary; empty if no layer can form
  };
  std::vector<Outflow> outflows;
};

} // namespace fracstep
