#include "flow/stokes_solver.h"

namespace fracstep {

template <int dim>
struct StokesProblem<dim>::Parts {
  Parts(const FlowObjects<dim>& deal, const FlowSpaces& spaces,
        const std::vector<FlowCondition>& conditions, const HeldVelocity& held,
        std::map<std::string, double>& counts)
      : objects(deal), matrices(objects, conditions, held), solver(matrices, spaces, counts),
        x(matrices.zero), load(matrices.zero) {}

  void put(const std::vector<Vector>& components, StokesVector& blocks) const {
    for (unsigned i = 0; i < dim; ++i)
      objects.velocity->to_trilinos(components[i], blocks.block(i));
    blocks.block(dim) = 0;
  }

  void take_velocity(const StokesVector& blocks, std::vector<Vector>& u) const {
    for (unsigned i = 0; i < dim; ++i)
      u[i] = objects.velocity->from_trilinos(blocks.block(i));
  }

  const FlowObjects<dim> objects;
  const StokesMatrices<dim> matrices;
  StokesSolver<dim> solver;
  StokesVector x, load;
};

template <int dim>
StokesProblem<dim>::StokesProblem(const FlowObjects<dim>& objects, const FlowSpaces& spaces,
                                  const std::vector<FlowCondition>& conditions,
                                  const HeldVelocity& held, std::map<std::string, double>& counts)
    : parts(std::make_unique<Parts>(objects, spaces, conditions, held, counts)),
      mass_operator(objects.velocity->to_operator(parts->matrices.mass)) {}

template <int dim>
StokesProblem<dim>::~StokesProblem() = default;

template <int dim>
void StokesProblem<dim>::solve(std::vector<Vector>& u, Vector& p, const std::vector<Vector>& load,
                               StokesWeights weights) {
  StokesVector& x = parts->x;
  parts->put(u, x);
  parts->put(load, parts->load);
  parts->objects.pressure->to_trilinos(p, x.block(dim));
  parts->solver.solve(x, parts->load, weights, true);
  parts->take_velocity(x, u);
  p = parts->objects.pressure->from_trilinos(x.block(dim));
}

template <int dim>
void StokesProblem<dim>::project(std::vector<Vector>& u, const std::vector<Vector>& held,
                                 StokesWeights weights) {
  StokesVector& x = parts->x;
  parts->put(u, x);
  parts->matrices.multiply(parts->load, x, weights);
  parts->load.block(dim) = 0;
  parts->put(held, x);
  parts->solver.solve(x, parts->load, weights, weights.viscosity > 0);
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
