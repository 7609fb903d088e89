#pragma once

#include <fracstep/algebra/solver.h>

#include <functional>

/// Everything here is collective, gives the same answer on any number of ranks up to its
/// tolerance, and throws RunError if it does not converge.
namespace fracstep {

/// a(x) = lambda b x, with a symmetric and b symmetric and positive definite.
struct SymmetricEigenproblem {
  std::function<Vector(const Vector&)> a;
  Operator b;
  FixedValues fixed = {};  ///< these rows are held at zero, whatever their values
  double tolerance = 1e-9; ///< relative; 1e-2 takes a few dozen products
  Vector start = {};       ///< optional: a guess at the eigenvector
};

/// The eigenvalue furthest to the right, approached from below. If asked for, the eigenvector has
/// x.b x = 1, and doubles the work.
double largest_eigenvalue(const SymmetricEigenproblem& problem, Vector* eigenvector = nullptr);

/// The largest modulus among the eigenvalues of a linear map, which works in place on vectors like
/// those given. Infinite if the map gives values that are not finite.
double spectral_radius(const std::function<void(Vector&)>& apply, const Vector& like);
double spectral_radius(const std::function<void(std::vector<Vector>&)>& apply,
                       const std::vector<Vector>& like);

} // namespace fracstep
