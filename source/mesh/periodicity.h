#pragma once

#include "mesh/base_mesh.h"

namespace fracstep {

/// Moves the faces of two boundaries from mesh.boundary to mesh.periodic. Throws unless a
/// translation takes the one to the other, vertex by vertex.
void join_boundaries(BaseMesh& mesh, const NamedSet& first, const NamedSet& second,
                     const Origin& origin);

} // namespace fracstep
