#pragma once

#include "output/summary.h"

#include <optional>

namespace fracstep {

class Mesh;
struct Problem;

/// The problem in words and formulas, as the program has understood it.
struct ProblemDescription {
  struct Species {
    std::string name;
    std::string equation; ///< with only the terms that are there
    NamedTexts data;
    NamedTexts conditions; ///< for each of `boundaries`: the type, and the formula
  };
  struct Boundary {
    std::string name;
    std::vector<unsigned> parts;
  };
  std::vector<Species> species;
  std::optional<Species> flow;
  std::vector<Boundary> boundaries;
  NamedTexts regions;
};

ProblemDescription describe(const Problem& problem, const Mesh& mesh);

} // namespace fracstep
