#pragma once

#include "algebra/matrices/nodal_matrix.h"
#include "formulas/analysis/singularities.h"
#include "formulas/evaluation/evaluator.h"
#include "kinetics/nodal_rates.h"

namespace fracstep {

/// The kinetics and their symbolic Jacobian at all nodes, in a form that Newton's method can take:
/// a species that cannot be negative is continued below zero, and a root or a jump at zero is
/// replaced by a chord over a billionth of the species' size.
class RateEvaluator {
public:
  /// Collective.
  RateEvaluator(const std::vector<Space>& spaces, const std::vector<bool>& is_never_negative);

  /// False if a rate is not finite on some rank. Collective.
  bool evaluate(const std::vector<Vector>& u, double t, std::span<const double> sizes);

  std::vector<Vector> rates; ///< without a layout where there are no kinetics
  NodalMatrix slopes;
  std::vector<Vector> switches; ///< where each node is on each ramp: see replace_switches_by_ramps
  std::vector<NearZero> near_zero;
  bool is_linear = true;

private:
  NodalRates nodal;
  std::vector<Evaluator> evaluators; ///< by thread
};

} // namespace fracstep
