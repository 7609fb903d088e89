#include "flow/stokes_solver.h"

namespace fracstep {

template <int dim>
struct StokesProblem<dim>::Parts {
  Parts(const FlowObjects<dim>& deal, const FlowSpaces& spaces, const std::vector<FlowCondition>& conditions,
        const HeldVelocity& held, std::map<std::string, double>& counts)
      : objects(deal), matrices(objects, conditions, held), solver(matrices, spaces, counts) {}

  StokesVector in_trilinos(const std::vector<Vector>& components) const {
    StokesVector x(matrices.zero);
    for (unsigned i = 0; i < dim; ++i)
      objects.velocity->to_trilinos(components[i], x.block(i));
    return x;
  }

  void take_velocity(const StokesVector& x, std::vector<Vector>& u) const {
    for (unsigned i = 0; i < dim; ++i)
      u[i] = objects.velocity->from_trilinos(x.block(i));
  }

  const FlowObjects<dim> objects;
  const StokesMatrices<dim> matrices;
  StokesSolver<dim> solver;
};

template <int dim>
StokesProblem<dim>::StokesProblem(const FlowObjects<dim>& objects, const FlowSpaces& spaces,
                                  const std::vector<FlowCondition>& conditions, const HeldVelocity& held,
                                  std::map<std::string, double>& counts)
    : parts(std::make_unique<Parts>(objects, spaces, conditions, held, counts)),
      mass_operator(objects.velocity->to_operator(parts->matrices.mass)) {}

template <int dim>
StokesProblem<dim>::~StokesProblem() = default;

template <int dim>
void StokesProblem<dim>::solve(std::vector<Vector>& u, Vector& p, const std::vector<Vector>& load, StokesWeights weights) {
  StokesVector x = parts->in_trilinos(u);
  parts->objects.pressure->to_trilinos(p, x.block(dim));
  parts->solver.solve(x, parts->in_trilinos(load), weights, true);
  parts->take_velocity(x, u);
  p = parts->objects.pressure->from_trilinos(x.block(dim));
}

template <int dim>
void StokesProblem<dim>::project(std::vector<Vector>& u, const std::vector<Vector>& held, StokesWeights weights) {
  StokesVector load(parts->matrices.zero);
  parts->matrices.multiply(load, parts->in_trilinos(u), weights);
  load.block(dim) = 0;
  StokesVector x = parts->in_trilinos(held);
  parts->solver.solve(x, load, weights, weights.viscosity > 0);
  parts->take_velocity(x, u);
}

template <int dim>
std::vector<Vector> StokesProblem<dim>::tested_with(const Vector& v, unsigned i) const {
  const StokesMatrices<dim>& matrices = parts->matrices;
  TrilinosVector test(matrices.zero.block(0));
  parts->objects.velocity->to_trilinos(v, test);
  StokesVector weights(matrices.zero);
  for (unsigned j = 0; j < dim; ++j)
    matrices.viscous[i][j].Tvmult(weights.block(j), test);
  matrices.divergence[i].vmult(weights.block(dim), test);
  std::vector<Vector> result(dim);
  parts->take_velocity(weights, result);
  result.push_back(parts->objects.pressure->from_trilinos(weights.block(dim)));
  return result;
}

template class StokesProblem<2>;
template class StokesProblem<3>;

} // namespace fracstep
