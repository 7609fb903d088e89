#include "schemes/flux_corrected/limiter.h"

#include <algorithm>

namespace fracstep {

Vector limited_sums(const SparseRows& fluxes, const Vector& masses, const Vector& low,
                    const Vector& old, const FixedValues& fixed) {
  const std::span<const double> now = at_columns(low);
  const std::span<const double> before = at_columns(old);
  const std::span<const double> mass = masses.owned();
  const bool is_large = fluxes.size() > 20000;

  // The share of its gains, and of its losses, that each node can take.
  Vector gains(low.layout());
  Vector losses(low.layout());
  const std::span<double> own_gains = gains.owned();
  const std::span<double> own_losses = losses.owned();
#pragma omp parallel for if (is_large)
  for (std::size_t i = 0; i < fluxes.size(); ++i) {
    double least = now[i];
    double most = now[i];
    double offered = 0;
    double asked = 0;
    for (auto k = fluxes.start[i]; k < fluxes.start[i + 1]; ++k) {
      const std::uint32_t j = fluxes.columns[k];
      least = std::min(least, std::min(now[j], before[j]));
      most = std::max(most, std::max(now[j], before[j]));
      offered += std::max(fluxes.values[k], 0.);
      asked -= std::min(fluxes.values[k], 0.);
    }
    const double room_above = mass[i] * (most - now[i]);
    const double room_below = mass[i] * (now[i] - least);
    own_gains[i] = offered > room_above ? room_above / offered : 1;
    own_losses[i] = asked > room_below ? room_below / asked : 1;
  }
  for (const std::uint32_t i : fixed_rows(fixed))
    own_gains[i] = own_losses[i] = 1;

  const std::span<const double> gain = at_columns(gains);
  const std::span<const double> loss = at_columns(losses);
  Vector sums(low.layout());
  const std::span<double> own_sums = sums.owned();
#pragma omp parallel for if (is_large)
  for (std::size_t i = 0; i < fluxes.size(); ++i) {
    double sum = 0;
    for (auto k = fluxes.start[i] + 1; k < fluxes.start[i + 1]; ++k) {
      const std::uint32_t j = fluxes.columns[k];
      sum += std::max(fluxes.values[k], 0.) * std::min(gain[i], loss[j]) +
             std::min(fluxes.values[k], 0.) * std::min(loss[i], gain[j]);
    }
    own_sums[i] = sum;
  }
  return sums;
}

} // namespace fracstep
