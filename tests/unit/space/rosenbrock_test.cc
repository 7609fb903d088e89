#include "kinetics/rosenbrock.h"

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <gtest/gtest.h>

#include <random>

namespace fracstep {
namespace {
namespace odeint = boost::numeric::odeint;

/// a + b <-> c, and c turns back into b at a rate that follows the time. b + c is an invariant.
template <typename Number>
std::array<Number, 3> kinetics(Number a, Number b, Number c, Number speed, Number t) {
  const Number binding = speed * a * b - 2 * c;
  const Number release = (1 + t * t) * c;
  return {-binding, release - binding, binding - release};
}

TEST(Rosenbrock, AgreesWithOdeintAndKeepsInvariants) {
  constexpr std::size_t n_nodes = 150;
  std::mt19937 generator(7);
  std::uniform_real_distribution<double> uniform(0, 1);
  std::array<std::vector<double>, 3> values;
  std::vector<double> speeds;
  for (std::size_t node = 0; node < n_nodes; ++node) {
    for (auto& species : values)
      species.push_back(uniform(generator));
    speeds.push_back(std::pow(10, 5 * uniform(generator) - 2));
  }
  const auto start = values;

  const Expressions u = {Expression::variable("a"), Expression::variable("b"),
                         Expression::variable("c")};
  const Expression speed = Expression::variable("speed");
  const auto rates = kinetics(u[0], u[1], u[2], speed, symbols::time());
  Rosenbrock integrator(u, {rates.begin(), rates.end()}, {speed});
  ASSERT_FALSE(integrator.advance(
      {{values[0], values[1], values[2]}, {speeds}, 0.5, 1, 1e-9, {1e-3, 1e-3, 1e-3}}));

  using State = std::array<double, 3>;
  for (std::size_t node = 0; node < n_nodes; ++node) {
    State state = {start[0][node], start[1][node], start[2][node]};
    odeint::integrate_adaptive(
        odeint::make_controlled<odeint::runge_kutta_fehlberg78<State>>(1e-12, 1e-12),
        [&](const State& y, State& slope, double t) {
          slope = kinetics(y[0], y[1], y[2], speeds[node], t);
        },
        state, 0.5, 1.5, 1e-4);
    for (std::size_t k = 0; k < 3; ++k)
      EXPECT_NEAR(values[k][node], state[k], 1e-8);
    EXPECT_NEAR(values[1][node] + values[2][node], start[1][node] + start[2][node], 1e-13);
  }
}

/// A stiff neighbour rules out the explicit step.
class OneStep : public testing::TestWithParam<double> {};
INSTANTIATE_TEST_SUITE_P(ExplicitAndStiff, OneStep, testing::Values(0., 1e6));

TEST_P(OneStep, HasOrder4) {
  const Expression u = Expression::variable("u");
  const Expression other = Expression::variable("other");
  Rosenbrock integrator({u, other}, {-2 * symbols::time() * u * u, -GetParam() * other}, {});
  const auto error = [&](double dt) {
    std::vector<double> value = {0.8};
    std::vector<double> at_rest = {0};
    EXPECT_FALSE(integrator.advance({{value, at_rest}, {}, 0.5, dt, 0.1, {1, 1}}));
    return std::abs(value[0] - 1 / (1 + (0.5 + dt) * (0.5 + dt)));
  };
  EXPECT_GT(std::log2(error(0.04) / error(0.02)), 4.8);
}

} // namespace
} // namespace fracstep
