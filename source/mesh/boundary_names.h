#pragma once

#include "mesh/base_mesh.h"
#include "problem/problem.h"

namespace fracstep {

/// The boundary or region (`kind`) with that name or number; several of one name count as one.
/// Throws if there is none.
NamedSet find_set(const std::vector<NamedSet>& sets, const std::string& name,
                  const std::string& kind, const Origin& origin);

/// Adds the boundaries that a Where selects, and "others" for the faces that have no name. The
/// parts are numbered anew, so that each has faces, and each boundary consists of whole parts.
void name_faces(BaseMesh& mesh, const Problem& problem);

} // namespace fracstep
