#include "formulas/tables/interpolation.h"

#include <fracstep/input/error.h>

#include <algorithm>
#include <bit>

namespace fracstep {
namespace {
/// Two or more rising coordinates.
class Axis {
public:
  /// The interval that serves a coordinate, and the weights of its ends.
  struct Stencil {
    std::size_t first;
    std::array<double, 2> weights;
    bool is_outside;
  };

  explicit Axis(std::vector<double> rising)
      : knots(std::move(rising)), density((knots.size() - 1) / (knots.back() - knots.front())),
        slack(edge_tolerance * (knots.back() - knots.front())) {}

  std::size_t size() const { return knots.size(); }

  Stencil stencil(double coordinate, bool is_differentiated) const {
    const double inside = std::clamp(coordinate, knots.front(), knots.back());
    const bool is_outside = std::abs(coordinate - inside) > slack;
    // This guess is right if the knots are evenly spaced.
    auto first = static_cast<std::size_t>(
        std::min(static_cast<double>(size() - 2), (inside - knots.front()) * density));
    if (inside < knots[first] || inside >= knots[first + 1])
      first = std::upper_bound(knots.begin() + 1, knots.end() - 1, inside) - knots.begin() - 1;
    const double above = is_differentiated ? (is_outside ? 0 : 1) : inside - knots[first];
    const double weight = above / (knots[first + 1] - knots[first]);
    return {first, {(is_differentiated ? 0 : 1) - weight, weight}, is_outside};
  }

private:
  std::vector<double> knots;
  double density;
  double slack;
};

using Coordinates = std::array<std::vector<double>, 4>;

Coordinates distinct_coordinates(std::span<const Place> places) {
  Coordinates all;
  for (unsigned axis = 0; axis < all.size(); ++axis) {
    std::vector<double>& list = all[axis];
    for (const Place& place : places)
      if (list.empty() || list.back() != place[axis])
        list.push_back(place[axis]);
    std::ranges::sort(list);
    list.erase(std::unique(list.begin(), list.end()), list.end());
    list.shrink_to_fit();
  }
  return all;
}

class Grid : public Interpolation {
public:
  explicit Grid(const Coordinates& coordinates) {
    std::size_t stride = 1;
    for (unsigned index = 0; index < coordinates.size(); ++index)
      if (coordinates[index].size() > 1) {
        directions.push_back({Axis(coordinates[index]), index, stride});
        stride *= coordinates[index].size();
        own_axes |= 1U << index;
      }
  }

  bool varies_along(unsigned axes) const override { return (axes & ~own_axes) == 0; }

  Estimate at(const double* values, const Place& place, unsigned axes) const override {
    if (!varies_along(axes))
      return {};
    Estimate estimate;
    std::array<std::array<double, 2>, 4> weights{};
    for (std::size_t k = 0; k < directions.size(); ++k) {
      const auto& [axis, index, stride] = directions[k];
      const Axis::Stencil stencil = axis.stencil(place[index], (axes >> index & 1U) != 0);
      values += stencil.first * stride;
      weights[k] = stencil.weights;
      estimate.outside |= stencil.is_outside ? 1U << index : 0;
    }
    estimate.value = blend<0>(values, weights);
    return estimate;
  }

private:
  struct Direction {
    Axis axis;
    unsigned index;
    std::size_t stride;
  };

  template <unsigned k>
  double blend(const double* corner, const std::array<std::array<double, 2>, 4>& weights) const {
    if constexpr (k < 4)
      if (k < directions.size())
        return weights[k][0] * blend<k + 1>(corner, weights) +
               weights[k][1] * blend<k + 1>(corner + directions[k].stride, weights);
    return *corner;
  }

  std::vector<Direction> directions;
  unsigned own_axes = 0;
};

unsigned varying_axes(const Coordinates& coordinates) {
  unsigned axes = 0;
  for (unsigned axis = 0; axis < coordinates.size(); ++axis)
    axes |= coordinates[axis].size() > 1 ? 1U << axis : 0;
  return axes;
}

/// A field in space at each of several times. The points may differ from time to time.
class Snapshots : public Interpolation {
public:
  Snapshots(std::span<const Place> places, const Coordinates& coordinates)
      : times(coordinates[time_axis]) {
    const auto same_point = [](const Place& a, const Place& b) {
      return std::equal(a.begin(), a.begin() + time_axis, b.begin());
    };
    std::span<const Place> previous;
    for (auto first = places.begin(); first != places.end(); first += previous.size()) {
      const std::span<const Place> now(first, std::find_if(first, places.end(), [&](auto& place) {
                                         return place[time_axis] != (*first)[time_axis];
                                       }));
      starts.push_back(first - places.begin());
      if (std::ranges::equal(now, previous, same_point)) {
        fields.push_back(fields.back());
      } else {
        if (varying_axes(distinct_coordinates(now)) != (varying_axes(coordinates) & space_axes))
          throw InputError("at t = " + Expression(now[0][time_axis]).text() +
                           " the points do not spread along all the axes that the file uses. Give "
                           "a whole field at each time, or drop the columns x, y and z from a "
                           "time series.");
        fields.push_back(make_interpolation(now));
      }
      previous = now;
    }
  }

  bool varies_along(unsigned axes) const override {
    return std::ranges::any_of(
        fields, [&](const auto& field) { return field->varies_along(axes & space_axes); });
  }

  Estimate at(const double* values, const Place& place, unsigned axes) const override {
    const Axis::Stencil stencil = times.stencil(place[time_axis], (axes & ~space_axes) != 0);
    Estimate estimate{0, stencil.is_outside ? 1U << time_axis : 0};
    for (const unsigned end : {0, 1})
      if (const std::size_t k = stencil.first + end; stencil.weights[end] != 0) {
        const Estimate part = fields[k]->at(values + starts[k], place, axes & space_axes);
        estimate.value += stencil.weights[end] * part.value;
        estimate.outside |= part.outside;
      }
    return estimate;
  }

private:
  Axis times;
  std::vector<std::size_t> starts;
  std::vector<std::shared_ptr<const Interpolation>> fields;
};
} // namespace

std::unique_ptr<Interpolation> make_interpolation(std::span<const Place> places) {
  const Coordinates coordinates = distinct_coordinates(places);
  double grid_size = 1;
  for (const auto& list : coordinates)
    grid_size *= list.size();
  if (grid_size == places.size())
    return std::make_unique<Grid>(coordinates);
  if (coordinates[time_axis].size() > 1)
    return std::make_unique<Snapshots>(places, coordinates);
  return triangulate(places, varying_axes(coordinates));
}

} // namespace fracstep
