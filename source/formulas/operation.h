#pragma once

#include <cstdint>
#include <string_view>

namespace fracstep {

enum class Operation : std::uint8_t {
  constant,
  variable,
  field,
  table,
  add,
  subtract,
  multiply,
  divide,
  negate,
  power,
  less,
  less_equal,
  equal,
  choose,
  min,
  max,
  abs,
  sign,
  floor,
  ceil,
  round,
  sqrt,
  exp,
  log,
  log2,
  log10,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  atan2,
  sinh,
  cosh,
  tanh,
  asinh,
  acosh,
  atanh,
  erf,
  erfc,
  // These occur on tapes only.
  copy,
  product_plus,  ///< a b + c
  product_minus, ///< a b - c
  minus_product, ///< c - a b
  exp_of_product_plus
};

/// The function's name or the operator's sign, as it is typed.
std::string_view spelling(Operation operation);

/// The meaning of each operation that is neither a leaf nor a table.
double compute(Operation operation, double a, double b = 0, double c = 0);

} // namespace fracstep
