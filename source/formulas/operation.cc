#include "formulas/operation.h"

#include <cmath>
#include <stdexcept>

namespace fracstep {

std::string_view spelling(Operation operation) {
  using enum Operation;
  switch (operation) {
  case add:
    return " + ";
  case subtract:
    return " - ";
  case multiply:
    return "*";
  case divide:
    return "/";
  case negate:
    return "-";
  case power:
    return "^";
  case less:
    return " < ";
  case less_equal:
    return " <= ";
  case equal:
    return " == ";
  case round:
    return "int";
  case min:
    return "min";
  case max:
    return "max";
  case abs:
    return "abs";
  case sign:
    return "sign";
  case floor:
    return "floor";
  case ceil:
    return "ceil";
  case sqrt:
    return "sqrt";
  case exp:
    return "exp";
  case log:
    return "log";
  case log2:
    return "log2";
  case log10:
    return "log10";
  case sin:
    return "sin";
  case cos:
    return "cos";
  case tan:
    return "tan";
  case asin:
    return "asin";
  case acos:
    return "acos";
  case atan:
    return "atan";
  case atan2:
    return "atan2";
  case sinh:
    return "sinh";
  case cosh:
    return "cosh";
  case tanh:
    return "tanh";
  case asinh:
    return "asinh";
  case acosh:
    return "acosh";
  case atanh:
    return "atanh";
  case erf:
    return "erf";
  case erfc:
    return "erfc";
  default:
    return {};
  }
}

double compute(Operation operation, double a, double b, double c) {
  using enum Operation;
  switch (operation) {
  case add:
    return a + b;
  case subtract:
    return a - b;
  case multiply:
    return a * b;
  case divide:
    return a / b;
  case negate:
    return -a;
  case power:
    return std::pow(a, b);
  case less:
    return a < b ? 1 : 0;
  case less_equal:
    return a <= b ? 1 : 0;
  case equal:
    return a == b ? 1 : 0;
  case choose:
    return a != 0 ? b : c;
  case min:
    return a < b || std::isnan(a) ? a : b;
  case max:
    return a > b || std::isnan(a) ? a : b;
  case sign:
    return a > 0 ? 1 : (a < 0 ? -1 : a);
  case atan2:
    return std::atan2(a, b);
  case abs:
    return std::abs(a);
  case floor:
    return std::floor(a);
  case ceil:
    return std::ceil(a);
  case round:
    return std::round(a);
  case sqrt:
    return std::sqrt(a);
  case exp:
    return std::exp(a);
  case exp_of_product_plus:
    return std::exp(a * b + c);
  case log:
    return std::log(a);
  case log2:
    return std::log2(a);
  case log10:
    return std::log10(a);
  case sin:
    return std::sin(a);
  case cos:
    return std::cos(a);
  case tan:
    return std::tan(a);
  case asin:
    return std::asin(a);
  case acos:
    return std::acos(a);
  case atan:
    return std::atan(a);
  case sinh:
    return std::sinh(a);
  case cosh:
    return std::cosh(a);
  case tanh:
    return std::tanh(a);
  case asinh:
    return std::asinh(a);
  case acosh:
    return std::acosh(a);
  case atanh:
    return std::atanh(a);
  case erf:
    return std::erf(a);
  case erfc:
    return std::erfc(a);
  default:
    throw std::logic_error("This operation has no scalar form.");
  }
}

} // namespace fracstep
