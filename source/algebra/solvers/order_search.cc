#include "algebra/solvers/order_search.h"

#include <algorithm>
#include <utility>

namespace fracstep {

void OrderSearch::record(double work) {
  constexpr double work_per_order = 0.15;
  if (--solves_left < n_judged)
    judged_work += work + work_per_order * static_cast<double>(current);
  if (solves_left > 0)
    return;

  const double measured = std::exchange(judged_work, 0);
  if (current != settled && measured > (goes_up ? 0.9 : 1) * settled_work) {
    constexpr std::size_t longest_pause = 128;
    current = settled;
    goes_up = !goes_up;
    solves_left = pause;
    pause = std::min(2 * pause, longest_pause);
    return;
  }
  settled = current;
  settled_work = measured;
  if (current == 1 || current == highest)
    goes_up = current == 1;
  current = goes_up ? current + 1 : current - 1;
  solves_left = trial_length;
}

} // namespace fracstep
