#include "schemes/loop/stepper.h"

#include "space/domain.h"

#include <fmt/core.h>

#include <algorithm>

namespace fracstep {
namespace {
constexpr double safe_share_of_limit = 0.9;
/// Where coefficients change, the automatic step is reviewed after so many steps.
constexpr long review_interval = 8;
/// A step grows only by this much at once, so that matrices and factorisations last.
constexpr double least_growth = 1.4;

/// The share of the tolerance that even the shortest step gets. Across a jump in the data, or under
/// a limiter, the error per unit step never falls. As the number of steps grows like this root, the
/// sum of these shares stays in proportion to the tolerance.
double least_share(double tolerance, unsigned order) {
  return 0.01 * std::pow(tolerance, 1. / order);
}

bool has_unsteady_coefficients(const Space& space) {
  const Equation& equation = space.equation();
  Expressions all = equation.velocity;
  for (const Expressions& row : equation.diffusion)
    all.insert(all.end(), row.begin(), row.end());
  all.insert(all.end(), {equation.capacity, equation.reaction});
  return std::ranges::any_of(all, [](Expression one) { return one.depends_on(symbols::time()); });
}

double mean_norm(const Vector& u) {
  const double largest = max_abs(u);
  if (largest == 0 || !std::isfinite(largest))
    return largest;
  const Vector scaled = u / largest; // its square must neither overflow nor vanish
  return largest * std::sqrt(dot(scaled, scaled) / static_cast<double>(u.layout()->n_global()));
}
} // namespace

Stepper::Stepper(const TimeSettings& time, SchemeSet& chosen, Clock& counter)
    : settings(time), schemes(chosen), clock(counter) {}

double Stepper::automatic_step(double guess) {
  const double longest = (clock.end - settings.start) / 100;
  const double horizon = review_interval * std::min(guess, longest);
  double rate = 0;
  double limit_there = INFINITY;
  for (const double ahead : {0., 0.5, 1.}) {
    const double t = std::min(clock.time + ahead * horizon, clock.end);
    for (const Space& space : spaces)
      rate = std::fmax(rate, space.range(forms::courant_rate(space), t).most);
    if (ahead != 0.5)
      limit_there = std::fmin(limit_there, schemes.stability_limit(t));
    if (!coefficients_change)
      break;
  }
  if (limit_there == 0)
    throw InputError(
        "no step of " + schemes.name +
        " is stable on this mesh with this element. Choose another scheme, or degree 1.");
  return std::min({settings.courant / rate, safe_share_of_limit * limit_there, longest});
}

void Stepper::begin(const std::vector<Space>& all, bool keep_step) {
  spaces = all;
  limit.reset();
  scales.resize(spaces.size());
  if (schemes.first().is_steady())
    return;
  const std::optional<double> given = settings.step(spaces[0].domain().smallest_cell);
  is_automatic = !given && !settings.tolerance;
  coefficients_change = std::ranges::any_of(spaces, has_unsteady_coefficients);
  const bool is_first = clock.dt == 0;
  if (is_first || (!keep_step && settings.step_follows_mesh() && !settings.tolerance)) {
    double step = given ? *given : automatic_step(clock.dt);
    if (!given && is_first && coefficients_change)
      step = automatic_step(step);
    clock.set_step(step);
  }
  if (!settings.tolerance && asks_scheme) {
    settings.check_progress(clock.dt, {settings.start, clock.end});
    schemes.check_step(clock.time, std::min(clock.dt, clock.end - settings.start));
  }
}

void Stepper::follow_coefficients() {
  const double step = automatic_step(least_growth * clock.dt);
  if (step < clock.dt)
    clock.set_step(safe_share_of_limit * step);
  else if (step > least_growth * clock.dt)
    clock.set_step(std::min(step, automatic_step(step)));
  settings.check_progress(clock.dt, {settings.start, clock.end});
}

void Stepper::advance(std::vector<Vector>& u) {
  for (Vector& field : u)
    std::ranges::fill(field.tallies(), 0);
  if (coefficients_change && clock.step > 0 && clock.step % review_interval == 0) {
    limit.reset();
    if (is_automatic)
      follow_coefficients();
  }
  if (settings.tolerance)
    return advance_with_control(u);
  schemes.solve_time_step(u, clock.time, clock.next_dt());
  clock.advance();
}

double Stepper::try_step(std::vector<Vector>& u, double dt, std::vector<double>& trial_scales) {
  std::vector<Vector> coarse = u;
  schemes.solve_time_step(coarse, clock.time, dt);
  schemes.solve_time_step(u, clock.time, dt / 2);
  schemes.solve_time_step(u, clock.time + dt / 2, dt / 2);

  // A field that starts from zero has no scale but that of its first, longest try.
  for (std::size_t k = 0; k < u.size(); ++k)
    if (const double norm = mean_norm(u[k]); std::isfinite(norm))
      trial_scales[k] = std::max(norm, scales[k] > 0 ? scales[k] : trial_scales[k]);
  const double share = std::max(dt / (clock.end - settings.start),
                                least_share(*settings.tolerance, schemes.first().order()));
  const double noise = 10 * u[0].layout()->solver_settings.tolerance;
  const double allowed =
      std::max(*settings.tolerance * share * (std::exp2(schemes.first().order()) - 1), noise);
  double worst = 0;
  for (std::size_t k = 0; k < u.size(); ++k) {
    const double difference = mean_norm(u[k] - coarse[k]);
    if (!std::isfinite(difference))
      return INFINITY;
    const double scale = std::max(trial_scales[k], 1e-8 * std::ranges::max(trial_scales));
    if (difference > 0)
      worst = std::max(worst, difference / (allowed * scale));
  }
  return worst;
}

void Stepper::advance_with_control(std::vector<Vector>& u) {
  const double length = clock.end - settings.start;
  if (!limit)
    limit = std::fmin(safe_share_of_limit * schemes.stability_limit(clock.time), length / 10);
  for (std::size_t k = 0; k < u.size() && clock.step == 0; ++k)
    scales[k] = mean_norm(u[k]);
  std::vector<double> trial_scales = scales;
  const double shortest = 1000 * DBL_EPSILON * std::max(length, std::abs(clock.time));
  for (;; ++rejected_steps) {
    clock.set_step(std::min(clock.dt, *limit));
    const double dt = clock.next_dt();
    std::vector<Vector> trial = u;
    double excess = INFINITY;
    try {
      excess = try_step(trial, dt, trial_scales);
    } catch (const RunError&) {
      if (dt < 1e-6 * length)
        throw;
    }
    const double factor = 0.8 * std::pow(excess, -1. / schemes.first().order());
    if (excess <= 1) {
      u = std::move(trial);
      scales = trial_scales;
      clock.advance();
      if (factor > least_growth)
        clock.set_step(std::min(std::min(factor, 4.) * clock.dt, *limit));
      return;
    }
    if (dt < shortest && std::isinf(excess))
      throw RunError("however short the step, the solution is no longer finite (NaN or infinite). "
                     "Look for a formula that has no value at that time.");
    if (dt < shortest)
      throw RunError(fmt::format("not even a step of {:.3g} meets the Tolerance. The solution may "
                                 "be blowing up there; if not, loosen the Tolerance.",
                                 dt));
    clock.set_step(std::clamp(factor, 0.1, 0.7) * dt);
  }
}

} // namespace fracstep
