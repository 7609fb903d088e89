#pragma once

#include "application/embedded_estimate.h"
#include "formulas/interval.h"

#include <fracstep/space/space.h>

namespace fracstep {

/// Says how much error the automatic step may make. Collective.
class StepError {
public:
  void set_mesh(const std::vector<Space>& spaces);

  /// By species: the values that it has had. Changes and errors are measured against these.
  std::vector<Interval> seen;
  /// By species: the bounds that the limiter holds it to.
  std::vector<Interval> limits;
  /// For a scheme with a limiter of its own: the Courant number of the step. What that limiter
  /// clips is an error of the mesh, and no shorter step lessens it.
  double limited_courant = 0;
  /// What a change of the mesh has stirred up, relative to a species. It fades in steps of any
  /// length, so it does not shorten them.
  double jolt = 0;
  /// The sum of the relative errors so far. The larger it is, the less a step may add.
  double spent = 0;

  /// Notes values that the solution takes, or is about to take.
  void see(const std::vector<Interval>& extents);

  /// The largest change of a step, relative to its species.
  double change(const std::vector<Vector>& before, const std::vector<Vector>& after,
                const std::vector<Interval>& extents) const;

  /// Each over what is allowed.
  struct Excess {
    double error = 0;
    double bend = 0; ///< how far the solution is from a straight line between the ends of the step
  };
  /// An embedded estimate is that of a result of lower order. The excess is only as sharp as it
  /// must be to let the step grow by `most_growth`.
  Excess excess(const std::vector<Vector>& before, const std::vector<Vector>& after,
                const std::vector<Interval>& extents, const StepEstimate& estimate,
                bool is_embedded, double most_growth) const;

  void spend(double excess, bool is_embedded);

private:
  double scale(std::size_t species, Interval now) const;
  double tolerance(bool is_embedded) const;
  bool awaits_data(std::size_t species, const std::vector<Interval>& extents) const;

  std::vector<Space> spaces;
  /// By species, what its sources and boundary data may bring in all. Empty if they are steady.
  std::vector<double> supplies;
};

} // namespace fracstep
