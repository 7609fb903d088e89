#pragma once

#include "formulas/evaluation/evaluator.h"
#include "formulas/expression_node.h"

namespace fracstep {

/// Formulas as lists of instructions, one list for each rate.
///
/// Vector instructions name their arrays by slot: first come the inputs, then the outputs, then the
/// arrays of the workspace. Point i of an operand is at index i & mask, so one loop serves arrays
/// that are whole, rows that repeat, and uniform values, which are stored `group` times over.
struct Tape {
  /// The widest vector, in doubles. Every array holds whole groups.
  static constexpr unsigned group = 8;

  struct Instruction {
    Operation operation;
    const ExpressionNode* node; ///< null if the operation is a step within a node
    unsigned result;
    std::array<unsigned, 4> operands{};
    std::array<unsigned, 4> masks{};
    unsigned arity = 0;

    double value_for(const std::array<double, 4>& a) const {
      return node != nullptr ? node->value_for(a) : compute(operation, a[0], a[1], a[2]);
    }
  };

  struct Link {
    unsigned from;
    unsigned to;
  };

  Tape(const Expressions& outputs, const std::vector<Evaluator::Input>& inputs, unsigned lanes);

  unsigned lanes;
  unsigned block; ///< the points that an instruction handles at a time: whole rows
  std::vector<Rate> output_rates;

  std::vector<double> scalars;      ///< the constants, with room for the other uniform values
  std::vector<Link> uniform_inputs; ///< from a slot to a scalar
  std::vector<Instruction> uniform; ///< these name scalars, not slots
  std::vector<Link> broadcasts;     ///< from a scalar to a slot
  std::vector<Instruction> per_lane;
  std::vector<Instruction> per_point;

  unsigned n_inputs;
  std::vector<unsigned> moving_slots; ///< the inputs and outputs that have a value for each point
  std::vector<std::size_t> offsets;   ///< of the arrays in the workspace
  std::size_t workspace_size = 0;
};

/// Runs the vector instructions with the best instruction set of this processor. It leaves the
/// moving slots changed.
void run_vector_instructions(const Tape& tape, double** slots, unsigned rows);

} // namespace fracstep
