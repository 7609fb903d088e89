#pragma once

#include <functional>
#include <optional>

namespace fracstep {

struct StepSearch {
  double from, to;
  std::optional<double> largest_stable_step; ///< 0 if even `from` is unstable
};

/// Finds where the radius first exceeds 1 by more than round-off, going up from well below the
/// time scale. The given step is among those tried.
StepSearch search_stable_step(const std::function<double(double)>& radius_at, double time_scale,
                              double given_step);

} // namespace fracstep
