#include "algebra/fixtures.h"
#include "base/ranks.h"

#include <fracstep/input/error.h>

#include <gtest/gtest.h>
#include <omp.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace fracstep::test {
namespace {
using Method = SolverSettings::Method;

FixedValues on_boundary(const Spread& spread, std::uint32_t n, const Values& values) {
  return spread.fixed([&](std::uint32_t i) {
    const bool is_inside = i % n > 0 && i % n + 1 < n && i > n && i + n < n * n;
    return is_inside ? std::nullopt : std::optional(values[i]);
  });
}

double relative_gap(const Vector& x, const Vector& expected) {
  return max_abs(x - expected) / max_abs(expected);
}

double total(const Vector& x) {
  return ranks::sum(std::accumulate(x.owned().begin(), x.owned().end(), 0.));
}

struct Grid {
  explicit Grid(std::uint32_t size, SolverSettings settings = {}, std::size_t n_tallies = 0)
      : n(size), spread(grid_mass(n), settings, n_tallies), mass(spread.term(grid_mass(n), 1)),
        diffusion(spread.term(grid_diffusion(n))), rotation(spread.term(grid_rotation(n))) {}

  /// Solves for a random vector from its product, and returns the error.
  double error_of(const Operator& a, bool fix_boundary, double size = 1) const {
    const Vector exact = size * spread.vector(random_values(n * n, 1));
    Vector x;
    Solver().solve(x, a, a * exact,
                   fix_boundary ? on_boundary(spread, n, Spread::whole(exact)) : FixedValues());
    return relative_gap(x, exact);
  }

  std::uint32_t n;
  Spread spread;
  Operator mass, diffusion, rotation;
};

TEST(Solver, MeetsTheToleranceOnRandomSystems) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Entries a = random_entries(1 + 97 * seed, 1 << seed, 2 + seed, seed);
    const Spread spread(a, {static_cast<Method>(seed % 3), 1e-11});
    const Values b = random_values(spread.size, seed);
    Vector x;
    Solver().solve(x, spread.term(a), spread.vector(b));
    Values residual = product(a, Spread::whole(x));
    for (std::size_t i = 0; i < b.size(); ++i)
      residual[i] -= b[i];
    EXPECT_LE(norm(residual), 1e-11 * norm(b)) << seed;
  }
}

TEST(Solver, SolvesForCorrectionsOfAnySizeToItsOwnTolerance) {
  const Grid grid(30);
  Operator a = grid.mass + grid.rotation + grid.diffusion;
  a.storage = 0;
  Solver single(1e-4), blocks(1e-4);
  for (unsigned seed = 0; const double size : {1., 1e-3, 1e-17, 0., 1e5}) {
    const Vector b = size * grid.spread.vector(random_values(900, ++seed));
    Vector x, y, z;
    single.solve(x, a, b);
    blocks.solve({&y, &z}, {{a, grid.mass}, {Operator(), a}}, {b, b});
    for (const Vector& residual : {Vector(b - a * x), Vector(b - a * y - grid.mass * z)}) {
      EXPECT_LE(max_abs(residual), 1e-3 * size);
      EXPECT_GE(max_abs(residual), 1e-8 * size);
    }
  }
}

TEST(Solver, SolvesStiffSkewAndIndefiniteSystemsByEveryMethod) {
  for (const Method method : {Method::automatic, Method::direct, Method::multigrid}) {
    const Grid grid(40, {method, 1e-12});
    const auto& [n, spread, mass, diffusion, rotation] = grid;
    int index = 0;
    for (const Operator& a :
         {mass + 0.1 * diffusion, mass + rotation, mass + 1e4 * diffusion, mass + 100 * rotation,
          1e-3 * diffusion + rotation, diffusion - 0.77 * mass, -diffusion - mass})
      for (const bool fix_boundary : {false, true})
        EXPECT_LT(grid.error_of(a, fix_boundary), 1e-7) << index++;
  }
}

TEST(Solver, KeepsWeakCouplingsThatDifferBetweenSlices) {
  // Each line of the grid is a conductor. They are joined in series, by resistances 1, 2, 3, ...
  constexpr std::uint32_t n = 32;
  Entries entries = grid_diffusion(n);
  for (auto& [place, value] : entries)
    if (const auto [low, high] = std::minmax(place.first, place.second); high != low + 1) {
      const std::uint64_t resistance = low / n + 1;
      value = low == high ? 0 : -1e-11 / double(resistance);
    }
  for (const auto& [place, value] : entries)
    if (place.first != place.second)
      entries[{place.first, place.first}] -= value;
  const Spread spread(entries);
  Values exact;
  for (std::uint32_t line = 0; line < n; ++line)
    exact.insert(exact.end(), n, line * (line + 1) / 2.);
  Vector x;
  Solver().solve(x, spread.term(entries), {}, spread.fixed([&](std::uint32_t i) {
    return i < n || i + n >= n * n ? std::optional(exact[i]) : std::nullopt;
  }));
  EXPECT_LT(relative_gap(x, spread.vector(exact)), 1e-8);
}

TEST(Solver, FactorisesLargeSystemsOnAllRanks) {
  const Grid grid(145, {Method::direct});
  EXPECT_LT(grid.error_of(grid.diffusion, true), 1e-11);
  EXPECT_LT(grid.error_of(grid.mass + 10 * grid.rotation, false), 1e-11);
}

TEST(Solver, DoesNotDependOnUnits) {
  for (const Method method : {Method::automatic, Method::direct, Method::multigrid}) {
    const Grid grid(24, {method});
    for (const auto& [of_matrix, of_vector] :
         {std::pair{1., 1e-200}, {1e30, 1e30}, {1e-200, 1.}, {1e100, 1e150}, {1e-100, 1e200}})
      for (const Operator& a : {grid.mass + grid.diffusion, grid.mass + grid.rotation})
        EXPECT_LT(grid.error_of(of_matrix * a, true, of_vector), 1e-8) << of_matrix << of_vector;
  }
}

TEST(Solver, FollowsASolutionThatDecaysToNothing) {
  const Grid grid(12);
  Vector u = grid.spread.vector(random_values(144, 2));
  Solver solver;
  for (int step = 0; step < 120; ++step) {
    const Vector expected = u / 1000;
    solver.solve(u, 1000 * grid.mass, grid.mass * u);
    ASSERT_LE(max_abs(u - expected), 1e-8 * max_abs(expected) + 1e-300) << step;
  }
}

TEST(Solver, TakesZeroAndNonFiniteRightSides) {
  const Grid grid(10);
  Solver solver;
  Vector x = grid.spread.vector(random_values(100, 3));
  solver.solve(x, grid.mass, {});
  EXPECT_EQ(max_abs(x), 0);
  for (const double bad : {HUGE_VAL, std::nan("")}) {
    Values b(100, 1);
    b[42] = bad;
    solver.solve(x, grid.mass, grid.spread.vector(b));
    EXPECT_FALSE(std::isfinite(max_abs(x)));
  }
  const Vector ones = grid.spread.vector(Values(100, 1));
  solver.solve(x, grid.mass, grid.mass * ones);
  EXPECT_LT(relative_gap(x, ones), 1e-9);
}

TEST(Solver, RefusesSingularSystems) {
  for (const Method method : {Method::automatic, Method::direct, Method::multigrid}) {
    const Grid grid(9, {method});
    const Vector b = grid.spread.vector(random_values(81, 4));
    Vector x;
    for (const Operator& a : {grid.diffusion, grid.rotation, Operator(),
                              Operator{{{1, std::make_shared<DiagonalMatrix>(0 * b)}}}})
      EXPECT_THROW(Solver().solve(x, a, b), RunError);
  }
}

TEST(Solver, AddsDiagonalAndScatteredMatrices) {
  const Grid grid(20);
  const Operator unit = identity(Vector(grid.spread.layout));
  const Operator corner = grid.spread.scattered({{{0, 0}, 2}, {{266, 266}, 3}});
  const Operator link = grid.spread.scattered({{{265, 266}, 0.5}, {{266, 246}, -0.25}});
  for (const Operator& a : {3 * unit, unit + corner, unit + link, unit + link + grid.diffusion})
    for (const bool fix_boundary : {false, true})
      EXPECT_LT(grid.error_of(a, fix_boundary), 1e-8);
}

TEST(Solver, FollowsMatricesAndStepsThatChange) {
  const Grid grid(16);
  const auto changing = grid.spread.matrix(grid_rotation(16), false);
  Vector u = grid.spread.vector(random_values(256, 5));
  Solver solver;
  for (int step = 0; step < 30; ++step) {
    Entries entries = grid_rotation(16);
    for (auto& [place, value] : entries)
      value *= std::cos(0.1 * step);
    if (step % 4 != 3)
      grid.spread.assemble(*changing, entries, false);
    const Operator a = (step % 3 == 0 ? 1 : 2) * grid.mass + Operator{{{1, changing}}};
    const Vector b = grid.mass * u;
    solver.solve(u, a, b);
    ASSERT_LT(relative_gap(a * u, b), 1e-9) << step;
  }
}

TEST(Solver, MeetsTheToleranceAroundAMovingPulseAndASpike) {
  const Grid grid(130, {}, 1);
  const FixedValues fixed = on_boundary(grid.spread, 130, Values(130 * 130));
  for (const double width : {30., 0.01}) {
    Values start;
    for (int y = 0; y < 130; ++y)
      for (int x = 0; x < 130; ++x)
        start.push_back(std::exp(-((x - 50) * (x - 50) + (y - 85) * (y - 85)) / width));
    Vector u = grid.spread.vector(start);
    std::array<Solver, 2> solvers;
    for (int step = 0; step < 50; ++step) {
      const Operator a = grid.mass + 0.3 * (step % 2 == 0 ? grid.rotation : grid.diffusion);
      const Vector b = grid.mass * u;
      solvers[step % 2].solve(u, a, b, fixed);
      Vector residual = b - a * u;
      for (const std::uint32_t row : fixed.rows->rows)
        residual.owned()[row] = 0;
      ASSERT_LE(dot(residual, residual), 1e-20 * dot(b, b)) << step;
    }
  }
}

TEST(Solver, LetsASplitSchemeSettleFarBelowTheTolerance) {
  const Grid grid(14, {Method::automatic, 1e-7});
  const auto& [n, spread, mass, diffusion, rotation] = grid;
  const FixedValues fixed = on_boundary(spread, n, random_values(n * n, 1));
  Vector u(spread.layout), before;
  Solver first, second;
  for (int step = 0; step < 300; ++step) {
    before = u;
    first.solve(u, mass + diffusion, (mass - 0.2 * rotation) * u, fixed);
    second.solve(u, mass + 0.2 * rotation, (mass - diffusion) * u, fixed);
  }
  EXPECT_LT(relative_gap(u, before), 1e-12);
}

TEST(Solver, KeepsTheIntegralOfAClosedDomainToRoundOff) {
  const Grid grid(30, {Method::automatic, 1e-6});
  Values start = random_values(900, 6);
  for (double& value : start)
    value += 1;
  Vector u = grid.spread.vector(start);
  const double before = total(grid.mass * u);
  Solver solver;
  for (int step = 0; step < 50; ++step)
    solver.solve(u, grid.mass + 0.3 * grid.diffusion, grid.mass * u);
  EXPECT_NEAR(total(grid.mass * u), before, 1e-13 * before);
}

TEST(Solver, BooksWhatLeavesOnTheTallies) {
  const Grid grid(15, {}, 2);
  const auto leak = std::make_shared<DiagonalMatrix>(grid.spread.vector(Values(225, 0.2)));
  for (std::uint32_t row = 0; row < grid.spread.layout->n_owned(); ++row)
    leak->outflow.push_back({1, row, 0.2});
  const Operator loss = grid.diffusion + Operator{{{1, leak}}};
  const FixedValues fixed = on_boundary(grid.spread, 15, Values(225, 0.5));
  for (const Operator& mass : {grid.mass, identity(Vector(grid.spread.layout))}) {
    Vector u = grid.spread.vector(Values(225, 2));
    const double before = total(mass * u);
    Solver implicit_half, explicit_half;
    for (int step = 0; step < 5; ++step) {
      implicit_half.solve(u, mass / 0.1 + loss, mass * u / 0.1, fixed);
      explicit_half.solve(u, mass / 0.1, (mass / 0.1 - loss) * u, fixed);
    }
    const double held = ranks::sum(u.tallies()[0]);
    const double leaked = ranks::sum(u.tallies()[1]);
    EXPECT_GT(std::min(held, leaked), 0.1 * before);
    EXPECT_NEAR(total(mass * u) + held + leaked, before, 1e-8 * before);
  }
}

TEST(Solver, SolvesBlockSystems) {
  const Grid grid(14);
  const Vector first = grid.spread.vector(random_values(196, 7));
  const Vector second = grid.spread.vector(random_values(196, 8));
  Solver solver;
  for (const double speed : {0.5, 300.}) {
    const Operator own = 3 * grid.mass + speed * grid.rotation;
    for (const Operator& lower : {-2 * grid.mass, Operator()}) {
      Vector x, y;
      solver.solve({&x, &y}, {{own, 2 * grid.mass}, {lower, own}},
                   {own * first + 2 * grid.mass * second, lower * first + own * second});
      EXPECT_LT(relative_gap(x, first), 1e-7);
      EXPECT_LT(relative_gap(y, second), 1e-7);
    }
  }
}

TEST(Solver, GivesTheSameBitsOnAnyNumberOfThreads) {
  if (ranks::count() > 1)
    GTEST_SKIP();
  const Grid grid(150);
  const int usual = omp_get_max_threads();
  std::vector<Values> results;
  for (const int n_threads : {1, 3}) {
    omp_set_num_threads(n_threads);
    Vector u = grid.spread.vector(random_values(150 * 150, 9));
    Solver().solve(u, grid.mass + grid.rotation, grid.mass * u);
    results.push_back(Spread::whole(u));
  }
  omp_set_num_threads(usual);
  EXPECT_EQ(results[0], results[1]);
}

} // namespace
} // namespace fracstep::test
