#include "input/tape.h"

#include "input/expression_node.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

namespace fracstep {
namespace {
constexpr unsigned none = -1U;

/// A value on its way from the graph to the tape. Its operands are earlier steps.
struct Step {
  Operation operation;
  const ExpressionNode* node = nullptr;
  Rate rate = Rate::uniform;
  unsigned arity = 0;
  std::array<unsigned, 4> operands{};
  double value = 0;
  unsigned uses = 0;
  unsigned slot = none;
  bool is_fused = false;   ///< into its only user
  bool owns_array = false; ///< which others may use after its last use

  std::span<const unsigned> arguments() const { return {operands.data(), arity}; }
};

/// Turns nodes into steps that vector instructions can take.
class Lowering {
public:
  Lowering(const Expressions& outputs, const std::vector<Evaluator::Input>& inputs) {
    const NodeOrder order(outputs);
    std::vector<unsigned> step_of;
    step_of.reserve(order.nodes().size());
    steps.reserve(2 * order.nodes().size());
    for (const ExpressionNode* node : order.nodes()) {
      Step step{
          .operation = node->operation, .node = node, .arity = node->arity, .value = node->value};
      for (unsigned k = 0; k < node->arity; ++k)
        step.operands[k] = step_of[order.position(node->operands[k])];
      if (node->operation == Operation::variable || node->operation == Operation::field)
        bind(step, inputs);
      step_of.push_back(is_small_power(step) ? add_power(step.operands[0], node->operands[1]->value)
                                             : add(step));
    }
    // An output is written in place unless it is an input, uniform, or written already.
    for (unsigned k = 0; k < outputs.size(); ++k) {
      unsigned result = step_of[order.position(outputs[k].node())];
      output_rates.push_back(steps[result].rate);
      if (steps[result].slot != none || steps[result].rate == Rate::uniform)
        result = add({.operation = Operation::copy,
                      .rate = Rate::per_lane,
                      .arity = 1,
                      .operands = {result}});
      steps[result].slot = inputs.size() + k;
    }
    for (Step& step : steps)
      if (step.rate != Rate::uniform)
        fuse_product(step);
  }

  std::vector<Step> steps;
  std::vector<Rate> output_rates;

private:
  static void bind(Step& step, const std::vector<Evaluator::Input>& inputs) {
    const auto input = std::find_if(inputs.begin(), inputs.end(), [&](const auto& candidate) {
      return candidate.variable.node() == step.node;
    });
    if (input == inputs.end())
      throw std::logic_error("No input is given for the variable " + Expression(step.node).text() +
                             ".");
    step.rate = input->rate;
    step.slot = input - inputs.begin();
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
    return add({.operation = operation, .arity = b == none ? 1U : 2U, .operands = {a, b}});
  }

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
    if (exponent > 0)
      return result;
    return add(Operation::divide, add({.operation = Operation::constant, .value = 1}), result);
  }

  void fuse_product(Step& step) {
    if (step.operation != Operation::add && step.operation != Operation::subtract)
      return;
    for (const unsigned side : {1, 0}) {
      Step& product = steps[step.operands[side]];
      if (product.operation != Operation::multiply || product.uses > 1 || product.slot != none ||
          product.rate != step.rate)
        continue;
      const auto difference = side == 0 ? Operation::product_minus : Operation::minus_product;
      step.operation = step.operation == Operation::add ? Operation::product_plus : difference;
      step.operands = {product.operands[0], product.operands[1], step.operands[1 - side]};
      step.arity = 3;
      product.is_fused = true;
      return;
    }
  }
};

/// Writes the instructions, and gives each value an array for as long as it is needed.
class Writer {
public:
  Writer(Tape& target, std::vector<Step>& all_steps) : tape(target), steps(all_steps) {}

  void write_uniform() {
    tape.scalars.resize(steps.size());
    for (unsigned index = 0; index < steps.size(); ++index) {
      Step& step = steps[index];
      if (step.rate != Rate::uniform)
        continue;
      tape.scalars[index] = step.value;
      if (step.arity > 0)
        tape.uniform.push_back({step.operation, step.node, index, step.operands});
      else if (step.slot != none)
        tape.uniform_inputs.push_back({std::exchange(step.slot, none), index});
    }
  }

  void write_vector(Rate rate, std::vector<Tape::Instruction>& instructions) {
    std::vector<unsigned> free_slots;
    for (Step& step : steps) {
      if (step.rate != rate || step.is_fused)
        continue;
      if (rate == Rate::per_point && step.slot != none)
        tape.moving_slots.push_back(step.slot);
      if (step.arity == 0)
        continue;
      Tape::Instruction instruction{step.operation, step.node, 0};
      for (unsigned k = 0; k < step.arity; ++k) {
        Step& operand = steps[step.operands[k]];
        if (operand.slot == none) {
          operand.slot = new_slot(Rate::uniform);
          tape.broadcasts.push_back({step.operands[k], operand.slot});
        }
        instruction.operands[k] = operand.slot;
        instruction.masks[k] = mask(operand.rate);
        if (--operand.uses == 0 && operand.owns_array && operand.rate == rate)
          free_slots.push_back(operand.slot);
      }
      if (step.slot == none) {
        if (free_slots.empty())
          free_slots.push_back(new_slot(rate));
        step.slot = free_slots.back();
        step.owns_array = true;
        free_slots.pop_back();
      }
      instruction.result = step.slot;
      instructions.push_back(instruction);
    }
  }

  /// Takes as many rows at a time as keep the workspace in the first-level cache.
  void lay_out_workspace() {
    constexpr std::size_t cached_doubles = 3072;
    constexpr unsigned longest_block = 256;
    const std::size_t arrays = std::count(array_rates.begin(), array_rates.end(), Rate::per_point);
    while (std::has_single_bit(tape.lanes) && tape.block < longest_block &&
           (tape.block < 64 || 2 * tape.block * arrays <= cached_doubles))
      tape.block *= 2;
    for (const Rate rate : array_rates) {
      tape.offsets.push_back(tape.workspace_size);
      tape.workspace_size +=
          rate == Rate::uniform ? Tape::group : (rate == Rate::per_lane ? tape.lanes : tape.block);
    }
  }

private:
  unsigned new_slot(Rate rate) {
    array_rates.push_back(rate);
    return tape.n_inputs + tape.output_rates.size() + array_rates.size() - 1;
  }

  unsigned mask(Rate rate) const {
    if (rate == Rate::uniform)
      return Tape::group - 1;
    // With any other number of lanes a block is one row.
    return rate == Rate::per_lane && std::has_single_bit(tape.lanes) ? tape.lanes - 1 : none;
  }

  Tape& tape;
  std::vector<Step>& steps;
  std::vector<Rate> array_rates;
};
} // namespace

Tape::Tape(const Expressions& outputs, const std::vector<Evaluator::Input>& inputs,
           unsigned n_lanes)
    : lanes(n_lanes), block(n_lanes), n_inputs(inputs.size()) {
  if (lanes == 0 || lanes % group != 0)
    throw std::logic_error("An evaluator needs a multiple of 8 lanes.");
  Lowering lowering(outputs, inputs);
  output_rates = std::move(lowering.output_rates);
  Writer writer(*this, lowering.steps);
  writer.write_uniform();
  writer.write_vector(Rate::per_lane, per_lane);
  writer.write_vector(Rate::per_point, per_point);
  writer.lay_out_workspace();
}

} // namespace fracstep
