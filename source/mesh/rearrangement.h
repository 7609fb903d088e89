#pragma once

#include "mesh/base_mesh.h"

/// deal.II orders and turns coarse hypercubes as it needs them. Checkpoints name cells and nodes as
/// they were before that.
namespace fracstep {

/// Each coarse cell becomes the one that its entry of `sources` describes.
void rearrange(BaseMesh& mesh, std::vector<BaseMesh::Source> sources);

/// By node of a turned hypercube, with so many nodes along each edge: its former place.
std::vector<unsigned> former_nodes(const BaseMesh::Source& source, unsigned dim, unsigned per_edge);

CellId former_id(const BaseMesh& mesh, const CellId& cell);
/// The inverse. A cell that the mesh does not have keeps its name.
std::vector<CellId> present_ids(const BaseMesh& mesh, std::vector<CellId> former);

} // namespace fracstep
