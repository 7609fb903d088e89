#pragma once

#include "output/summary.h"
#include "problem/problem.h"
#include "schemes/registry.h"

namespace fracstep {

/// The chosen scheme for all species: one object for each, unless it couples them.
class SchemeSet {
public:
  SchemeSet(const SchemeEntry& entry, const Section& parameters, const Problem& problem);

  const std::string name;
  AnyScheme& first() const { return *schemes[0]; }

  /// The equation as the scheme is to see it. For one that takes no kinetics, a source that is
  /// linear in the species' own unknown goes to the reaction term.
  Equation adapted(const Equation& equation) const;

  /// Throws an InputError that names the schemes which can solve the problem, unless this one can.
  void require_fit(const std::vector<Space>& spaces) const;

  void assemble_system(const std::vector<Space>& spaces);
  void solve_time_step(std::vector<Vector>& u, double t, double dt);
  double stability_limit(double t);
  void check_step(double t, double dt);

private:
  Origin origin;
  std::vector<std::unique_ptr<AnyScheme>> schemes;
};

} // namespace fracstep
