#include "algebra/tensor/matrix_free_solve.h"

#include "algebra/solvers/iterative/trilinos_multigrid.h"
#include "algebra/solvers/method_choice.h"
#include "algebra/solvers/residual.h"
#include "algebra/storage.h"
#include "algebra/tensor/kernels.h"
#include "algebra/tensor/low_order.h"

#include <cmath>
#include <limits>

namespace fracstep {
namespace {
constexpr double epsilon = std::numeric_limits<double>::epsilon();
/// Keeps the squares of small residuals within the range of single precision.
constexpr double single_gain = 1 << 16;
constexpr std::uint64_t most_unknowns_of_few_cells = 3000;
/// In products with the matrix.
constexpr double multigrid_set_up = 1000, multigrid_solve = 120;
constexpr unsigned matrices_before_retry = 20;

/// On any rank: each has dropped the terms that vanish on its own cells.
bool has_diffusion(const TensorMatrix& matrix) {
  return ranks::any(std::ranges::any_of(matrix.terms, [](const TensorTerm& term) {
    return order(term.test) + order(term.trial) > 1;
  }));
}
} // namespace

struct MatrixFreeSolve::Task {
  Vector& x;
  const Vector& b;
  std::span<const double> fixed_values;
  Experience& experience;
  double scale;               ///< a power of two that brings the data near 1
  std::vector<double> excess; ///< a x - b in the fixed rows
};

/// Norms over the free rows, times the scale of the solve.
struct MatrixFreeSolve::Residual : Verdict {
  Buffer<float> divided;      ///< by the diagonal
  std::vector<float> largest; ///< by slice
};

MatrixFreeSolve::MatrixFreeSolve(const Operator& a, const std::shared_ptr<const FixedRows>& rows)
    : PreparedSolve(a, rows), matrix(a, fixed_rows()), layout(matrix.layout),
      is_automatic(layout.solver_settings.method == SolverSettings::Method::automatic),
      seems_skew(!matrix.is_symmetric && !has_diffusion(*matrix.tensor)) {
  const auto sum = std::make_shared<TensorMatrix>(*matrix.tensor);
  sum->is_symmetric = matrix.is_symmetric;
  given = matrix.rest + Operator{{{1, sum}}, a.storage};

  if (wanted_method(layout) == SolverSettings::Method::direct || !matrix.has_positive_diagonal ||
      (is_automatic && sum->lasts && layout.n_global() <= most_unknowns_of_few_cells))
    current = Method::direct;
  else if (!is_automatic)
    current = Method::multigrid;

  // Nested dissection, and dense blocks for the cells.
  const auto n = static_cast<double>(layout.n_global());
  const auto block = static_cast<double>(sum->cells->n_points());
  direct_cost = {4000 + block * block / 100, 100 + block / 2};
  if (sum->cells->dim == 3)
    direct_cost = {direct_cost.set_up + n, direct_cost.solve + 12 * std::cbrt(n)};

  if (current == Method::direct)
    return;
  Vector ones(sum->layout);
  std::ranges::fill(ones.owned(), 1.);
  const Vector sums = matrix.times(ones);
  // Over the free rows: the diagonal and the row sum relative to it, and their negatives.
  std::array maxima = {0., -HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  for (std::size_t row = 0; const double row_sum : sums.owned())
    if (const double weight = matrix.weights[row++]; weight > 0) {
      const double share = row_sum / (matrix.unit * weight);
      maxima = {std::max(maxima[0], weight), std::max(maxima[1], -weight),
                std::max(maxima[2], share), std::max(maxima[3], -share)};
    }
  ranks::max(maxima);
  if (maxima[0] > 0)
    conditioning = {maxima[0] / -maxima[1], -maxima[3]};
  // Rows that are heavier than all free ones would loosen the tolerance.
  for (double& weight : matrix.fixed_weights)
    weight = std::min(weight, maxima[0] * matrix.unit);
  // The factorisation tells a very weak reaction from none.
  if (!matrix.has_fixed_rows && std::max(maxima[2], maxima[3]) <= 64 * epsilon)
    conditioning.amplification = HUGE_VAL;
}

void MatrixFreeSolve::probe() {
  Vector sizes(matrix.tensor->layout);
  for (std::size_t row = 0; double& size : sizes.owned())
    size = matrix.unit * matrix.weights[row++];
  const std::vector<double> zeros(fixed_rows().size());
  const double usual = attainable;
  conditioning.probe(sizes.layout(), [&](Vector& response, Experience& experience) {
    Task task = {response, sizes, zeros, experience, power_of_two_against(max_abs(sizes)), zeros};
    return refine(task);
  });
  attainable = usual;
  direct_regret = 0;
}

std::vector<double> MatrixFreeSolve::solve(Vector& x, Vector& b,
                                           std::span<const double> fixed_values,
                                           Experience& experience) {
  const bool is_first = std::exchange(is_new, false);
  if (is_first && experience.matrices_left > 0 && --experience.matrices_left > 0)
    current = std::max(current, experience.first_method);
  if (current != Method::direct && !conditioning.is_known())
    probe();
  if (conditioning.is_delicate())
    current = Method::direct;
  products = 0;
  spent = 0;
  multigrid_regret = std::max(0., multigrid_regret) - multigrid_solve;
  direct_regret = std::max(0., direct_regret) - direct_cost.solve;

  Task task = {x, b, fixed_values, experience, 0, std::vector<double>(fixed_values.size())};
  if (current != Method::direct) {
    double largest = max_abs(b);
    for (std::size_t k = 0; k < fixed_values.size(); ++k) {
      const double size = matrix.fixed_weights[k] * std::abs(fixed_values[k]);
      largest = std::isnan(size) ? HUGE_VAL : std::max(largest, size);
    }
    largest = ranks::max(std::isnan(largest) ? HUGE_VAL : largest);
    if (std::isinf(largest)) {
      std::ranges::fill(x.owned(), std::numeric_limits<double>::quiet_NaN());
      experience = {};
      return task.excess;
    }
    task.scale = largest > 0 ? power_of_two_against(largest) : 1;
  }
  const bool is_solved = current != Method::direct && refine(task);
  if (is_first && current != Method::jacobi &&
      (experience.matrices_left == 0 || current != experience.first_method)) {
    experience.matrices_left = matrices_before_retry;
    experience.first_method = current;
  }
  if (is_solved)
    return task.excess;

  if (!assembled) {
    multigrid = nullptr;
    experience.guess.forget();
    assembled = prepare_sparse(given, fixed);
  }
  Experience of_factorisation;
  of_factorisation.tolerance = experience.tolerance;
  of_factorisation.first_method = Method::direct;
  of_factorisation.matrices_left = matrices_before_retry;
  return assembled->solve(x, b, fixed_values, of_factorisation);
}

/// Returns false if it is the turn of the factorisation.
bool MatrixFreeSolve::refine(Task& task) {
  Experience& experience = task.experience;
  experience.guess.predict(layout, task.x.owned().data());
  Residual residual = measure(task);
  if (residual.is_astray())
    residual = restart(task);

  for (unsigned n_poor = 0; !residual.is_small();) {
    const Method used = current;
    if (used == Method::direct)
      return false;
    const double before = residual.excess();
    const double needed = 0.7 / before;
    const double wanted =
        conditioning.misleads_iterations()
            ? attainable
            : std::pow(needed, 1 / std::ceil(std::log(needed) / std::log(attainable)));
    const bool was_local = iterate(task, residual, wanted);
    residual = measure(task);
    const double reached = residual.excess() / before;
    if (residual.is_small())
      break;
    if (was_local && !(reached < 3 * wanted)) {
      constexpr unsigned longest_pause = 64;
      experience.solves_on_all_rows = experience.next_pause;
      experience.next_pause = std::min(2 * experience.next_pause, longest_pause);
    } else if (current == used && reached < 0.5) {
      if (reached > 10 * wanted && !conditioning.misleads_iterations())
        attainable = std::clamp(reached, attainable, 1e-2);
    } else if (residual.is_near_round_off()) {
      break;
    } else if (current == used && (!(reached < 10) || ++n_poor > 1)) {
      move_on();
      n_poor = 0;
    }
    if (!(reached < 10))
      residual = restart(task);
  }
  if (!conditioning.is_known())
    return !residual.is_drowned();
  if (residual.is_drowned())
    throw_singular();

  if (!matrix.has_fixed_rows && given.storage != 0)
    conserve(task.x, residual, task.scale, [&](const Vector& x) { return matrix.times(x); });
  experience.guess.learn(layout, spent);
  if (experience.solves_on_all_rows > 0)
    --experience.solves_on_all_rows;
  return true;
}

MatrixFreeSolve::Residual MatrixFreeSolve::restart(Task& task) const {
  task.experience.guess.forget();
  std::ranges::fill(task.x.owned(), 0.);
  return measure(task);
}

/// Also gives x its fixed values.
MatrixFreeSolve::Residual MatrixFreeSolve::measure(Task& task) const {
  const std::span<const std::uint32_t> rows = fixed_rows();
  double* const x = task.x.owned().data();
  std::array<double, 8> of_fixed_rows = {};
  for (std::size_t k = 0; k < rows.size(); ++k) {
    x[rows[k]] = task.fixed_values[k];
    add_fixed_value(of_fixed_rows, conditioning, matrix.fixed_weights[k] / matrix.unit,
                    task.fixed_values[k] * matrix.unit * task.scale);
  }
  const Vector product = matrix.times(task.x);
  Residual result;
  result.divided = column_buffer<float>(layout);
  result.largest.resize(n_slices(layout));
  const DefectTask work = {task.b.owned().data(),
                           x,
                           product.owned().data(),
                           matrix.weights.data(),
                           task.scale,
                           single_gain,
                           result.divided.data(),
                           result.largest.data(),
                           matrix.unit,
                           conditioning.judges_evenly};
  for (std::size_t k = 0; k < rows.size(); ++k)
    task.excess[k] = work.product[rows[k]] - work.b[rows[k]];
  const TensorKernels& kernel = tensor_kernels();
  const auto [rr, bb, xx, even_rr, even_bb, even_xx, sum, b_sum] = sum_chunks(
      n_slices(layout), [&](SliceRange range) { return kernel.defect(range, work); },
      of_fixed_rows);

  const double underflow = 16 * std::numeric_limits<double>::min() * task.scale *
                           std::max(1., matrix.unit) * std::sqrt(layout.n_global());
  const double tolerance = task.experience.tolerance;
  static_cast<Verdict&>(result) = {{{rr, bb, xx}, {even_rr, even_bb, even_xx}, sum, b_sum},
                                   conditioning,
                                   tolerance,
                                   tolerance,
                                   underflow};
  return result;
}

/// Returns whether it kept to the region where the residual matters.
bool MatrixFreeSolve::iterate(Task& task, Residual& residual, double reduction) {
  const Method used = current;
  if (used == Method::multigrid && !multigrid)
    multigrid = make_low_order_multigrid(matrix, fixed_rows());
  if (used == Method::multigrid && !multigrid) {
    move_on();
    return false;
  }

  SliceSet region(n_slices(layout));
  std::vector<std::uint8_t> batches;
  double share = 1;
  if (used == Method::jacobi && task.experience.solves_on_all_rows == 0) {
    // Residuals below this leave most of the tolerance to the others, even if all rows have one.
    const double negligible = 0.25 * residual.plain.target / std::sqrt(layout.n_global());
    std::vector<std::uint8_t> matters(residual.largest.size());
    std::ranges::transform(residual.largest, matters.begin(),
                           [&](float size) { return size > negligible; });
    SliceSet part(matters);
    const double its_share = ranks::sum(static_cast<double>(part.size() * slice_rows)) /
                             static_cast<double>(layout.n_global());
    if (its_share < 0.85) {
      region = std::move(part);
      region.clear_outside(residual.divided.data());
      batches = matrix.batches_of(region);
      share = its_share;
    }
  }

  spent += 3;
  const double cost = multigrid ? 1 + multigrid->cost() : std::min(1., 1.5 * share);
  InnerTask inner = {{&layout}, region, reduction, [&] { return book(cost); }};
  inner.multiply = [&](float* x, float* y, const float* a, const float* c) {
    return matrix.multiply_jacobi(region, batches, x, y, a, c);
  };
  const InnerResult result =
      used == Method::jacobi && matrix.is_symmetric
          ? conjugate_gradients(inner, std::move(residual.divided))
      : used == Method::jacobi && seems_skew
          ? conjugate_residuals(inner, std::move(residual.divided))
          : stabilised_biconjugate_gradients(inner, std::move(residual.divided), multigrid.get());
  if (result.solution.is_allocated())
    task.experience.guess.correct(region, 1 / task.scale / matrix.unit / single_gain,
                                  result.solution.data(), task.x.owned().data());
  if (result.end == InnerResult::End::failed && current == used &&
      !(used == Method::jacobi && std::exchange(seems_skew, false)) && share == 1)
    move_on();
  return share < 1;
}

/// Moves on once the work that a stronger method would have saved pays for its set-up. Returns
/// whether the method stays.
bool MatrixFreeSolve::book(double work) {
  ++products;
  spent += work;
  multigrid_regret += work;
  direct_regret += work;
  if (current == Method::jacobi && multigrid_regret > multigrid_set_up && has_multigrid()) {
    move_on();
    return false;
  }
  if (is_automatic && direct_regret > direct_cost.set_up) {
    current = Method::direct;
    return false;
  }
  return true;
}

void MatrixFreeSolve::move_on() {
  current = current == Method::jacobi ? Method::multigrid : Method::direct;
  direct_regret = 0;
}

std::shared_ptr<PreparedSolve> prepare_tensor(const Operator& a,
                                              const std::shared_ptr<const FixedRows>& fixed) {
  const auto is_sparse = [](const Operator::Part& part) {
    return dynamic_cast<const SparseMatrix*>(part.matrix.get()) != nullptr;
  };
  if (!tensor_part(a) || std::ranges::any_of(a.parts, is_sparse))
    return nullptr;
  return std::make_shared<MatrixFreeSolve>(a, fixed);
}

} // namespace fracstep
