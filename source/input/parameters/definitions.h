#pragma once

#include "formulas/parser/expression_parser.h"

#include <map>

namespace fracstep {

/// The names that formulas may use: the variables, species, data columns and definitions.
class Definitions {
public:
  struct Formula {
    std::string name;
    std::string text;
    Origin origin;
  };

  Definitions();

  /// Refuses a name that is malformed, reserved or taken. `kind` is "a species", for messages.
  void add(const std::string& name, Expression meaning, const std::string& kind,
           const Origin& origin);

  /// Formulas that may use each other in any order.
  void define(const std::vector<Formula>& formulas);

  /// `variables` go by their own names, unless those are defined.
  Expression parse(std::string_view text, const Expressions& variables, const Origin& origin) const;

private:
  struct Name {
    Expression meaning;
    std::string kind; ///< empty if it is reserved
    Origin origin;
  };

  Vocabulary vocabulary() const;

  std::map<std::string, Name> names;
};

} // namespace fracstep
