#include "schemes/two_level/step_limit.h"

#include <fmt/core.h>

namespace fracstep {

Key allow_unstable_key() {
  return {"Allow unstable", "false", "Run even with a step past the stability limit."};
}

double StepLimit::estimate() {
  if (!estimated)
    estimated = find(rough);
  return *estimated;
}

std::optional<double> StepLimit::exceeded_by(double dt) {
  if (dt <= 0.91 * estimate())
    return {};
  const double limit = find(close);
  return dt <= limit * (1 + 1e-7) ? std::nullopt : std::optional(limit);
}

void refuse_step(double dt, double limit) {
  throw InputError(fmt::format(
      "the step {:.6g} is past the stability limit {:.6g} of this scheme on this mesh. Set "
      "Time/Step lower or to auto, or set Scheme/Allow unstable = true.",
      dt, limit));
}

} // namespace fracstep
