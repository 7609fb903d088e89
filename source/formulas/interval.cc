#include "formulas/interval.h"

#include <numbers>

namespace fracstep {
namespace {
using std::numbers::pi;

Interval between(double a, double b) {
  return std::isnan(a) || std::isnan(b) ? Interval() : Interval{std::min(a, b), std::max(a, b)};
}

Interval monotone(Operation operation, Interval a, Interval domain = {}) {
  return between(compute(operation, std::clamp(a.least, domain.least, domain.most)),
                 compute(operation, std::clamp(a.most, domain.least, domain.most)));
}

Interval truth(bool always, bool never) {
  return {always ? 1. : 0., never ? 0. : 1.};
}

Interval size_of(Interval a) {
  return {a.holds(0) ? 0 : std::min(std::abs(a.least), std::abs(a.most)), a.magnitude()};
}

Interval product(Interval a, Interval b) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  return hull(between(times(a.least, b.least), times(a.least, b.most)),
              between(times(a.most, b.least), times(a.most, b.most)));
}

Interval quotient(Interval a, Interval b) {
  if (b.least < 0 && b.most > 0)
    return {};
  const double sign = b.most > 0 ? 1 : -1;
  const Interval divisor = size_of(b);
  const auto over = [&](double x) -> Interval {
    if (x == 0)
      return {0, 0};
    return between(sign * x / divisor.least,
                   std::isinf(divisor.most) ? 0 : sign * x / divisor.most);
  };
  return hull(over(a.least), over(a.most));
}

Interval power_of(Interval base, Interval exponent) {
  const auto ends = [&](Interval of, double power) {
    return between(std::pow(of.least, power), std::pow(of.most, power));
  };
  if (const double power = exponent.least; exponent.is_point() && power == std::floor(power)) {
    if (std::fmod(power, 2) == 0)
      return ends(size_of(base), power);
    return power < 0 && base.holds(0) ? Interval() : ends(base, power);
  }
  if (base.least < 0 && !exponent.is_point())
    return {};
  base = {std::max(base.least, 0.), std::max(base.most, 0.)};
  return hull(ends(base, exponent.least), ends(base, exponent.most));
}

bool holds_multiple(Interval a, double phase, double period) {
  return phase + period * std::ceil((a.least - phase) / period) <= a.most;
}

Interval wave(Operation operation, Interval a, double crest) {
  if (!(a.width() < 2 * pi))
    return {-1, 1};
  const Interval ends = monotone(operation, a);
  return {!a.is_point() && holds_multiple(a, crest + pi, 2 * pi) ? -1 : ends.least,
          !a.is_point() && holds_multiple(a, crest, 2 * pi) ? 1 : ends.most};
}

Interval angle(Interval y, Interval x) {
  if (y.holds(0) && x.least <= 0 && !(x.is_point() && y.is_point()))
    return {-pi, pi};
  return hull(between(std::atan2(y.least, x.least), std::atan2(y.least, x.most)),
              between(std::atan2(y.most, x.least), std::atan2(y.most, x.most)));
}
} // namespace

Interval compute(Operation operation, Interval a, Interval b, Interval c) {
  using enum Operation;
  switch (operation) {
  case add:
    return between(a.least + b.least, a.most + b.most);
  case subtract:
    return between(a.least - b.most, a.most - b.least);
  case multiply:
    return product(a, b);
  case divide:
    return quotient(a, b);
  case power:
    return power_of(a, b);
  case less:
    return truth(a.most < b.least, a.least >= b.most);
  case less_equal:
    return truth(a.most <= b.least, a.least > b.most);
  case equal:
    return truth(hull(a, b).is_point(), a.most < b.least || b.most < a.least);
  case choose:
    return !a.holds(0) ? b : a.is_point() ? c : hull(b, c);
  case min:
    return {std::min(a.least, b.least), std::min(a.most, b.most)};
  case max:
    return {std::max(a.least, b.least), std::max(a.most, b.most)};
  case abs:
    return size_of(a);
  case cosh:
    return monotone(operation, size_of(a));
  case sin:
    return wave(operation, a, pi / 2);
  case cos:
    return wave(operation, a, 0);
  case tan:
    return !(a.width() < pi) || holds_multiple(a, pi / 2, pi) ? Interval() : monotone(operation, a);
  case atan2:
    return angle(a, b);
  case sqrt:
  case log:
  case log2:
  case log10:
    return monotone(operation, a, {0, HUGE_VAL});
  case asin:
  case acos:
  case atanh:
    return monotone(operation, a, {-1, 1});
  case acosh:
    return monotone(operation, a, {1, HUGE_VAL});
  default:
    return monotone(operation, a);
  }
}

} // namespace fracstep
