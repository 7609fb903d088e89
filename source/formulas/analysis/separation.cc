#include "formulas/analysis/separation.h"

#include "formulas/expression_node.h"

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
using Parts = std::vector<SeparatedPart>;

void add_part(Parts& parts, Expression factor, Expression rest) {
  // 2t and t are one factor.
  const auto [scale, bare] = split_constant_factor(factor);
  auto part = std::find_if(parts.begin(), parts.end(),
                           [bare = bare](const SeparatedPart& old) { return old.factor == bare; });
  if (part == parts.end())
    part = parts.insert(part, {bare, 0.});
  part->rest = part->rest + scale * rest;
  if (part->rest.is_zero())
    parts.erase(part);
}

Parts single(Expression factor, Expression rest) {
  Parts parts;
  add_part(parts, factor, rest);
  return parts;
}

Parts sum(Parts a, double sign, const Parts& b) {
  for (const auto& [factor, rest] : b)
    add_part(a, factor, sign * rest);
  return a;
}

Parts product(const Parts& a, const Parts& b) {
  Parts parts;
  for (const SeparatedPart& first : a)
    for (const SeparatedPart& second : b)
      add_part(parts, first.factor * second.factor, first.rest * second.rest);
  return parts;
}

std::optional<Parts> whole_power(const Parts& base, double exponent, unsigned max_parts) {
  if (exponent != std::floor(exponent))
    return std::nullopt;
  if (base.size() == 1)
    return single(pow(base[0].factor, exponent), pow(base[0].rest, exponent));
  if (exponent < 0 || exponent >= max_parts)
    return std::nullopt;
  Parts parts = single(1, 1);
  for (unsigned k = 0; k < exponent && parts.size() <= max_parts; ++k)
    parts = product(parts, base);
  return parts;
}

Parts choice(Expression condition, const Parts& a, const Parts& b) {
  Parts parts;
  for (const auto& [factor, rest] : a)
    add_part(parts, factor, choose(condition, rest, 0.));
  for (const auto& [factor, rest] : b)
    add_part(parts, factor, choose(condition, 0., rest));
  return parts;
}

std::optional<Parts> combine(const ExpressionNode& node, const std::array<Parts, 4>& operands,
                             Expression variable, unsigned max_parts) {
  const Parts& a = operands[0];
  const Parts& b = operands[1];
  switch (node.operation) {
  case Operation::add:
    return sum(a, 1, b);
  case Operation::subtract:
    return sum(a, -1, b);
  case Operation::negate:
    return sum({}, -1, a);
  case Operation::multiply:
    return product(a, b);
  case Operation::divide:
    if (b.size() == 1)
      return product(a, single(1 / b[0].factor, 1 / b[0].rest));
    return std::nullopt;
  case Operation::power:
    if (const auto exponent = node.operand(1).constant())
      return whole_power(a, *exponent, max_parts);
    return std::nullopt;
  case Operation::choose:
    if (!node.operand(0).depends_on(variable))
      return choice(node.operand(0), b, operands[2]);
    return std::nullopt;
  default:
    return std::nullopt;
  }
}
} // namespace

std::optional<Parts> separate(Expression formula, Expression variable, unsigned max_parts) {
  const NodeOrder mixed({&formula, 1}, [&](const ExpressionNode& node) {
    return node.variables->size() > 1 && Expression(&node).depends_on(variable);
  });
  std::vector<Parts> known;
  const auto parts_of = [&](Expression part) {
    if (mixed.holds(part.node()))
      return known[mixed.position(part.node())];
    return part.depends_on(variable) ? single(part, 1) : single(1, part);
  };
  for (const ExpressionNode* node : mixed.nodes()) {
    std::array<Parts, 4> operands;
    for (unsigned k = 0; k < node->arity; ++k)
      operands[k] = parts_of(node->operand(k));
    auto parts = combine(*node, operands, variable, max_parts);
    if (!parts || parts->size() > max_parts)
      return std::nullopt;
    known.push_back(std::move(*parts));
  }
  Parts parts = parts_of(formula);
  return parts.size() <= max_parts ? std::optional(std::move(parts)) : std::nullopt;
}

} // namespace fracstep
