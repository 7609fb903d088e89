#pragma once

#include "mesh/mesh.h"
#include "output/output_settings.h"
#include "output/summary.h"
#include "space/measures/errors.h"
#include "space/measures/fluxes.h"

namespace fracstep {

/// Chrispell's norms over all steps so far: a maximum, and three sums of squares.
struct ErrorHistory {
  double linf_l2 = 0, l2_l2 = 0, l2_h1 = 0, l2_h1_interp = 0;
};

/// Measures one species on one mesh. All calls are collective.
class Observer {
public:
  /// It reports a flux for each of the boundaries.
  Observer(const Space& space, std::vector<NamedSet> boundaries);

  /// All but the probes and errors. The tallies of u span `duration`; with 0 they are not used.
  FieldStatistics measure(const Vector& u, double t, double duration);

  /// Empty without an exact solution. With a history, this step of length dt is added to it.
  NamedNumbers errors(const Vector& u, double t, double dt, ErrorHistory* history);

private:
  const Space space;
  const std::vector<NamedSet> boundaries;
  const Term mass;
  Vector weighted;
  BoundaryFluxes fluxes;
  std::optional<ErrorNorms> norms;
};

} // namespace fracstep
