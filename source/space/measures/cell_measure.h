#pragma once

#include "space/discretisation.h"

namespace fracstep {

/// The weights of a Gauss rule on single cells, with the Jacobian in them.
class CellMeasure {
public:
  CellMeasure(const Basis& geometry, unsigned rule_degree);

  const std::vector<Point>& points() const { return rule.points; }
  /// They hold until the next call.
  const std::vector<double>& weights(const Discretisation& space, std::size_t cell);

private:
  Rule rule;
  std::size_t n_functions;
  std::array<std::vector<double>, 3> slopes;
  std::vector<double> result;
};

} // namespace fracstep
