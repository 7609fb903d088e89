#include "application/checks/step_audit.h"

#include "space/domain.h"
#include "space/measures/extent.h"

#include <fmt/format.h>

namespace fracstep {
namespace {
constexpr double most_error = 0.03, beyond_doubt = 1;
/// In unknowns times steps: some hundredths of a second.
constexpr double free_work = 4e5, work_of_a_step = 200;
/// Errors in the first steps after rough data die out, and are not held against the step.
constexpr double longest_tolerated = 0.15;
} // namespace

StepAudit::StepAudit(SchemeSet& chosen, BoundsWatch& watch, const Clock& counter, double begin)
    : schemes(chosen), bounds(watch), clock(counter), start(begin) {}

void StepAudit::set_mesh(const std::vector<Space>& all) {
  spaces = all;
  sizes.resize(spaces.size());
  stiffness.emplace(spaces);
  unsplit = nullptr;
  shadow.clear();
}

bool StepAudit::is_due() const {
  return !shadow.empty() || clock.time - start >= next_share * (clock.end - start);
}

double StepAudit::relative_distance(const std::vector<Vector>& a, const std::vector<Vector>& b) {
  double distance = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    // A background counts only as far as the species has moved from it.
    const double size = root_mean_square(a[k]);
    sizes[k] = std::max(sizes[k], std::min(size, std::max(bounds.variation(k) / 2, 1e-5 * size)));
    if (const double gap = root_mean_square(a[k] - b[k]); gap > 0)
      distance = std::max(distance, gap / sizes[k]);
  }
  return distance;
}

bool StepAudit::is_suspect(const std::vector<Vector>& before, const std::vector<Vector>& after) {
  const double n_steps = (clock.end - start) / clock.dt;
  const double change = relative_distance(after, before);
  if (0.3 * n_steps * std::pow(change, schemes.first().order() + 1) > most_error)
    return true;
  // A splitting errs even where nothing changes.
  return schemes.embedded_estimate() == nullptr && (*stiffness)(after, clock.time) * clock.dt > 0.3;
}

void StepAudit::advance_shadow() {
  const double dt = clock.last_dt;
  // Kinetics that come to rest within half a step give the same wrong answer for both.
  if (!unsplit && errors.size() % 8 == 0 && schemes.first().couples_species() &&
      !schemes.first().keeps_bounds() && schemes.embedded_estimate() == nullptr &&
      (*stiffness)(shadow, clock.time) * dt > 4) {
    unsplit = make_default(*scheme_named("implicit"), spaces[0].element().dim);
    unsplit->assemble_species(spaces);
  }
  for (const double back : {dt, dt / 2}) {
    if (unsplit)
      unsplit->solve_species(shadow, clock.time - back, dt / 2);
    else
      schemes.solve_time_step(shadow, clock.time - back, dt / 2);
    bounds.repair(shadow, clock.time - back + dt / 2, schemes.is_ours);
  }
}

void StepAudit::follow(const std::vector<Vector>& before, const std::vector<Vector>& after,
                       bool is_last) {
  const double work =
      static_cast<double>(spaces.size() * spaces[0].domain().layout->n_global()) + work_of_a_step;
  if (shadow.empty()) {
    const bool goes_all_the_way =
        (steps_left() + 1) * work <= free_work && spaces[0].domain().is_lasting;
    const bool is_first = next_share == 0;
    next_share = goes_all_the_way ? 2 : is_first ? longest_tolerated : next_share + 0.35;
    if (!goes_all_the_way && (is_first || (work > free_work / 16 && !is_suspect(before, after))))
      return;
    window = goes_all_the_way ? INFINITY : std::max(std::floor(free_work / 3 / work), 2.);
    shadow = before;
    errors.clear();
  }

  const double dt = clock.last_dt;
  try {
    advance_shadow();
  } catch (const RunError&) {
    return shadow.clear(); // the run itself will meet that, or else it is no concern
  }
  const double error = relative_distance(after, shadow) /
                       (unsplit ? 1 : 1 - std::exp2(-1. * schemes.first().order()));
  if (!std::isfinite(error))
    return shadow.clear();
  errors.push_back(error);
  if (error > most_error && clock.step > 2) {
    time_above += dt;
    worst = std::max(worst, error);
  }
  if (is_last || error > beyond_doubt)
    at_end = error;
  if (error > beyond_doubt) {
    next_share = 2;
    return shadow.clear();
  }
  if (is_last || static_cast<double>(errors.size()) < window)
    return;

  // The error goes on to grow by the factor by which its growth has slowed so far.
  const std::size_t half = errors.size() / 2;
  const double first = errors[half - 1];
  const double ratio = std::clamp(errors[2 * half - 1] / first - 1, 0., 1 - 1e-9);
  const double n_halves = (clock.end - start) / dt / static_cast<double>(half);
  if (const double in_all = first * (1 - std::pow(ratio, n_halves)) / (1 - ratio);
      in_all > 2 * most_error) {
    at_end = worst = std::max(worst, in_all);
    next_share = 2;
  }
  shadow.clear();
}

std::optional<std::string> StepAudit::verdict() const {
  if (at_end <= most_error && time_above <= longest_tolerated * (clock.time - start))
    return std::nullopt;
  const double error = at_end > most_error ? at_end : worst;
  return fmt::format(
      "a step of {:.3g} is too long for {}: a second solution shows an error in time of "
      "{}. Remove Step, Steps and Courant, so that the step follows the error, or give a "
      "shorter step{}.",
      clock.dt, schemes.name(),
      error < 0.5 ? fmt::format("about {:.0f}%", 100 * error) : "50% or more",
      schemes.name() == "strang" ? "; the scheme implicit has no splitting error" : "");
}

} // namespace fracstep
