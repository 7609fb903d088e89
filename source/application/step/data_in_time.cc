#include "application/step/data_in_time.h"

#include "application/step/breaks.h"
#include "problem/coefficients.h"
#include "problem/problem.h"
#include "space/forms/step_symbols.h"
#include "space/measures/extent.h"

#include <fmt/format.h>

namespace fracstep {
namespace {
/// A wave is then cut into 32 to 64 steps.
constexpr double straightness = 2.5e-3;
constexpr std::size_t most_pieces = 20'000'000;
/// Of the integral of a signal. A wave with ten steps to its period is misread by this much.
constexpr double most_misread = 0.03;

DataInTime::Data data_of(const Space& space) {
  Equation equation = space.equation();
  equation.boundaries.clear();
  for (const BoundaryCondition& condition : space.conditions())
    equation.boundaries.push_back({condition});
  DataInTime::Data data;
  for (const auto& [formula, origin] : coefficients_of(equation))
    data.emplace_back(held_still(*formula), origin);
  return data;
}

double first_after(const std::vector<double>& times, double t, double otherwise) {
  const auto next = std::ranges::upper_bound(times, t);
  return next == times.end() ? otherwise : *next;
}
} // namespace

DataInTime::DataInTime(const Space& place, const std::vector<Space>& spaces, Data data)
    : run(place.times()), resolution(resolution_of(run)) {
  Expressions unknowns = flow_variables(place.element().dim), formulas;
  for (const Space& space : spaces) {
    unknowns.push_back(space.equation().unknown);
    std::ranges::copy(data_of(space), std::back_inserter(data));
  }
  Box places;
  for (const auto& [formula, origin] : data) {
    if (!formula.depends_on(symbols::time()) || std::ranges::count(formulas, formula) > 0)
      continue;
    if (formulas.empty())
      places = box_of_places(place);
    std::ranges::copy_if(formula.variables(), std::back_inserter(unknowns), &Expression::is_field);
    formulas.push_back(formula);
    for (TimeSignal& signal : signals_in(formula, origin, unknowns, places, run))
      if (std::ranges::count(signals, signal.formula, &TimeSignal::formula) == 0)
        signals.push_back(std::move(signal));
  }

  for (const double t : breaks_in(formulas, run)) {
    const auto leaps = [&](TimeSignal& signal) {
      const Interval here = signal.at(t);
      return std::ranges::any_of(std::array{t - resolution, t + resolution}, [&](double beside) {
        const Interval there = signal.at(std::clamp(beside, run.least, run.most));
        return std::abs(there.least - here.least) + std::abs(there.most - here.most) >
               1e-5 * signal.scale();
      });
    };
    if (std::ranges::any_of(signals, leaps))
      jumps.push_back(t);
    if (t > run.least + 16 * resolution && t < run.most - 16 * resolution)
      stops.push_back(t);
  }
  const std::vector<double> known = stops;
  for (std::size_t k = 0; k <= known.size(); ++k)
    resolve({(k == 0 ? run.least : known[k - 1]) + resolution,
             (k == known.size() ? run.most : known[k]) - resolution},
            true);
  std::ranges::sort(stops);
  std::ranges::sort(jumps);
}

void DataInTime::resolve(Interval times, bool is_whole) {
  const auto bent = std::ranges::find_if_not(
      signals, [&](TimeSignal& signal) { return signal.is_straight(times, straightness); });
  if (bent == signals.end()) {
    // Towards a jump that no comparison of t announces, the pieces shrink without need.
    const auto is_flat = [&](TimeSignal& signal) { return signal.is_straight(times, 1e-9); };
    pieces.push_back(
        {times.most, is_whole || std::ranges::all_of(signals, is_flat) ? HUGE_VAL : times.width()});
    if (pieces.size() > most_pieces)
      throw InputError(fmt::format("the data vary so quickly that more than {} steps are needed to "
                                   "follow them. Check the units of t in the formulas.",
                                   most_pieces));
    return;
  }
  const double middle = std::lerp(times.least, times.most, 0.5);
  if (times.width() < 2 * resolution) {
    pieces.push_back({times.most, HUGE_VAL});
    const double before = jumps.empty() ? -HUGE_VAL : jumps.back();
    if (std::abs(middle - before) > 16 * resolution && middle > run.least + 16 * resolution &&
        middle < run.most - 16 * resolution) {
      jumps.push_back(middle);
      stops.push_back(middle);
    }
    return;
  }
  resolve({times.least, middle}, false);
  resolve({middle, times.most}, false);
}

double DataInTime::next_stop(double t) const {
  return first_after(stops, t + 8 * resolution, run.most);
}

double DataInTime::next_jump(double t) const {
  return first_after(jumps, t + 8 * resolution, run.most);
}

double DataInTime::last_stop(double t) const {
  const auto next = std::ranges::upper_bound(stops, t + 8 * resolution);
  return next == stops.begin() ? run.least : *(next - 1);
}

double DataInTime::margin_at(double t) const {
  return first_after(jumps, t - 16 * resolution, HUGE_VAL) < t + 16 * resolution ? 2 * resolution
                                                                                 : 0;
}

double DataInTime::longest_step(double t, double wanted, double n_steps) const {
  // What happens within a billionth of the run is left to the control of the error.
  const double shortest = std::max(1e-9 * (run.most - run.least), 1000 * resolution);
  double from = t;
  for (auto piece = std::ranges::upper_bound(pieces, t, {}, &Piece::end);
       piece != pieces.end() && from < t + n_steps * wanted; from = piece++->end)
    wanted = std::min(wanted, std::max({piece->longest_step, (from - t) / n_steps, shortest}));
  return wanted;
}

bool DataInTime::have_settled(double t) {
  return std::ranges::all_of(signals, [&](TimeSignal& signal) {
    const Interval now = signal.at(t);
    const double slack = 0.01 * signal.scale();
    return signal.stays_within({now.least - slack, now.most + slack}, {t, run.most});
  });
}

std::vector<double> DataInTime::extreme_times() const {
  std::vector<double> times;
  for (const TimeSignal& signal : signals)
    times.insert(times.end(), signal.extreme_times.begin(), signal.extreme_times.end());
  return times;
}

/// Whether, within some step, it goes far beyond its values at the ends of that step.
bool DataInTime::is_missed(TimeSignal& signal, double dt, double& when) {
  double checked_until = run.least;
  for (const Piece& piece : pieces) {
    when = run.least + dt * std::floor((piece.end - run.least) / dt);
    if (piece.end <= checked_until)
      continue;
    checked_until = std::min(when + dt, run.most);
    const Interval ends = hull(signal.at(when), signal.at(checked_until));
    const double slack = 0.25 * signal.scale();
    if (!signal.stays_within({ends.least - slack, ends.most + slack}, {when, checked_until}))
      return true;
  }
  return false;
}

/// The area between the signal and the straight lines through its values at the steps, over the
/// area under it.
double DataInTime::misread_share(TimeSignal& signal, double dt) {
  const auto value = [&](double t) { return signal.at(t).most; };
  const auto step_before = [&](double t) {
    return run.least + dt * std::floor((t - run.least) / dt);
  };
  double area = 0;
  double gap = 0;
  double from = run.least;
  for (const Piece& piece : pieces) {
    const double first = std::min(step_before(from) + dt, piece.end);
    const double last = std::max(step_before(piece.end), first);
    for (const Interval part : {Interval{from, first}, {first, last}, {last, piece.end}})
      for (const double within : {0.2113, 0.7887}) {
        const double t = std::lerp(part.least, part.most, within);
        const double begin = step_before(t);
        const double end = std::min(begin + dt, run.most);
        const double read = std::lerp(value(begin), value(end), (t - begin) / (end - begin));
        if (std::isfinite(read + value(t))) {
          area += part.width() * std::abs(value(t));
          gap += part.width() * std::abs(read - value(t));
        }
      }
    from = piece.end;
  }
  return area > 0 ? gap / area : 0;
}

std::optional<std::string> DataInTime::objection_to_step(double dt) {
  const char* const remedy = "Remove Step and Steps, so that the step follows the data, or give a "
                             "shorter step.";
  for (TimeSignal& signal : signals) {
    if (double when = 0; is_missed(signal, dt, when))
      return fmt::format(
          "{}: a step of {:.3g} misses what this does between t = {:.6g} and {:.6g}. "
          "{}",
          signal.origin.text(), dt, when, std::min(when + dt, run.most), remedy);
    if (const double share = signal.is_factor ? misread_share(signal, dt) : 0; share > most_misread)
      return fmt::format("{}: a step of {:.3g} misreads by {:.0f}% how this varies in time. {}",
                         signal.origin.text(), dt, 100 * share, remedy);
  }
  return std::nullopt;
}

} // namespace fracstep
