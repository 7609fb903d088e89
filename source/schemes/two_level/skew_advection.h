#pragma once

#include <fracstep/space/forms.h>

#include <complex>

namespace fracstep {

using Figures = std::vector<std::pair<std::string, double>>;

/// Why the problem is not c u_t + b.grad(u) + div(b) u / 2 = 0 with a steady flow along the
/// boundary, in the words of AnyScheme::objection.
std::string objection_to_skew_advection(const Space& space);

/// For such a problem: whether the space's own advection term is skew, as K is.
bool has_skew_matrix(const Space& space);

/// M z' + K z = 0 with K exactly skew, and the eigenvalues that limit its schemes. G is the matrix
/// of (A u, A v / c), and N = K' M^-1 K. Tolerances are those of StepLimit.
class SkewAdvection {
public:
  SkewAdvection() = default;
  explicit SkewAdvection(const Space& problem);

  Operator M, K;
  Operator G() const { return squared(0); }

  /// a, from N x = a^2 M x.
  double norm_A(double tolerance) const;
  /// q, from G x = q M x.
  double norm_Q(double tolerance) const;
  /// The largest number with eta N <= G.
  std::optional<double> eta() const;
  /// The largest step with N + tau^2/4 G M^-1 G <= G.
  double tau0(double tolerance) const;
  /// An estimate of tau0 from below that costs one pass; 0 where there is none.
  double quick_tau0() const;
  /// The largest step at which explicit Lax-Wendroff raises the norm of no vector.
  double tau_contractive() const;

  /// norm_A and norm_Q.
  Figures figures() const;
  /// Of a step that multiplies a wave of the given frequency by this factor, whose modulus is
  /// largest at an end of the spectrum. A steady state stands for the lower end.
  double radius(const std::function<std::complex<double>(double)>& amplification) const;

private:
  Vector over_mass(const Combination& value) const;
  Vector N(const Vector& x) const { return -(K * over_mass(K * x)); }
  double lax_wendroff_limit(double commutator, double tolerance) const;

  Space space;
  Term squared;
  mutable Solver mass_solver;
  mutable std::optional<double> exact_norm;
};

} // namespace fracstep
