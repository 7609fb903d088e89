#pragma once

#include "algebra/matrices/global_rows.h"

#include <array>
#include <memory>
#include <span>

namespace fracstep {

class SlicedPattern;

/// A sparse direct solver. Everything here is collective.
class Factorisation {
public:
  virtual ~Factorisation() = default;

  /// Replaces this rank's part of a right side by that of the solution.
  virtual void solve(std::span<double> values) = 0;
};

/// CHOLMOD or UMFPACK on one rank and, for a small matrix or without MUMPS, on each. Null if the
/// matrix is singular. Throws RunError if memory is short.
std::unique_ptr<Factorisation> factorise(const GlobalRows& rows);

/// The entries of one triangular factor, and the multiplications to find both. Collective.
std::array<double, 2> estimate_factor(const SlicedPattern& pattern);

} // namespace fracstep
