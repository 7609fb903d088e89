#include "algebra/chunks.h"
#include "algebra/factorisation.h"
#include "algebra/method_choice.h"
#include "algebra/multigrid.h"
#include "algebra/reduced_matrix.h"
#include "algebra/storage.h"

#include <cmath>
#include <limits>

namespace fracstep {
namespace {
constexpr double epsilon = std::numeric_limits<double>::epsilon();
/// Keeps the squares of small residuals within the range of single precision.
constexpr double single_gain = 1 << 16;

/// Norms over the free rows, times the scale of the solve.
struct Residual {
  double norm = 0;
  double reference = 0; ///< of the right side, with what the fixed values add to it
  double round_off = 0; ///< what evaluating the residual cannot resolve
  double sum = 0;
  Buffer<float> divided;             ///< by the diagonal, for the iterations
  std::vector<std::uint8_t> matters; ///< by slice
};

double power_of_two_against(double size) {
  return std::ldexp(1., std::clamp(-std::ilogb(size), -1000, 1000));
}

/// Iterative refinement: corrections come from a cheap solver, and double precision judges them.
class SparseSystem : public System {
public:
  SparseSystem(const Operator& a, const std::shared_ptr<const FixedRows>& rows)
      : System(a, rows), matrix(a, fixed_rows()), layout(matrix.whole.layout()),
        choice(matrix.whole, matrix.has_positive_diagonal), has_storage(a.storage != 0) {
    if (!matrix.has_fixed_rows && !has_storage && matrix.has_finite_diagonal &&
        max_abs(row_sums()) <= 16 * epsilon * matrix.unit)
      throw_singular();
  }

  std::vector<double> solve(Vector& x, Vector& b, std::span<const double> fixed_values,
                            Experience& experience) override {
    std::vector<double> excess(fixed_values.size());
    for (std::size_t k = 0; k < excess.size(); ++k)
      excess[k] = -std::exchange(b.owned()[fixed_rows()[k]], 0);
    Task task = {x, b, fixed_values, experience, column_buffer<double>(layout)};
    choice.begin_solve(experience);
    if (!matrix.has_finite_diagonal || !refine(task)) {
      std::ranges::fill(x.owned(), std::numeric_limits<double>::quiet_NaN());
      experience = {};
      return excess;
    }
    choice.end_solve(experience);
    for (std::size_t k = 0; k < excess.size(); ++k)
      excess[k] -= task.raw[fixed_rows()[k]];
    return excess;
  }

private:
  struct Task {
    Vector& x;
    const Vector& b;
    std::span<const double> fixed_values;
    Experience& experience;
    Buffer<double> raw; ///< the residual in the fixed rows, or for a direct solve in all
  };

  /// Returns false if the data are not finite.
  bool refine(Task& task) {
    FirstGuess& guess = task.experience.guess;
    if (choice.method() == Method::direct)
      guess.forget();
    else
      guess.predict(layout, task.x.owned().data());
    std::optional<Residual> residual = first_residual(task);
    if (!residual)
      return false;

    unsigned n_poor = 0;
    unsigned n_direct = 0;
    // A factorisation always gets its turn, since its answer is good to round-off.
    while (residual->norm > target(*residual) ||
           (choice.method() == Method::direct && n_direct == 0 && residual->norm > 0)) {
      const Method method = choice.method();
      const double before = residual->norm;
      const double wanted = next_reduction(target(*residual) / before);
      bool was_local = false;
      if (method == Method::direct)
        correct_directly(task);
      else
        was_local = iterate(task, *residual, wanted);
      residual = measure(task);

      const double reached = residual->norm / before;
      if (method == Method::direct) {
        ++n_direct;
        if (!(reached < 0.5) || n_direct > 10)
          break;
      } else if (was_local && !(reached < 3 * wanted) && residual->norm > target(*residual)) {
        pause_regions(task.experience);
      } else if (choice.method() == method) {
        if (reached > 10 * wanted)
          attainable = std::clamp(reached, attainable, 1e-2);
        if (!(reached < 0.5) && (!(reached < 10) || ++n_poor > 1) &&
            !(residual->norm <= target(*residual))) {
          choice.give_up();
          n_poor = 0;
          residual = restart(task);
        }
      }
    }
    if (!(residual->norm <= std::max(target(*residual), 100 * residual->round_off)) ||
        (residual->round_off > 1e-3 * residual->reference && residual->reference > 0))
      throw_singular();

    conserve(task, *residual);
    remember(task.experience, residual->reference);
    return true;
  }

  void remember(Experience& experience, double reference) const {
    experience.guess.learn(layout, choice.work());
    const double change = reference > 0 ? power_of_two_against(reference) : 1;
    experience.scale *= change;
    experience.reference = reference * change;
    if (experience.solves_on_all_rows > 0)
      --experience.solves_on_all_rows;
  }

  static void pause_regions(Experience& experience) {
    constexpr unsigned longest_pause = 64;
    experience.solves_on_all_rows = experience.next_pause;
    experience.next_pause = std::min(2 * experience.next_pause, longest_pause);
  }

  /// Residuals below this leave most of the tolerance to the others, even if all rows have one.
  double negligible(const Experience& experience) const {
    if (choice.method() != Method::jacobi || experience.solves_on_all_rows > 0)
      return 0;
    return 0.5 * layout.solver_settings.tolerance * experience.reference /
           std::sqrt(layout.n_global());
  }

  double target(const Residual& residual) const {
    return std::max(layout.solver_settings.tolerance * residual.reference, residual.round_off);
  }

  /// Shares what is needed evenly among as few rounds as single precision allows.
  double next_reduction(double needed) const {
    needed *= 0.7;
    return std::pow(needed, 1 / std::ceil(std::log(needed) / std::log(attainable)));
  }

  /// Also finds the scale, if the last one does not fit.
  std::optional<Residual> first_residual(Task& task) {
    set_fixed_values(task);
    double& scale = task.experience.scale;
    Residual residual;
    if (scale > 0)
      residual = measure(task);
    if (!(residual.reference > 1e-4 && residual.reference < 1e4)) {
      double largest = max_abs(task.b);
      for (std::size_t k = 0; k < task.fixed_values.size(); ++k) {
        const double size = std::abs(matrix.fixed_weights[k] * task.fixed_values[k]);
        largest = std::isnan(size) ? size : std::max(largest, size);
      }
      largest = ranks::max(std::isnan(largest) ? HUGE_VAL : largest);
      if (std::isinf(largest))
        return std::nullopt;
      task.experience.reference = 0;
      scale = largest > 0 ? power_of_two_against(largest) : 1;
      residual = measure(task);
    }
    if (!(residual.norm <= 1e3 * residual.reference) || residual.reference == 0)
      residual = restart(task);
    return std::isfinite(residual.norm) ? std::optional(std::move(residual)) : std::nullopt;
  }

  Residual restart(Task& task) {
    task.experience.guess.forget();
    std::ranges::fill(task.x.owned(), 0.);
    set_fixed_values(task);
    return measure(task);
  }

  void set_fixed_values(Task& task) const {
    double* const x = task.x.owned().data();
    const std::span<const std::uint32_t> rows = fixed_rows();
    for (std::size_t k = 0; k < rows.size(); ++k)
      x[rows[k]] = task.fixed_values[k];
  }

  Residual measure(Task& task) const {
    const double scale = task.experience.scale;
    Residual result;
    if (choice.method() != Method::direct) {
      result.divided = column_buffer<float>(layout);
      result.matters.resize(n_slices(layout));
    }
    const ResidualTask work = {.matrix = matrix.whole.view(),
                               .free = matrix.free.data(),
                               .x = task.x.storage().at_columns(),
                               .b = task.b.owned().data(),
                               .scale = scale,
                               .z_scale = single_gain * matrix.unit,
                               .z = result.divided.data(),
                               .negligible = negligible(task.experience),
                               .matters = result.matters.data(),
                               .raw = task.raw.data()};
    std::array<double, 4> of_fixed_rows = {};
    for (std::size_t k = 0; k < task.fixed_values.size(); ++k)
      of_fixed_rows[1] += std::pow(matrix.fixed_weights[k] * task.fixed_values[k] * scale, 2);
    const Kernels& kernel = kernels();
    const auto [rr, bb, xx, sum] = sum_chunks(
        n_slices(layout), [&](SliceRange range) { return kernel.residual(range, work); },
        of_fixed_rows);
    result.norm = std::sqrt(rr);
    result.reference = task.experience.reference = std::sqrt(bb);
    const double underflow = 16 * std::numeric_limits<double>::min() * scale *
                             std::max(1., matrix.unit) * std::sqrt(layout.n_global());
    result.round_off = 4 * epsilon * std::sqrt(xx);
    if (result.norm <= underflow)
      result.norm = 0;
    result.sum = sum;
    return result;
  }

  /// Returns whether it kept to the region where the residual matters.
  bool iterate(Task& task, Residual& residual, double reduction) {
    const Method method = choice.method();
    if (method == Method::multigrid && !multigrid)
      multigrid = make_multigrid(matrix.global_rows(), matrix.jacobi());
    if (method == Method::multigrid && !multigrid) {
      choice.give_up();
      return false;
    }

    choice.book_round();
    for (std::size_t s = 0; s < residual.matters.size(); ++s)
      if (residual.matters[s] == 0)
        std::fill_n(&residual.divided[s * slice_rows], slice_rows, 0.F);
    Region region(residual.matters);
    const double share = ranks::sum(static_cast<double>(region.size() * slice_rows)) /
                         static_cast<double>(layout.n_global());
    const bool is_local =
        share < 0.85 && method == Method::jacobi && task.experience.solves_on_all_rows == 0;
    if (!is_local)
      region = Region(n_slices(layout));
    const double cost = is_local ? share : multigrid ? 1 + multigrid->cost() : 1;
    const InnerTask inner = {matrix.jacobi(), region, reduction,
                             [&] { return choice.book_product(cost); }};
    const InnerResult result =
        method == Method::jacobi && matrix.whole.is_symmetric
            ? conjugate_gradients(inner, std::move(residual.divided))
            : stabilised_biconjugate_gradients(inner, std::move(residual.divided), multigrid.get());
    if (result.solution.is_allocated())
      task.experience.guess.correct(region, 1 / task.experience.scale / matrix.unit / single_gain,
                                    result.solution.data(), task.x.owned().data());
    if (result.end == InnerResult::End::failed && choice.method() == method && !is_local)
      choice.give_up();
    return is_local;
  }

  void correct_directly(Task& task) {
    if (!factorisation) {
      multigrid = nullptr;
      factorisation = factorise(matrix.global_rows());
    }
    if (!factorisation)
      throw_singular();
    task.experience.guess.forget();
    const std::span<double> x = task.x.owned();
    const std::span<double> correction(task.raw.data(), x.size());
    const double scale = task.experience.scale;
    for (double& value : correction)
      value *= scale;
    for (const std::uint32_t row : fixed_rows())
      correction[row] = 0;
    factorisation->solve(correction);
    const double unit = 1 / scale / matrix.unit;
    for (std::size_t i = 0; i < x.size(); ++i)
      x[i] += unit * correction[i];
  }

  Vector row_sums() const {
    Vector ones(matrix.whole.pattern->layout);
    Vector sums = ones;
    std::ranges::fill(ones.owned(), 1.);
    const double* const from = ones.storage().at_columns();
    for_chunks(n_slices(layout), [&](SliceRange range) {
      kernels().multiply(range, 1, matrix.whole.view(), from, sums.owned().data(), false);
    });
    return sums;
  }

  /// In a closed domain, shifts x by the constant that makes the residuals sum to zero. The
  /// integral is then kept to round-off, where the tolerance would let it drift.
  void conserve(Task& task, const Residual& residual) {
    if (matrix.has_fixed_rows || !has_storage || residual.norm <= residual.round_off)
      return;
    if (!constant_response) {
      const Vector sums = row_sums() / matrix.unit;
      double total = 0;
      for (const double sum : sums.owned())
        total += sum;
      constant_response = {ranks::sum(total), std::sqrt(dot(sums, sums))};
    }
    const auto [total, norm] = *constant_response;
    if (!(std::abs(residual.sum / total) * norm <= target(residual)))
      return;
    const double shift = residual.sum / total / task.experience.scale / matrix.unit;
    double* const x = task.x.owned().data();
    for_chunks(n_slices(layout), [&](SliceRange range) {
      for (std::size_t s = range.begin; s < range.end; ++s)
        for (std::size_t lane = 0; lane < slice_rows; ++lane)
          x[s * slice_rows + lane] += shift;
    });
  }

  ReducedMatrix matrix;
  const Layout& layout;
  MethodChoice choice;
  const bool has_storage;
  double attainable = 1e-6; ///< the reduction that one round in single precision can bring
  std::unique_ptr<Preconditioner> multigrid;
  std::unique_ptr<Factorisation> factorisation;
  /// The sum and the norm of the product with a vector of ones.
  std::optional<std::array<double, 2>> constant_response;
};
} // namespace

std::shared_ptr<System> prepare_sparse(const Operator& a,
                                       const std::shared_ptr<const FixedRows>& fixed) {
  return std::make_shared<SparseSystem>(a, fixed);
}

} // namespace fracstep
