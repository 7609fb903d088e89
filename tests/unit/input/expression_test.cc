#include "formulas.h"

#include "formulas/analysis/separation.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

namespace fracstep::test {
namespace {
using testing::HasSubstr;

std::string repeated(const std::string& piece, unsigned n) {
  std::string text;
  for (unsigned k = 0; k < n; ++k)
    text += piece;
  return text;
}

TEST(Expression, KnowsMoreThanMuparser) {
  EXPECT_EQ(parsed("pi").constant(), std::numbers::pi);
  EXPECT_EQ(parsed("2**3**2").constant(), 512);
  EXPECT_EQ(parsed("1d-3").constant(), 1e-3);
  EXPECT_EQ(parsed("erf(0.5)").constant(), std::erf(0.5));
}

TEST(Expression, RefusalsNameTheCause) {
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"1,5", "decimals with a point"},
           {"x=7", "would assign"},
           {"sin(1,5)", "takes 1 argument, not 2"},
           {"2x", "operator is missing"},
           {"(x", "never closed"},
           {"x)", "closes nothing"},
           {"x+", "ends where a value"},
           {"x?1", "':'"},
           {"", "empty"},
           {"X", "Did you mean 'x'"},
           {"sine(x)", "Did you mean 'sin'"},
           {"x(2)", "not a function"},
           {"rand()", "Random numbers"},
           {"1e999", "range"},
           {"x²", "'²'"},
           {repeated("(", 5000) + "x", "nested more than 200"},
           {repeated("-", 5000) + "x", "nested more than 200"},
           {repeated("x^", 5000) + "x", "nested more than 200"},
           {repeated("x?1:", 5000) + "x", "nested more than 200"},
           {repeated("x+", 600'000) + "x", "longer than"}}) {
    const std::string message = refusal([text = text] { parsed(text); });
    EXPECT_THAT(message, HasSubstr(cause));
    EXPECT_THAT(message, testing::StartsWith("test.prm:1: Key: "));
  }
}

TEST(Expression, ALongSumNeedsNoStack) {
  const Expression sum = parsed(repeated("x*y+t+", 20'000) + "0");
  EXPECT_EQ(value_at(derivative(sum, x), 1, 2), 40'000);
}

TEST(Expression, StructuralZerosAreExact) {
  for (const char* text : {"0*exp(x)", "x*y - y*x", "0/x", "x/3 + 2*x/3 - x", "x > 0 ? 0 : 0"})
    EXPECT_TRUE(parsed(text).is_zero()) << text;
  for (const auto& [first, second] : {std::pair("-4*y", "4*x"),
                                      {"x/3", "-y/3"},
                                      {"x*y/3", "-y^2/6"},
                                      {"sin(x)*cos(y)", "-cos(x)*sin(y)"}})
    EXPECT_TRUE(divergence({parsed(first), parsed(second)}).is_zero()) << first;
  EXPECT_FALSE(derivative(parsed("x*t + sin(y)"), x).depends_on(y));
}

TEST(Expression, TheOrderOfOperandsIsFreeOfWhatWasBuiltBefore) {
  const Expression early_b = Expression::variable("first_b");
  const Expression late_a = Expression::variable("first_a");
  const Expression early_a = Expression::variable("second_a");
  const Expression late_b = Expression::variable("second_b");
  EXPECT_EQ((early_b * late_a).text(), "first_a*first_b");
  EXPECT_EQ((late_b * early_a).text(), "second_a*second_b");
}

TEST(Derivative, AgreesWithDifferences) {
  Random random(3);
  for (unsigned k = 0; k < 600; ++k) {
    const std::string text = random.formula(1 + k % 3, false);
    const Expression f = parsed(text);
    const double at_x = random.between(-1, 1);
    const double at_y = random.between(-1, 1);
    for (const Expression formula : {f, derivative(f, y), derivative(f, t)}) {
      constexpr double h = 1e-4;
      const auto shifted = [&](double steps) {
        return value_at(formula, at_x + steps * h, at_y, 0, 0.4);
      };
      const double expected =
          (8 * (shifted(1) - shifted(-1)) - shifted(2) + shifted(-2)) / (12 * h);
      ASSERT_NEAR(value_at(derivative(formula, x), at_x, at_y, 0, 0.4), expected,
                  1e-7 * (1 + std::abs(expected) + std::abs(shifted(0))))
          << text;
    }
  }
}

TEST(Derivative, IsFiniteWhereTheFormulaIsFlat) {
  for (const auto& [text, place] : {std::pair("x^4.5", 0.),
                                    {"abs(x)^3", 0},
                                    {"x > 0 ? sqrt(x) : 1", -1},
                                    {"x > 0 ? sqrt(x) : 1", 0},
                                    {"sqrt(max(x, 0))", -1},
                                    {"max(1 - x^2, 0)^0.3", 2},
                                    {"min(x, 0)^1.5", 1},
                                    {"sqrt(x^2 + y^2)^4", 0},
                                    {"1/(1 + exp(1000*x))", 1},
                                    {"1/(1 + exp(1000*x))", 0.705},
                                    {"1/(1 + exp(1000*x))^2", 0.5},
                                    {"(1 + exp(1000*x))^-2", 1},
                                    {"1/cosh(1000*x)^2", 1},
                                    {"tanh(1000*x)", 1}}) {
    const Expression slope = derivative(parsed(text), x);
    EXPECT_NEAR(value_at(slope, place), 0, 1e-200) << text;
    EXPECT_NEAR(value_at(derivative(slope, x), place), 0, 1e-200) << text;
  }
}

TEST(Derivative, FollowsTheChosenBranch) {
  EXPECT_EQ(value_at(derivative(parsed("abs(x)"), x), -2), -1);
  EXPECT_EQ(value_at(derivative(parsed("min(3*x, x^2)"), x), 1), 2);
  EXPECT_EQ(value_at(derivative(parsed("max(3*x, x^2)"), x), 1), 3);
  EXPECT_EQ(value_at(derivative(parsed("x - floor(x)"), x), 1.5), 1);
  EXPECT_EQ(derivative(Expression::field("v"), y), Expression::field("v", {0, 1, 0}));
}

TEST(Separation, ThePartsAddUpToTheFormula) {
  Random random(4);
  unsigned n_mixed = 0;
  for (unsigned k = 0; k < 2000; ++k) {
    const Expression formula = parsed(random.formula(2, k % 2 == 0));
    const auto parts = separate(formula, t, 8);
    if (!parts)
      continue;
    n_mixed += formula.depends_on(t) && formula.variables().size() > 1 ? 1 : 0;
    double sum = 0;
    for (const auto& [factor, rest] : *parts)
      sum += value_of(factor, {{t, 0.61}}) * value_of(rest, {{x, 0.37}, {y, -0.83}});
    ASSERT_NEAR(sum, value_at(formula, 0.37, -0.83, 0, 0.61), 1e-11 * (1 + std::abs(sum)))
        << formula.text();
  }
  EXPECT_GT(n_mixed, 100);
}

TEST(Separation, FindsTheFewestPartsOfCommonSources) {
  const auto count = [](Expression formula) {
    const auto parts = separate(formula, t, 4);
    return parts ? static_cast<int>(parts->size()) : -1;
  };
  const Expression u = parsed("10*x*y*(1-x)*(1-y)*exp(x^4.5)*(1-t^4)");
  EXPECT_EQ(count(derivative(u, t) - divergence(gradient(u, 2)) + u), 2);
  EXPECT_EQ(count(derivative(parsed("x/(1 + exp(t))"), t)), 1);
  EXPECT_EQ(count(parsed("(x + t)^2/3")), 3);
  EXPECT_EQ(count(parsed("x > 0 ? sin(t) : y")), 2);
  EXPECT_EQ(count(0.), 0);
  EXPECT_EQ(count(parsed("(x + t)^9")), -1);
  EXPECT_EQ(count(parsed("sin(x*t)")), -1);
}

} // namespace
} // namespace fracstep::test
