#include "algebra/solvers/stopping_rule.h"

#include "algebra/chunks.h"
#include "algebra/storage.h"

#include <cmath>
#include <limits>
#include <numeric>

namespace fracstep {
namespace {
/// Light rows may miss the tolerance by this factor. So the plain norm serves up to this contrast.
constexpr double slack = 100;
/// The error may exceed the tolerance by this factor.
constexpr double harmless_amplification = 1e4;

ResidualNorm norms_of(const ResidualSums::Squares& squares, double underflow) {
  const double norm = std::sqrt(squares.residual);
  return {.norm = norm <= underflow ? 0 : norm,
          .reference = std::sqrt(squares.right_side),
          .round_off = 4 * std::numeric_limits<double>::epsilon() * std::sqrt(squares.own)};
}

double excess_of(const ResidualNorm& residual) {
  return residual.norm == 0 ? 0 : residual.norm / residual.target;
}
} // namespace

Conditioning::Conditioning(double diagonal_contrast, double least_row_sum)
    : contrast(diagonal_contrast),
      amplification(least_row_sum * harmless_amplification >= 1 ? 1 / least_row_sum : 0),
      judges_evenly(contrast > slack || !is_known()) {}

void Conditioning::probe(const std::shared_ptr<const Layout>& layout,
                         const std::function<bool(Vector&, Experience&)>& solve) {
  Experience experience;
  // Not a single row may stay unsolved.
  experience.tolerance = 0.3 / std::sqrt(layout->n_global());
  experience.solves_on_all_rows = 1;
  Vector response(layout);
  const double largest = solve(response, experience) ? max_abs(response) : HUGE_VAL;
  amplification = std::isnan(largest) ? HUGE_VAL : std::max(largest, 1.);
}

void add_fixed_value(std::span<double> sums, const Conditioning& conditioning, double weight,
                     double value) {
  sums[1] += std::pow(weight * value, 2);
  sums[4] += std::pow(std::min(weight * conditioning.contrast, 1.) * value, 2);
}

Verdict::Verdict(const ResidualSums& sums, const Conditioning& conditioning, double tolerance,
                 double aim, double underflow)
    : plain(norms_of(sums.plain, underflow)), residual_sum(sums.residual),
      right_side_sum(sums.right_side) {
  plain.target = std::min(std::max(aim * plain.reference, 8 * plain.round_off),
                          std::max(tolerance * plain.reference, plain.round_off));
  if (!conditioning.judges_evenly)
    return;
  even = norms_of(sums.even, underflow * conditioning.contrast);
  even.target = tolerance * even.reference;
  if (conditioning.is_known()) {
    constexpr double largest_error = 0.03;
    const double error = std::min(harmless_amplification * tolerance, largest_error) *
                         std::max(std::sqrt(sums.even.own), even.reference);
    even.target = std::min(slack * even.target, error / conditioning.amplification);
  }
  even.target = std::max(even.target, 8 * even.round_off);
}

double Verdict::excess() const {
  return std::isnan(even.norm) ? even.norm : std::max(excess_of(plain), excess_of(even));
}

bool Verdict::is_near_round_off() const {
  return plain.norm <= std::max(plain.target, 100 * plain.round_off) &&
         even.norm <= std::max(even.target, 100 * even.round_off);
}

bool Verdict::is_drowned() const {
  const ResidualNorm& fairest = even.reference > 0 ? even : plain;
  return fairest.round_off > 1e-3 * fairest.reference && fairest.reference > 0;
}

bool Verdict::is_astray() const {
  return !(plain.norm <= 1e3 * plain.reference) || !(even.norm <= 1e3 * even.reference) ||
         plain.reference == 0;
}

void conserve(Vector& x, const Verdict& verdict, double scale,
              const std::function<Vector(const Vector&)>& times) {
  const ResidualNorm& plain = verdict.plain;
  if (plain.norm <= plain.round_off)
    return;
  const double allowed = plain.target / plain.reference;
  const std::span<double> values = x.owned();
  // The product with x itself is known.
  if (const double share = verdict.residual_sum / (verdict.right_side_sum - verdict.residual_sum);
      std::abs(share) <= allowed) {
    const std::array<Scaled<double>, 2> terms = {{{1, values.data()}, {share, values.data()}}};
    for_chunks(n_slices(*x.layout()), [&](SliceRange range) {
      kernels().combine(terms, values.data(), range.first_row(), range.n_rows());
    });
    return;
  }

  Vector modulus(x.layout());
  std::ranges::transform(values, modulus.owned().begin(), [](double v) { return std::abs(v); });
  const Vector product = times(modulus);
  const double total = ranks::sum(std::reduce(product.owned().begin(), product.owned().end()));
  // The residuals may be spread over all rows, and x over few.
  if (const double share = verdict.residual_sum / (total * scale);
      std::abs(share) <= std::min(allowed * std::sqrt(x.layout()->n_global()), 1e-3))
    std::ranges::transform(values, modulus.owned(), values.begin(),
                           [&](double value, double size) { return value + share * size; });
}

} // namespace fracstep
