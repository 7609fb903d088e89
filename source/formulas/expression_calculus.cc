// Derivatives and substitutions.
#include "formulas/expression_node.h"
#include "formulas/value_at.h"

#include <algorithm>
#include <numbers>
#include <stdexcept>

namespace fracstep {
namespace {
using Operands = std::array<Expression, 4>;

Operands operands_of(const ExpressionNode& node) {
  Operands operands;
  for (unsigned k = 0; k < node.arity; ++k)
    operands[k] = node.operand(k);
  return operands;
}

/// The derivative of a function of one argument, whose value at `a` is `f`.
Expression outer_derivative(Operation operation, Expression a, Expression f) {
  using namespace std::numbers;
  switch (operation) {
  case Operation::negate:
    return -1;
  case Operation::abs:
    return make(Operation::sign, a);
  case Operation::exp:
    return f;
  case Operation::log:
    return 1 / a;
  case Operation::log2:
    return log2e / a;
  case Operation::log10:
    return log10e / a;
  case Operation::sin:
    return make(Operation::cos, a);
  case Operation::cos:
    return -make(Operation::sin, a);
  case Operation::tan:
    return 1 + f * f;
  case Operation::asin:
    return 1 / sqrt(1 - a * a);
  case Operation::acos:
    return -1 / sqrt(1 - a * a);
  case Operation::atan:
    return 1 / (1 + a * a);
  case Operation::sinh:
    return make(Operation::cosh, a);
  case Operation::cosh:
    return make(Operation::sinh, a);
  case Operation::tanh:
    return 1 - f * f;
  case Operation::asinh:
    return 1 / sqrt(a * a + 1);
  case Operation::acosh:
    return 1 / sqrt(a * a - 1);
  case Operation::atanh:
    return 1 / (1 - a * a);
  case Operation::erf:
    return 2 * inv_sqrtpi * exp(-(a * a));
  case Operation::erfc:
    return -2 * inv_sqrtpi * exp(-(a * a));
  default:
    return 0.; // comparisons and roundings are constant piece by piece
  }
}

/// A root has an infinite slope at 0. Where its base rests at 0, as max(x, 0) does for negative x,
/// the chain rule would give NaN in place of 0.
Expression zero_where_base_rests(Expression base, Expression base_slope, Expression slope) {
  return choose(equal(base, 0.) * equal(base_slope, 0.), 0., slope);
}

/// The slope of 1/(1 + exp(a)) tends to 0 where the exponential overflows, and must not be NaN.
Expression relative_slope(Expression value, Expression slope) {
  return choose(less(1e290, abs(value)), 0., slope / value);
}

Expression slope_of_power(Expression f, const Operands& operands, const Operands& slopes) {
  const Expression base = operands[0];
  const Expression exponent = operands[1];
  if (base.node()->may_overflow && exponent.constant().value_or(0) < 0)
    return exponent * f * relative_slope(base, slopes[0]);
  Expression slope;
  if (!slopes[0].is_zero())
    slope = exponent * pow(base, exponent - 1) * slopes[0];
  if (exponent.constant().value_or(0) < 1)
    slope = zero_where_base_rests(base, slopes[0], slope);
  if (!slopes[1].is_zero())
    slope = slope + choose(equal(base, 0.), 0., f * make(Operation::log, base) * slopes[1]);
  return slope;
}

Expression slope_of_table(const ExpressionNode& node, const Operands& slopes) {
  Expression slope;
  for (unsigned axis = 0; axis < node.arity; ++axis)
    if (const unsigned bit = 1U << axis; (node.table_axes & bit) == 0 && !slopes[axis].is_zero())
      slope = slope + look_up(node.table, node.table_axes | bit, operands_of(node)) * slopes[axis];
  return slope;
}

Expression chain_rule(const ExpressionNode& node, const Operands& slopes) {
  if (slopes == Operands{})
    return 0.;
  const Expression f(&node);
  const Operands operands = operands_of(node);
  const Expression a = operands[0];
  const Expression b = operands[1];
  const Expression da = slopes[0];
  const Expression db = slopes[1];
  // A constant operand may be infinite, and must not turn a zero slope into NaN.
  const auto times = [](Expression slope, Expression factor) {
    return slope.is_zero() ? slope : slope * factor;
  };
  switch (node.operation) {
  case Operation::add:
    return da + db;
  case Operation::subtract:
    return da - db;
  case Operation::multiply:
    return times(da, b) + times(db, a);
  case Operation::divide:
    return b.node()->may_overflow ? da / b - f * relative_slope(b, db) : (da - f * db) / b;
  case Operation::power:
    return slope_of_power(f, operands, slopes);
  case Operation::sqrt:
    return zero_where_base_rests(a, da, 0.5 * da / f);
  case Operation::choose:
    return choose(a, db, slopes[2]);
  case Operation::min:
    return choose(less(b, a), db, da);
  case Operation::max:
    return choose(less(a, b), db, da);
  case Operation::atan2:
    return (da * b - a * db) / (a * a + b * b);
  case Operation::table:
    return slope_of_table(node, slopes);
  default:
    return outer_derivative(node.operation, a, f) * da;
  }
}

std::optional<unsigned> axis_of(Expression variable) {
  for (unsigned axis = 0; axis < 3; ++axis)
    if (variable == symbols::coordinate(axis))
      return axis;
  return std::nullopt;
}

double given_value(const ExpressionNode& variable,
                   std::span<const std::pair<Expression, double>> values) {
  for (const auto& [given, value] : values)
    if (given.node() == &variable)
      return value;
  throw std::logic_error("No value is given for the variable " + variable.name + ".");
}
} // namespace

Expression derivative(Expression formula, Expression variable) {
  const std::optional<unsigned> axis = axis_of(variable);
  const NodeOrder order({&formula, 1}, [&](const ExpressionNode& node) {
    return (axis && node.holds_field) || Expression(&node).depends_on(variable);
  });
  Expressions slopes;
  slopes.reserve(order.nodes().size());
  for (const ExpressionNode* node : order.nodes())
    if (node == variable.node()) {
      slopes.emplace_back(1);
    } else if (node->operation == Operation::field && axis) {
      auto orders = node->orders;
      ++orders[*axis];
      slopes.push_back(Expression::field(node->name, orders));
    } else {
      Operands inner;
      for (unsigned k = 0; k < node->arity; ++k)
        if (order.holds(node->operands[k]))
          inner[k] = slopes[order.position(node->operands[k])];
      slopes.push_back(chain_rule(*node, inner));
    }
  return slopes.empty() ? Expression() : slopes.back();
}

Expressions substitute(const Expressions& formulas, const Substitutions& values) {
  std::unordered_map<const ExpressionNode*, Expression> replaced;
  for (const auto& [variable, value] : values)
    replaced.emplace(variable.node(), value);
  const auto is_replaced = [&](const ExpressionNode* node) { return replaced.contains(node); };
  const auto result_for = [&](Expression formula) {
    const auto found = replaced.find(formula.node());
    return found == replaced.end() ? formula : found->second;
  };

  const NodeOrder order(formulas, [&](const ExpressionNode& node) {
    return node.arity > 0 &&
           std::any_of(node.variables->begin(), node.variables->end(), is_replaced);
  });
  for (const ExpressionNode* node : order.nodes()) {
    Operands operands;
    for (unsigned k = 0; k < node->arity; ++k)
      operands[k] = result_for(node->operand(k));
    replaced.emplace(node, node->table
                               ? look_up(node->table, node->table_axes, operands)
                               : make(node->operation, operands[0], operands[1], operands[2]));
  }
  Expressions results(formulas.size());
  std::transform(formulas.begin(), formulas.end(), results.begin(), result_for);
  return results;
}

Expression substitute(Expression formula, const Substitutions& values) {
  return substitute(Expressions{formula}, values)[0];
}

// Unlike a substitution, this adds no nodes to the graph, and so may be called at every step.
double value_at(Expression formula, std::span<const std::pair<Expression, double>> values) {
  if (const auto value = formula.constant())
    return *value;
  const NodeOrder order({&formula, 1});
  std::vector<double> results;
  results.reserve(order.nodes().size());
  for (const ExpressionNode* node : order.nodes()) {
    std::array<double, 4> arguments{};
    for (unsigned k = 0; k < node->arity; ++k)
      arguments[k] = results[order.position(node->operands[k])];
    if (node->arity > 0)
      results.push_back(node->value_for(arguments));
    else if (node->operation == Operation::constant)
      results.push_back(node->value);
    else
      results.push_back(given_value(*node, values));
  }
  return results.back();
}

double value_of(Expression formula, const Substitutions& values) {
  std::vector<std::pair<Expression, double>> numbers;
  for (const auto& [variable, value] : values)
    if (formula.depends_on(variable))
      numbers.emplace_back(variable, value_at(value, {}));
  return value_at(formula, numbers);
}

Expressions gradient(Expression formula, unsigned dim) {
  Expressions slopes(dim);
  for (unsigned axis = 0; axis < dim; ++axis)
    slopes[axis] = derivative(formula, symbols::coordinate(axis));
  return slopes;
}

Expression divergence(const Expressions& vector) {
  Expression sum;
  for (unsigned axis = 0; axis < vector.size(); ++axis)
    sum = sum + derivative(vector[axis], symbols::coordinate(axis));
  return sum;
}

} // namespace fracstep
