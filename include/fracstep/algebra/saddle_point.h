#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace fracstep {

/// Factorises symmetric matrices of one pattern whose leading block is positive definite, and whose
/// other unknowns are the multipliers of constraints, as a pressure is. Every rank holds the whole.
class SaddlePointFactoriser {
public:
  struct Place {
    int row, column;
  };

  /// Values at one place add up, and the symmetric part of the sum is taken. The order of
  /// elimination is found from `typical_values`.
  SaddlePointFactoriser(int size, int n_leading, std::vector<Place> places,
                        std::span<const double> typical_values);
  ~SaddlePointFactoriser();

  /// In rough nanoseconds. Infinite if the factors would not fit into the memory.
  double cost_to_factorise() const;
  double cost_to_solve() const;

  /// Replaces a right side by the solution.
  using Solve = std::function<void(std::span<double>)>;
  /// Empty if it meets a zero pivot. It does not exchange rows, so check its first answers.
  Solve factorise(std::span<const double> values) const;

private:
  struct Analysis;
  std::unique_ptr<Analysis> analysis;
};

} // namespace fracstep
