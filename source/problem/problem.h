#pragma once

#include "input/parameters/parameter_file.h"

#include <fracstep/problem/equation.h>

namespace fracstep {

struct Region {
  std::string name;                ///< as written: a name or number of the mesh, unless `where`
  std::optional<Expression> where; ///< in x, y, z; judged at the centre of a cell
  Origin origin;
};

struct Problem {
  unsigned dim = 0;
  std::vector<Equation> species; ///< one, named u, if there is no Species section
  bool has_species_sections = false;
  std::vector<Region> regions; ///< of all species; see symbols::in_region

  /// Whether a source depends on an unknown.
  bool has_kinetics() const;
};

/// Definitions, Equation, Region, Boundary and Species.
std::vector<SectionDeclaration> problem_sections();

Problem read_problem(const Section& top, unsigned dim);

} // namespace fracstep
