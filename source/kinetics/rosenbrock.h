#pragma once

#include "formulas/evaluation/evaluator.h"

namespace fracstep {

/// Integrates one small stiff system at each of many nodes, with its own steps at each. The method
/// is RODAS of Hairer and Wanner, "Solving Ordinary Differential Equations II": order 4, L-stable,
/// and it keeps linear invariants. A whole step, with the sparse factorisation of the symbolic
/// Jacobian, is one formula, which runs over many nodes at once. Nodes that are not stiff first try
/// an explicit step of the same order.
class Rosenbrock {
public:
  /// unknowns' = rates, which may also hold the time and the parameters.
  Rosenbrock(const Expressions& unknowns, const Expressions& rates, const Expressions& parameters);

  struct Task {
    std::vector<std::span<double>> unknowns; ///< by node
    std::vector<std::span<const double>> parameters;
    double t, dt;
    /// A step may err by the tolerance times the value, or times the floor if that is larger.
    double tolerance;
    std::vector<double> floors;
  };
  struct Failure {
    std::size_t node, unknown;
    double time;
  };
  std::optional<Failure> advance(const Task& task);

  struct Steps {
    Evaluator quick, stiff;
  };

private:
  std::vector<Steps> steps; ///< by thread
};

} // namespace fracstep
