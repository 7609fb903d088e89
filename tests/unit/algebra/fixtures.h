#pragma once

#include "algebra/matrices/sparse_matrix.h"

#include <functional>
#include <map>

namespace fracstep::test {

/// A whole matrix, the same on every rank.
using Entries = std::map<std::pair<std::uint32_t, std::uint32_t>, double>;
using Values = std::vector<double>;

Values product(const Entries& a, const Values& x);
double norm(const Values& x);
Values random_values(std::size_t size, unsigned seed);

/// Rows with about `per_row` entries within `reach` of the diagonal, on a symmetric pattern.
Entries random_entries(std::uint32_t size, std::uint32_t reach, unsigned per_row, unsigned seed);

/// Five-point stencils on an n x n grid of unit spacing, with nothing imposed at the boundary.
Entries grid_mass(std::uint32_t n);
Entries grid_diffusion(std::uint32_t n);
Entries grid_rotation(std::uint32_t n); ///< skew-symmetric, with speeds up to about 1

/// Spreads matrices with the places of `entries` over the ranks. The second of three ranks owns
/// nothing, yet assembles its share, as a rank with cells and no unknowns does.
class Spread {
public:
  explicit Spread(const Entries& entries, SolverSettings settings = {}, std::size_t n_tallies = 0);

  std::shared_ptr<SparseMatrix> matrix(const Entries& entries, bool lasts = true) const;
  void assemble(SparseMatrix& matrix, const Entries& entries, bool lasts) const;
  Operator term(const Entries& entries, double storage = 0) const;
  Operator scattered(const Entries& entries) const;

  Vector vector(const Values& whole) const;
  static Values whole(const Vector& vector);
  /// The rows for which `value` gives a number.
  FixedValues fixed(const std::function<std::optional<double>(std::uint32_t)>& value) const;

  std::uint32_t size = 0, first = 0;
  std::shared_ptr<const Layout> layout;
  std::shared_ptr<const Pattern> pattern;

private:
  bool assembles(std::uint32_t row, std::uint32_t column) const;
  std::vector<Triplet> own_triplets(const Entries& entries) const;

  std::vector<std::uint64_t> rank_start;
  std::vector<std::uint32_t> local; ///< by global number
};

} // namespace fracstep::test
