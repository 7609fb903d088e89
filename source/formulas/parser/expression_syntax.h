#pragma once

#include <stdexcept>
#include <string_view>
#include <vector>

namespace fracstep {

/// A piece of a formula. Its text is a view into the formula, and so tells its place.
struct Token {
  enum Kind { number, name, call, operation };
  Kind kind;
  std::string_view text;
  unsigned n_operands = 0;
};

/// A fault in a formula; the message gives the cause and the fix.
struct FormulaError : std::runtime_error {
  FormulaError(const char* place, const std::string& message)
      : std::runtime_error(message), where(place) {}
  const char* where;
};

/// The tokens of a formula, with each call or operation after its operands. Throws FormulaError.
std::vector<Token> to_postfix(std::string_view formula);

} // namespace fracstep
