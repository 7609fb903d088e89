#include "formulas/analysis/enclosure.h"

#include "formulas.h"

#include <gtest/gtest.h>

namespace fracstep::test {
namespace {

TEST(Enclosure, HoldsEveryValueOfRandomFormulas) {
  Random random(11);
  for (unsigned trial = 0; trial < 300; ++trial) {
    const std::string text = random.formula(3, true);
    const Expression formula = parsed(text);
    Box box;
    for (const Expression variable : {x, y, t}) {
      const double least = random.between(-3, 3);
      box.push_back({variable, {least, least + std::pow(10, random.between(-3, 0.5))}});
    }
    const Interval bounds = Enclosure(formula).over(box);
    for (unsigned sample = 0; sample < 20; ++sample) {
      Substitutions point;
      for (const auto& [variable, values] : box)
        point.emplace_back(variable, random.between(values.least, values.most));
      const double value = value_of(formula, point);
      EXPECT_TRUE(std::isnan(value) || bounds.holds(value)) << text;
    }
  }
}

TEST(Enclosure, SeesANarrowPulseAndNothingBesideIt) {
  Enclosure pulse(parsed("exp(-((t - 50)/1e-6)^2)"));
  EXPECT_EQ(pulse.over({{t, {0, 100}}}).most, 1);
  EXPECT_EQ(pulse.over({{t, {0, 49}}}).most, 0);
}

TEST(Enclosure, KnowsTheSignOfKinetics) {
  const Box positive = {{x, {0, HUGE_VAL}}, {y, {0, HUGE_VAL}}};
  EXPECT_EQ(Enclosure(parsed("3*x*y/(x + 0.1) + y^1.5")).over(positive).least, 0);
  EXPECT_LT(Enclosure(parsed("x*(1 - y)")).over(positive).least, 0);
}

} // namespace
} // namespace fracstep::test
