#pragma once

#include <fracstep/algebra/operator.h>
#include <fracstep/input/parameters.h>

#include <functional>

namespace fracstep {

Key allow_unstable_key();

/// The largest stable step on one mesh. It comes from an eigenvalue, which is sought no more
/// accurately than the question needs.
class StepLimit {
public:
  /// Relative tolerances of the eigenvalues.
  static constexpr double rough = 1e-2, close = 1e-5, full = 1e-9;

  StepLimit() = default;
  explicit StepLimit(std::function<double(double tolerance)> search) : find(std::move(search)) {}

  /// At most a few percent above the limit.
  double estimate();
  /// The limit, if the step is past it.
  std::optional<double> exceeded_by(double dt);

private:
  std::function<double(double)> find;
  std::optional<double> estimated, found;
};

/// The mean factor by which a linear map stretches noise, over `count` applications that follow as
/// many others. It needs no gap in the spectrum.
double growth_of_powers(const std::function<void(Vector&)>& apply, Vector like, int count);

[[noreturn]] void refuse_step(double dt, double limit);

} // namespace fracstep
