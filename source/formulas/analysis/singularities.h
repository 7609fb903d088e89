#pragma once

#include <fracstep/input/expression.h>

namespace fracstep {

/// How formulas behave as one unknown approaches zero and passes it, from the mildest to the worst.
enum class NearZero {
  polynomial,
  smooth,    ///< down to zero, as u/(u + 1) is; it may have poles beyond
  singular,  ///< its slope may be infinite at zero, or it may jump there
  undefined, ///< below zero, as sqrt(u) is
};

/// The other unknowns count as not negative.
NearZero behaviour_near_zero(const Expressions& formulas, Expression unknown,
                             const Expressions& unknowns);

} // namespace fracstep
