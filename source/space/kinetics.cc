#include <fracstep/space/kinetics.h>

#include "algebra/matrix.h"
#include "input/ranks.h"
#include "space/domain.h"
#include "space/form_algebra.h"
#include "space/indicator.h"
#include "space/rosenbrock.h"

#include <fmt/format.h>

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <set>

namespace fracstep {
namespace {
/// Below this share of its largest value, the error of a species counts absolutely.
constexpr double floor_share = 1e-3;

/// The regions that a cell lies in, and the share of such cells around each node.
struct Zone {
  Substitutions regions;
  Vector shares;
};

std::vector<Zone> zones_of(const Space& space, const Expressions& variables) {
  Expressions regions;
  for (unsigned k = 0; k < space.domain().regions.size(); ++k)
    if (std::ranges::count(variables, symbols::in_region(k)) > 0)
      regions.push_back(symbols::in_region(k));
  if (regions.empty())
    return {};
  std::vector<std::string> own(space.domain().nodes->n_owned_cells);
  for (const Expression region : regions)
    std::ranges::transform(
        own, cell_means(space, region, 0), own.begin(),
        [](const std::string& flags, double inside) { return flags + (inside > 0.5 ? '1' : '0'); });
  std::vector<char> found;
  for (const std::string& flags : std::set(own.begin(), own.end()))
    found.insert(found.end(), flags.begin(), flags.end());
  found = ranks::gather(found);
  std::set<std::string> kinds;
  for (std::size_t first = 0; first < found.size(); first += regions.size())
    kinds.emplace(&found[first], regions.size());

  // Shares of the volume keep the integral. The corners of quadratic simplices have none.
  const bool by_volume =
      space.element().degree == 1 || space.element().cell_type != CellType::simplex;
  const auto volume = [&](Expression inside) -> Vector {
    return space.load({.cells = inside * symbols::test()})(0);
  };
  std::vector<Zone> zones;
  for (const std::string& flags : kinds) {
    Zone& zone = zones.emplace_back();
    Expression inside = 1;
    for (std::size_t k = 0; k < regions.size(); ++k) {
      zone.regions.emplace_back(regions[k], flags[k] - '0');
      inside = inside * (flags[k] == '1' ? regions[k] : 1 - regions[k]);
    }
    zone.shares = by_volume ? volume(inside) : space.interpolate(inside, 0);
    if (by_volume)
      std::ranges::transform(zone.shares.owned(), volume(1).owned(), zone.shares.owned().begin(),
                             std::divides());
  }
  return zones;
}

Expression numbered(const char* name, std::size_t index) {
  return Expression::variable(fmt::format("[{} {}]", name, index));
}
} // namespace

struct Kinetics::Parts {
  std::vector<Space> spaces;
  double tolerance;
  Expressions unknowns = {}, rates = {};
  Expressions parameters = {};
  std::vector<Vector> parameter_values = {};
  std::vector<Dirichlet> dirichlet = {};
  std::vector<Load> masses = {};

  std::optional<Rosenbrock> integrator = {};
  std::vector<bool> is_shifted = {};

  std::vector<double> evaluated(Expression formula, const std::vector<Vector>& u, double t,
                                double dt) const {
    Columns columns = {{symbols::time(), {&t, 1}}, {numbered("interval", 0), {&dt, 1}}};
    for (std::size_t k = 0; k < u.size(); ++k)
      columns.emplace_back(unknowns[k], u[k].owned());
    for (std::size_t k = 0; k < parameters.size(); ++k)
      columns.emplace_back(parameters[k], parameter_values[k].owned());
    return std::move(evaluate({formula}, columns, u[0].owned().size())[0]);
  }

  /// A species that is still zero borrows the scale of the others, or of what sources will make.
  std::vector<double> floors(const std::vector<Vector>& u, double t, double dt) const {
    std::vector<double> sizes(u.size());
    std::ranges::transform(u, sizes.begin(), max_abs);
    double largest = std::ranges::max(sizes);
    if (largest == 0) {
      for (const Expression rate : rates)
        for (const double share : {0., 0.5, 1.})
          for (const double value : evaluated(rate, u, t + share * dt, dt))
            largest = std::fmax(largest, std::abs(value) * dt);
      largest = ranks::max(largest);
    }
    for (double& size : sizes)
      size = std::max(floor_share * (size > 0 ? size : 1e-6 * largest), DBL_MIN / DBL_EPSILON);
    return sizes;
  }

  std::string blow_up_message(const Rosenbrock::Failure& failure, double value) const {
    const Point& place = spaces[0].domain().nodes->node_positions[failure.node];
    return fmt::format("the reaction of {} blows up, or has no value, at ({:.6g}) at t = {:.6g}, "
                       "where it has reached {:.3g}. Check the signs and powers in its Source.",
                       spaces[failure.unknown].equation().name,
                       fmt::join(place.begin(), place.begin() + spaces[0].element().dim, ", "),
                       failure.time, value);
  }
};

Kinetics::Kinetics(const std::vector<Space>& spaces, double tolerance)
    : parts(std::make_unique<Parts>(Parts{spaces, tolerance})) {
  Expressions formulas;
  for (const Space& space : spaces) {
    const Equation& equation = space.equation();
    parts->unknowns.push_back(equation.unknown);
    formulas.push_back(equation.source - equation.reaction * equation.unknown);
    formulas.push_back(equation.capacity);
    parts->dirichlet.push_back(space.dirichlet());
    parts->masses.push_back(space.load({.cells = equation.capacity * symbols::test()}));
  }
  const Expressions variables = variables_of({.boundary = formulas});
  for (const Expression variable : {symbols::coordinate(0), symbols::coordinate(1),
                                    symbols::coordinate(2), symbols::cell_size()})
    if (std::ranges::count(variables, variable) > 0) {
      parts->parameters.push_back(variable);
      parts->parameter_values.push_back(spaces[0].interpolate(variable, 0));
    }
  if (std::vector<Zone> zones = zones_of(spaces[0], variables); !zones.empty()) {
    Expressions blended(formulas.size());
    for (Zone& zone : zones) {
      const Expression share = numbered("share", parts->parameters.size());
      parts->parameters.push_back(share);
      parts->parameter_values.push_back(std::move(zone.shares));
      std::ranges::transform(
          blended, substitute(formulas, zone.regions), blended.begin(),
          [&](Expression sum, Expression local) { return sum + choose(share, share * local, 0); });
    }
    formulas = blended;
  }
  for (std::size_t k = 0; k < spaces.size(); ++k)
    parts->rates.push_back(formulas[2 * k] / formulas[2 * k + 1]);
}

Kinetics::~Kinetics() = default;

void Kinetics::advance(std::vector<Vector>& u, double t, double dt,
                       const std::vector<Vector>& shifts) {
  if (all_zero(parts->rates))
    return;
  Rosenbrock::Task task = {{}, {}, t, dt, parts->tolerance, parts->floors(u, t, dt)};
  for (Vector& field : u)
    task.unknowns.push_back(field.owned());
  for (const Vector& values : parts->parameter_values)
    task.parameters.push_back(values.owned());

  Expressions rates = parts->rates;
  Expressions parameters = parts->parameters;
  std::vector<bool> is_shifted(u.size());
  for (std::size_t k = 0; k < shifts.size(); ++k)
    if (shifts[k].layout()) {
      is_shifted[k] = true;
      rates[k] = rates[k] - parameters.emplace_back(numbered("shift", k));
      task.parameters.push_back(shifts[k].owned());
    }
  if (!parts->integrator || is_shifted != parts->is_shifted)
    parts->integrator.emplace(parts->unknowns, rates, parameters);
  parts->is_shifted = is_shifted;

  ranks::together([&] {
    if (const auto failure = parts->integrator->advance(task))
      throw RunError(
          parts->blow_up_message(*failure, task.unknowns[failure->unknown][failure->node]));
  });
}

Vector Kinetics::slow_rate(std::size_t species, const std::vector<Vector>& u, double t,
                           double dt) const {
  const Expression rate = parts->rates[species];
  Expression stiffness;
  for (std::size_t k = 0; k < u.size(); ++k)
    if (k == species || rate.depends_on(parts->unknowns[k]))
      stiffness = stiffness + abs(derivative(parts->rates[k], parts->unknowns[k]));
  const Expression faded = rate / (1 + pow(numbered("interval", 0) * stiffness, 4));
  Vector rates = parts->spaces[0].zero();
  std::ranges::transform(parts->evaluated(faded, u, t, dt), rates.owned().begin(),
                         [](double value) { return std::isfinite(value) ? value : 0; });
  return rates;
}

void Kinetics::hold(std::size_t species, Vector& u, double t) const {
  const FixedValues fixed = parts->dirichlet[species](t);
  if (!fixed.rows)
    return;
  const Vector masses = parts->masses[species](t);
  const std::vector<std::uint32_t>& rows = fixed.rows->rows;
  const std::span<double> values = u.owned();
  for (const auto& [part, k, share] : fixed.rows->shares)
    u.tallies()[part] += share * masses.owned()[rows[k]] * (values[rows[k]] - fixed.values[k]);
  for (std::size_t k = 0; k < rows.size(); ++k)
    values[rows[k]] = fixed.values[k];
}

} // namespace fracstep
