#pragma once

#include <functional>
#include <optional>

namespace fracstep {

struct StepSearch {
  double from, to;
  std::optional<double> largest_stable_step; ///< 0 if even `from` is unstable
};

/// Finds where steps first turn unstable, going up from well below the time scale.
/// The given step is among those tried.
StepSearch search_stable_step(const std::function<bool(double)>& is_stable, double time_scale,
                              double given_step);

} // namespace fracstep
