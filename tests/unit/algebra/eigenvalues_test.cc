#include "algebra/fixtures.h"

#include <fracstep/algebra/eigenvalues.h>

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

namespace fracstep::test {
namespace {
using std::numbers::pi;

Entries chain(std::uint32_t n, double own, double other) {
  Entries a;
  for (std::uint32_t i = 0; i < n; ++i) {
    a[{i, i}] = own;
    if (i > 0)
      a[{i, i - 1}] = a[{i - 1, i}] = other;
  }
  return a;
}

TEST(LargestEigenvalue, IsThatOfLinearElementsOnALine) {
  for (const std::uint32_t cells : {2, 5, 200}) {
    const Spread spread(chain(cells + 1, 1, 1));
    const Operator stiffness = 1e-40 * spread.term(chain(cells + 1, 2, -1));
    SymmetricEigenproblem problem = {.a = [&](const Vector& x) -> Vector { return stiffness * x; },
                                     .b = spread.term(chain(cells + 1, 4. / 6, 1. / 6)),
                                     .fixed = spread.fixed([&](std::uint32_t i) {
                                       return i % cells == 0 ? std::optional(7.) : std::nullopt;
                                     })};
    const double cosine = std::cos(pi / cells);
    const double exact = 6e-40 * (1 + cosine) / (2 - cosine);
    Vector mode;
    EXPECT_NEAR(largest_eigenvalue(problem, &mode), exact, 1e-9 * exact);
    EXPECT_NEAR(dot(mode, stiffness * mode), exact, 1e-9 * exact);
    problem.tolerance = 1e-2;
    EXPECT_NEAR(largest_eigenvalue(problem), exact, 1e-2 * exact);
  }
}

TEST(LargestEigenvalue, IsTheRightmostOfAnIndefiniteMatrix) {
  const Spread spread(chain(50, 1, 1));
  const Operator a = spread.term(chain(50, -1.5, 1));
  EXPECT_NEAR(largest_eigenvalue({.a = [&](const Vector& x) -> Vector { return a * x; },
                                  .b = identity(Vector(spread.layout))}),
              2 * std::cos(pi / 51) - 1.5, 1e-9);
}

TEST(SpectralRadius, IsThatOfAnExplicitStep) {
  for (const std::uint32_t n : {6, 56}) {
    const Spread spread(grid_diffusion(n));
    const Operator diffusion = spread.term(grid_diffusion(n));
    const double largest = 4 + 4 * std::cos(pi / n);
    for (const double step : {0.1, 0.26, 1e20})
      EXPECT_NEAR(
          spectral_radius([&](Vector& x) { x -= step * diffusion * x; }, Vector(spread.layout)) /
              std::max(1., step * largest - 1),
          1, 1e-9);
  }
}

TEST(SpectralRadius, FindsComplexPairsOfSeveralVectors) {
  for (const std::uint32_t n : {5, 25}) {
    const Spread spread(grid_diffusion(n));
    const Operator coupling = 0.05 * spread.term(grid_diffusion(n));
    const auto turn = [&](std::vector<Vector>& x) {
      const Vector first = x[0] + coupling * x[1];
      x[1] -= coupling * x[0];
      x[0] = first;
    };
    EXPECT_NEAR(spectral_radius(turn, {Vector(spread.layout), Vector(spread.layout)}),
                std::hypot(1, 0.05 * (4 + 4 * std::cos(pi / n))), 1e-9);
  }
}

} // namespace
} // namespace fracstep::test
