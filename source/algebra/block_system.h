#pragma once

#include "algebra/factorisation.h"
#include "algebra/recurring_sums.h"

namespace fracstep {

/// A square array of operators, prepared for solving. Everything here is collective.
class BlockSystem {
public:
  using Blocks = std::vector<std::vector<Operator>>;

  explicit BlockSystem(const Blocks& a);

  bool matches(const Blocks& a) const;
  const std::shared_ptr<const Layout>& layout() const { return shared_layout; }

  /// Sets the tallies too.
  void solve(const std::vector<Vector*>& x, const Blocks& a, const std::vector<Vector>& b);

private:
  void add_direct_correction(const std::vector<Vector*>& x, const Blocks& a,
                             const std::vector<Vector>& residual);

  std::vector<OperatorKey> keys; ///< row by row
  std::shared_ptr<const Layout> shared_layout;
  std::unique_ptr<Factorisation> factorisation;
};

} // namespace fracstep
