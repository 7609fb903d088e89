#pragma once

#include "formulas/analysis/enclosure.h"

#include <fracstep/space/space.h>

namespace fracstep {

/// A part of the data as a function of time. One that also depends on the place stands for its
/// least and its largest value anywhere.
class TimeSignal {
public:
  TimeSignal(Expression part, Origin key, Box places, Range run, bool is_a_factor);

  Expression formula;
  Origin origin;
  bool is_factor; ///< it depends on the time alone, and the data are in proportion to it
  Interval values;
  std::array<double, 2> extreme_times = {};

  /// What a change is measured against. 0 if it is constant, or has no bounds.
  double scale() const;
  Interval at(double t) { return during({t, t}); }
  /// Whether it stays within these values, however briefly it might leave them.
  bool stays_within(Interval allowed, Interval times);
  /// Whether a straight line follows it to this share of its scale.
  bool is_straight(Interval times, double share);

private:
  Interval during(Interval times);
  void find_extreme(Range run, double outward);

  Enclosure enclosure;
  Box box; ///< the time comes first
};

/// The signals in a formula.
std::vector<TimeSignal> signals_in(Expression formula, const Origin& origin,
                                   const Expressions& unknowns, const Box& places, Range run);

} // namespace fracstep
