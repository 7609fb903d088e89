#include "application/step/time_settings.h"

#include <fmt/format.h>

#include <cfloat>
#include <cmath>

namespace fracstep {
namespace {
constexpr long max_steps = 2'000'000'000;

double positive(const Value& value) {
  const double number = value.as_number();
  if (number <= 0)
    value.reject("it must be positive.");
  return number;
}

std::optional<double> positive_if_given(const Value& value) {
  return value.is_empty() ? std::nullopt : std::optional(positive(value));
}
} // namespace

SectionDeclaration time_section() {
  return {
      "Time",
      "Two of End, Step and Steps fix the third; all three must agree.",
      {{"Start", "0", "The time of the initial value."},
       {"End", "1", "This default yields when Step and Steps are given."},
       {"Step", "auto",
        "A number, or a formula in the smallest cell size h. auto follows the data and the error, "
        "and is at most what Courant gives, 0.9 of the scheme's stability limit, and a hundredth "
        "of the run."},
       {"Steps", "", "The number of steps."},
       {"Courant", "0.5", "For Step = auto: |b| dt p^2 / (c h) at degree p."},
       {"Tolerance", "",
        "If given, the step follows an estimate of the error, and Step is only the first try. "
        "It is the relative error that the whole run may add."},
       {"Steady tolerance", "",
        "If given, the run stops once no value changes by this much in a step. Reaching End "
        "first is a failure."}}};
}

TimeSettings::TimeSettings(const Section& time, bool scheme_is_steady)
    : start(time["Start"].as_number()), courant(positive(time["Courant"])),
      has_courant(time["Courant"].is_given()), tolerance(positive_if_given(time["Tolerance"])),
      steady_tolerance(positive_if_given(time["Steady tolerance"])), section(time),
      is_steady(scheme_is_steady) {
  if (!time["Step"].is("auto"))
    step_formula = time["Step"].as_expression({symbols::cell_size()});
  if (!time["Steps"].is_empty())
    steps = time["Steps"].as_integer(1, max_steps);
  if (is_steady) {
    for (const char* key : {"End", "Step", "Steps", "Courant", "Tolerance", "Steady tolerance"})
      if (time[key].is_given())
        warn(time[key].origin().text() + ": this key has no effect on a steady scheme.");
    tolerance = steady_tolerance = std::nullopt;
    return;
  }
  if ((time["End"].is_given() || !steps || !step_formula) && time["End"].as_number() <= start)
    (time["End"].is_given() ? time["End"] : time["Start"])
        .reject(fmt::format("the run must end after it starts, but Start is {} and End is {}.",
                            start, time["End"].as_number()));
  if (tolerance && steps)
    time["Steps"].reject("with a Tolerance the number of steps follows from the error. Remove one "
                         "of the two keys.");
  if (time["Courant"].is_given() && (step_formula || steps))
    warn(time["Courant"].origin().text() + ": this key has no effect, since the step is given.");
}

std::optional<double> TimeSettings::step(double h) const {
  if (!step_formula)
    return steps ? std::optional((section["End"].as_number() - start) / *steps) : std::nullopt;
  const double value = value_of(*step_formula, {{symbols::cell_size(), h}});
  if (!std::isfinite(value) || value <= 0)
    section["Step"].reject(fmt::format("the step must be positive, and this gives {}.", value));
  return value;
}

Range TimeSettings::interval(double h) const {
  if (is_steady)
    return {start, start};
  const double end = section["End"].as_number();
  if (!steps || !step_formula)
    return {start, end};
  const double length = *step(h) * *steps;
  if (!section["End"].is_given())
    return {start, start + length};
  if (std::abs(end - start - length) > 1e-9 * length + 4 * DBL_EPSILON * std::abs(end))
    section["Steps"].reject(
        fmt::format("{} steps of {:.6g} end at {:.10g}, but End is {}. Remove one "
                    "of End, Step and Steps.",
                    *steps, *step(h), start + length, end));
  return {start, end};
}

void TimeSettings::check_progress(double step, Range interval) const {
  if (!((interval.most - interval.least) / step <= max_steps))
    throw InputError(
        section["Step"].origin(),
        fmt::format("a step of {:.3g} needs more than the limit of {} steps. Check the "
                    "units of the step, of End and of the velocity.",
                    step, max_steps));
  if (step < 1000 * DBL_EPSILON * interval.magnitude())
    throw InputError(section["Step"].origin(),
                     fmt::format("a step of {:.3g} is lost in the round-off of a time of {:.3g}. "
                                 "Count time from the start of the run.",
                                 step, interval.magnitude()));
}

} // namespace fracstep
