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

  /// Replaces a right side that is zero in the prescribed directions by the free part of the
  /// solution. The prescribed values are those of `held`, or zero.
  void solve(const Factorisation& factors, StokesVector& x, const StokesVector* held) const;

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
  std::vector<Placed> own_entries(std::vector<Placed>& own_lifting) const;
  std::vector<double> values(StokesWeights weights) const;
  std::vector<double> whole(const StokesVector& x) const;

  const StokesMatrices<dim>& matrices;
  const int n_nodes; ///< of the velocity
  std::vector<Entry> entries;
  std::vector<Placed> lifting; ///< the columns of the prescribed directions
  std::vector<double> volume_shares; ///< of the pressures, in a closed domain
  int pinned = 0;
  std::optional<SaddlePointFactoriser> analysis;
};

} // namespace fracstep
