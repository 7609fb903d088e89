#pragma once

#include "formulas/evaluation/evaluator.h"
#include "formulas/operation.h"

namespace fracstep {

/// A value on its way from the graph to the tape. Its operands are earlier steps.
struct Step {
  static constexpr unsigned none = -1U;

  Operation operation;
  const ExpressionNode* node = nullptr; ///< null if it is a step within a node
  Rate rate = Rate::uniform;
  unsigned arity = 0;
  std::array<unsigned, 4> operands{};
  double value = 0;
  unsigned slot = none; ///< of an input or, counted after the inputs, of an output
  unsigned uses = 0;
  bool is_delicate = false; ///< it must be rounded as it was written

  std::span<const unsigned> arguments() const { return {operands.data(), arity}; }
};

struct LoweredFormulas {
  std::vector<Step> steps;
  std::vector<Rate> output_rates;
};

/// Turns formulas into as few steps at the fastest rate as it can.
LoweredFormulas lower(const Expressions& outputs, const std::vector<Evaluator::Input>& inputs);

} // namespace fracstep
