#pragma once

#include "problem/problem.h"

#include <fracstep/flow/model.h>

namespace fracstep {

/// Lets the formulas of one space use fields of others. Through a step each moves along a straight
/// line in time, which keeps order 2 at whatever times a scheme asks. Collective.
class Guests {
public:
  explicit Guests(Space host_space);

  /// From now on `variable` stands for the vectors of that space.
  void add(Expression variable, const Space& home);
  bool has(Expression variable) const;
  bool empty() const { return guests.empty(); }
  /// For each variable, its formula on the host.
  Substitutions formulas() const;

  void set_step(double t, double dt) const;
  /// Does nothing unless the variable has been added.
  void set(Expression variable, const Vector& start, const Vector& end) const;

private:
  struct Guest {
    Expression variable;
    DiscreteField start, change;
  };
  Space host;
  std::vector<Guest> guests;
};

/// The equation of a species in the fields of the flow, which this adds to the guests.
Equation carried_by_flow(Equation equation, Guests& guests, const FlowSpaces& flow);

/// Gives Equation::mean_flux the present mean of the species.
void set_mean(const Space& space, const Vector& u);

} // namespace fracstep
