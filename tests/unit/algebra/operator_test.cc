#include "algebra/fixtures.h"
#include "base/ranks.h"

#include <fracstep/algebra/owned_rows.h>

#include <gtest/gtest.h>

#include <cmath>

namespace fracstep::test {
namespace {
Entries transposed(const Entries& a) {
  Entries result;
  for (const auto& [place, value] : a)
    result[{place.second, place.first}] = value;
  return result;
}

void expect_near(const Vector& vector, const Values& expected) {
  const Values found = Spread::whole(vector);
  ASSERT_EQ(found.size(), expected.size());
  for (std::size_t i = 0; i < found.size(); ++i)
    ASSERT_NEAR(found[i], expected[i], 1e-12 * norm(expected)) << i;
}

TEST(Combination, IsComputedAsWrittenEachTimeItRecurs) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    const Entries a =
        seed == 0 ? grid_diffusion(32) : random_entries(61 * seed, 4 << seed, 6, seed);
    const Entries b = seed == 0 ? grid_mass(32) : transposed(a);
    const Spread spread(a);
    const Operator sum = spread.term(a) / 4 - 3 * spread.term(b) + spread.scattered(b) +
                         identity(Vector(spread.layout));
    Values x = random_values(spread.size, seed);
    const Values f = random_values(spread.size, seed + 1);
    Vector u = spread.vector(x);
    for (int round = 0; round < 3; ++round) {
      u += sum * (u - spread.vector(f)) / 8 - sum * u;
      Values operand = x;
      for (std::size_t i = 0; i < x.size(); ++i)
        operand[i] = (x[i] - f[i]) / 8 - x[i];
      const Values ax = product(a, operand), bx = product(b, operand);
      for (std::size_t i = 0; i < x.size(); ++i)
        x[i] += ax[i] / 4 - 2 * bx[i] + operand[i];
      expect_near(u, x);
    }
  }
}

TEST(Combination, SeesAMatrixThatWasAssembledAnew) {
  const Spread spread(grid_mass(8));
  const auto changing = spread.matrix(grid_diffusion(8));
  const Operator sum = spread.term(grid_mass(8)) + Operator{{{1, changing}}};
  const Values x = random_values(64, 1);
  for (int round = 0; round < 3; ++round)
    EXPECT_GT(max_abs(sum * spread.vector(x)), 1);
  spread.assemble(*changing, grid_mass(8), true);
  expect_near(sum * spread.vector(x) / 2, product(grid_mass(8), x));
}

TEST(Combination, KeepsAWeakTermThatVariesBesideAStrongOne) {
  Entries a = grid_diffusion(48);
  a[{1000, 1000}] += 1e-13;
  const Spread spread(a);
  EXPECT_NEAR(max_abs(spread.term(a) * spread.vector(Values(spread.size, 1))), 1e-13, 1e-15);
}

TEST(Vector, ReducesOverAllRanks) {
  const Spread spread(grid_mass(7));
  Values x = random_values(49, 1);
  x[47] = -3;
  EXPECT_NEAR(dot(spread.vector(x), spread.vector(x)), norm(x) * norm(x), 1e-13);
  EXPECT_EQ(max_abs(spread.vector(x)), 3);
  x[5] = std::nan("");
  EXPECT_TRUE(std::isnan(max_abs(spread.vector(x))));
}

TEST(Layout, CollectsByTheTransposeOfSpreading) {
  Numbering numbering;
  for (unsigned rank = 0; rank <= ranks::count(); ++rank)
    numbering.rank_start.push_back(3 * rank);
  if (!ranks::is_first())
    numbering.ghosts = {0, 2};
  numbering.constraints = {{0, 2}, {0, ranks::is_first() ? 1U : 4U}, {0.25, 0.75}};
  const Layout layout(numbering, 0, {});
  Values x = random_values(layout.n_nodes(), ranks::index());
  Values y = random_values(layout.n_nodes(), ranks::index() + 9);
  layout.spread(x);
  double at_nodes = 0, at_unknowns = 0;
  for (std::size_t i = 0; i < x.size(); ++i)
    at_nodes += x[i] * y[i];
  layout.collect(y);
  for (std::size_t i = 0; i < layout.n_owned(); ++i)
    at_unknowns += x[i] * y[i];
  EXPECT_NEAR(ranks::sum(at_nodes), ranks::sum(at_unknowns), 1e-14);
}

TEST(OwnedRows, GiveTheProductsOfAMatrixAndItsTranspose) {
  const Entries a = random_entries(150, 70, 6, 1);
  const Spread spread(a);
  const SparseRows rows = owned_rows(spread.term(a));
  const Values across = transposed_values(*spread.layout, rows);
  const Values x = random_values(150, 2);
  const Vector u = spread.vector(x);
  const std::span<const double> columns = at_columns(u);
  Vector direct(spread.layout), reverse(spread.layout), first(spread.layout);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    first.owned()[row] = rows.values[rows.start[row]];
    for (std::size_t k = rows.start[row]; k < rows.start[row + 1]; ++k) {
      direct.owned()[row] += rows.values[k] * columns[rows.columns[k]];
      reverse.owned()[row] += across[k] * columns[rows.columns[k]];
    }
  }
  expect_near(direct, product(a, x));
  expect_near(reverse, product(transposed(a), x));
  expect_near(first, Spread::whole(diagonal(spread.term(a))));
}

} // namespace
} // namespace fracstep::test
