#pragma once

#include "algebra/matrices/summed_matrix.h"
#include "algebra/solvers/prepared_solve.h"

namespace fracstep {

/// Makes `auto` mean `direct` for the systems of this layout.
void prefer_factorisations(const Layout& layout);
SolverSettings::Method wanted_method(const Layout& layout);

/// Decides when a system moves on to a stronger method: once the work that the other would have
/// saved so far pays for its set-up. It counts and never times, so that runs repeat. Collective.
class MethodChoice {
public:
  MethodChoice(const SummedMatrix& summed, bool has_positive_diagonal);

  Method method() const { return current; }

  void begin_solve(Experience& experience);
  /// Books the work of so many products. Returns false if that changed the method.
  bool book_product(double products);
  /// Books the passes in double precision around one inner iteration.
  void book_round() { spent += 3 * product_cost(); }
  /// The current method does not converge.
  void give_up();
  /// Of this solve, in Jacobi products.
  double work() const { return spent / product_cost(); }
  void end_solve(Experience& experience) const;

private:
  /// In rough nanoseconds of one core.
  struct Cost {
    double set_up, solve;
  };
  Cost multigrid_cost() const;
  Cost direct_cost() const;
  double product_cost() const;
  void move_to(Method next);

  const SummedMatrix& matrix;
  double n_rows = 0, n_entries = 0, n_columns = 0;
  Method current = Method::jacobi;
  bool is_automatic;
  std::size_t n_solves = 0;
  double spent = 0, multigrid_regret = 0, direct_regret = 0;
};

} // namespace fracstep
