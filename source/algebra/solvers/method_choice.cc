#include "algebra/solvers/method_choice.h"

#include "algebra/solvers/factorisation.h"
#include "algebra/solvers/iterative/trilinos_multigrid.h"
#include "algebra/storage.h"
#include "base/ranks.h"

#include <cmath>

namespace fracstep {

void prefer_factorisations(const Layout& layout) {
  layout.shared().prefers_factorisations = true;
}

SolverSettings::Method wanted_method(const Layout& layout) {
  using enum SolverSettings::Method;
  const SolverSettings::Method given = layout.solver_settings.method;
  return given == automatic && layout.shared().prefers_factorisations ? direct : given;
}

MethodChoice::MethodChoice(const SummedMatrix& summed, bool has_positive_diagonal)
    : matrix(summed), n_rows(static_cast<double>(matrix.layout().n_global())),
      is_automatic(matrix.layout().solver_settings.method == SolverSettings::Method::automatic) {
  std::array sums = {static_cast<double>(matrix.places().n_entries), matrix.places().cost};
  ranks::sum(sums);
  n_entries = sums[0];
  n_columns = sums[1];

  const SolverSettings::Method wanted = wanted_method(matrix.layout());
  const bool is_a_few_large_cells = n_rows <= 3000 && n_entries >= 30 * n_rows && matrix.lasts;
  if (wanted == SolverSettings::Method::direct || !has_positive_diagonal ||
      (is_automatic && is_a_few_large_cells))
    current = Method::direct;
  else if (wanted == SolverSettings::Method::multigrid)
    current = Method::multigrid;
}

double MethodChoice::product_cost() const {
  return 0.8 * n_columns + 0.3 * n_rows + 500;
}

MethodChoice::Cost MethodChoice::multigrid_cost() const {
  constexpr double usual_products = 35;
  return {has_multigrid() ? 150 * n_entries + 2e6 : HUGE_VAL,
          usual_products * product_cost() + 1e5};
}

MethodChoice::Cost MethodChoice::direct_cost() const {
  const double ordering = 40 * n_entries + 1e5;
  // Until the iterations have cost as much as a closer look, assume no fill at all.
  const auto [entries, multiplications] =
      matrix.pattern->slices().factor_size.value_or(std::array{n_entries / 2, 0.});
  const double halved = matrix.is_symmetric ? 0.5 : 1;
  return {3 * ordering + halved * (40 * entries + 0.5 * multiplications),
          2.4 * entries + 15 * n_rows};
}

void MethodChoice::begin_solve(Experience& experience) {
  if (n_solves++ == 0 && experience.matrices_left > 0 && --experience.matrices_left > 0)
    current = std::max(current, experience.first_method);
  spent = 0;
  multigrid_regret = std::max(0., multigrid_regret) - multigrid_cost().solve;
  direct_regret = std::max(0., direct_regret) - direct_cost().solve;
}

bool MethodChoice::book_product(double products) {
  const double cost = products * product_cost();
  spent += cost;
  if (!is_automatic)
    return true;
  multigrid_regret += cost;
  direct_regret += cost;
  if (auto& size = matrix.pattern->slices().factor_size;
      !size && direct_regret > direct_cost().set_up)
    size = estimate_factor(matrix.places());

  if (direct_regret > direct_cost().set_up)
    move_to(Method::direct);
  else if (current == Method::jacobi && multigrid_regret > multigrid_cost().set_up)
    move_to(Method::multigrid);
  else
    return true;
  return false;
}

void MethodChoice::give_up() {
  if (current != Method::jacobi)
    return move_to(Method::direct);
  if (auto& size = matrix.pattern->slices().factor_size; !size)
    size = estimate_factor(matrix.places());
  const auto total = [](Cost cost) { return cost.set_up + cost.solve; };
  // Where Jacobi breaks down, multigrid may well do so too.
  move_to(3 * total(multigrid_cost()) < total(direct_cost()) ? Method::multigrid : Method::direct);
}

void MethodChoice::move_to(Method next) {
  current = next;
  direct_regret = 0;
}

void MethodChoice::end_solve(Experience& experience) const {
  constexpr unsigned matrices_before_retry = 20;
  if (n_solves == 1 && current != Method::jacobi &&
      (experience.matrices_left == 0 || current != experience.first_method)) {
    experience.matrices_left = matrices_before_retry;
    experience.first_method = current;
  }
}

} // namespace fracstep
