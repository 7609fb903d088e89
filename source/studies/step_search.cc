#include "studies/step_search.h"

#include <algorithm>

namespace fracstep {
namespace {
constexpr double growth = 1.5;
constexpr double precision = 1e-5;
// In units of the time scale.
constexpr double lowest_start = 1e-12, usual_start = 1e-2, usual_end = 1e6;
} // namespace

StepSearch search_stable_step(const std::function<bool(double)>& is_stable, double time_scale,
                              double given_step) {
  StepSearch search{std::min(usual_start * time_scale, given_step),
                    std::max(usual_end * time_scale, given_step),
                    {}};
  for (; !is_stable(search.from); search.from /= 10)
    if (search.from < lowest_start * time_scale)
      return {search.from, search.to, 0};

  double stable = search.from, unstable = 0;
  while (unstable == 0) {
    if (stable == search.to)
      return search;
    const double next = std::min(growth * stable, stable < given_step ? given_step : search.to);
    (is_stable(next) ? stable : unstable) = next;
  }
  while (unstable - stable > precision * stable) {
    const double middle = (stable + unstable) / 2;
    (is_stable(middle) ? stable : unstable) = middle;
  }
  search.largest_stable_step = stable;
  return search;
}

} // namespace fracstep
