#pragma once

#include "schemes/loop/clock.h"
#include "schemes/loop/scheme_set.h"
#include "schemes/loop/time_settings.h"

namespace fracstep {

/// Chooses each step and takes it: fixed, automatic, or under error control. Collective.
class Stepper {
public:
  Stepper(const TimeSettings& settings, SchemeSet& schemes, Clock& clock);

  /// Settles the step for a new mesh, on which the schemes are assembled.
  void begin(const std::vector<Space>& spaces, bool keep_step);

  void advance(std::vector<Vector>& u);

  /// The largest norm that each species has had. Errors are relative to it.
  std::vector<double> scales;
  long rejected_steps = 0;
  bool asks_scheme = true; ///< whether the scheme may refuse the step

private:
  double automatic_step(double guess);
  void follow_coefficients();
  void advance_with_control(std::vector<Vector>& u);
  /// The estimated error over the allowed one. `u` takes two half steps.
  double try_step(std::vector<Vector>& u, double dt, std::vector<double>& trial_scales);

  const TimeSettings& settings;
  SchemeSet& schemes;
  Clock& clock;
  std::vector<Space> spaces;
  bool is_automatic = false, coefficients_change = false;
  std::optional<double> limit; ///< for step control
};

} // namespace fracstep
