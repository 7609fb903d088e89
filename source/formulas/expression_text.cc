// Writes formulas as text.
#include "formulas/expression_node.h"

#include <fmt/format.h>

#include <numbers>

namespace fracstep {
namespace {
/// How tightly a formula holds together.
enum Binding { choice, comparison, sum, sign, product, power, atom };

/// Literal text, or a formula that needs parentheses if it binds less than `least`.
struct Piece {
  Piece(const char* literal) : text(literal) {}
  Piece(std::string_view literal) : text(literal) {}
  Piece(const ExpressionNode* formula, int binding) : node(formula), least(binding) {}

  std::string text;
  const ExpressionNode* node = nullptr;
  int least = choice;
};

bool is_square(const ExpressionNode& node) {
  return node.operation == Operation::multiply && node.operands[0] == node.operands[1];
}

Binding binding_of(const ExpressionNode& node) {
  switch (node.operation) {
  case Operation::choose:
    return choice;
  case Operation::less:
  case Operation::less_equal:
  case Operation::equal:
    return comparison;
  case Operation::add:
  case Operation::subtract:
    return sum;
  case Operation::negate:
    return sign;
  case Operation::multiply:
  case Operation::divide:
    return is_square(node) ? power : product;
  case Operation::power:
    return power;
  default:
    return node.value < 0 ? sign : atom;
  }
}

std::string leaf_text(const ExpressionNode& node) {
  if (node.operation == Operation::constant)
    return node.value == std::numbers::pi ? "pi" : fmt::format("{}", node.value);
  std::string axes;
  for (unsigned axis = 0; axis < 4; ++axis)
    axes.append((axis < 3 ? node.orders[axis] : 0) + (node.table_axes >> axis & 1U), "xyzt"[axis]);
  return (node.table ? node.table->name() : node.name) + (axes.empty() ? "" : "_" + axes);
}

std::vector<Piece> pieces_of(const ExpressionNode& node) {
  if (node.arity == 0 || node.table)
    return {Piece(leaf_text(node))};
  const auto [a, b, c, unused] = node.operands;
  const std::string_view name = spelling(node.operation);
  switch (const Binding binding = binding_of(node)) {
  case choice:
    return {{a, comparison}, " ? ", {b, comparison}, " : ", {c, choice}};
  case sign:
    return {name, {a, product}};
  case power:
    return {{a, atom}, "^", is_square(node) ? Piece("2") : Piece(b, atom)};
  case atom:
    if (node.arity == 1)
      return {name, "(", {a, choice}, ")"};
    return {name, "(", {a, choice}, ", ", {b, choice}, ")"};
  case product:
    return {{a, sign}, name, {b, node.operation == Operation::multiply ? product : power}};
  default:
    return {{a, sum}, name, {b, binding == sum ? product : sum}};
  }
}
} // namespace

std::string Expression::text(std::size_t max_length) const {
  std::string written;
  std::vector<Piece> pending{{root, choice}};
  while (!pending.empty() && written.size() <= max_length) {
    const Piece piece = std::move(pending.back());
    pending.pop_back();
    written += piece.text;
    if (piece.node == nullptr)
      continue;
    if (binding_of(*piece.node) < piece.least) {
      written += '(';
      pending.emplace_back(")");
    }
    const std::vector<Piece> pieces = pieces_of(*piece.node);
    pending.insert(pending.end(), pieces.rbegin(), pieces.rend());
  }
  return written.size() > max_length ? written.substr(0, max_length) + "..." : written;
}

} // namespace fracstep
