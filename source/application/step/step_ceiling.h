#pragma once

#include "application/flow/flow_run.h"
#include "application/scheme_set.h"
#include "application/step/clock.h"
#include "application/step/data_in_time.h"
#include "application/step/time_settings.h"

namespace fracstep {

/// The longest step that the program may choose, whatever its error. Collective.
class StepCeiling {
public:
  /// It holds for so many steps.
  static constexpr long n_steps = 8;

  StepCeiling(const TimeSettings& settings, SchemeSet& schemes, const Clock& clock,
              const DataInTime& data, std::vector<Space> spaces, FlowRun* flow);

  /// At most `wanted`.
  double operator()(double wanted);

  /// Each new step costs a flow a factorisation, so its steps are the rungs of a ladder, a factor
  /// of sqrt(2) apart. Without a flow this is the step itself.
  double rung_below(double step) const;

  /// By the length of the run, the Courant number and the stability limit, as last found.
  double regular = 0;
  double courant_rate = 0; ///< found with it
  bool coefficients_change;

private:
  double by_coefficients(double step);
  double by_flow(double longest) const;

  const TimeSettings& settings;
  SchemeSet& schemes;
  const Clock& clock;
  const DataInTime& data;
  const std::vector<Space> spaces;
  FlowRun* const flow; ///< may be null
};

/// The largest Courant number of a step of length 1. Collective.
double courant_rate_at(const std::vector<Space>& spaces, double t);

} // namespace fracstep
