#include "kinetics/newton.h"

#include "algebra/matrices/matrix.h"
#include "base/ranks.h"
#include "formulas/analysis/factoring.h"
#include "kinetics/lumping.h"
#include "space/bounds.h"
#include "space/domain.h"
#include "space/measures/extent.h"

#include <fracstep/space/forms.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace fracstep {
namespace {
constexpr double least_size = 1e-250;
/// A Jacobian whose slopes have moved by this share is renewed.
constexpr double most_staleness = 0.1;
/// Corrections that stop shrinking below this are round-off.
constexpr double most_noise = 1e-5;

Space without_kinetics(const Space& space) {
  Equation equation = space.equation();
  equation.reaction = equation.source = 0;
  return space.with(equation);
}
} // namespace

Newton::Newton(const std::vector<Space>& all,
               const std::function<Expression(const Space&)>& streamline, bool may_lump)
    : spaces(all), terms(all.size()), operators(all.size()), fixed_values(all.size()) {
  std::vector<Space> transported = spaces;
  may_lump = may_lump && can_choose_mass(spaces[0]);
  if (has_kinetics(spaces) || (may_lump && std::ranges::any_of(spaces, has_thin_layers))) {
    std::vector<Space> local = spaces;
    for (std::size_t k = 0; k < spaces.size(); ++k) {
      const Equation& equation = spaces[k].equation();
      const bool is_forced_only = moves(spaces[k]) && equation.reaction.is_zero() &&
                                  !depends_on_any(equation.source, unknowns_of(spaces));
      (is_forced_only ? local : transported)[k] = without_kinetics(spaces[k]);
    }
    std::vector<bool> is_never_negative;
    for (const Interval bounds : kept_bounds(spaces))
      is_never_negative.push_back(bounds.least >= 0);
    kinetics.emplace(local, is_never_negative);
  }
  const Lumping lumping = may_lump && kinetics ? Lumping(spaces) : Lumping();
  for (std::size_t k = 0; k < spaces.size(); ++k) {
    const Space& space = transported[k];
    if (kinetics && !moves(space))
      continue;
    const Expression upwind = lumping.streamline(space, streamline(space));
    terms[k] = {space.term(lumping.mass(space, upwind)),
                space.term(forms::diffusion(space, upwind) + forms::advection(space, upwind) +
                           forms::reaction(space, upwind)),
                space.load(forms::load(space, upwind)), space.dirichlet()};
  }
}

double Newton::cell_time() const {
  double fastest = 0;
  for (const Space& space : spaces)
    fastest = std::fmax(fastest, space.range(transit_rate(space)).most);
  return 1 / fastest;
}

void Newton::set_operators(double t) {
  for (std::size_t k = 0; k < spaces.size(); ++k) {
    fixed_values[k] = terms[k].g ? terms[k].g(t) : FixedValues();
    operators[k] = {}; // so that matrices which change can be assembled in place
    operators[k] = {terms[k].M(t), terms[k].L(t), fixed_values[k].rows};
  }
}

void Newton::linearise(const std::vector<Vector>& u, double t, double step) {
  tau = horizon = step;
  set_operators(t);
  measure(u, u);
  if (kinetics)
    kinetics->evaluate(u, t, sizes);
  refresh_jacobian();
}

void Newton::measure(const std::vector<Vector>& u, const std::vector<Vector>& base) {
  sizes.clear();
  variations.clear();
  for (std::size_t k = 0; k < u.size(); ++k) {
    const Interval values = hull(extent_of(u[k]), extent_of(base[k]));
    sizes.push_back(values.magnitude());
    variations.push_back(
        std::max({std::min(values.width(), sizes[k]), 1e-3 * sizes[k], least_size}));
  }
  const double largest = std::ranges::max(sizes);
  for (double& size : sizes)
    size = std::max(size > 0 ? size : largest > 0 ? largest : 1, least_size);
}

double Newton::staleness(const std::vector<Vector>& correction, double tolerance) const {
  if (!kinetics)
    return 0;
  double worst = 0;
  for (std::size_t k = 0; k < spaces.size(); ++k)
    for (std::size_t j = 0; j < spaces.size(); ++j) {
      if (!known_slopes.has(k, j))
        continue;
      const std::span<const double> then = known_slopes(k, j).owned();
      const double* const now = kinetics->slopes(k, j).owned().data();
      const double* const moved = correction.empty() ? nullptr : correction[j].owned().data();
      const double inertia = sizes[k] / sizes[j] / horizon + least_size;
      const double harmless = 0.1 * tolerance * variations[k] / horizon;
#pragma omp simd reduction(max : worst)
      for (std::size_t i = 0; i < then.size(); ++i) {
        const double change = std::abs(now[i] - then[i]);
        const bool matters = moved == nullptr || change * std::abs(moved[i]) > harmless;
        const double share = matters ? change / (std::abs(then[i]) + inertia) : 0;
        worst = share > worst ? share : worst;
      }
    }
  return ranks::max(worst);
}

void Newton::refresh_jacobian() {
  const std::size_t n = spaces.size();
  known_slopes = kinetics ? kinetics->slopes : NodalMatrix(n);
  known_sizes = sizes;
  NodalMatrix coupling(n);
  for (std::size_t k = 0; k < n; ++k) {
    coupling(k, k) = spaces[k].interpolate(1, 0) / tau;
    for (std::size_t j = 0; j < n; ++j)
      if (known_slopes.has(k, j))
        coupling(k, j) -= known_slopes(k, j);
  }
  solver.set_coupling(std::move(coupling), sizes);
}

std::vector<Vector> Newton::local_residuals(const std::vector<Vector>& u, const Task& task) const {
  std::vector<Vector> residuals(u.size());
  for (std::size_t k = 0; k < u.size(); ++k) {
    // The difference comes first, since a short step would magnify the round-off of each term.
    residuals[k] = task.base[k] - u[k];
    residuals[k] =
        residuals[k] / tau + (kinetics ? Combination(kinetics->rates[k]) : Combination());
  }
  return residuals;
}

bool Newton::apply(std::vector<Vector>& u, std::vector<Vector>& correction) const {
  bool has_stopped = false;
  for (std::size_t k = 0; k < u.size(); ++k) {
    if (kinetics && kinetics->near_zero[k] != NearZero::polynomial) {
      // Kinetics such as Monod's bend sharply at zero, and Newton's method would leap to and fro.
      const std::span<const double> values = std::as_const(u[k]).owned();
      const std::span<double> changes = correction[k].owned();
      const double negligible = 1e-13 * sizes[k];
      for (std::size_t i = 0; i < values.size(); ++i)
        if (const double next = values[i] + changes[i];
            (next < 0) != (values[i] < 0) &&
            std::min(std::abs(next), std::abs(values[i])) > negligible) {
          changes[i] = -values[i];
          has_stopped = true;
        }
    }
    u[k] += correction[k];
  }
  return ranks::any(has_stopped);
}

/// Takes back the part of a correction that has leapt a ramp. Returns whether there was any.
bool Newton::stop_on_switches(std::vector<Vector>& u, std::vector<Vector>& correction,
                              const std::vector<Vector>& before) const {
  bool has_stopped = false;
  for (std::size_t i = 0; i < u[0].owned().size(); ++i) {
    double kept = 1;
    for (std::size_t ramp = 0; ramp < before.size(); ++ramp)
      if (const double from = before[ramp].owned()[i], to = kinetics->switches[ramp].owned()[i];
          std::min(from, to) < -1 && std::max(from, to) > 1)
        kept = std::min(kept, from / (from - to));
    for (std::size_t k = 0; k < u.size() && kept < 1; ++k) {
      u[k].owned()[i] -= (1 - kept) * correction[k].owned()[i];
      correction[k].owned()[i] *= kept;
      has_stopped = true;
    }
  }
  return ranks::any(has_stopped);
}

std::optional<unsigned> Newton::solve(std::vector<Vector>& u, const Task& task) {
  const std::size_t n = u.size();
  set_operators(task.t);
  std::vector<Combination> loads(n);
  for (std::size_t k = 0; k < n; ++k) {
    loads[k] = terms[k].F(task.t);
    const FixedValues& fixed = fixed_values[k];
    for (std::size_t row = 0; row < fixed.values.size(); ++row)
      u[k].owned()[fixed.rows->rows[row]] = fixed.values[row];
  }
  bool needs_jacobian = std::exchange(tau, task.tau) != task.tau;
  if (needs_jacobian)
    horizon = std::isfinite(tau) ? tau : 1e3 * std::pow(u[0].layout()->n_global(), 2) * cell_time();

  std::vector<Vector> correction, switches;
  double size = 0; // of the last correction
  double contraction = 0;
  bool is_whole = false;
  bool was_fresh = false;
  for (unsigned iteration = 0; iteration <= task.max_iterations; ++iteration) {
    measure(u, task.base);
    if (kinetics && !kinetics->evaluate(u, task.t, sizes)) {
      if (correction.empty() || iteration == task.max_iterations)
        return fail(kinetics->rates, "blows up, or has no value,");
      for (std::size_t k = 0; k < n; ++k) {
        correction[k] = correction[k] / 2;
        u[k] -= correction[k];
      }
      is_whole = false;
      continue;
    }
    // A first leap over a switch may be right. A later one is a cycle.
    if (iteration > 1 && iteration < task.max_iterations && !switches.empty() &&
        stop_on_switches(u, correction, switches)) {
      is_whole = false;
      continue;
    }
    if (kinetics)
      switches = kinetics->switches;
    const double stale = needs_jacobian ? 1 : staleness(correction, task.tolerance);
    if (iteration > 0) {
      const double before = std::exchange(size, 0);
      double beside_all = 0;
      for (std::size_t k = 0; k < n; ++k) {
        const double change = max_abs(correction[k]);
        size = std::max(size, change / variations[k]);
        beside_all =
            std::max(beside_all, change / std::max(sizes[k], 1e-9 * std::ranges::max(sizes)));
      }
      contraction = before > 0 ? size / before : 0;
      const double rate = std::max(before > 0 ? contraction : 3 * stale, 1e-4);
      const bool is_near = size * std::min(rate / std::max(1 - rate, 0.), 10.) <= task.tolerance;
      const bool is_noise = was_fresh && contraction > 0.5 && beside_all < most_noise;
      if (is_whole && ((is_near && stale < 0.3) || (is_noise && stale < 0.01) || size < 1e-14)) {
        book_fluxes(u, task);
        return iteration;
      }
      if (iteration == task.max_iterations)
        break;
    }

    for (std::size_t k = 0; k < known_sizes.size(); ++k)
      needs_jacobian = needs_jacobian || std::abs(std::log2(sizes[k] / known_sizes[k])) > 6;
    const bool is_slow = std::exchange(is_forgotten, false) || contraction > most_staleness;
    was_fresh = std::exchange(needs_jacobian, false) || stale > most_staleness ||
                (is_slow && staleness({}, 0) > 0);
    if (was_fresh)
      refresh_jacobian();
    was_fresh = was_fresh || is_slow;

    std::vector<Combination> spread(n);
    for (std::size_t k = 0; k < n; ++k)
      spread[k] = loads[k] - operators[k].transport * u[k];
    try {
      solver.solve(correction, operators, local_residuals(u, task), std::move(spread));
    } catch (const RunError& error) {
      last_failure = error.what();
      return std::nullopt;
    }
    if (!std::ranges::all_of(correction, [](const Vector& x) { return std::isfinite(max_abs(x)); }))
      return fail(correction, "is no longer finite (NaN or infinite)");
    is_whole = !apply(u, correction);
  }
  for (std::size_t k = 0; k < n; ++k)
    correction[k] = correction[k] / variations[k];
  return fail(correction, "does not settle under Newton's method");
}

/// What the residual lacks in the fixed rows has left through them.
void Newton::book_fluxes(std::vector<Vector>& u, const Task& task) {
  const std::vector<Vector> local = local_residuals(u, task);
  const bool is_steady = std::isinf(tau);
  for (std::size_t k = 0; k < u.size(); ++k) {
    const auto& [mass, transport, fixed] = operators[k];
    if (mass.is_zero())
      continue;
    Vector residual = mass * local[k] + terms[k].F(task.t) - transport * u[k];
    if (fixed)
      for (const auto& [part, row, share] : fixed->shares)
        residual.tallies()[part] += share * residual.owned()[fixed->rows[row]];
    for (std::size_t part = 0; double& tally : u[k].tallies())
      tally = is_steady ? residual.tallies()[part++] : tally + tau * residual.tallies()[part++];
  }
}

std::vector<Vector> Newton::damped(const std::vector<Vector>& fields) {
  std::vector<Vector> local, result;
  local.reserve(fields.size());
  for (const Vector& field : fields)
    local.emplace_back(field / tau);
  solver.solve(result, operators, std::move(local), std::vector<Combination>(fields.size()));
  return result;
}

double Newton::growth_rate(const std::vector<Vector>& u, const std::vector<Vector>& before,
                           double share) const {
  double fastest = 0;
  for (std::size_t k = 0; k < u.size() && kinetics; ++k) {
    const std::span<const double> slopes = kinetics->slopes(k, k).owned();
    const std::span<const double> now = u[k].owned();
    const std::span<const double> then = before[k].owned();
    for (std::size_t i = 0; i < slopes.size(); ++i)
      if (slopes[i] > fastest && then[i] != 0 &&
          std::abs(now[i] - then[i]) >= share * std::abs(then[i]))
        fastest = slopes[i];
  }
  return ranks::max(fastest);
}

std::nullopt_t Newton::fail(const std::vector<Vector>& culprits, std::string cause) {
  double worst = -1;
  std::string own;
  for (std::size_t k = 0; k < culprits.size(); ++k) {
    const std::span<const double> values = culprits[k].owned();
    const auto size = [](double value) { return std::isnan(value) ? HUGE_VAL : std::abs(value); };
    const auto found = std::ranges::max_element(values, {}, size);
    if (found == values.end() || size(*found) <= worst)
      continue;
    worst = size(*found);
    const Point& place = spaces[k].domain().nodes->node_positions[found - values.begin()];
    own = fmt::format("{}{} {} at ({:.6g}).", kinetics ? "the reaction of " : "",
                      spaces[k].equation().name, cause,
                      fmt::join(place.begin(), place.begin() + spaces[k].element().dim, ", "));
  }
  const bool is_worst = worst == ranks::max(worst);
  last_failure = ranks::broadcast(
      own, static_cast<unsigned>(ranks::min(is_worst ? ranks::index() : ranks::count())));
  return std::nullopt;
}

} // namespace fracstep
