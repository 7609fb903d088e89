#include "formulas/analysis/ramps.h"

#include "formulas/analysis/factoring.h"
#include "formulas/expression_node.h"

namespace fracstep {

Expressions replace_switches_by_ramps(Expressions& formulas, const Expressions& unknowns) {
  constexpr double half_width = 2.5e-6;
  const NodeOrder order(formulas, [&](const ExpressionNode& node) {
    return node.arity > 0 && depends_on_any(Expression(&node), unknowns);
  });
  Expressions results, positions;
  const auto result_for = [&](Expression part) {
    return order.holds(part.node()) ? results[order.position(part.node())] : part;
  };
  for (const ExpressionNode* node : order.nodes()) {
    std::array<Expression, 4> operands;
    for (unsigned k = 0; k < node->arity; ++k)
      operands[k] = result_for(node->operand(k));
    const auto [a, b, c, unused] = operands;
    const Operation kind = node->operation;
    if ((kind == Operation::less || kind == Operation::less_equal) && !a.is_zero() &&
        !b.is_zero()) {
      positions.push_back((b - a) / (half_width * (abs(a) + abs(b)) + 1e-300));
      results.push_back(min(max(0.5 + 0.5 * positions.back(), 0), 1));
    } else if (kind == Operation::choose && a != node->operand(0)) {
      results.push_back(choose(less(abs(a), 1), choose(a, a * b + (1 - a) * c, c), b));
    } else {
      results.push_back(node->table ? look_up(node->table, node->table_axes, operands)
                                    : make(kind, a, b, c));
    }
  }
  for (Expression& formula : formulas)
    formula = result_for(formula);
  return positions;
}

} // namespace fracstep
