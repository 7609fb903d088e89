#pragma once

#include "input/parameters/parameter_file.h"

#include <fracstep/space/space.h>

namespace fracstep {

/// The section Time.
class TimeSettings {
public:
  TimeSettings(const Section& time, bool scheme_is_steady);

  double start = 0, courant = 0;
  bool has_courant = false; ///< it is given
  std::optional<double> tolerance, steady_tolerance;

  /// These depend on the size of the smallest cell.
  Range interval(double h) const;
  /// Nothing for `auto`.
  std::optional<double> step(double h) const;

  /// Whether the step is to be found anew on each mesh.
  bool step_follows_mesh() const { return !steps; }

  /// Throws if the run could never end with this step.
  void check_progress(double step, Range interval) const;

private:
  Section section;
  bool is_steady;
  std::optional<Expression> step_formula;
  std::optional<long> steps;
};

SectionDeclaration time_section();

} // namespace fracstep
