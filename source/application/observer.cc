#include "application/observer.h"

#include "base/ranks.h"

#include <fracstep/space/forms.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace fracstep {

Observer::Observer(const Space& problem, std::vector<NamedSet> sets)
    : space(problem), boundaries(std::move(sets)), mass(space.term(forms::mass(space))),
      fluxes(space) {}

FieldStatistics Observer::measure(const Vector& u, double t, double duration) {
  weighted = mass(t) * u;
  const double* const values = u.owned().data();
  const double* const masses = std::as_const(weighted).owned().data();
  const std::size_t n = u.owned().size();
  double integral = 0;
  double square = 0;
  double least = INFINITY;
  double most = -INFINITY;
#pragma omp simd reduction(+ : integral, square) reduction(min : least) reduction(max : most)
  for (std::size_t i = 0; i < n; ++i) {
    integral += masses[i];
    square += masses[i] * values[i];
    least = values[i] < least ? values[i] : least;
    most = values[i] > most ? values[i] : most;
  }
  std::array<double, 2> sums = {integral, square};
  std::array<double, 2> extremes = {-least, most};
  ranks::sum(sums);
  ranks::max(extremes);
  FieldStatistics field = {
      space.equation().name, sums[0], std::sqrt(sums[1]), -extremes[0], extremes[1], {}, {}, {}};

  const std::vector<double> by_part =
      duration > 0 ? fluxes.from_tallies(u, t, duration) : fluxes.from_gradient(u, t);
  for (const NamedSet& boundary : boundaries) {
    double flux = 0;
    bool is_open = false;
    for (const unsigned part : boundary.members) {
      flux += by_part[part];
      is_open |= space.conditions()[part].type != BoundaryType::periodic;
    }
    if (is_open)
      field.fluxes.emplace_back(boundary.name, flux);
  }
  return field;
}

NamedNumbers Observer::errors(const Vector& u, double t, double dt, ErrorHistory* history) {
  if (!space.equation().exact_solution)
    return {};
  if (!norms)
    norms.emplace(space);
  const ErrorNorms::Values now = (*norms)(u, t);
  if (std::isnan(now.l2 + now.max))
    warn(space.equation().origins.at("Exact solution").text() +
         ": this has no value in a part of the mesh, so some errors are left out.");
  NamedNumbers errors = {{"l2", now.l2},
                         {"h1", now.h1},
                         {"max", now.max},
                         {"nodal_l2", now.nodal_l2},
                         {"nodal_h1_relative", now.nodal_h1_relative}};
  if (history == nullptr)
    return errors;
  if (dt > 0) {
    history->linf_l2 = std::max(history->linf_l2, now.l2);
    history->l2_l2 += dt * now.l2 * now.l2;
    history->l2_h1 += dt * now.h1 * now.h1;
    history->l2_h1_interp += dt * now.h1_of_nodal * now.h1_of_nodal;
  }
  errors.insert(errors.end(), {{"linf_l2", history->linf_l2},
                               {"l2_l2", std::sqrt(history->l2_l2)},
                               {"l2_h1", std::sqrt(history->l2_h1)},
                               {"l2_h1_interp", std::sqrt(history->l2_h1_interp)}});
  return errors;
}

} // namespace fracstep
