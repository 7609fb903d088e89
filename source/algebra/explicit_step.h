#pragma once

#include "algebra/recurring_sums.h"

namespace fracstep {

/// The whole of an explicit step, D^-1 A x with a diagonal D, for a matrix that is larger than the
/// cache. Such a step is bound by memory, so D^-1 A - I is kept in 32-bit fixed point. The sums of
/// its rows are rounded as a whole: the error is then in proportion to the differences between
/// neighbours, and below the solver's tolerance for a field that the mesh resolves.
class ExplicitStep {
public:
  /// False, with nothing done, unless the right side is one product that has come up often enough
  /// and suits. `inverse` is D^-1. Collective.
  bool apply(const Combination& right_side, const Vector& inverse, Vector& result);

private:
  void compress(const Operator& a, const Vector& inverse);

  std::optional<OperatorKey> key;
  unsigned repeats = 0;
  std::shared_ptr<const class Pattern> pattern;
  Buffer<std::int32_t> entries;
  double quantum = 0;
};

} // namespace fracstep
