#pragma once

#include "formulas/operation.h"

#include <algorithm>
#include <cmath>

namespace fracstep {

/// The default holds every number.
struct Interval {
  double least = -HUGE_VAL, most = HUGE_VAL;

  double width() const { return most - least; }
  double magnitude() const { return std::max(-least, most); }
  bool is_point() const { return least == most; }
  bool holds(double value) const { return least <= value && value <= most; }
};

inline Interval hull(Interval a, Interval b) {
  return {std::min(a.least, b.least), std::max(a.most, b.most)};
}

/// All values that an operation takes on these operands, where it has any. Ends are rounded as
/// `compute` rounds, and not outwards as in interval libraries: a comparison then switches at the
/// very number at which it does in a run.
Interval compute(Operation operation, Interval a, Interval b, Interval c = {});

} // namespace fracstep
