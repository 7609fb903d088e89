#pragma once

#include "mesh/deal/triangulation.h"

namespace fracstep {

/// The active cells of a triangulation that a scheme has made. Throws an InputError at `scheme` if
/// they are of mixed types, or have hanging nodes.
template <int dim>
CoarseMesh coarse_mesh_of(const dealii::Triangulation<dim>& triangulation, const Origin& scheme);

} // namespace fracstep
