#include "flow/stokes_solver.h"

#include <deal.II/base/mpi.h>
#include <deal.II/lac/solver_gmres.h>

namespace fracstep {
namespace {
/// Of factorisations; more are kept if a solve takes less than so many nanoseconds.
constexpr std::size_t few_kept = 3, many_kept = 8;
constexpr double quick_solve = 3e6;
/// Up to this ratio of steps, what was prepared for one serves the other.
constexpr double widest_ratio = 4.1;
constexpr unsigned longest_basis = 60, most_iterations = 1000;
/// In products with the matrix. The first two are for multigrid.
constexpr double iteration_cost = 3.5, usual_solve_cost = 18 * iteration_cost, analysis_cost = 300;
/// A step that has come once is expected to serve for so many more solves.
constexpr double expected_solves = 16;
constexpr double most_entries_gathered = 3e7;

/// At least 1; infinite unless both have the same terms.
double ratio_between(StokesWeights a, StokesWeights b) {
  if (a.viscosity != b.viscosity)
    return HUGE_VAL;
  return a.mass == b.mass ? 1 : std::max(a.mass / b.mass, b.mass / a.mass);
}

bool are_same(StokesWeights a, StokesWeights b) {
  return ratio_between(a, b) < 1 + 1e-13;
}

/// One over the roots of the diagonal, and of that of the Schur complement as it is estimated. With
/// these factors a norm of the residual depends neither on units nor on the sizes of the cells.
template <int dim>
StokesVector scaling_for(const StokesMatrices<dim>& matrices, StokesWeights weights) {
  StokesVector scaling(matrices.zero);
  for (unsigned i = 0; i < dim; ++i) {
    scaling.block(i).add(weights.mass, diagonal_of(matrices.mass, scaling.block(i)),
                         weights.viscosity, diagonal_of(matrices.viscous[i][i], scaling.block(i)));
    for (double& entry : scaling.block(i))
      entry = 1 / std::sqrt(entry);
  }
  std::ranges::transform(diagonal_of(matrices.pressure_mass, scaling.block(dim)),
                         diagonal_of(matrices.pressure_laplace, scaling.block(dim)),
                         scaling.block(dim).begin(), [&](double of_mass, double of_laplace) {
                           return std::sqrt(2 * weights.viscosity / of_mass +
                                            weights.mass / of_laplace);
                         });
  return scaling;
}

struct Applied {
  std::function<void(StokesVector&, const StokesVector&)> vmult;
};
} // namespace

template <int dim>
StokesSolver<dim>::StokesSolver(const StokesMatrices<dim>& stokes, const FlowSpaces& spaces,
                                std::map<std::string, double>& work)
    : matrices(stokes), counts(work), tolerance(std::max(spaces.tolerance, 1e-13)),
      may_iterate(spaces.may_iterate),
      may_factorise(spaces.may_factorise &&
                    (!may_iterate || matrices.n_entries() < most_entries_gathered)),
      product_cost(matrices.n_entries() / dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) +
                   3e4) {}

template <int dim>
auto StokesSolver<dim>::nearest_factors(StokesWeights weights) -> Factors* {
  const auto ratio = [&](const Factors& factors) {
    return ratio_between(factors.weights, weights);
  };
  const auto nearest = std::ranges::min_element(factorisations, {}, ratio);
  if (nearest == factorisations.end() || ratio(*nearest) > widest_ratio)
    return nullptr;
  factorisations.splice(factorisations.begin(), factorisations, nearest);
  return &factorisations.front();
}

template <int dim>
auto StokesSolver<dim>::factorise_if_it_pays(StokesWeights weights, double saving) -> Factors* {
  // In 3D a factorisation takes at least about this long, unless the mesh is flat.
  const double least_cost = dim == 3 ? 3 * std::pow(matrices.zero.size(), 2) : 0;
  if (!may_factorise || (!direct && saving < analysis_cost * product_cost + least_cost))
    return nullptr;
  if (!direct)
    direct.emplace(matrices, weights);
  const SaddlePointFactoriser& factoriser = direct->factoriser();
  if (std::isinf(factoriser.cost_to_factorise()) && !may_iterate)
    throw RunError(
        "the factors of the flow's matrix do not fit into the memory. Set Solver/Method to auto.");
  if (std::isinf(factoriser.cost_to_factorise()) ||
      (may_iterate && std::isfinite(saving) &&
       factoriser.cost_to_solve() > usual_solve_cost * product_cost)) {
    may_factorise = false;
    direct.reset();
    return nullptr;
  }
  if (saving < factoriser.cost_to_factorise())
    return nullptr;
  if (factorisations.size() == (factoriser.cost_to_solve() < quick_solve ? many_kept : few_kept))
    factorisations.pop_back();
  Factors factors = {direct->factorise(weights)};
  ++counts["factorisations"];
  regrets.erase(weights.mass);
  may_factorise = static_cast<bool>(factors.solve);
  return may_factorise ? &factorisations.emplace_front(std::move(factors)) : nullptr;
}

template <int dim>
auto StokesSolver<dim>::multigrid_for(StokesWeights weights) -> Preconditioner {
  if (!multigrid || ratio_between(multigrid->weights, weights) > 2.1)
    multigrid.emplace(matrices, weights);
  return [this, weights](StokesVector& x, const StokesVector& residual) {
    multigrid->vmult(x, residual, weights);
  };
}

template <int dim>
std::optional<unsigned>
StokesSolver<dim>::iterate(StokesVector& x, const StokesVector& load, StokesWeights weights,
                           const Preconditioner& preconditioner, unsigned most) {
  const StokesVector scaling = scaling_for(matrices, weights);
  StokesVector inverse_scaling(scaling), work(matrices.zero);
  for (unsigned block = 0; block <= dim; ++block)
    for (double& entry : inverse_scaling.block(block))
      entry = 1 / entry;
  const auto finish = [&](StokesVector& rows) {
    matrices.keep_free(rows);
    matrices.spread_net_flux(rows.block(dim));
    rows.scale(scaling);
  };

  StokesVector residual(matrices.zero), correction(matrices.zero);
  matrices.multiply(residual, x, weights);
  residual.sadd(-1, 1, load);
  finish(residual);
  // The velocity in the norm of the matrix stands for the data on the boundary.
  work = x;
  work.block(dim) = 0;
  work.scale(inverse_scaling);
  double reference = work.l2_norm();
  work = load;
  finish(work);
  reference = std::max({reference, work.l2_norm(), residual.l2_norm()});
  if (!std::isfinite(reference))
    x = NAN;
  if (!(residual.l2_norm() > tolerance * reference))
    return 0;

  const Applied system = {[&](StokesVector& product, const StokesVector& vector) {
    matrices.multiply(product, vector, weights);
    finish(product);
  }};
  const Applied inverse = {[&](StokesVector& result, const StokesVector& rows) {
    work = rows;
    work.scale(inverse_scaling);
    preconditioner(result, work);
  }};
  dealii::SolverControl control(most, tolerance, false, false);
  dealii::PrimitiveVectorMemory<StokesVector> memory;
  using Gmres = dealii::SolverFGMRES<StokesVector>;
  residual /= reference;
  try {
    Gmres(control, memory, Gmres::AdditionalData(longest_basis))
        .solve(system, correction, residual, inverse);
  } catch (const dealii::SolverControl::NoConvergence&) {
    return {};
  }
  x.add(reference, correction);
  counts["iterations"] += control.last_step();
  return control.last_step();
}

template <int dim>
void StokesSolver<dim>::solve_normalised(StokesVector& x, StokesVector& load, StokesWeights weights,
                                         bool recurs) {
  Factors* factors = nearest_factors(weights);
  if (factors == nullptr || !are_same(factors->weights, weights)) {
    const double prospect =
        recurs && factors == nullptr ? expected_solves * usual_solve_cost * product_cost : 0;
    if (Factors* const fresh = factorise_if_it_pays(
            weights, may_iterate ? regrets[weights.mass] + prospect : HUGE_VAL))
      factors = fresh;
  }

  if (factors != nullptr) {
    const bool is_own = are_same(factors->weights, weights);
    if (is_own) {
      direct->solve_with_data(*factors, x, load);
      // Without pivoting the factors may be poor, and the matrix may be a little unsymmetric.
      if (factors->is_exact && ++factors->n_solves > 4 && factors->n_solves % 63 != 0)
        return;
    }
    const auto by_factors = [&](StokesVector& result, const StokesVector& rows) {
      direct->solve(*factors, result, rows);
    };
    if (const std::optional<unsigned> iterations =
            iterate(x, load, weights, by_factors, longest_basis)) {
      if (is_own)
        factors->is_exact = factors->is_exact && *iterations == 0;
      else
        regrets[weights.mass] +=
            (*iterations + 2) * (2 * product_cost + direct->factoriser().cost_to_solve());
      return;
    }
    may_factorise = false;
    factorisations.clear();
    StokesVector free(x);
    matrices.keep_free(free);
    x -= free;
  }

  const std::optional<unsigned> iterations =
      iterate(x, load, weights, multigrid_for(weights), most_iterations);
  if (iterations)
    regrets[weights.mass] += (*iterations + 1) * iteration_cost * product_cost;
  else if (factorise_if_it_pays(weights, HUGE_VAL) != nullptr)
    solve_normalised(x, load, weights, recurs);
  else
    throw RunError("the Stokes problem of the flow does not converge. Look for a part of the mesh "
                   "that no boundary holds or lets fluid out of, and for cells that are extremely "
                   "thin; or try Solver/Method = direct.");
}

template <int dim>
void StokesSolver<dim>::solve(StokesVector& x, StokesVector& load, StokesWeights weights,
                              bool recurs) {
  // Only the ratio of the weights matters, so creeping flow has one matrix for all steps.
  const double unit = weights.viscosity > 0 ? weights.viscosity : weights.mass;
  load /= unit;
  x.block(dim) /= unit;
  solve_normalised(x, load, {weights.mass / unit, weights.viscosity / unit}, recurs);
  x.block(dim) *= unit;
  matrices.remove_mean(x.block(dim));
  ++counts["solves"];
}

template class StokesSolver<2>;
template class StokesSolver<3>;

} // namespace fracstep
