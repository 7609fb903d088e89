// Builds formulas and simplifies them on the way. Each rule looks a fixed distance into its
// operands.
#include "formulas/expression_node.h"

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
bool is(Expression formula, Operation operation) {
  return formula.node()->operation == operation;
}

Expression operand(Expression formula, unsigned k = 0) {
  return formula.node()->operand(k);
}

/// Folds constants, and nothing else.
Expression plain(Operation operation, std::initializer_list<Expression> operands) {
  ExpressionNode node;
  node.operation = operation;
  std::array<double, 4> values{};
  bool is_constant = true;
  for (const Expression next : operands) {
    is_constant = is_constant && next.constant();
    values.at(node.arity) = next.node()->value;
    node.operands.at(node.arity++) = next.node();
  }
  return is_constant ? Expression(node.value_for(values)) : intern(std::move(node));
}

/// A constant comes first, otherwise the simpler operand. The order decides how a sum is rounded,
/// so it must not depend on what a rank has built before.
Expression commuting(Operation operation, Expression a, Expression b) {
  const auto rank = [](Expression formula) {
    const ExpressionNode& node = *formula.node();
    return std::tuple(!formula.constant(), node.depth, std::string_view(node.name),
                      node.fingerprint);
  };
  if (rank(b) < rank(a))
    std::swap(a, b);
  return plain(operation, {a, b});
}

Expression scaled(double factor, Expression formula) {
  if (const auto value = formula.constant())
    return factor * *value;
  if (factor == 0)
    return 0.;
  if (factor == 1)
    return formula;
  if (const auto [inner, rest] = split_constant_factor(formula); std::isnormal(factor * inner)) {
    factor *= inner;
    formula = rest;
  }
  if (factor == 1)
    return formula;
  return factor == -1 ? plain(Operation::negate, {formula})
                      : plain(Operation::multiply, {factor, formula});
}

/// Adds or subtracts multiples of one formula, if that is what the two are.
std::optional<Expression> collected(Expression a, double sign, Expression b) {
  const auto [factor_a, rest_a] = split_constant_factor(a);
  const auto [factor_b, rest_b] = split_constant_factor(b);
  if (rest_a != rest_b)
    return std::nullopt;
  return scaled(factor_a + sign * factor_b, rest_a);
}

bool is_divided_by_constant(Expression formula) {
  return is(formula, Operation::divide) &&
         std::isnormal(1 / operand(formula, 1).constant().value_or(0));
}

bool is_root_of_non_negative(Expression formula) {
  return is(formula, Operation::sqrt) && operand(formula).node()->is_never_negative;
}
} // namespace

std::pair<double, Expression> split_constant_factor(Expression formula) {
  if (const auto value = formula.constant())
    return {*value, 1};
  double divisor = 1;
  if (is_divided_by_constant(formula)) {
    divisor = operand(formula, 1).node()->value;
    formula = operand(formula);
  }
  if (is(formula, Operation::negate))
    return {-1 / divisor, operand(formula)};
  if (is(formula, Operation::multiply))
    if (const auto value = operand(formula).constant())
      return {*value / divisor, operand(formula, 1)};
  return {1 / divisor, formula};
}

Expression operator-(Expression a) {
  return scaled(-1, a);
}

Expression operator+(Expression a, Expression b) {
  if (a.is_zero() || b.is_zero())
    return a.is_zero() ? b : a;
  if (const auto sum = collected(a, 1, b))
    return *sum;
  if (is(a, Operation::negate))
    std::swap(a, b);
  return is(b, Operation::negate) ? plain(Operation::subtract, {a, operand(b)})
                                  : commuting(Operation::add, a, b);
}

Expression operator-(Expression a, Expression b) {
  if (a.is_zero() || b.is_zero())
    return a.is_zero() ? -b : a;
  if (const auto difference = collected(a, -1, b))
    return *difference;
  return is(b, Operation::negate) ? commuting(Operation::add, a, operand(b))
                                  : plain(Operation::subtract, {a, b});
}

Expression operator*(Expression a, Expression b) {
  if (const auto value = a.constant())
    return scaled(*value, b);
  if (const auto value = b.constant())
    return scaled(*value, a);
  double sign = 1;
  for (Expression* factor : {&a, &b})
    if (is(*factor, Operation::negate)) {
      *factor = operand(*factor);
      sign = -sign;
    }
  if (a == b && is_root_of_non_negative(a))
    return scaled(sign, operand(a));
  return scaled(sign, commuting(Operation::multiply, a, b));
}

Expression operator/(Expression a, Expression b) {
  const auto divisor = b.constant();
  if (a.is_zero() && !divisor)
    return 0.;
  if (divisor && !a.constant() && std::isnormal(1 / *divisor)) {
    if (const auto [factor, rest] = split_constant_factor(a); factor == *divisor)
      return rest;
    // Other divisions stay, since floor(t * (1/49)) is 0 at t = 49.
    int exponent = 0;
    const bool is_exact = std::abs(std::frexp(*divisor, &exponent)) == 0.5;
    if (is_exact || is_divided_by_constant(a))
      return scaled(1 / *divisor, a);
  }
  return plain(Operation::divide, {a, b});
}

Expression pow(Expression base, Expression exponent) {
  const auto given = exponent.constant();
  if (!given || base.constant())
    return plain(Operation::power, {base, exponent});
  double power = *given;
  // With r = sqrt(x^2 + y^2), r^2 is smooth at the origin, and its derivatives should say so.
  if (std::fmod(power, 2) == 0 && is_root_of_non_negative(base)) {
    base = operand(base);
    power /= 2;
  } else if (std::fmod(power, 2) == 0 && is(base, Operation::abs)) {
    base = operand(base);
  }
  if (power == 0 || power == 1)
    return power == 0 ? 1 : base;
  if (power == 2)
    return base * base;
  return power == 0.5 ? sqrt(base) : plain(Operation::power, {base, power});
}

Expression sqrt(Expression a) {
  return plain(Operation::sqrt, {a});
}

Expression exp(Expression a) {
  return plain(Operation::exp, {a});
}

Expression tanh(Expression a) {
  return plain(Operation::tanh, {a});
}

Expression abs(Expression a) {
  return a.node()->is_never_negative ? a : plain(Operation::abs, {a});
}

Expression min(Expression a, Expression b) {
  return a == b ? a : commuting(Operation::min, a, b);
}

Expression max(Expression a, Expression b) {
  return a == b ? a : commuting(Operation::max, a, b);
}

Expression less(Expression a, Expression b) {
  return a == b ? 0. : plain(Operation::less, {a, b});
}

Expression equal(Expression a, Expression b) {
  return commuting(Operation::equal, a, b);
}

Expression choose(Expression condition, Expression a, Expression b) {
  if (condition.constant())
    return condition.is_zero() ? b : a;
  return a == b ? a : plain(Operation::choose, {condition, a, b});
}

Expression make(Operation operation, Expression a, Expression b, Expression c) {
  switch (operation) {
  case Operation::add:
    return a + b;
  case Operation::subtract:
    return a - b;
  case Operation::multiply:
    return a * b;
  case Operation::divide:
    return a / b;
  case Operation::negate:
    return -a;
  case Operation::power:
    return pow(a, b);
  case Operation::less:
    return less(a, b);
  case Operation::equal:
    return equal(a, b);
  case Operation::choose:
    return choose(a, b, c);
  case Operation::min:
    return min(a, b);
  case Operation::max:
    return max(a, b);
  case Operation::abs:
    return abs(a);
  case Operation::less_equal:
  case Operation::atan2:
    return plain(operation, {a, b});
  default:
    return plain(operation, {a});
  }
}

Expression look_up(const std::shared_ptr<const TabulatedFunction>& table, unsigned axes,
                   const std::array<Expression, 4>& place) {
  if (axes != 0 && !table->varies_along(axes))
    return 0.;
  ExpressionNode node;
  node.operation = Operation::table;
  node.table = table;
  node.table_axes = axes;
  Place values{};
  bool is_constant = true;
  for (; node.arity < place.size(); ++node.arity) {
    const Expression entry = table->varies_along(1U << node.arity) ? place[node.arity] : 0.;
    node.operands[node.arity] = entry.node();
    values[node.arity] = entry.node()->value;
    is_constant = is_constant && entry.constant();
  }
  return is_constant ? Expression(node.value_for(values)) : intern(std::move(node));
}

Expression dot(const Expressions& a, const Expressions& b) {
  Expression sum;
  for (std::size_t k = 0; k < std::min(a.size(), b.size()); ++k)
    sum = sum + a[k] * b[k];
  return sum;
}

} // namespace fracstep
