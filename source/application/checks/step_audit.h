#pragma once

#include "application/checks/bounds_watch.h"
#include "application/scheme_set.h"
#include "kinetics/stiffness.h"

namespace fracstep {

/// Measures the error in time of a step that the user gave, by a second solution that takes it in
/// halves. In a small run that goes all the way. In a large one it is followed for a few steps, and
/// only where a step changes the solution enough to matter. Collective.
class StepAudit {
public:
  StepAudit(SchemeSet& schemes, BoundsWatch& bounds, const Clock& clock, double start);

  void set_mesh(const std::vector<Space>& spaces);

  /// Whether `follow` needs the solution from before the step that comes next.
  bool is_due() const;
  void follow(const std::vector<Vector>& before, const std::vector<Vector>& after, bool is_last);

  /// A warning, if the error was too large.
  std::optional<std::string> verdict() const;

private:
  double steps_left() const { return (clock.end - clock.time) / clock.dt; }
  bool is_suspect(const std::vector<Vector>& before, const std::vector<Vector>& after);
  void advance_shadow();
  double relative_distance(const std::vector<Vector>& a, const std::vector<Vector>& b);

  SchemeSet& schemes;
  BoundsWatch& bounds;
  const Clock& clock;
  const double start;
  std::vector<Space> spaces;
  std::vector<double> sizes; ///< the largest that each species has had

  std::optional<Stiffness> stiffness;
  std::unique_ptr<AnyScheme>
      unsplit; ///< takes the half steps, once the splitting is past judging itself
  std::vector<Vector> shadow;
  std::vector<double> errors; ///< since the shadow set out
  double window = 0;          ///< the steps that this shadow takes
  double next_share = 0;      ///< of the run, at which the next sets out
  double worst = 0, time_above = 0, at_end = 0;
};

} // namespace fracstep
