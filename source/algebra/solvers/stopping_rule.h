#pragma once

#include "algebra/solvers/prepared_solve.h"

#include <functional>

namespace fracstep {

/// What a matrix may hide from the plain norm of its residual. Where rows differ much in size, or
/// errors are much larger than residuals, the residual is also judged *evenly*: with each row
/// divided by its size, so that it is in the units of the solution.
struct Conditioning {
  Conditioning() = default;
  /// From the ratio of the largest diagonal entry to the least, and the least ratio of a row's sum
  /// to its diagonal.
  Conditioning(double diagonal_contrast, double least_row_sum);

  double contrast = 1;
  /// Of the even residual into the error, at most. 0 until `probe` has found it.
  double amplification = 1;
  bool judges_evenly = false;

  bool is_known() const { return amplification > 0; }
  /// Whether an iteration, which weighs rows by their diagonal, may end with light ones unsolved.
  bool misleads_iterations() const { return contrast > 1e6; }
  /// Whether the rounding of a plain residual would spoil the solution.
  bool is_delicate() const { return !(amplification < 1e9); }

  /// Finds the amplification as the largest response to a right side that is the size of each row.
  /// That excites the modes which data may leave hidden, such as the level of a floating island.
  /// solve(y, experience) computes the response from y = 0, or returns false. Collective.
  void probe(const std::shared_ptr<const Layout>& layout,
             const std::function<bool(Vector&, Experience&)>& solve);
};

/// Over the free rows, and multiplied by the scale of the solve.
struct ResidualSums {
  struct Squares {
    double residual, right_side, own; ///< `own` is of the diagonal times x
  };
  Squares plain, even;
  double residual, right_side;
};

/// Counts a fixed value towards the right side, in an array that begins as ResidualSums does. The
/// weight is the size of its row relative to the heaviest.
void add_fixed_value(std::span<double> sums, const Conditioning& conditioning, double weight,
                     double value);

struct ResidualNorm {
  double norm = 0;
  double reference = 0; ///< of the right side, with what the fixed values add to it
  double round_off = 0; ///< what evaluating the residual cannot resolve
  double target = 0;
};

/// Says whether a solve may end.
struct Verdict {
  Verdict() = default;
  /// Goes on to `aim`, which is at most the tolerance, while that is well above the round-off.
  /// A plain norm below `underflow` counts as zero.
  Verdict(const ResidualSums& sums, const Conditioning& conditioning, double tolerance, double aim,
          double underflow);

  ResidualNorm plain, even; ///< `even` is zero where the plain norm suffices
  double residual_sum = 0, right_side_sum = 0;

  /// The factor by which the residual has yet to fall.
  double excess() const;
  bool is_small() const { return excess() <= 1; }
  /// Whether only rounding can keep it from being small.
  bool is_near_round_off() const;
  /// Whether x is so large that its rounding drowns the right side.
  bool is_drowned() const;
  /// Whether x is far worse than zero.
  bool is_astray() const;
};

/// In a closed domain, changes x by the tiny multiple of itself, or of its modulus, that makes the
/// residuals sum to zero. The integral is then kept to round-off, where the tolerance would let it
/// drift, and nothing is added where x is zero. `times` applies the matrix. Collective.
void conserve(Vector& x, const Verdict& verdict, double scale,
              const std::function<Vector(const Vector&)>& times);

} // namespace fracstep
