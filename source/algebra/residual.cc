#include "algebra/residual.h"

#include "algebra/storage.h"

#include <cmath>
#include <limits>

namespace fracstep {
namespace {
/// Keeps the squares of small residuals within the range of single precision.
constexpr double single_gain = 1 << 16;
} // namespace

double power_of_two_against(double size) {
  return std::ldexp(1., std::clamp(-std::ilogb(size), -1000, 1000));
}

ResidualMeter::ResidualMeter(const ReducedMatrix& reduced, Vector& unknowns,
                             const Vector& right_side, std::span<const double> values,
                             Experience& learnt)
    : matrix(reduced), layout(matrix.whole.layout()), x(unknowns), b(right_side),
      fixed_values(values), experience(learnt), unscaled(column_buffer<double>(layout)) {}

std::optional<Residual> ResidualMeter::first(Method method) {
  if (experience.scale > 0)
    if (Residual residual = measure(method); residual.reference > 1e-4 && residual.reference < 1e4)
      return residual;

  double largest = max_abs(b);
  for (std::size_t k = 0; k < fixed_values.size(); ++k) {
    const double size = std::abs(matrix.fixed_weights[k] * fixed_values[k]);
    largest = std::isnan(size) ? size : std::max(largest, size);
  }
  largest = ranks::max(std::isnan(largest) ? HUGE_VAL : largest);
  if (std::isinf(largest))
    return std::nullopt;
  experience.reference = 0;
  experience.scale = largest > 0 ? power_of_two_against(largest) : 1;
  return measure(method);
}

ResidualTask ResidualMeter::task_for(Residual& residual, double negligible) const {
  return {.matrix = matrix.whole.view(),
          .free = matrix.free.data(),
          .x = x.storage().at_columns(),
          .b = b.owned().data(),
          .scale = experience.scale,
          .z_scale = single_gain * matrix.unit,
          .z = residual.divided.data(),
          .negligible = negligible,
          .matters = residual.matters.data(),
          .raw = unscaled.data()};
}

Residual ResidualMeter::measure(Method method) {
  const double scale = experience.scale;
  const double tolerance = experience.tolerance;
  // Near a steady state the guesses meet the tolerance by themselves. Unless they are still
  // improved on, their errors never die down, and the state is never seen to be steady.
  const double aim = std::min(tolerance, 0.05 * experience.miss);
  const double root_of_size = std::sqrt(layout.n_global());
  Residual result;
  if (method != Method::direct) {
    result.divided = column_buffer<float>(layout);
    result.matters.resize(n_slices(layout));
    result.unit = 1 / scale / matrix.unit / single_gain;
  }
  // Such residuals leave most of the tolerance to the others, even if all rows have one.
  const bool may_be_local = method == Method::jacobi && experience.solves_on_all_rows == 0;
  const ResidualTask task =
      task_for(result, may_be_local ? 0.5 * aim * experience.reference / root_of_size : 0);

  std::array<double, 5> of_fixed_rows = {};
  for (std::size_t k = 0; k < fixed_values.size(); ++k)
    of_fixed_rows[1] += std::pow(matrix.fixed_weights[k] * fixed_values[k] * scale, 2);
  const Kernels& kernel = kernels();
  const auto [rr, bb, xx, sum, quiet] = sum_chunks(
      n_slices(layout), [&](SliceRange range) { return kernel.residual(range, task); },
      of_fixed_rows);

  const double underflow =
      16 * std::numeric_limits<double>::min() * scale * std::max(1., matrix.unit) * root_of_size;
  result.norm = std::sqrt(rr) <= underflow ? 0 : std::sqrt(rr);
  result.reference = experience.reference = std::sqrt(bb);
  result.round_off = 4 * std::numeric_limits<double>::epsilon() * std::sqrt(xx);
  result.target = std::min(std::max(aim * result.reference, 8 * result.round_off),
                           std::max(tolerance * result.reference, result.round_off));
  result.sum = sum;
  result.quiet_squares = quiet;
  return result;
}

bool ResidualMeter::confirm(Residual& residual, const SliceSet& changed) {
  residual.divided = column_buffer<float>(layout);
  const ResidualTask task = task_for(residual, HUGE_VAL);
  const Kernels& kernel = kernels();
  const double squares = changed.with_rim().sum_runs(
      [&](SliceRange range) { return kernel.residual(range, task); })[0];
  // An upper bound, as the rim counts twice.
  residual.norm = std::sqrt(squares + residual.quiet_squares);
  return residual.is_small();
}

} // namespace fracstep
