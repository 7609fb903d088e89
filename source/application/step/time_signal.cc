#include "application/step/time_signal.h"

#include "formulas/analysis/factoring.h"

#include <queue>
#include <set>

namespace fracstep {
namespace {
/// Where enclosures stay too wide for so many halvings, the samples are believed.
constexpr unsigned most_halvings = 300;

bool is_arithmetic(const ExpressionNode& node) {
  using enum Operation;
  const Operation kind = node.operation;
  return kind == add || kind == subtract || kind == multiply || kind == negate || kind == choose ||
         (kind == divide && !node.operand(1).depends_on(symbols::time()));
}
} // namespace

TimeSignal::TimeSignal(Expression part, Origin key, Box places, Range run, bool is_a_factor)
    : formula(part), origin(std::move(key)), is_factor(is_a_factor), values{HUGE_VAL, -HUGE_VAL},
      enclosure(part), box(std::move(places)) {
  box.emplace(box.begin(), symbols::time(), Interval());
  find_extreme(run, -1);
  find_extreme(run, 1);
}

Interval TimeSignal::during(Interval times) {
  box[0].second = times;
  return enclosure.over(box);
}

/// Branch and bound: the piece that may hold the most is halved first.
void TimeSignal::find_extreme(Range run, double outward) {
  const auto end_of = [&](Interval all) { return outward > 0 ? all.most : -all.least; };
  double best = -HUGE_VAL;
  const auto sample = [&](double t) {
    if (const double value = end_of(at(t)); value > best && std::isfinite(value)) {
      best = value;
      extreme_times[outward > 0 ? 1 : 0] = t;
    }
  };
  for (double k = 0; k <= 61; ++k)
    sample(std::lerp(run.least, run.most, k / 61));
  std::priority_queue<std::array<double, 3>> pieces;
  pieces.push({HUGE_VAL, run.least, run.most});
  for (unsigned k = 0; k < most_halvings && pieces.top()[0] > best; ++k) {
    const auto [hope, from, to] = pieces.top();
    pieces.pop();
    const double middle = std::lerp(from, to, 0.5);
    sample(middle);
    pieces.push({end_of(during({from, middle})), from, middle});
    pieces.push({end_of(during({middle, to})), middle, to});
  }
  (outward > 0 ? values.most : values.least) = outward * best;
}

double TimeSignal::scale() const {
  return values.width() > 1e-9 * values.magnitude() && std::isfinite(values.width())
             ? values.width()
             : 0;
}

bool TimeSignal::stays_within(Interval allowed, Interval times) {
  const auto is_within = [&](Interval some) {
    return allowed.holds(some.least) && allowed.holds(some.most);
  };
  std::vector<Interval> pieces = {times};
  for (unsigned k = 0; k < most_halvings && !pieces.empty();) {
    const Interval piece = pieces.back();
    pieces.pop_back();
    const double middle = std::lerp(piece.least, piece.most, 0.5);
    if (middle == piece.least || middle == piece.most || is_within(during(piece)))
      continue;
    if (const Interval there = at(middle); std::isfinite(there.width()) && !is_within(there))
      return false;
    pieces.insert(pieces.end(), {{middle, piece.most}, {piece.least, middle}});
    ++k;
  }
  return true;
}

bool TimeSignal::is_straight(Interval times, double share) {
  const double slack = share * scale();
  const Interval first = at(times.least);
  const Interval last = at(times.most);
  Interval seen = hull(first, last);
  if (!std::isfinite(seen.width()))
    return true;
  // No simple period has these in common.
  for (const double within : {0.2763, 0.5131, 0.7549}) {
    const Interval there = at(std::lerp(times.least, times.most, within));
    if (!std::isfinite(there.width()))
      return true;
    if (std::abs(there.least - std::lerp(first.least, last.least, within)) > slack ||
        std::abs(there.most - std::lerp(first.most, last.most, within)) > slack)
      return false;
    seen = hull(seen, there);
  }
  const double room = std::max(slack, 0.02 * scale());
  return stays_within({seen.least - room, seen.most + room}, times);
}

std::vector<TimeSignal> signals_in(Expression formula, const Origin& origin,
                                   const Expressions& unknowns, const Box& places, Range run) {
  std::vector<TimeSignal> signals;
  std::set<const ExpressionNode*> visited;
  // With each part, whether it lies within a function of the place.
  std::vector<std::pair<Expression, bool>> waiting = {{formula, false}};
  while (!waiting.empty()) {
    const auto [part, is_inner] = waiting.back();
    waiting.pop_back();
    const ExpressionNode& node = *part.node();
    if (!part.depends_on(symbols::time()) || !visited.insert(&node).second)
      continue;
    if (node.variables->size() == 1) {
      signals.emplace_back(part, origin, Box(), run, !is_inner);
      continue;
    }
    if (!is_inner && !is_arithmetic(node) && !depends_on_any(part, unknowns))
      signals.emplace_back(part, origin, places, run, false);
    for (unsigned k = 0; k < node.arity; ++k)
      waiting.emplace_back(node.operand(k), is_inner || !is_arithmetic(node));
  }
  std::erase_if(signals, [](const TimeSignal& signal) { return signal.scale() == 0; });
  return signals;
}

} // namespace fracstep
