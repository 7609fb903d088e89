#include "formulas.h"

#include "formulas/evaluation/tape.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>

namespace fracstep::test {
namespace {
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double epsilon = std::numeric_limits<double>::epsilon();

class EachInstructionSet : public testing::TestWithParam<std::int64_t> {
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

std::vector<std::int64_t> instruction_sets() {
  std::vector<std::int64_t> sets;
  for (const std::int64_t set : hwy::SupportedAndGeneratedTargets())
    if (set != HWY_SSSE3 && set != HWY_SSE4)
      sets.push_back(set);
  return sets;
}

INSTANTIATE_TEST_SUITE_P(Evaluator, EachInstructionSet, testing::ValuesIn(instruction_sets()),
                         [](const auto& set) { return hwy::TargetName(set.param); });

std::vector<double> over(const std::string& text, const std::vector<double>& xs, double at_y = 0) {
  // A single value would count as uniform.
  std::vector<double> padded = xs;
  padded.push_back(xs.back());
  return evaluate({parsed(text)}, {{x, padded}, {y, {&at_y, 1}}}, xs.size())[0];
}

TEST_P(EachInstructionSet, AgreesWithAPlainLoopAtAnyRates) {
  Random random(5);
  for (unsigned k = 0; k < 216; ++k) {
    const unsigned lanes = std::array{8, 16, 24, 32, 64, 128, 72}[k % 7];
    const unsigned rows = 1 + random.engine() % (400 / lanes);
    const std::vector<Evaluator::Input> inputs{
        {x, Rate(k % 3)}, {y, Rate(k / 3 % 3)}, {t, Rate(k / 9 % 3)}};
    const Expression a = parsed(random.formula(3, k % 2 == 0));
    const Expression b = parsed(random.formula(2, false));
    const Expressions formulas{
        a,
        a * b - x,
        b,
        a,
        x,
        3.,
        derivative(b, y),
        parsed("exp(-0.3*(t - (x - 0.5) + 2*y)/0.7) + exp(y - 2*(1 - x)) + exp(3*(t - y) - x)")};
    const Evaluator original(formulas, inputs, lanes);
    Evaluator evaluator(original);

    std::vector in(3, std::vector<double>(rows * lanes));
    std::vector out(formulas.size(), in[0]);
    std::vector<double*> targets(out.size());
    std::ranges::transform(out, targets.begin(), [](auto& values) { return values.data(); });
    for (int repeat = 0; repeat < 2; ++repeat) {
      for (auto& values : in)
        std::ranges::generate(values, [&] { return random.between(-2, 2); });
      evaluator.run(std::array<const double*, 3>{in[0].data(), in[1].data(), in[2].data()}, rows,
                    targets);
      for (unsigned i = repeat; i < rows * lanes; i += 13) {
        const auto at = [&](const std::vector<double>& values, Rate rate) {
          return values[std::array{0U, i % lanes, i}[static_cast<int>(rate)]];
        };
        for (unsigned f = 0; f < formulas.size(); ++f) {
          const double expected = value_at(formulas[f], at(in[0], inputs[0].rate),
                                           at(in[1], inputs[1].rate), 0, at(in[2], inputs[2].rate));
          ASSERT_NEAR(at(out[f], std::max(evaluator.rate_of_output(f), Rate::per_lane)), expected,
                      1e-10 * (1 + std::abs(expected)))
              << formulas[f].text() << " in case " << k;
        }
      }
    }
  }
}

TEST_P(EachInstructionSet, ExpIsRightToThreeUnitsOfTheLastPlace) {
  Random random(6);
  std::vector<double> xs(100'000);
  for (std::size_t i = 0; i < xs.size(); ++i)
    xs[i] = i % 2 == 0 ? random.between(-707, 709.7) : random.between(-1, 1);
  const std::vector<double> values = over("exp(x)", xs);
  for (std::size_t i = 0; i < xs.size(); ++i)
    ASSERT_NEAR(values[i] / std::exp(xs[i]), 1, 3 * epsilon) << xs[i];
  EXPECT_EQ(over("exp(x)", {0, -2000, -1e300, -infinity, 710, infinity}),
            (std::vector<double>{1, 0, 0, 0, infinity, infinity}));
}

TEST_P(EachInstructionSet, FunctionsAgreeWithTheCLibraryOnOddArguments) {
  std::vector<double> xs{0, std::nan("")};
  for (const double size : {1e-100, 1e-9, 0.5, 1., 2.5, 19., 300., 705., 1e5, 1e17, 1e40, infinity})
    xs.insert(xs.end(), {size, -size});
  for (const char* text : {"exp(x)",    "exp(2*x + y)", "exp(y - x*x)", "log(x)",
                           "sin(x)",    "cos(x)",       "tanh(x)",      "sinh(x)",
                           "cosh(x)",   "atan(x)",      "sqrt(x)",      "abs(x)",
                           "sign(x)",   "floor(x)",     "ceil(x)",      "int(x)",
                           "min(x, 1)", "max(x, 1)",    "min(x, y)",    "max(y, x)",
                           "x^3",       "x^-2",         "abs(x)^2.5",   "x^0.3",
                           "2^x",       "x^y",          "1/x",          "x/y",
                           "x < 1",     "x == 1",       "x ? 1 : 2",    "x > 0 ? sqrt(x) : 0"}) {
    const std::vector<double> values = over(text, xs, 3);
    for (std::size_t i = 0; i < xs.size(); ++i) {
      const double expected = value_at(parsed(text), xs[i], 3);
      if (std::isfinite(expected))
        EXPECT_NEAR(values[i], expected, 1e-14 * std::abs(expected)) << text << " at " << xs[i];
      else
        EXPECT_TRUE(std::isnan(expected) ? std::isnan(values[i]) : values[i] == expected)
            << text << " at " << xs[i] << " is " << values[i];
    }
  }
}

TEST_P(EachInstructionSet, EdgesAndJumpsAreRoundedAsWritten) {
  for (int k = 1; k < 100; ++k) {
    const std::string whole = std::to_string(k);
    const double r = k / 100.;
    EXPECT_EQ(over("floor(x/" + whole + ")", {1. * k})[0], 1);
    EXPECT_EQ(over("x/y >= 1", {r}, r)[0], 1);
    EXPECT_EQ(over("sqrt((" + whole + "/100)^2 - x^2)", {r})[0], 0);
    EXPECT_EQ(over("1/(x - y + 1e-20)", {r}, r)[0], 1e20);
  }
}

TEST_P(EachInstructionSet, LeavesNoSubnormalsAndRestoresTheProcessor) {
#ifdef __SSE2__
  EXPECT_EQ(over("x*x", {1e-160})[0], 0);
#endif
  const volatile double small = 1e-160;
  EXPECT_GT(small * small, 0);
}

TEST(Evaluator, GivesAKnownValueOfTheMovingFront) {
  const auto at = [](const std::string& text, double at_x, double at_y) {
    const std::array xs{at_x, at_x};
    const std::array ys{at_y, at_y};
    return evaluate({parsed(text)}, {{x, xs}, {y, ys}, {t, std::array{0.1}}}, 2)[0][0];
  };
  const auto front = [](const std::string& s) {
    const std::string a = "exp(-5*" + s + "-24.75*t-4.925)";
    const std::string b = "exp(-25*" + s + "-18.75*t+6.875)";
    const std::string c = "exp(-50*" + s + "+18.75)";
    return "(0.1*" + a + "+0.5*" + b + "+" + c + ")/(" + a + "+" + b + "+" + c + ")";
  };
  EXPECT_NEAR(at(front("x") + "*" + front("y"), 0.5, 0.6), 0.38080328, 1e-8);
}

TEST(Evaluator, LeavesOnlyTheNecessaryWorkForEachPoint) {
  const auto count = [](const char* text) {
    return Tape({parsed(text)}, {{x, Rate::per_point}, {y, Rate::per_lane}, {t, Rate::uniform}}, 64)
        .per_point.size();
  };
  EXPECT_EQ(count("sin(t)*exp(y)"), 0);
  EXPECT_EQ(count("t + 5*x - y - 3"), 1);
  EXPECT_EQ(count("-sin(t)*x*y/(1 + t)"), 1);
  EXPECT_EQ(count("exp(-0.05*(x - 0.5 + 4.95*t)/0.01)"), 1);
  EXPECT_EQ(count("exp(-5*x - 24.75*t - 4.925)"), 1);
}

} // namespace
} // namespace fracstep::test
