#pragma once

#include "formulas/expression_node.h"

namespace fracstep {

constexpr unsigned time_axis = 3;
constexpr unsigned space_axes = 0b0111;

/// A place may miss the data by this part of their extent and still count as inside, since files
/// often keep six digits of a coordinate.
constexpr double edge_tolerance = 1e-5;

/// An interpolated value, or a derivative of it.
struct Estimate {
  double value = 0;
  unsigned outside = 0; ///< the axes along which the place lies beyond the data
};

/// Interpolates values that are given at a list of places, exactly for linear fields. Beyond the
/// data, the value at the nearest place within them holds.
class Interpolation {
public:
  virtual ~Interpolation() = default;

  /// As in TabulatedFunction.
  virtual bool varies_along(unsigned axes) const = 0;
  virtual Estimate at(const double* values, const Place& place, unsigned axes) const = 0;
};

/// The places are distinct, and sorted by t, then z, y and x. A full grid is interpolated linearly
/// along each axis, and anything else on simplices in space and linearly in time. Throws an
/// InputError that has no origin.
std::unique_ptr<Interpolation> make_interpolation(std::span<const Place> places);

/// Linear on the Delaunay simplices of places that share their time and differ along two or three
/// `axes`.
std::unique_ptr<Interpolation> triangulate(std::span<const Place> places, unsigned axes);

} // namespace fracstep
