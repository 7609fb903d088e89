#pragma once

#include "algebra/extremes.h"
#include "formulas/analysis/enclosure.h"

#include <fracstep/space/space.h>

/// Everything here is collective.
namespace fracstep {

/// What the coordinates, h, the normal and the regions may be on this mesh.
Box box_of_places(const Space& space);

/// All values of a formula during the run, in the cells or on one part of the boundary, for the
/// unknowns in their intervals. It samples the mesh, but nothing in time escapes it. Without any
/// face, least > most.
Interval extent_in_run(const Space& space, Expression formula, const Box& unknowns = {},
                       std::optional<unsigned> part = {});

std::vector<Interval> extents_of(const std::vector<Vector>& u);

double root_mean_square(const Vector& u);

} // namespace fracstep
