// The measure of a step under Time/Tolerance.
#include "algebra/layout.h"
#include "application/step/stepper.h"
#include "space/measures/extent.h"

#include <algorithm>

namespace fracstep {
namespace {
/// The share of the tolerance that even the shortest step gets. Across a jump in the data, or under
/// a limiter, the error per unit step never falls. As the number of steps grows like this root, the
/// sum of these shares stays in proportion to the tolerance.
double least_share(double tolerance, unsigned order) {
  return 0.01 * std::pow(tolerance, 1. / order);
}
} // namespace

Stepper::Verdict Stepper::try_to_tolerance(std::vector<Vector>& u,
                                           const std::vector<Vector>& before, const Leg& leg,
                                           std::vector<double>& trial_scales) {
  const double noise = 10 * u[0].layout()->solver_settings.tolerance;
  StepEstimate estimate;
  if (EmbeddedEstimate* const embedded = schemes.embedded_estimate()) {
    estimate = embedded->solve_and_estimate(u, leg.from, leg.dt, noise);
  } else {
    std::vector<Vector> coarse = u;
    schemes.solve_time_step(coarse, leg.from, leg.dt);
    estimate = schemes.estimate_by_halves(before, coarse, leg.from, leg.dt, &u);
  }

  // A field that starts from zero has no scale but that of its first, longest try.
  for (std::size_t k = 0; k < u.size(); ++k)
    if (const double norm = root_mean_square(u[k]); std::isfinite(norm))
      trial_scales[k] = std::max(norm, scales[k] > 0 ? scales[k] : trial_scales[k]);
  const double share = std::max(leg.dt / (clock.end - settings.start),
                                least_share(*settings.tolerance, estimate.order));
  const double allowed = std::max(*settings.tolerance * share, noise);
  double worst = 0;
  for (std::size_t k = 0; k < u.size(); ++k) {
    const double difference = root_mean_square(estimate.errors[k]);
    if (!std::isfinite(difference))
      return {INFINITY};
    const double scale = std::max(trial_scales[k], 1e-8 * std::ranges::max(trial_scales));
    if (difference > 0)
      worst = std::max(worst, difference / (allowed * scale));
  }
  return {worst, estimate.order};
}

} // namespace fracstep
