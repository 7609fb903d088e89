#include "formulas/analysis/singularities.h"

#include "formulas/analysis/enclosure.h"

namespace fracstep {
namespace {
NearZero behaviour_of(const ExpressionNode& node, Expression unknown, const Box& at_zero) {
  using enum Operation;
  const auto may_vanish = [&](unsigned k) {
    return node.operand(k).depends_on(unknown) && Enclosure(node.operand(k)).over(at_zero).holds(0);
  };
  const auto as_root = [&] {
    const auto [factor, rest] = split_constant_factor(node.operand(0));
    return rest == unknown && factor > 0 ? NearZero::undefined
           : may_vanish(0)               ? NearZero::singular
                                         : NearZero::smooth;
  };
  switch (node.operation) {
  case add:
  case subtract:
  case multiply:
  case negate:
    return NearZero::polynomial;
  case choose:
    return may_vanish(0) ? NearZero::singular : NearZero::polynomial;
  case divide:
    return !node.operand(1).depends_on(unknown) ? NearZero::polynomial
           : may_vanish(1)                      ? NearZero::singular
                                                : NearZero::smooth;
  case power:
    if (const auto exponent = node.operand(1).constant();
        exponent && *exponent == std::floor(*exponent))
      return *exponent > 0   ? NearZero::polynomial
             : may_vanish(0) ? NearZero::singular
                             : NearZero::smooth;
    return as_root();
  case sqrt:
  case log:
  case log2:
  case log10:
    return as_root();
  case less:
  case less_equal:
  case equal:
  case sign:
    return NearZero::singular;
  default:
    return NearZero::smooth;
  }
}
} // namespace

NearZero behaviour_near_zero(const Expressions& formulas, Expression unknown,
                             const Expressions& unknowns) {
  Box at_zero = {{unknown, {0, 0}}};
  for (const Expression other : unknowns)
    at_zero.push_back({other, {0, HUGE_VAL}});
  const NodeOrder order(formulas, [&](const ExpressionNode& node) {
    return node.arity > 0 && Expression(&node).depends_on(unknown);
  });
  NearZero worst = NearZero::polynomial;
  for (const ExpressionNode* node : order.nodes())
    worst = std::max(worst, behaviour_of(*node, unknown, at_zero));
  return worst;
}

} // namespace fracstep
