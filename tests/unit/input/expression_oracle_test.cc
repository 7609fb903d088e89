#include "formulas.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/base/point.h>

#include <gtest/gtest.h>

namespace fracstep::test {
namespace {

void expect_values_of_muparser(const std::string& text, Random& random) {
  dealii::FunctionParser<2> oracle;
  oracle.initialize("x,y,t", text, {}, true);
  const Expression formula = parsed(text);
  const Expression retyped = parsed(formula.text(100'000));
  for (int sample = 0; sample < 4; ++sample) {
    const dealii::Point<2> point(random.between(-2, 2), random.between(-2, 2));
    oracle.set_time(random.between(0, 2));
    const double expected = oracle.value(point);
    for (const Expression ours : {formula, retyped})
      ASSERT_NEAR(value_at(ours, point[0], point[1], 0, oracle.get_time()), expected,
                  1e-10 * (1 + std::abs(expected)))
          << text << "\nread as " << ours.text();
  }
}

TEST(ExpressionOracle, RandomFormulasHaveTheValuesOfMuparser) {
  Random random(1);
  for (unsigned k = 0; k < 1500; ++k)
    expect_values_of_muparser(random.formula(1 + k % 3, true), random);
}

TEST(ExpressionOracle, OperatorsBindAsInMuparser) {
  Random random(2);
  for (const char* text : {"-x^2",
                           "2^-1",
                           "2^3^2",
                           "-2^-x^2",
                           "x/y/t",
                           "x/y*t",
                           "x-y-t",
                           "2*-x",
                           "x<y<t",
                           "x<y==y<t",
                           "x>0 || y>0 && t>1",
                           "x|y&t",
                           "x?y:t",
                           "if(0.4,5,6)",
                           "0.4?5:6",
                           "x>0?1:y>0?2:3",
                           "x>0?y>0?1:2:3",
                           "1+x>0?2:3+y",
                           "+x",
                           "ln(t)",
                           "int(-2.5)",
                           "int(2.5)",
                           "rint(-2.5)",
                           "if(-0.5,1,2)",
                           "5.",
                           "1E+2"})
    expect_values_of_muparser(text, random);
}

} // namespace
} // namespace fracstep::test
