#pragma once

#include "mesh/coarse_mesh.h"

#include <fracstep/input/parameters.h>

namespace fracstep {

/// Both are collective, give the same on all ranks, and throw an InputError on all.
unsigned mesh_file_dimension(const Value& file);
CoarseMesh read_mesh_file(const Value& file);

} // namespace fracstep
