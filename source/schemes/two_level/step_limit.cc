#include "schemes/two_level/step_limit.h"

#include <fmt/format.h>

#include <cmath>
#include <random>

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
  if (!found)
    found = find(close);
  // The limit as a message rounds it must pass.
  return dt <= *found * (1 + 5e-6) ? std::nullopt : found;
}

double growth_of_powers(const std::function<void(Vector&)>& apply, Vector like, int count) {
  Vector x = std::move(like);
  std::minstd_rand seeded;
  for (double& value : x.owned())
    value = std::uniform_real_distribution(-1., 1.)(seeded);
  double logarithm = 0;
  for (int k = -count; k < count; ++k) {
    apply(x);
    const double size = std::sqrt(dot(x, x));
    if (size == 0 || !std::isfinite(size))
      return size == 0 ? 0 : INFINITY;
    logarithm += k < 0 ? 0 : std::log(size);
    x = x / size;
  }
  return std::exp(logarithm / count);
}

void refuse_step(double dt, double limit) {
  if (limit == 0)
    throw InputError("no step of this scheme is stable on this mesh with this element. Choose "
                     "another scheme or degree 1, or set Scheme/Allow unstable = true.");
  throw InputError(fmt::format(
      "the step {:.6g} is past the stability limit {:.6g} of this scheme on this mesh. Set "
      "Time/Step lower or to auto, or set Scheme/Allow unstable = true.",
      dt, limit));
}

} // namespace fracstep
