#include "application/checks/reaction_layers.h"

#include "algebra/matrices/matrix.h"
#include "application/problem_traits.h"
#include "base/ranks.h"
#include "kinetics/rate_evaluator.h"
#include "space/measures/extent.h"

#include <fracstep/space/forms.h>

#include <fmt/format.h>

namespace fracstep {

void warn_of_reaction_layers(const std::vector<Space>& spaces, const std::vector<Vector>& u,
                             double t) {
  std::optional<RateEvaluator> kinetics;
  for (std::size_t k = 0; k < spaces.size(); ++k) {
    const Space& space = spaces[k];
    const Equation& equation = space.equation();
    if (equation.reaction.is_zero() && !equation.source.depends_on(equation.unknown))
      continue;
    const Interval values = extent_of(u[k]);
    if (!(values.width() > 1e-3 * values.magnitude()))
      continue;
    // Half of the range is lost over the first spacing of nodes.
    const DiscreteField field = space.discrete_field();
    field.set(u[k]);
    const double degree = space.element().degree;
    const Expression spacing = symbols::cell_size() / (degree * degree);
    const Expression slope =
        dot(gradient(field.formula, equation.dim), symbols::normal_vector(equation.dim));
    const auto drop = [&](const BoundaryCondition& condition) {
      return condition.type == BoundaryType::dirichlet ? abs(slope) * spacing : 0;
    };
    if (!(space.range_on_boundary(forms::by_part(space, drop), t).most > 0.5 * values.width()))
      continue;

    if (!kinetics) {
      std::vector<double> sizes;
      sizes.reserve(u.size());
      for (const Vector& species : u)
        sizes.push_back(std::max(max_abs(species), 1e-100));
      kinetics.emplace(spaces, std::vector<bool>(spaces.size()));
      kinetics->evaluate(u, t, sizes);
    }
    const Vector transit = space.interpolate(transit_rate(space), t);
    const FixedValues fixed = space.dirichlet()(t);
    double damkoehler = 0;
    for (std::size_t index = 0; index < fixed.values.size(); ++index) {
      const std::uint32_t row = fixed.rows->rows[index];
      damkoehler = std::fmax(damkoehler, std::abs(kinetics->rates[k].owned()[row]) /
                                             (transit.owned()[row] * values.width()));
    }
    if ((damkoehler = ranks::max(damkoehler)) > 1)
      warn(fmt::format("the mesh is too coarse for the layer in which {} reacts at a Dirichlet "
                       "boundary, so the flux there and what the reaction makes of it are too "
                       "large. Make the cells there at least {:.0f} times finer, as "
                       "Adaptivity/Levels does.",
                       equation.name, std::ceil(3 * std::sqrt(damkoehler))));
  }
}

} // namespace fracstep
