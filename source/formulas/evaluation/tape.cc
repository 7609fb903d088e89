#include "formulas/evaluation/tape.h"

#include "formulas/evaluation/lowering.h"

#include <algorithm>
#include <bit>
#include <stdexcept>

namespace fracstep {
namespace {
constexpr unsigned none = Step::none;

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
      if (step.rate != rate)
        continue;
      if (rate == Rate::per_point && step.slot != none)
        tape.moving_slots.push_back(step.slot);
      if (step.arity == 0)
        continue;
      Tape::Instruction instruction{step.operation, step.node, 0, {}, {}, step.arity};
      for (unsigned k = 0; k < step.arity; ++k) {
        Step& operand = steps[step.operands[k]];
        if (operand.slot == none) {
          operand.slot = new_slot(Rate::uniform);
          tape.broadcasts.push_back({step.operands[k], operand.slot});
        }
        instruction.operands[k] = operand.slot;
        instruction.masks[k] = mask(operand.rate);
        if (--operand.uses == 0 && operand.slot >= first_own_slot() && operand.rate == rate)
          free_slots.push_back(operand.slot);
      }
      if (step.slot == none) {
        if (free_slots.empty())
          free_slots.push_back(new_slot(rate));
        step.slot = free_slots.back();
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
  unsigned first_own_slot() const { return tape.n_inputs + tape.output_rates.size(); }

  unsigned new_slot(Rate rate) {
    array_rates.push_back(rate);
    return first_own_slot() + array_rates.size() - 1;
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
  LoweredFormulas lowering = lower(outputs, inputs);
  output_rates = std::move(lowering.output_rates);
  Writer writer(*this, lowering.steps);
  writer.write_uniform();
  writer.write_vector(Rate::per_lane, per_lane);
  writer.write_vector(Rate::per_point, per_point);
  writer.lay_out_workspace();
}

} // namespace fracstep
