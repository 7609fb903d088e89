#pragma once

#include <fracstep/input/expression.h>

#include <span>

namespace fracstep {

/// value_of for use in every step. A number that becomes an Expression stays in the graph for
/// ever, and these do not.
double value_at(Expression formula, std::span<const std::pair<Expression, double>> values);

} // namespace fracstep
