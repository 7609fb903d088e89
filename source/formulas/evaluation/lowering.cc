#include "formulas/evaluation/lowering.h"

#include "formulas/expression_node.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

namespace fracstep {
namespace {
constexpr unsigned none = Step::none;

bool is_sum(Operation operation) {
  return operation == Operation::add || operation == Operation::subtract;
}

bool is_product(Operation operation) {
  return operation == Operation::multiply || operation == Operation::divide ||
         operation == Operation::negate;
}

/// Whether the last bit of an operand can decide a jump, or the edge of a domain. With a fused
/// product, sqrt(0.1^2 - x^2) would be NaN at x = 0.1.
bool hangs_on_last_bit(const ExpressionNode& node, unsigned k) {
  using enum Operation;
  const bool may_be_negative = !node.operands[k]->is_never_negative;
  switch (node.operation) {
  case power:
    return k == 0 && may_be_negative && std::fmod(node.operand(1).constant().value_or(0.5), 1) != 0;
  case sqrt:
  case log:
  case log2:
  case log10:
    return may_be_negative;
  case divide:
    return k == 1 && may_be_negative;
  case choose:
    return k == 0;
  default:
    constexpr std::array others{less,  less_equal, equal, sign,  floor, ceil,
                                round, asin,       acos,  acosh, atan2};
    return std::ranges::count(others, node.operation) > 0;
  }
}

/// Whether exact operands often give an exact result.
bool passes_on_exactness(Operation operation) {
  using enum Operation;
  return is_sum(operation) || is_product(operation) ||
         std::ranges::count(std::array{power, sqrt, abs, min, max, choose}, operation) > 0;
}

class Lowering {
public:
  Lowering(const Expressions& outputs, const std::vector<Evaluator::Input>& all_inputs)
      : inputs(all_inputs), order(outputs), facts(order.nodes().size()) {
    survey(outputs);
    for (const ExpressionNode* node : order.nodes())
      if (!about(node).is_absorbed)
        about(node).step = lower_node(*node);
    // An output is written in place unless it is an input, uniform, or written already.
    for (unsigned k = 0; k < outputs.size(); ++k) {
      unsigned result = about(outputs[k].node()).step;
      output_rates.push_back(steps[result].rate);
      if (steps[result].slot != none || steps[result].rate == Rate::uniform)
        result = add({.operation = Operation::copy,
                      .rate = Rate::per_lane,
                      .arity = 1,
                      .operands = {result}});
      steps[result].slot = inputs.size() + k;
      results.push_back(result);
    }
    for (Step& step : steps)
      fuse_product(step);
    for (unsigned index = 0; index < steps.size(); ++index)
      fuse_exponent(index);
  }

  /// Each step comes as late as it can, so that few values wait at a time.
  LoweredFormulas finish() const {
    LoweredFormulas lowered{{}, output_rates};
    std::vector<unsigned> position(steps.size(), none);
    for (std::vector<unsigned> pending(results.rbegin(), results.rend()); !pending.empty();) {
      const unsigned index = pending.back();
      const std::size_t n_pending = pending.size();
      Step step = steps[index];
      for (const unsigned operand : step.arguments())
        if (position[operand] == none)
          pending.push_back(operand);
      // A growing sum goes first. It is the first operand, or the last one of a fused product.
      if (step.operation <= Operation::copy)
        std::reverse(pending.begin() + n_pending, pending.end());
      if (pending.size() > n_pending)
        continue;
      pending.pop_back();
      if (position[index] != none)
        continue;
      step.uses = 0;
      for (unsigned k = 0; k < step.arity; ++k) {
        step.operands[k] = position[step.operands[k]];
        ++lowered.steps[step.operands[k]].uses;
      }
      position[index] = lowered.steps.size();
      lowered.steps.push_back(step);
    }
    return lowered;
  }

private:
  struct Facts {
    Rate rate = Rate::uniform;
    unsigned uses = 0;
    unsigned uses_as_divisor = 0;
    bool is_delicate = false;
    bool is_absorbed = false; ///< into the longer sum or product of its only user
    unsigned step = none;
  };

  /// A term or a factor.
  struct Member {
    unsigned step;
    bool is_inverse; ///< it is subtracted, or it divides
  };

  Facts& about(const ExpressionNode* node) { return facts[order.position(node)]; }

  unsigned input_of(const ExpressionNode& variable) const {
    const auto input =
        std::ranges::find(inputs, Expression(&variable), &Evaluator::Input::variable);
    if (input == inputs.end())
      throw std::logic_error("No input is given for the variable " + Expression(&variable).text() +
                             ".");
    return input - inputs.begin();
  }

  static bool is_input(const ExpressionNode& node) {
    return node.operation == Operation::variable || node.operation == Operation::field;
  }

  void survey(const Expressions& outputs) {
    for (const Expression output : outputs)
      ++about(output.node()).uses;
    for (const ExpressionNode* node : order.nodes()) {
      Facts& own = about(node);
      if (is_input(*node))
        own.rate = inputs[input_of(*node)].rate;
      for (unsigned k = 0; k < node->arity; ++k) {
        Facts& operand = about(node->operands[k]);
        own.rate = std::max(own.rate, operand.rate);
        ++operand.uses;
        operand.uses_as_divisor += node->operation == Operation::divide && k == 1 ? 1 : 0;
      }
    }
    for (auto next = order.nodes().rbegin(); next != order.nodes().rend(); ++next) {
      const ExpressionNode& node = **next;
      const Facts& own = about(&node);
      for (unsigned k = 0; k < node.arity; ++k) {
        Facts& operand = about(node.operands[k]);
        const Operation inner = node.operands[k]->operation;
        operand.is_delicate |=
            hangs_on_last_bit(node, k) || (own.is_delicate && passes_on_exactness(node.operation));
        operand.is_absorbed =
            operand.uses == 1 && !operand.is_delicate && own.rate != Rate::uniform &&
            operand.rate == own.rate &&
            (is_sum(node.operation) ? is_sum(inner)
                                    : is_product(node.operation) && is_product(inner) &&
                                          (node.operation != Operation::divide || k == 0));
      }
    }
  }

  unsigned lower_node(const ExpressionNode& node) {
    const Facts& own = about(&node);
    if (own.rate != Rate::uniform && !own.is_delicate) {
      if (is_sum(node.operation))
        return add_sum(members_of(node));
      if (is_product(node.operation))
        return add_product(members_of(node));
    }
    Step step{node.operation, &node, own.rate, node.arity, {}, node.value};
    step.is_delicate = own.is_delicate;
    step.slot = is_input(node) ? input_of(node) : none;
    for (unsigned k = 0; k < node.arity; ++k)
      step.operands[k] = about(node.operands[k]).step;
    return is_small_power(step) ? add_power(step.operands[0], node.operands[1]->value) : add(step);
  }

  /// The slower ones come first, so that they are combined at their own rate.
  std::vector<Member> members_of(const ExpressionNode& root) {
    std::vector<Member> members;
    for (std::vector pending{std::pair(&root, false)}; !pending.empty();) {
      const auto [node, is_inverse] = pending.back();
      pending.pop_back();
      if (const Facts& own = about(node); node != &root && !own.is_absorbed) {
        // A division costs as much as several products.
        const bool shares_reciprocal = is_inverse && is_product(root.operation) &&
                                       (own.uses_as_divisor > 1 || own.rate < about(&root).rate);
        members.push_back(shares_reciprocal ? Member{reciprocal(own.step), false}
                                            : Member{own.step, is_inverse});
        continue;
      }
      if (node->operation == Operation::negate)
        members.push_back({constant(-1), false});
      else
        pending.emplace_back(node->operands[1],
                             is_inverse != (node->operation == Operation::subtract ||
                                            node->operation == Operation::divide));
      pending.emplace_back(node->operands[0], is_inverse);
    }
    // A sum that starts with something else can fuse all its products.
    std::ranges::stable_sort(members, {}, [&](const Member& member) {
      const Step& step = steps[member.step];
      return std::pair(step.rate, is_sum(root.operation) ? step.operation == Operation::multiply
                                                         : member.is_inverse);
    });
    return members;
  }

  /// The first operand of the root is never inverse, so neither is the result.
  unsigned add_chain(const std::vector<Member>& members, Operation forward, Operation backward) {
    Member total = members[0];
    for (const Member& next : std::span(members).subspan(1))
      if (next.is_inverse == total.is_inverse)
        total.step = add(forward, total.step, next.step);
      else if (next.is_inverse)
        total.step = add(backward, total.step, next.step);
      else
        total = {add(backward, next.step, total.step), false};
    return total.step;
  }

  unsigned add_sum(const std::vector<Member>& terms) {
    return add_chain(terms, Operation::add, Operation::subtract);
  }

  unsigned add_product(const std::vector<Member>& factors) {
    return add_chain(factors, Operation::multiply, Operation::divide);
  }

  unsigned add(Step step) {
    for (const unsigned operand : step.arguments()) {
      step.rate = std::max(step.rate, steps[operand].rate);
      ++steps[operand].uses;
    }
    steps.push_back(step);
    return steps.size() - 1;
  }

  unsigned add(Operation operation, unsigned a, unsigned b = none) {
    const auto is_constant = [&](unsigned step) {
      return step == none || steps[step].operation == Operation::constant;
    };
    if (is_constant(a) && is_constant(b))
      if (const double value = compute(operation, steps[a].value, b == none ? 0 : steps[b].value);
          std::isnormal(value))
        return constant(value);
    const bool is_one = steps[a].operation == Operation::constant && steps[a].value == 1;
    if (operation == Operation::multiply && is_one)
      return b;
    const auto [known, is_new] = made.try_emplace({operation, a, b}, steps.size());
    if (is_new)
      add({.operation = operation,
           .arity = b == none ? 1U : 2U,
           .operands = {a, b == none ? a : b}});
    return known->second;
  }

  unsigned constant(double value) {
    const auto [known, is_new] = constants.try_emplace(value, steps.size());
    if (is_new)
      add({.operation = Operation::constant, .value = value});
    return known->second;
  }

  unsigned reciprocal(unsigned step) { return add(Operation::divide, constant(1), step); }

  bool is_small_power(const Step& step) const {
    if (step.operation != Operation::power || steps[step.operands[0]].rate == Rate::uniform)
      return false;
    const double halves = 2 * std::abs(steps[step.operands[1]].value);
    return halves >= 1 && halves <= 64 && halves == std::floor(halves);
  }

  unsigned add_power(unsigned base, double exponent) {
    auto whole = static_cast<unsigned>(std::abs(exponent));
    unsigned result = whole == std::abs(exponent) ? none : add(Operation::sqrt, base);
    for (; whole > 0; whole /= 2) {
      if (whole % 2 == 1)
        result = result == none ? base : add(Operation::multiply, result, base);
      if (whole > 1)
        base = add(Operation::multiply, base, base);
    }
    return exponent > 0 ? result : reciprocal(result);
  }

  void fuse_product(Step& step) {
    if (!is_sum(step.operation) || step.is_delicate || step.rate == Rate::uniform)
      return;
    for (const unsigned side : {1, 0}) {
      const Step& product = steps[step.operands[side]];
      if (product.operation != Operation::multiply || product.uses > 1 || product.slot != none ||
          product.rate != step.rate)
        continue;
      const auto difference = side == 0 ? Operation::product_minus : Operation::minus_product;
      step.operation = step.operation == Operation::add ? Operation::product_plus : difference;
      step.operands = {product.operands[0], product.operands[1], step.operands[1 - side]};
      step.arity = 3;
      return;
    }
  }

  /// In a b + c with a constant a, moves the slower terms of b to c. Like a rounding of b, this
  /// costs as many digits as a has.
  void multiply_out(unsigned& a, unsigned& b, unsigned& c) {
    while (steps[a].operation == Operation::constant && std::abs(steps[a].value) < 1e4 &&
           is_sum(steps[b].operation) && steps[c].rate < steps[b].rate) {
      const Step sum = steps[b];
      const unsigned slow = steps[sum.operands[0]].rate < sum.rate ? 0 : 1;
      if (steps[sum.operands[slow]].rate == sum.rate)
        return;
      const unsigned negated = sum.operation == Operation::subtract ? constant(-steps[a].value) : a;
      c = add(Operation::add, c,
              add(Operation::multiply, slow == 0 ? a : negated, sum.operands[slow]));
      a = slow == 0 ? negated : a;
      b = sum.operands[1 - slow];
    }
  }

  void fuse_exponent(unsigned index) {
    if (steps[index].operation != Operation::exp || steps[index].rate == Rate::uniform)
      return;
    const Step exponent = steps[steps[index].operands[0]];
    if (exponent.uses > 1 || exponent.slot != none)
      return;
    const auto is_slower = [&](unsigned step) { return steps[step].rate < exponent.rate; };
    auto [a, b, c, unused] = exponent.operands;
    if (exponent.operation == Operation::multiply)
      c = constant(0);
    else if (exponent.operation == Operation::product_minus && is_slower(c))
      c = add(Operation::negate, c);
    else if (exponent.operation == Operation::minus_product && is_slower(a))
      a = add(Operation::negate, a);
    else if (exponent.operation != Operation::product_plus)
      return;
    multiply_out(a, b, c);
    Step& step = steps[index];
    step.operation = Operation::exp_of_product_plus;
    step.node = nullptr;
    step.arity = 3;
    step.operands = {a, b, c};
  }

  const std::vector<Evaluator::Input>& inputs;
  NodeOrder order;
  std::vector<Facts> facts;
  std::vector<Step> steps;
  std::map<std::tuple<Operation, unsigned, unsigned>, unsigned> made;
  std::map<double, unsigned> constants;
  std::vector<unsigned> results;
  std::vector<Rate> output_rates;
};
} // namespace

LoweredFormulas lower(const Expressions& outputs, const std::vector<Evaluator::Input>& inputs) {
  return Lowering(outputs, inputs).finish();
}

} // namespace fracstep
