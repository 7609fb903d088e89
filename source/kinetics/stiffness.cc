#include "kinetics/stiffness.h"

#include "algebra/matrices/matrix.h"
#include "space/measures/extent.h"

namespace fracstep {

double Stiffness::operator()(const std::vector<Vector>& u, double t) {
  double fastest = 0;
  if (!has_kinetics(spaces)) {
    for (const Space& space : spaces)
      fastest = std::fmax(
          fastest,
          space.range(space.equation().reaction / space.equation().capacity, t).magnitude());
    return fastest;
  }
  if (!kinetics) {
    kinetics.emplace(spaces, std::vector<bool>(spaces.size(), true));
    for (const Space& space : spaces)
      dirichlet.push_back(space.dirichlet());
  }
  std::vector<Vector> held = u;
  std::vector<double> sizes;
  bool is_transported = false;
  for (std::size_t k = 0; k < u.size(); ++k) {
    const FixedValues fixed = dirichlet[k](t);
    for (std::size_t row = 0; row < fixed.values.size(); ++row)
      held[k].owned()[fixed.rows->rows[row]] = fixed.values[row];
    const Interval values = extent_of(held[k]);
    sizes.push_back(std::max(values.magnitude(), 1e-100));
    // Transport leaves a uniform field alone, and splitting it off is then exact.
    const auto is_open = [](const BoundaryCondition& part) {
      return part.type != BoundaryType::periodic &&
             (part.type != BoundaryType::neumann || !part.value.is_zero());
    };
    is_transported = is_transported ||
                     (moves(spaces[k]) && (values.width() > 1e-9 * values.magnitude() ||
                                           std::ranges::any_of(spaces[k].conditions(), is_open)));
  }
  if (!is_transported)
    return 0;
  kinetics->evaluate(held, t, sizes);
  for (std::size_t k = 0; k < u.size(); ++k)
    if (kinetics->slopes.has(k, k))
      fastest = std::fmax(fastest, max_abs(kinetics->slopes(k, k)));
  return fastest;
}

} // namespace fracstep
