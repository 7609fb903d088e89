// When a Simulation has come to rest, and what it doubts at its end.
#include "application/checks/reaction_layers.h"
#include "application/checks/steadiness.h"
#include "application/simulation.h"

#include <fmt/format.h>

#include <algorithm>

namespace fracstep {

bool Simulation::has_come_to_rest() {
  constexpr double furthest_share = 0.01;
  double change = flow_watch ? flow_watch->last_change() : 0;
  std::vector<double> variations;
  for (std::size_t k = 0; k < spaces.size(); ++k) {
    change = std::max(change, max_abs(solution[k] - previous[k]));
    variations.push_back(bounds.variation(k));
  }
  if (!(change < *time.steady_tolerance)) {
    if (clock.has_ended())
      verdict =
          fmt::format("no steady state by End: step {} still changed the solution by {:.3g}, and "
                      "Steady tolerance is {}. Raise End, or try another step or scheme.",
                      clock.step, change, *time.steady_tolerance);
    return false;
  }
  // A short step changes little, however far the steady state is.
  const auto step = static_cast<double>(clock.step);
  if (step < next_test_of_rest && !clock.has_ended())
    return false;
  next_test_of_rest = 1.05 * step + 1;
  std::string doubt = "the data still change after that time";
  if (stepper.data->have_settled(clock.time)) {
    WayToRest way = spaces.empty() ? WayToRest()
                                   : way_to_rest(spaces, previous, solution, clock.time,
                                                 clock.last_dt, variations);
    const double of_flow = flow_watch ? flow_watch->way_to_rest(clock) : 0;
    const bool is_the_flow = of_flow > way.share;
    way.share = std::max(way.share, of_flow);
    // The flow must be seen twice to tell how it slows down.
    if (std::isinf(of_flow) && !clock.has_ended())
      return false;
    if (way.share < (stepper.is_fixed() ? furthest_share : furthest_share / 10) ||
        (way.share < furthest_share && clock.has_ended()))
      return true;
    doubt = is_the_flow ? "the flow is still on its way"
                        : fmt::format("{} is still about {:.2g} from its steady state",
                                      problem.species[way.species].name, way.distance);
  }
  if (stepper.is_fixed())
    warn(fmt::format("{}: a step changes less than this at t = {:.6g}, but {}. Lower it, or let "
                     "the step be auto.",
                     top.section("Time")["Steady tolerance"].origin().text(), clock.time, doubt));
  else if (clock.has_ended())
    verdict = fmt::format("no steady state by End: {}. Raise End.", doubt);
  return stepper.is_fixed();
}

void Simulation::warn_of_doubts() {
  const std::optional<std::string> of_step = audit ? audit->verdict() : std::nullopt;
  if (of_step)
    warn(*of_step);
  if (flow && !options.measures_errors && problem.flow->exact_velocity.empty())
    DealSteps::guard([&] { flow->model->check_result(flow->state, clock.time); });
  if (options.measures_errors || spaces.empty())
    return;
  bounds.conclude();
  warn_of_reaction_layers(spaces, solution,
                          clock.time - (stepper.data ? stepper.data->margin_at(clock.time) : 0));
}

} // namespace fracstep
