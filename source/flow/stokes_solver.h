#pragma once

#include "flow/stokes_factors.h"
#include "flow/stokes_preconditioner.h"

#include <list>

namespace fracstep {

/// Solves by a factorisation, by GMRES on that of a nearby step, or by GMRES with multigrid. It
/// factorises once the work that this would have saved pays for it. It counts and never times, so
/// that runs repeat. Collective.
template <int dim>
class StokesSolver {
public:
  StokesSolver(const StokesMatrices<dim>& stokes, const FlowSpaces& spaces,
               std::map<std::string, double>& work);

  /// On entry x has its prescribed values, and is a first guess. `recurs` says that more solves
  /// with these weights are likely. The load is used up. Throws a RunError.
  void solve(StokesVector& x, StokesVector& load, StokesWeights weights, bool recurs);

private:
  struct Factors : StokesFactors<dim>::Factorisation {
    unsigned n_solves = 0;
    bool is_exact = true; ///< as far as has been seen
  };
  using Preconditioner = std::function<void(StokesVector&, const StokesVector&)>;

  void solve_normalised(StokesVector& x, StokesVector& load, StokesWeights weights, bool recurs);
  /// Null if there are none that could serve.
  Factors* nearest_factors(StokesWeights weights);
  Factors* factorise_if_it_pays(StokesWeights weights, double saving);
  /// Returns the number of iterations, or nothing if they did not converge.
  std::optional<unsigned> iterate(StokesVector& x, const StokesVector& load, StokesWeights weights,
                                  const Preconditioner& preconditioner, unsigned most);
  Preconditioner multigrid_for(StokesWeights weights);

  const StokesMatrices<dim>& matrices;
  std::map<std::string, double>& counts;
  const double tolerance;
  const bool may_iterate;
  bool may_factorise;
  const double product_cost; ///< in rough nanoseconds, as all costs

  std::optional<StokesFactors<dim>> direct;
  std::list<Factors> factorisations; ///< the last used first
  std::optional<StokesPreconditioner<dim>> multigrid;
  std::map<double, double> regrets; ///< by the weight of the mass
};

} // namespace fracstep
