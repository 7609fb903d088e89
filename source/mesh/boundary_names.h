#pragma once

#include "mesh/base_mesh.h"
#include "problem/problem.h"

namespace fracstep {

class Mesh;

/// The boundary or region (`kind`) with that name or number; several of one name count as one.
/// Throws if there is none.
NamedSet find_set(const std::vector<NamedSet>& sets, const std::string& name,
                  const std::string& kind, const Origin& origin);

/// Adds the boundaries that a Where selects, and "others" for the faces that have no name. The
/// parts are numbered anew, so that each has faces, and each boundary consists of whole parts.
void name_faces(BaseMesh& mesh, const Problem& problem);

/// For each part of the boundary, the name of the smallest set that holds it.
std::vector<std::string> part_names(const Mesh& mesh);

/// One set for each name. What a Where selects leaves the boundary of the mesh that it lay in, so
/// that the fluxes add up.
std::vector<NamedSet> flux_boundaries(const Mesh& mesh, const Problem& problem);

} // namespace fracstep
