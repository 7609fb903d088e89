#include "algebra/chunks.h"
#include "algebra/solvers/difference_form.h"
#include "algebra/solvers/factorisation.h"
#include "algebra/solvers/iterative/multigrid.h"
#include "algebra/solvers/method_choice.h"
#include "algebra/solvers/residual.h"
#include "algebra/storage.h"

#include <cmath>
#include <limits>

namespace fracstep {
namespace {
/// Beyond this, the factorisation no longer shows an error that the difference form has left.
constexpr double largest_amplification = 1e22;

/// Iterative refinement: corrections come from a cheap solver, and double precision judges them.
class AssembledSolve : public PreparedSolve {
public:
  AssembledSolve(const Operator& a, const std::shared_ptr<const FixedRows>& rows)
      : PreparedSolve(a, rows), matrix(a, fixed_rows()), layout(matrix.whole.layout()),
        choice(matrix.whole, matrix.has_positive_diagonal), has_storage(a.storage != 0) {
    if (!matrix.conditioning.is_known())
      unprobed = a;
  }

  std::vector<double> solve(Vector& x, Vector& b, std::span<const double> fixed_values,
                            Experience& experience) override {
    std::vector<double> excess(fixed_values.size());
    for (std::size_t k = 0; k < excess.size(); ++k)
      excess[k] = -std::exchange(b.owned()[fixed_rows()[k]], 0);
    Task task = {x, fixed_values, experience, {matrix, x, b, fixed_values, experience}};
    choice.begin_solve(experience);
    if (!matrix.conditioning.is_known()) {
      probe(unprobed);
      unprobed = {};
    }
    if (!matrix.has_finite_diagonal ||
        !(differences ? solve_by_differences(task, b) : refine(task))) {
      std::ranges::fill(x.owned(), std::numeric_limits<double>::quiet_NaN());
      experience = {};
      return excess;
    }
    choice.end_solve(experience);
    for (std::size_t k = 0; k < excess.size(); ++k)
      excess[k] -= task.meter.raw()[fixed_rows()[k]];
    return excess;
  }

private:
  struct Task {
    Vector& x;
    std::span<const double> fixed_values;
    Experience& experience;
    ResidualMeter meter;
    unsigned n_poor_rounds = 0;
  };

  /// Tells a singular system, whatever its data, and prepares for a delicate one.
  void probe(const Operator& a) {
    const Vector sizes = matrix.row_sizes();
    const std::vector<double> zeros(fixed_rows().size());
    const double usual = attainable;
    matrix.conditioning.probe(sizes.layout(), [&](Vector& response, Experience& experience) {
      Task task = {response, zeros, experience, {matrix, response, sizes, zeros, experience}};
      return refine(task);
    });
    attainable = usual;
    if (!matrix.conditioning.is_delicate())
      return;

    while (choice.method() != Method::direct)
      choice.give_up();
    differences.emplace(a, matrix.whole,
                        [this](std::span<double> values) { invert(values, 1 / matrix.unit); });
    Vector response(sizes.layout());
    is_singular = !differences->solve(response, sizes) ||
                  !(max_abs(response) < largest_amplification) ||
                  !differences->is_determined(response);
  }

  /// Returns false if the data are not finite.
  bool solve_by_differences(Task& task, const Vector& b) {
    if (is_singular)
      throw_singular();
    task.experience.guess.forget();
    std::ranges::fill(task.x.owned(), 0.);
    set_fixed_values(task);
    if (!std::isfinite(max_abs(b) + max_abs(task.x)))
      return false;
    if (!differences->solve(task.x, b))
      throw_singular();
    const Vector residual = b - differences->times(task.x);
    std::ranges::copy(residual.owned(), task.meter.raw().begin());
    return true;
  }

  /// Returns false if the data are not finite, or if a probe does not settle.
  bool refine(Task& task) {
    if (choice.method() == Method::direct)
      task.experience.guess.forget();
    else
      task.experience.guess.predict(layout, task.x.owned().data());
    set_fixed_values(task);
    std::optional<Residual> first = task.meter.first(choice.method());
    if (!first)
      return false;
    Residual residual = std::move(*first);
    if (residual.is_astray())
      residual = restart(task);
    if (!std::isfinite(residual.plain.norm))
      return false;

    const double miss =
        residual.plain.reference > 0 ? residual.plain.norm / residual.plain.reference : 1;
    while (choice.method() != Method::direct && !residual.is_small())
      iterate(task, residual);
    if (choice.method() == Method::direct)
      solve_directly(task, residual);
    const bool is_solved = residual.is_near_round_off() && !residual.is_drowned();
    if (!matrix.conditioning.is_known())
      return is_solved;
    if (!is_solved)
      throw_singular();

    task.experience.miss = miss;
    if (!matrix.has_fixed_rows && has_storage)
      conserve(task.x, residual, task.experience.scale,
               [&](const Vector& x) { return matrix.times(x); });
    remember(task.experience, residual.plain.reference);
    return true;
  }

  void remember(Experience& experience, double reference) const {
    experience.guess.learn(layout, choice.work());
    const double change = reference > 0 ? power_of_two_against(reference) : 1;
    experience.scale *= change;
    experience.reference = reference * change;
    experience.even_reference *= change;
    if (experience.solves_on_all_rows > 0)
      --experience.solves_on_all_rows;
  }

  static void pause_regions(Experience& experience) {
    constexpr unsigned longest_pause = 64;
    experience.solves_on_all_rows = experience.next_pause;
    experience.next_pause = std::min(2 * experience.next_pause, longest_pause);
  }

  /// Shares what is needed evenly among as few rounds as single precision allows.
  double next_reduction(double needed) const {
    needed *= 0.7;
    return std::pow(needed, 1 / std::ceil(std::log(needed) / std::log(attainable)));
  }

  Residual restart(Task& task) {
    task.experience.guess.forget();
    std::ranges::fill(task.x.owned(), 0.);
    set_fixed_values(task);
    return task.meter.measure(choice.method());
  }

  void set_fixed_values(Task& task) const {
    double* const x = task.x.owned().data();
    const std::span<const std::uint32_t> rows = fixed_rows();
    for (std::size_t k = 0; k < rows.size(); ++k)
      x[rows[k]] = task.fixed_values[k];
  }

  /// The region where the residual matters, and its share of all rows. Null if it is most of them.
  std::optional<std::pair<SliceSet, double>> local_region(const Task& task,
                                                          const Residual& residual) const {
    if (choice.method() != Method::jacobi || task.experience.solves_on_all_rows > 0)
      return std::nullopt;
    SliceSet region(residual.matters);
    const double share = ranks::sum(static_cast<double>(region.size() * slice_rows)) /
                         static_cast<double>(layout.n_global());
    if (share > 0.8)
      return std::nullopt;
    std::optional<SliceLinks>& links = matrix.whole.pattern->slices().links;
    if (!links)
      links.emplace(matrix.whole.places());
    region.find_rim(*links);
    return std::pair(std::move(region), share);
  }

  /// One round of refinement in single precision.
  void iterate(Task& task, Residual& residual) {
    const Method method = choice.method();
    const double before = residual.excess();
    const double wanted =
        matrix.conditioning.misleads_iterations() ? attainable : next_reduction(1 / before);
    const auto local = local_region(task, residual);
    const SliceSet all(n_slices(layout));
    if (!correct(task, residual, local ? local->first : all, local ? local->second : 1, wanted) &&
        !local && choice.method() == method)
      choice.give_up();

    // A closed domain needs the sum of all residuals, and the direct method each of them.
    const bool may_confirm = local && matrix.has_fixed_rows && choice.method() == method &&
                             wanted * before < 1 && !matrix.conditioning.judges_evenly;
    if (!may_confirm || !task.meter.confirm(residual, local->first))
      residual = task.meter.measure(choice.method());
    const double reached = residual.excess() / before;
    if (residual.is_small())
      return;
    if (local && !(reached < 3 * wanted) && std::isfinite(reached))
      return pause_regions(task.experience);
    if (choice.method() == method && reached > 10 * wanted &&
        !matrix.conditioning.misleads_iterations())
      attainable = std::clamp(reached, attainable, 1e-2);
    // Just above the target a round aims at a small gain, and may well miss it.
    const unsigned most_poor_rounds = residual.excess() < 2 ? 6 : 1;
    if (choice.method() == method && !(reached < 0.5) &&
        (!(reached < 10) || ++task.n_poor_rounds > most_poor_rounds)) {
      choice.give_up();
      task.n_poor_rounds = 0;
      residual = restart(task);
    } else if (!std::isfinite(reached)) {
      residual = restart(task);
    }
  }

  /// Returns false if the method fails.
  bool correct(Task& task, Residual& residual, const SliceSet& region, double share,
               double reduction) {
    const bool is_jacobi = choice.method() == Method::jacobi;
    if (!is_jacobi && !multigrid)
      multigrid = make_multigrid(matrix.global_rows(), matrix.jacobi());
    if (!is_jacobi && !multigrid)
      return false;
    region.with_rim().for_runs([&](SliceRange range) {
      for (std::size_t s = range.begin; s < range.end; ++s)
        if (residual.matters[s] == 0)
          std::fill_n(&residual.divided[s * slice_rows], slice_rows, 0.F);
    });

    choice.book_round();
    const double cost = is_jacobi ? share : 1 + multigrid->cost();
    const InnerTask inner = {matrix.jacobi(), region, reduction,
                             [&] { return choice.book_product(cost); }};
    const InnerResult result =
        is_jacobi && matrix.whole.is_symmetric
            ? conjugate_gradients(inner, std::move(residual.divided))
            : stabilised_biconjugate_gradients(inner, std::move(residual.divided), multigrid.get());
    if (result.solution.is_allocated())
      task.experience.guess.correct(region, residual.unit, result.solution.data(),
                                    task.x.owned().data());
    return result.end != InnerResult::End::failed;
  }

  /// Corrects at least once, since a factorisation's answer is good to round-off.
  void solve_directly(Task& task, Residual& residual) {
    task.experience.guess.forget();
    const std::span<double> x = task.x.owned();
    const std::span<double> correction = task.meter.raw();
    for (bool is_done = residual.excess() == 0; !is_done;) {
      const double before = residual.excess();
      invert(correction, task.experience.scale);
      for (std::size_t i = 0; i < x.size(); ++i)
        x[i] += correction[i];
      residual = task.meter.measure(Method::direct);
      is_done = residual.is_small() || !(residual.excess() < before / 2);
    }
  }

  /// Replaces a residual, which the scale brings near 1, by its correction.
  void invert(std::span<double> values, double scale) {
    if (!factorisation) {
      multigrid = nullptr;
      factorisation = factorise(matrix.global_rows());
    }
    if (!factorisation)
      throw_singular();
    for (double& value : values)
      value *= scale;
    for (const std::uint32_t row : fixed_rows())
      values[row] = 0;
    factorisation->solve(values);
    const double unit = 1 / scale / matrix.unit;
    for (double& value : values)
      value *= unit;
  }

  ReducedMatrix matrix;
  const Layout& layout;
  MethodChoice choice;
  const bool has_storage;
  double attainable = 1e-6; ///< the reduction that one round in single precision can bring
  std::unique_ptr<Preconditioner> multigrid;
  std::unique_ptr<Factorisation> factorisation;
  Operator unprobed;
  std::optional<DifferenceForm> differences; ///< if the system is delicate
  bool is_singular = false;
};
} // namespace

std::shared_ptr<PreparedSolve> prepare_sparse(const Operator& a,
                                              const std::shared_ptr<const FixedRows>& fixed) {
  return std::make_shared<AssembledSolve>(a, fixed);
}

} // namespace fracstep
