// Where boundaries meet, each gives a node its normal component, so that no wall leaks and an inlet
// keeps its flux. What is then left comes from the first of: a wall at rest, a sliding wall, a
// given velocity. So the corners of a lid are at rest.
#include "flow/held_velocity.h"

#include "flow/flow_conditions.h"

#include <fracstep/algebra/owned_rows.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace fracstep {
namespace {
using enum FlowCondition::Type;
using Direction = std::array<double, 3>;

/// Faces that meet at less than about 40 degrees stand for a smooth surface.
constexpr double least_new_share = 0.11, least_sine = 0.6;

double product(const Direction& a, const Direction& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.);
}

Direction moved(Direction a, double factor, const Direction& b) {
  for (unsigned k = 0; k < 3; ++k)
    a[k] += factor * b[k];
  return a;
}

Direction unit(const Direction& a) {
  return moved({}, 1 / std::sqrt(product(a, a)), a);
}

/// Of a positive semi-definite matrix: the columns of its Cholesky factor with pivoting, for as
/// long as the pivots are above this share of the trace.
template <std::size_t n>
std::vector<std::array<double, n>> main_columns(std::array<std::array<double, n>, n> a,
                                                double least_share) {
  double trace = 0;
  for (std::size_t k = 0; k < n; ++k)
    trace += a[k][k];
  std::vector<std::array<double, n>> columns;
  for (;;) {
    std::size_t pivot = 0;
    for (std::size_t k = 0; k < n; ++k)
      pivot = a[k][k] > a[pivot][pivot] ? k : pivot;
    if (!(a[pivot][pivot] > least_share * trace))
      return columns;
    const std::array<double, n> column = columns.emplace_back(a[pivot]);
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j)
        a[i][j] -= column[i] * column[j] / column[pivot];
  }
}
} // namespace

void HeldVelocity::Node::add(Direction normal, std::size_t datum) {
  normal = unit(normal);
  Direction axis = normal;
  for (const Hold& earlier : holds)
    axis = moved(axis, -product(axis, earlier.axis), earlier.axis);
  if (product(axis, axis) > least_sine * least_sine)
    holds.push_back({normal, unit(axis), datum});
}

void HeldVelocity::hold_normals(const Expressions& on_faces, std::size_t datum,
                                std::map<std::uint32_t, Node>& found,
                                std::map<std::uint32_t, std::size_t>* first_data) const {
  const auto times = [&](Expression factor) {
    Form form = {.boundary = on_faces};
    for (Expression& integrand : form.boundary)
      integrand = integrand * factor;
    return form;
  };
  // The diagonal of a mass matrix is positive at all nodes of a face. Small faces count as much.
  const Expression weight =
      symbols::trial() * symbols::test() * symbols::cell_width() / pow(symbols::cell_size(), dim);
  std::vector<Vector> moments, means;
  for (unsigned i = 0; i < dim; ++i) {
    means.emplace_back(space.load(times(symbols::normal(i) * symbols::test()))(0));
    for (unsigned j = 0; j <= i; ++j)
      moments.push_back(
          diagonal(space.term(times(symbols::normal(i) * symbols::normal(j) * weight))(0)));
  }
  const Vector areas = diagonal(space.term(times(symbols::trial() * symbols::test()))(0));
  const double largest = max_abs(areas);

  for (std::uint32_t unknown = 0; unknown < areas.owned().size(); ++unknown) {
    if (!(areas.owned()[unknown] > 1e-24 * largest))
      continue;
    std::array<Direction, 3> moment = {};
    Direction mean = {};
    for (unsigned i = 0, k = 0; i < dim; ++i) {
      mean[i] = std::as_const(means[i]).owned()[unknown];
      for (unsigned j = 0; j <= i; ++j)
        moment[i][j] = moment[j][i] = std::as_const(moments[k++]).owned()[unknown];
    }
    std::vector<Direction> normals = main_columns(moment, least_new_share);
    // With this normal no volume passes. It vanishes at the corners of tetrahedra.
    if (normals.size() == 1 && std::sqrt(product(mean, mean)) > 0.3 * areas.owned()[unknown])
      normals = {mean};
    Node& node = found.try_emplace(unknown, Node{unknown, {}}).first->second;
    for (const Direction& normal : normals)
      node.add(normal, datum);
    if (first_data != nullptr)
      first_data->try_emplace(unknown, datum);
  }
}

HeldVelocity::HeldVelocity(Space on, const std::vector<FlowCondition>& conditions)
    : space(std::move(on)), dim(space.element().dim), data{Expressions(dim)} {
  for (const FlowCondition& condition : conditions)
    if (has_given_velocity(condition) && std::ranges::count(data, condition.value) == 0)
      data.push_back(condition.value);
  std::map<std::uint32_t, Node> found;
  std::map<std::uint32_t, std::size_t> first_data;
  for (const FlowCondition::Type type : {wall, symmetry, velocity})
    for (std::size_t datum = 0; datum < data.size(); ++datum) {
      const Expressions on_faces = on_parts(conditions, [&](const FlowCondition& part) {
        return part.type == type && part.value == data[datum] ? 1 : 0;
      });
      if (!std::ranges::all_of(on_faces, &Expression::is_zero))
        hold_normals(on_faces, datum, found, type == symmetry ? nullptr : &first_data);
    }

  for (auto& [unknown, node] : found) {
    const auto first = first_data.find(unknown);
    // Of three axes, one is always far enough from a plane.
    for (unsigned k = 0; first != first_data.end() && node.holds.size() < dim; ++k) {
      Direction across = {};
      across[k % dim] = 1;
      for (const Hold& hold : node.holds)
        across = moved(across, -product(across, hold.axis), hold.axis);
      if (product(across, across) > 0.3)
        node.add(across, first->second);
    }
    nodes.push_back(std::move(node));
  }

  for (unsigned i = 0; i < dim; ++i) {
    const Vector freedom = projector(i, i);
    std::vector<std::uint32_t> rows;
    for (const Node& node : nodes)
      if (freedom.owned()[node.unknown] == 0)
        rows.push_back(node.unknown);
    // Components that are held alike share their solver's work.
    held.push_back(i > 0 && max_abs(freedom - projector(0, 0)) == 0 ? held[0]
                                                                    : fixed_at_zero(rows));
  }
}

Vector HeldVelocity::projector(unsigned i, unsigned j) const {
  Vector entries = space.interpolate(i == j ? 1 : 0, 0);
  const std::span<double> values = entries.owned();
  for (const auto& [unknown, holds] : nodes) {
    for (const Hold& hold : holds)
      values[unknown] -= hold.axis[i] * hold.axis[j];
    if (holds.size() == dim || std::abs(values[unknown]) < 1e-13)
      values[unknown] = 0;
  }
  return entries;
}

FixedValues HeldVelocity::as_it_is(unsigned i, const Vector& component) const {
  FixedValues fixed = held[i];
  std::ranges::transform(fixed_rows(fixed), fixed.values.begin(),
                         [values = component.owned()](std::uint32_t row) { return values[row]; });
  return fixed;
}

void HeldVelocity::impose(std::vector<Vector>& u, double t) const {
  std::vector<Vector> given(data.size() * dim);
  for (std::size_t k = dim; k < given.size(); ++k)
    if (const Expression formula = data[k / dim][k % dim]; !formula.is_zero())
      given[k] = space.interpolate(formula, t);
  std::array<std::span<double>, 3> components;
  for (unsigned i = 0; i < dim; ++i)
    components[i] = u[i].owned();
  for (const auto& [unknown, holds] : nodes) {
    Direction value = {};
    for (unsigned i = 0; i < dim && holds.size() < dim; ++i)
      value[i] = components[i][unknown];
    for (const auto& [normal, axis, datum] : holds) {
      Direction wanted = {};
      for (unsigned i = 0; i < dim; ++i)
        if (const Vector& of_datum = given[datum * dim + i]; of_datum.layout())
          wanted[i] = of_datum.owned()[unknown];
      value = moved(value, product(normal, moved(wanted, -1, value)) / product(normal, axis), axis);
    }
    for (unsigned i = 0; i < dim; ++i)
      components[i][unknown] = value[i];
  }
}

/// The rigid motions are independent on the held directions unless some combination is free.
bool HeldVelocity::has_free_motion(bool may_turn) const {
  std::vector<Vector> places;
  for (unsigned i = 0; i < dim; ++i) {
    const Range along = space.range(symbols::coordinate(i), 0);
    places.push_back(
        space.interpolate(symbols::coordinate(i) - std::midpoint(along.least, along.most), 0));
  }
  const double size = std::max(max_abs(places[0]), max_abs(places[1]));
  // [motion][k]: its part along the k-th held axis of each node.
  const unsigned n_motions = may_turn ? dim * (dim + 1) / 2 : dim;
  std::vector<std::vector<Vector>> parts(n_motions, std::vector<Vector>(dim, space.zero()));
  for (const auto& [unknown, holds] : nodes)
    for (std::size_t k = 0; k < holds.size(); ++k)
      for (unsigned motion = 0; motion < n_motions; ++motion) {
        const unsigned i = motion % dim, j = (i + 1) % dim;
        const Direction& axis = holds[k].axis;
        parts[motion][k].owned()[unknown] =
            motion < dim
                ? axis[i]
                : (axis[i] * places[j].owned()[unknown] - axis[j] * places[i].owned()[unknown]) /
                      size;
      }
  std::array<std::array<double, 6>, 6> products = {};
  for (unsigned a = 0; a < n_motions; ++a)
    for (unsigned b = 0; b < n_motions; ++b)
      for (unsigned k = 0; k < dim; ++k)
        products[a][b] += dot(parts[a][k], parts[b][k]);
  return main_columns(products, 1e-7).size() < n_motions;
}

bool HeldVelocity::allows_translation() const {
  return has_free_motion(false);
}

bool HeldVelocity::allows_rigid_motion() const {
  return has_free_motion(true);
}

} // namespace fracstep
