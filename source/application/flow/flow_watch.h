#pragma once

#include "application/flow/flow_run.h"
#include "application/step/clock.h"

namespace fracstep {

/// Looks at the flow after each step: for a blow-up, a step past its limit, and rest. Collective.
class FlowWatch {
public:
  explicit FlowWatch(FlowRun& run) : flow(run) {}

  /// Throws a RunError if the flow has blown up.
  void check(const Clock& clock, bool step_is_given);

  /// The largest change of a value in the last step.
  double last_change() const;
  /// How far the flow still is from its steady state, as a share of its size, if it goes on to
  /// slow down as it has since the last call.
  double way_to_rest(const Clock& clock);

  void for_each_number(const std::function<void(const std::string&, double&)>& visit);

private:
  FlowRun& flow;
  double explained = 0;    ///< the largest speed that the data or the start account for
  double last_excess = 0;  ///< of the speed over that
  double usual_excess = 0; ///< when the data last rose
  double has_warned = 0;
  double rate_then = 0, time_then = 0;
};

/// The largest value of any component.
double max_abs(const std::vector<Vector>& components);

} // namespace fracstep
