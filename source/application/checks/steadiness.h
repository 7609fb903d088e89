#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// How far a solution still is from rest, judged by its last step and the linearised equation.
struct WayToRest {
  std::size_t species = 0;
  double distance = 0; ///< of the species that has the furthest to go for its size
  double share = 0;    ///< of that size
};

/// `variations` are what the species are measured against. Collective.
WayToRest way_to_rest(const std::vector<Space>& spaces, const std::vector<Vector>& before,
                      const std::vector<Vector>& after, double t, double dt,
                      const std::vector<double>& variations);

} // namespace fracstep
