#include "flow/wall_forces.h"

#include "flow/flow_conditions.h"

#include <algorithm>

namespace fracstep {
namespace {
/// 1 at the nodes of the faces on which the formula is 1, else 0.
Vector nodes_of(const Space& space, Expressions on_faces) {
  if (std::ranges::all_of(on_faces, &Expression::is_zero))
    return space.zero();
  for (Expression& integrand : on_faces)
    integrand = integrand * symbols::trial() * symbols::test();
  Vector nodes = diagonal(space.term({.boundary = on_faces})(0));
  const double largest = max_abs(nodes);
  for (double& value : nodes.owned())
    value = value > 1e-24 * largest ? 1 : 0;
  return nodes;
}
} // namespace

template <int dim>
WallForces<dim>::WallForces(const FlowSpaces& spaces, const std::vector<FlowCondition>& conditions,
                            const StokesProblem<dim>& stokes, const tensors::Tensor& stress) {
  using enum FlowCondition::Type;
  const Space& space = spaces.velocity;
  Expressions tractions;
  for (const Expressions& row : stress)
    tractions.push_back(tensors::normal_part(row));
  for (const auto& [name, parts] : spaces.boundaries) {
    Expressions own(conditions.size());
    Expressions others = on_parts(conditions, [](const FlowCondition& part) {
      return has_given_velocity(part) || part.type == symmetry ? 1 : 0;
    });
    for (const unsigned part : parts)
      if (conditions[part].type == wall)
        std::swap(own[part], others[part]);
    const Vector test = nodes_of(space, own);
    if (max_abs(test) == 0)
      continue;
    const bool touches_others = dot(test, nodes_of(space, others)) > 0;
    for (unsigned axis = 0; axis < dim; ++axis) {
      Form on_neighbours = {.boundary = others};
      for (std::size_t part = 0; part < others.size(); ++part)
        on_neighbours.boundary[part] =
            others[part] * symbols::test() *
            (conditions[part].type == symmetry
                 ? tensors::normal_part(tractions) * symbols::normal(axis)
                 : tractions[axis]);
      names.push_back("force_" + name + "_" + "xyz"[axis]);
      components.push_back({axis, test, stokes.mass() * test, stokes.tested_with(test, axis),
                            touches_others ? space.load(on_neighbours) : Load()});
    }
  }
}

template <int dim>
template <typename Measure>
std::valarray<double> WallForces<dim>::for_all(const Measure& measure) const {
  std::valarray<double> values(components.size());
  std::ranges::transform(components, std::begin(values), measure);
  return values;
}

template <int dim>
std::valarray<double> WallForces<dim>::tested(const std::vector<Vector>& rows) const {
  return for_all([&](const Component& one) { return dot(one.test, rows[one.axis]); });
}

template <int dim>
std::valarray<double> WallForces<dim>::of_momentum(const std::vector<Vector>& u) const {
  return for_all([&](const Component& one) { return dot(one.masses, u[one.axis]); });
}

template <int dim>
std::valarray<double> WallForces<dim>::of_stokes(const FlowState& state, double viscosity) const {
  return for_all([&](const Component& one) {
    double sum = dot(one.stokes[dim], state.pressure);
    for (unsigned j = 0; j < dim; ++j)
      sum += viscosity * dot(one.stokes[j], state.velocity[j]);
    return sum;
  });
}

template <int dim>
std::valarray<double> WallForces<dim>::of_neighbours() const {
  return for_all([](const Component& one) {
    return one.on_neighbours.at ? dot(one.test, one.on_neighbours(0)) : 0;
  });
}

template <int dim>
bool WallForces<dim>::has_neighbours() const {
  return std::ranges::any_of(components,
                             [](const Component& one) { return bool(one.on_neighbours.at); });
}

template class WallForces<2>;
template class WallForces<3>;

} // namespace fracstep
