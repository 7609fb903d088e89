#include "schemes/two_level/whole_equation.h"

namespace fracstep {

Key interpolate_velocity_key() {
  return {"Interpolate velocity", "false",
          "Replace the velocity by its nodal interpolant, as Vabishchevich's tables do."};
}

Space with_interpolated_velocity(const Space& space) {
  Equation equation = space.equation();
  for (Expression& component : equation.velocity)
    component = space.interpolant(component);
  return space.with(equation);
}

PublishedElement two_level_element(bool lumped_mass) {
  return {.lumped_mass = lumped_mass, .initial_method = InitialMethod::project};
}

Form whole_operator(const Space& space, Expression streamline) {
  return forms::diffusion(space, streamline) + forms::advection(space, streamline) +
         forms::reaction(space, streamline);
}

} // namespace fracstep
