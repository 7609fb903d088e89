#pragma once

#include <fracstep/input/expression.h>

namespace fracstep {

struct SeparatedPart {
  Expression factor; ///< depends on the variable alone, or is 1
  Expression rest;   ///< does not depend on the variable
};

/// Writes a formula as the sum of factor * rest over at most `max_parts` parts with distinct
/// factors, by multiplying out sums, products, quotients, whole powers and choices whose condition
/// is free of the variable. Returns nothing if that fails. Zero has no parts.
std::optional<std::vector<SeparatedPart>> separate(Expression formula, Expression variable,
                                                   unsigned max_parts);

} // namespace fracstep
