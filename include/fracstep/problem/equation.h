#pragma once

#include <fracstep/input/error.h>
#include <fracstep/input/expression.h>

#include <map>

namespace fracstep {

enum class AdvectionForm { convective, conservative, skew_symmetric };
enum class BoundaryType { dirichlet, neumann, robin, total_flux, periodic };
enum class InitialMethod { interpolate, project };

/// A Boundary section. "exact" is resolved: a value may use symbols::normal.
struct BoundaryCondition {
  std::vector<std::string> names = {}; ///< as written: names, numbers or "others"
  std::optional<Expression> where = {};
  BoundaryType type = BoundaryType::neumann;
  Expression value = 0;
  Expression coefficient = 0;
  Origin origin = {}; ///< of the section
};

/// c u_t - div(D grad u) + A(u) + r u = f, for one species. Formulas are in x, y, z, t, h and
/// symbols::in_region; the source may also use the unknowns of all species.
struct Equation {
  std::string name;   ///< "u", or that of the species
  Expression unknown; ///< the variable of that name
  unsigned dim = 0;

  Expression capacity = 1;
  std::vector<Expressions> diffusion; ///< dim rows of dim
  Expressions velocity;               ///< dim components
  AdvectionForm advection_form = AdvectionForm::convective;
  /// A computed flow keeps a little divergence. This is its flux of the mean of u, whose divergence
  /// forms::load gives back, so that every advection form keeps a constant. Mostly empty.
  Expressions mean_flux;
  Expression reaction;
  Expression source;

  std::optional<Expression> exact_solution;
  Expression initial_value;
  std::optional<InitialMethod> initial_method;

  /// Where two name the same face, one with `is_own` set, from the species' own section, holds.
  struct Boundary : BoundaryCondition {
    bool is_own = false;
  };
  std::vector<Boundary> boundaries;

  /// By key, such as "Diffusion", for messages. Every key of the section is present.
  std::map<std::string, Origin> origins;

  bool has_diffusion() const;
  bool has_advection() const;
  /// D grad(formula).
  Expressions diffusive_flux(Expression formula) const;
};

} // namespace fracstep
