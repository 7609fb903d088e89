#pragma once

#include "algebra/solvers/coupled_solver.h"
#include "kinetics/rate_evaluator.h"

namespace fracstep {

/// Newton's method for all species at once, on the equations
///   M ((u - base) / tau - rates(u)) + L u = F
/// of a backward Euler step or, with an infinite tau, of the steady state. The kinetics are taken
/// at the nodes, so that however fast they are, their equilibrium can hold there. Collective.
class Newton {
public:
  /// `streamline` gives the SUPG part of each species' test function.
  /// With `may_lump`, kinetics in a slow flow get a lumped mass, unless Mass is given.
  Newton(const std::vector<Space>& spaces,
         const std::function<Expression(const Space&)>& streamline, bool may_lump);

  bool is_linear() const { return !kinetics || kinetics->is_linear; }
  /// The shortest time in which transport crosses a cell; infinite if nothing moves.
  double cell_time() const;

  struct Task {
    const std::vector<Vector>& base;
    double t, tau;
    double tolerance; ///< relative to the variation of each species
    unsigned max_iterations;
  };
  /// Starts from u. Returns the number of iterations, or nothing if it fails.
  std::optional<unsigned> solve(std::vector<Vector>& u, const Task& task);

  /// The next solve does not depend on the earlier ones.
  void forget() { is_forgotten = true; }

  /// Takes the Jacobian at u, with no solve.
  void linearise(const std::vector<Vector>& u, double t, double step);

  /// What the linearised step leaves of these fields.
  std::vector<Vector> damped(const std::vector<Vector>& fields);

  /// The fastest rate at which a species feeds its own growth at the last solution, among the nodes
  /// where it differs from `before` by more than this share.
  double growth_rate(const std::vector<Vector>& u, const std::vector<Vector>& before,
                     double share) const;

  /// Why the last solve failed: the species, the place and the cause.
  const std::string& failure() const { return last_failure; }

private:
  struct Terms {
    Term M, L;
    Load F;
    Dirichlet g;
  };
  /// How far the slopes have moved from those of the Jacobian, where that matters to a correction.
  double staleness(const std::vector<Vector>& correction, double tolerance) const;
  void refresh_jacobian();
  void set_operators(double t);
  void measure(const std::vector<Vector>& u, const std::vector<Vector>& base);
  std::vector<Vector> local_residuals(const std::vector<Vector>& u, const Task& task) const;
  /// Returns whether it has kept a value from crossing zero.
  bool apply(std::vector<Vector>& u, std::vector<Vector>& correction) const;
  bool stop_on_switches(std::vector<Vector>& u, std::vector<Vector>& correction,
                        const std::vector<Vector>& before) const;
  void book_fluxes(std::vector<Vector>& u, const Task& task);
  std::nullopt_t fail(const std::vector<Vector>& culprits, std::string cause);

  std::vector<Space> spaces;
  std::vector<Terms> terms;
  std::optional<RateEvaluator> kinetics;
  CoupledSolver solver;

  std::vector<CoupledSolver::Species> operators; ///< at the time of the last solve
  std::vector<FixedValues> fixed_values;
  std::vector<double> sizes, variations;
  NodalMatrix known_slopes;
  std::vector<double> known_sizes;
  double tau = 0;
  double horizon = 0; ///< over which a change of the kinetics can add up
  bool is_forgotten = true;
  std::string last_failure;
};

} // namespace fracstep
