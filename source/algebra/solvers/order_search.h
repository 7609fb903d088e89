#pragma once

#include <cstddef>

namespace fracstep {

/// Finds the order of extrapolation that makes solves cheapest, by trying its neighbours now and
/// then. The best prediction is not the cheapest: a high order feeds the error that the tolerance
/// leaves back into the next guess, and that error is the slowest to iterate away.
class OrderSearch {
public:
  static constexpr std::size_t highest = 5;

  std::size_t order() const { return current; }

  /// The work of the last solve, in products.
  void record(double work);

private:
  static constexpr std::size_t trial_length = 7, n_judged = 4;

  std::size_t current = 2, settled = 2;
  bool goes_up = true;
  std::size_t solves_left = 12, pause = 8;
  double judged_work = 0, settled_work = 0;
};

} // namespace fracstep
