#pragma once

#include "kinetics/rate_evaluator.h"

namespace fracstep {

/// The fastest rate at which reactions change a solution that transport acts on too. Times the
/// step, it says how much a splitting of the two may err. Collective.
class Stiffness {
public:
  explicit Stiffness(std::vector<Space> all) : spaces(std::move(all)) {}

  double operator()(const std::vector<Vector>& u, double t);

private:
  std::vector<Space> spaces;
  std::optional<RateEvaluator> kinetics;
  std::vector<Dirichlet> dirichlet;
};

} // namespace fracstep
