#include "space/transfer.h"

#include "input/ranks.h"
#include "space/node_maximum.h"

#include <fracstep/space/forms.h>

#include <algorithm>

namespace fracstep {
namespace {
Vector weights_of(const Space& space, double t) {
  return space.load({.cells = space.equation().capacity * symbols::test()})(t);
}
} // namespace

Vector from_cell_values(const Space& space, const std::vector<double>& by_cell) {
  const Domain& domain = space.domain();
  const Discretisation& nodes = *domain.nodes;
  std::vector<double> sums(nodes.n_nodes());
  std::vector<double> counts(nodes.n_nodes());
  for (std::size_t k = 0; k < by_cell.size(); ++k)
    if (const std::uint32_t node = nodes.cell_nodes[k]; node < nodes.n_unknowns()) {
      sums[node] += by_cell[k];
      ++counts[node];
    }
  domain.layout->collect(sums);
  domain.layout->collect(counts);
  Vector u = space.zero();
  std::ranges::transform(std::span(sums).first(nodes.n_owned), counts, u.owned().begin(),
                         std::divides());
  return u;
}

double integral_of(const Space& space, const Vector& u, double t) {
  return dot(weights_of(space, t), u);
}

Vector transferred(const Space& space, const Remeshed::Field& field, double integral, double t) {
  std::vector<double> negated = field.min;
  std::ranges::transform(negated, negated.begin(), std::negate());
  const std::vector<double> minus_least = maximum_around_unknowns(space.domain(), negated);
  const std::vector<double> most = maximum_around_unknowns(space.domain(), field.max);

  Vector u = from_cell_values(space, field.values);
  const std::span<double> values = u.owned();
  const bool is_bounded = space.element().degree == 1 && !space.element().discontinuous;
  for (std::size_t i = 0; i < values.size() && is_bounded; ++i)
    values[i] = std::clamp(values[i], -minus_least[i], most[i]);

  // Averaging loses a little where cells have merged. It goes back to where the field has room.
  const Vector weights = weights_of(space, t);
  const double missing = integral - dot(weights, u);
  Vector room = space.zero();
  const std::span<double> rooms = room.owned();
  for (std::size_t i = 0; i < values.size(); ++i)
    rooms[i] = !is_bounded   ? most[i] + minus_least[i]
               : missing > 0 ? most[i] - values[i]
                             : values[i] + minus_least[i];
  if (const double capacity = dot(weights, room); capacity > 0)
    u += std::clamp(missing / capacity, -1., 1.) * room;
  return u;
}

} // namespace fracstep
