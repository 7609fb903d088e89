#pragma once

#include <fracstep/flow/model.h>

namespace fracstep {

/// Solves on the discontinuous element of the stress. It keeps deal.II's headers from its users.
/// Everything here is collective.
template <int dim>
class StressAlgebra {
public:
  using Fields = std::vector<Vector>;

  explicit StressAlgebra(const FlowObjects<dim>& objects);
  ~StressAlgebra();

  /// The field with these moments, cell by cell.
  Vector projected(const Vector& moments) const;

  /// Solves x + change(x) = right_side by GMRES. Throws a RunError.
  Fields solve(const std::function<Fields(const Fields&)>& change, const Fields& right_side,
               double tolerance) const;

private:
  struct Parts;
  std::unique_ptr<Parts> parts;
};

} // namespace fracstep
