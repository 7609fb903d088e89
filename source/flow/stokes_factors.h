#pragma once

#include "flow/stokes_matrices.h"

#include <fracstep/algebra/saddle_point.h>

namespace fracstep {

/// Factorisations of the Stokes problem. Every rank holds the whole. Everything here is collective.
template <int dim>
class StokesFactors {
public:
  /// Finds the order of elimination.
  StokesFactors(const StokesMatrices<dim>& stokes, StokesWeights typical);

  const SaddlePointFactoriser& factoriser() const { return *analysis; }

  struct Factorisation {
    StokesWeights weights;
    SaddlePointFactoriser::Solve solve; ///< empty if it has failed
  };
  Factorisation factorise(StokesWeights weights) const;

  /// With zero in the prescribed directions, where the right side is zero too.
  void solve(const Factorisation& factors, StokesVector& x, const StokesVector& right_side) const;
  /// With the prescribed values that x has on entry. It clears the load in those directions.
  void solve_with_data(const Factorisation& factors, StokesVector& x, StokesVector& load) const;

private:
  /// What an entry of the system is for any weights.
  struct Entry {
    double mass, viscous, constant;

    double operator()(StokesWeights weights) const {
      return weights.mass * mass + weights.viscosity * viscous + constant;
    }
  };
  struct Placed {
    SaddlePointFactoriser::Place place;
    Entry entry;
  };
  /// It also fills `lifting` and `kept`, with this rank's rows.
  std::vector<Placed> own_entries();
  std::vector<double> values(StokesWeights weights) const;
  std::vector<double> whole(const StokesVector& x) const;
  void solve_whole(const Factorisation& factors, std::vector<double>& all, StokesVector& x) const;

  const StokesMatrices<dim>& matrices;
  const int n_nodes; ///< of the velocity
  std::vector<Entry> entries;
  std::vector<Placed> lifting;       ///< the columns of the prescribed directions
  std::vector<Placed> kept;          ///< the projection on those directions, as its constant
  std::vector<double> volume_shares; ///< of the pressures, in a closed domain
  int pinned = 0;
  std::optional<SaddlePointFactoriser> analysis;
};

} // namespace fracstep
